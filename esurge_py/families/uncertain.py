"""Marked animals whose state cannot always be told."""

from esurge_py.data.events import UNKNOWN
from esurge_py.data.histories import Histories
from esurge_py.families.multistate import Multistate
from esurge_py.families.templates import Staged, Template, named_by_codes, step


class Uncertain(Multistate):
    name = "uncertain"
    description = "N states, with code N+1 for an animal seen in an unknown state."
    aliases = ("uncertain-state",)

    def event_steps(self, n: int) -> Staged:
        assignment = step("Assignment", n + 2, [([], 0), *(([s], n + 1) for s in range(1, n + 1))])
        return [*super().event_steps(n), (assignment, "f")]

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(highest_code - 1, 2)

    def is_default_for(self, data: Histories) -> bool:
        return UNKNOWN in data.codes

    def state_names(self, template: Template, data: Histories) -> tuple[str, ...]:
        if UNKNOWN not in data.codes:
            return template.states
        return named_by_codes(template.states, data.codes[1:-1], hidden=1)


FAMILIES = (Uncertain(),)
