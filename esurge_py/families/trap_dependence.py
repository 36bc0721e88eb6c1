"""Marked animals that remember their last capture for one occasion."""

from esurge_py.families.family import BuiltIn
from esurge_py.families.templates import Template, assemble, start_in_first, step, survival_step


class TrapDependence(BuiltIn):
    name = "trap-dependence"
    description = "Capture depends on whether the animal was caught on the previous occasion."

    def build(self, n: int) -> Template:
        capture = step("Capture", 3, [([0], 1), ([0], 1), ([], 2)])
        event = [(step("Event", 2, [([], 1), ([], 0), ([], 0)]), "i")]
        return assemble(["just caught", "missed", "dead"], start_in_first(2), [survival_step(2), (capture, "f")], event)


FAMILIES = (TrapDependence(),)
