"""Marked animals that may also be found dead."""

from dataclasses import replace

from esurge_py.data.histories import Histories
from esurge_py.data.notation import LiveDeadPairs
from esurge_py.families.family import BuiltIn
from esurge_py.families.parts import Template, assemble, detection_step, start_in_first, step


class LiveDead(BuiltIn):
    name = "live-dead"
    description = "Live recaptures (code 1) and dead recoveries (code 2)."
    notation = LiveDeadPairs()

    def build(self, n: int) -> Template:
        survival = step("Survival", 3, [([0], 1), ([], 2), ([], 2)])
        event = [detection_step([1, 2], "firste+nexte.f")]
        return replace(
            assemble(["alive", "newly dead", "dead"], start_in_first(2), [(survival, "i")], event),
            parameters={"detection": "event.1:f(1)", "recovery": "event.1:f(2)"},
        )

    def is_default_for(self, data: Histories) -> bool:
        return True


FAMILY = LiveDead()
