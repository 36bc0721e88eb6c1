"""Marked animals that may also be found dead."""

from dataclasses import replace

from esurge_py.data.events import UNKNOWN
from esurge_py.data.histories import Histories
from esurge_py.data.notation import LiveDeadPairs
from esurge_py.families.family import BuiltIn
from esurge_py.families.parts import Template, assemble, detection_step, named_by_codes, numbered, start_in_first, step


class LiveDead(BuiltIn):
    name = "live-dead"
    description = "Live recaptures (code 1, or 1 to N for N states) and dead recoveries (the next code)."
    notation = LiveDeadPairs()
    sized = True

    def build(self, n: int) -> Template:
        survival = step("Survival", n + 2, [*(([s], n) for s in range(n)), ([], n + 1), ([], n + 1)])
        codes = list(range(1, n + 2))
        if n == 1:
            event = [detection_step(codes, "firste+nexte.f")]
            template = assemble(["alive", "newly dead", "dead"], start_in_first(2), [(survival, "i")], event)
            return replace(template, parameters={"detection": "event.1:f(1)", "recovery": "event.1:f(2)"})
        initial = step("Initial", n + 1, [(range(n), n - 1)])
        movement = step("Movement", n + 2, [*((range(n), s) for s in range(n)), ([], n), ([], n + 1)])
        event = [detection_step(codes, f"firste+nexte.f(1:{n},{n + 1})")]
        states = [*numbered("state", n), "newly dead", "dead"]
        template = assemble(states, [(initial, "to")], [(survival, "i"), (movement, "f.to")], event)
        return replace(template, parameters={"detection": f"event.1:f(1:{n})", "recovery": f"event.1:f({n + 1})"})

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(highest_code - 1, 1)

    def is_default_for(self, data: Histories) -> bool:
        return UNKNOWN not in data.codes

    def state_names(self, template: Template, data: Histories) -> tuple[str, ...]:
        return named_by_codes(template.states, data.codes[1:-1], hidden=2)


FAMILY = LiveDead()
