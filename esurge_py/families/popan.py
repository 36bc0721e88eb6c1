"""An open population, with entry."""

from dataclasses import replace

from esurge_py.families.family import BuiltIn
from esurge_py.families.parts import CALENDAR, Template, assemble, step
from esurge_py.language.conditioning import FIRST_OCCASION


class Popan(BuiltIn):
    """State k is an animal that is due to enter at occasion k, so the initial probabilities are POPAN's pent."""

    name = "popan"
    description = "Jolly-Seber over N occasions: entry, survival, detection and the superpopulation."
    aliases = ("jolly-seber",)
    sized = True
    conditioning = FIRST_OCCASION
    abundance = True
    implied = (CALENDAR,)

    def build(self, n: int) -> Template:
        waiting = range(1, n)
        entry = step("Entry", n, [(range(n), 0)])
        survival = step("Survival", n + 1, [([0], n), *(([], state) for state in waiting), ([], n)])
        calendar = step("Calendar", n + 1, [([], 0), *(([0], state) for state in waiting), ([], n)])
        detection = step("Detection", 2, [([1], 0), *(([], 0) for _ in range(n))])
        states = ["alive", *(f"enters at {state + 1}" for state in waiting), "dead"]
        transitions = [(survival, "i"), (calendar, CALENDAR)]
        return replace(
            assemble(states, [(entry, "to")], transitions, [(detection, "i")]),
            shortcuts={"due": "&".join(f"f({state + 1}).t({state})" for state in waiting)},
            fix=("transition.2:due=1", "transition.2:others=0") if n > 2 else ("transition.2:due=1",),
        )

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(occasions, 2)


FAMILY = Popan()
