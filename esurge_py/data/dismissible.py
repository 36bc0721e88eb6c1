"""Warnings about a data file. Each flags every fit, until the file is corrected or the user dismisses it."""

from esurge_py.base.errors import InputError, Note, listing, shorten, suggestion
from esurge_py.data.options import DataOptions

# The name that --dismiss takes, and the flag in a fit's health.
DOUBTS = {
    "after-death": "seen after death",
    "all-zero": "all-zero histories",
    "barker": "Barker pairs",
    "before-marking": "seen before marking",
    "blank-results": "blanks read as seen",
    "brood-counts": "brood counts",
    "calendar-years": "years cut at New Year",
    "found-at-marking": "found when marked",
    "fractional-counts": "fractional counts",
    "known-fate": "known-fate pairs",
    "last-column": "count or occasion",
    "letter-case": "mixed letter case",
    "live-dead": "live-dead pairs",
    "no-survivors": "no survivors",
    "no-time": "rows without a time",
    "no-zeros": "never missed",
    "occasion-order": "occasions out of order",
    "odd-code": "odd event code",
    "only-detections": "empty sites missing",
    "ragged-checks": "ragged checks",
    "repeated-ids": "repeated animals",
    "reversed-fates": "reversed fates",
    "rounded-ids": "rounded ids",
    "sessions-overlap": "sessions overlap",
    "several-seasons": "seasons read as one",
    "sex-changes": "sex changes",
    "similar-ids": "similar ids",
    "stated-design": "another kind of study",
    "stray-time": "stray occasion",
    "swapped-dates": "swapped dates",
    "uneven-occasions": "uneven intervals",
    "unread-deaths": "dead read as alive",
}


def doubt(name: str, text: str, otherwise: str, options: DataOptions, settled_by: str = "") -> Note:
    """`otherwise` is the case in which the file is right as it was read, as in 'it is a real event'."""
    if name in options.dismiss:
        return Note(f"{_dismissal(name)}, so it is taken that {otherwise}.")
    return Note(f"{text} If {otherwise}, give --dismiss {name}.", True, DOUBTS[name], settled_by)


def is_about(note: Note, *names: str) -> bool:
    """Whether the note is one of these warnings, or the record of its dismissal."""
    return any(note.flag == DOUBTS[name] or note.text.startswith(_dismissal(name)) for name in names)


def _dismissal(name: str) -> str:
    return f"the warning '{name}' is dismissed"


def check_dismissed(options: DataOptions) -> None:
    for name in options.dismiss:
        if name not in DOUBTS:
            raise InputError(
                f"--dismiss: no warning about data is called '{shorten(name)}'.{suggestion(name, DOUBTS)} "
                f"The names are {listing(DOUBTS, len(DOUBTS))}."
            )
