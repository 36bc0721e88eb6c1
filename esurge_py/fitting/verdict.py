"""One line of a result's health, and those lines that follow from the input alone."""

from dataclasses import dataclass

from esurge_py.data.histories import Histories
from esurge_py.design.model import Design


@dataclass(frozen=True)
class Verdict:
    """`flag` is the word for a table's health column, and is empty if all is well."""

    check: str
    flag: str
    message: str


def input_doubts(design: Design, data: Histories) -> list[Verdict]:
    """Every warning that reading the data or compiling the model gave, and that still stands."""
    return [
        Verdict(check, note.flag or f"check the {check}", f"In the {check}: {note.text}")
        for check, notes in (("data", design.unsettled(data.notes)), ("model", design.notes))
        for note in notes
        if note.warning
    ]


def judged(check: str, finding: str, is_flagged: bool, flag: str, advice: str) -> Verdict:
    """For a check that always reports its `finding`."""
    return Verdict(check, flag, f"{finding} {advice}") if is_flagged else Verdict(check, "", finding)
