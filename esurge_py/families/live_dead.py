"""Marked animals that may also be found dead."""

from dataclasses import replace

from esurge_py.data.events import UNKNOWN
from esurge_py.data.histories import Histories
from esurge_py.data.notations.recoveries import LiveDeadPairs
from esurge_py.families.family import BuiltIn, SampleSize
from esurge_py.families.recoveries import live_releases, with_states
from esurge_py.families.templates import Template, assemble, detection_step, named_by_codes, start_in_first, step
from esurge_py.language.statement import ModelSpec


class LiveDead(BuiltIn):
    name = "live-dead"
    description = "Live recaptures (code 1, or 1 to N for N states) and dead recoveries (the next code)."
    notation = LiveDeadPairs()
    sized = True

    def build(self, n: int) -> Template:
        if n > 1:
            return with_states(n)
        survival = step("Survival", 3, [([0], 1), ([], 2), ([], 2)])
        event = [detection_step([1, 2], "firste+nexte.f")]
        template = assemble(["alive", "newly dead", "dead"], start_in_first(2), [(survival, "i")], event)
        return replace(template, parameters={"detection": "event.1:f(1)", "recovery": "event.1:f(2)"})

    def sample_size(self, spec: ModelSpec, data: Histories) -> SampleSize:
        return super().sample_size(spec, data) if spec.parameters else live_releases(data)

    def why_no_ucare(self, spec: ModelSpec) -> str:
        return self.notation.why_no_ucare

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(highest_code - 1, 1)

    def is_default_for(self, data: Histories) -> bool:
        return UNKNOWN not in data.codes

    def state_names(self, template: Template, data: Histories) -> tuple[str, ...]:
        return named_by_codes(template.states, data.codes[1:-1], hidden=2)


FAMILIES = (LiveDead(),)
