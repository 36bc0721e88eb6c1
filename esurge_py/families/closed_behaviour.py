"""A closed population with a lasting response to capture."""

from dataclasses import replace

from esurge_py.data.notation import Notation
from esurge_py.families.family import BuiltIn
from esurge_py.families.templates import Template, assemble, start_in_first, step
from esurge_py.language.conditioning import FIRST_OCCASION


class ClosedBehaviour(BuiltIn):
    name = "closed-behaviour"
    description = "A closed population in which capture changes after the first time. Needs --lead-in."
    notation = Notation(lead_in=True)
    conditioning = FIRST_OCCASION
    abundance = True

    def build(self, n: int) -> Template:
        capture = step("Capture", 4, [([1], 0), ([1], 2), ([1], 2), ([], 3)])
        event = [(step("Event", 2, [([], 0), ([], 1), ([], 0), ([], 0)]), "i")]
        states = ["never caught", "just caught", "caught before", "unused"]
        return replace(
            assemble(states, start_in_first(3), [(capture, "f(1,2 3)")], event),
            parameters={"capture": "transition.1:f(1)", "recapture": "transition.1:f(2 3)"},
        )


FAMILIES = (ClosedBehaviour(),)
