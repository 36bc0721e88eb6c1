"""A population without births, deaths or movement."""

from esurge_py.families.family import BuiltIn
from esurge_py.families.parts import Template, assemble, detection_step, numbered, shares, staying
from esurge_py.language.conditioning import FIRST_OCCASION


class Closed(BuiltIn):
    name = "closed"
    description = "A closed population and its size, with N hidden classes of detection."
    sized = True
    conditioning = FIRST_OCCASION
    abundance = True

    def build(self, n: int) -> Template:
        states = [*(numbered("class", n) if n > 1 else ["present"]), "unused"]
        return assemble(states, shares(n), staying(n), [detection_step([1] * n, "f")])


FAMILY = Closed()
