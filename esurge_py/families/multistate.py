"""Marked animals whose state is known whenever they are seen."""

from esurge_py.data.histories import Histories
from esurge_py.families.family import BuiltIn
from esurge_py.families.parts import Template, assemble, detection_step, movement_step, numbered, shares, survival_step


class Multistate(BuiltIn):
    name = "multistate"
    description = "Arnason-Schwarz: survival, then movement between N states."
    aliases = ("arnason-schwarz",)
    sized = True

    def build(self, n: int) -> Template:
        detection = detection_step(list(range(1, n + 1)))
        return assemble([*numbered("state", n), "dead"], shares(n), [survival_step(n), movement_step(n)], [detection])

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(highest_code, 2)

    def is_default_for(self, data: Histories) -> bool:
        return len(data.codes) > 2

    def state_names(self, template: Template, data: Histories) -> tuple[str, ...]:
        """States that the file writes as letters keep them."""
        if len(template.states) == len(data.codes) and data.codes[-1].isalpha():
            return (*data.codes[1:], "dead")
        return template.states


FAMILY = Multistate()
