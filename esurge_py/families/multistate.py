"""Marked animals whose state is known whenever they are seen."""

from esurge_py.data.events import UNKNOWN
from esurge_py.data.histories import Histories
from esurge_py.families.family import BuiltIn
from esurge_py.families.templates import (
    Staged,
    Template,
    assemble,
    detection_step,
    named_by_codes,
    numbered,
    shares,
    step,
    survival_step,
)


class Multistate(BuiltIn):
    name = "multistate"
    description = "Arnason-Schwarz: survival, then movement between N states."
    aliases = ("arnason-schwarz",)
    sized = True

    def build(self, n: int) -> Template:
        movement = step("Movement", n + 1, [*((range(n), s) for s in range(n)), ([], n)])
        transitions = [survival_step(n), (movement, "f.to")]
        return assemble([*numbered("state", n), "dead"], shares(n), transitions, self.event_steps(n))

    def event_steps(self, n: int) -> Staged:
        return [detection_step(list(range(1, n + 1)))]

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(highest_code, 2)

    def is_default_for(self, data: Histories) -> bool:
        return len(data.codes) > 2 and UNKNOWN not in data.codes

    def state_names(self, template: Template, data: Histories) -> tuple[str, ...]:
        return named_by_codes(template.states, data.codes[1:], hidden=1)


FAMILIES = (Multistate(),)
