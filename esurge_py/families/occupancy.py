"""Sites that are visited repeatedly."""

from esurge_py.families.family import BuiltIn
from esurge_py.families.parts import PatternRow, Template, assemble, numbered, staying, step
from esurge_py.language.conditioning import FIRST_OCCASION


class Occupancy(BuiltIn):
    name = "occupancy"
    description = "Single-season occupancy, with N ordered states that may be recorded as a lower one."
    sized = True
    conditioning = FIRST_OCCASION

    def build(self, n: int) -> Template:
        detection = step("Detection", n + 1, [([], 0), *(([s], 0) for s in range(1, n + 1)), ([], 0)])
        event = [(detection, "f")]
        if n > 1:
            rows: list[PatternRow] = [(range(1, s + 1), 1) for s in range(1, n + 1)]
            event.append((step("Classification", n + 1, [([], 0), *rows]), "f.to"))
        initial = [(step("Occupancy", n + 1, [(range(n + 1), 0)]), "to")]
        states = ["unoccupied", *(numbered("occupied", n) if n > 1 else ["occupied"]), "unused"]
        return assemble(states, initial, staying(n + 1), event)

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(highest_code, 1)


FAMILY = Occupancy()
