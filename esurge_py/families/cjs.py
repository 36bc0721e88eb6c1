"""Marked animals in one state."""

from esurge_py.data.histories import Histories
from esurge_py.families.family import BuiltIn
from esurge_py.families.templates import Template, assemble, detection_step, shares, survival_step


class Cjs(BuiltIn):
    name = "cjs"
    description = "Cormack-Jolly-Seber: survival and detection."

    def build(self, n: int) -> Template:
        return assemble(["alive", "dead"], shares(1), [survival_step(1)], [detection_step([1])])

    def is_default_for(self, data: Histories) -> bool:
        return len(data.codes) <= 2


FAMILIES = (Cjs(),)
