"""Marked animals, some of which are only passing through."""

from esurge_py.families.family import BuiltIn
from esurge_py.families.templates import Template, assemble, detection_step, shares, step


class Transience(BuiltIn):
    name = "transience"
    description = "A share of the newly marked are transients, which leave at once."

    def build(self, n: int) -> Template:
        survival = step("Survival", 3, [([], 2), ([1], 2), ([], 2)])
        return assemble(["transient", "resident", "dead"], shares(2), [(survival, "i")], [detection_step([1, 1])])


FAMILIES = (Transience(),)
