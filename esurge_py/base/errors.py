"""The errors and notes that reach users."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class EsurgeError(Exception):
    """The root of every error that this package raises on purpose."""


class InputError(EsurgeError):
    """Data, a model or a setting cannot be used. The message gives the place, cause and remedy."""


class FitError(EsurgeError):
    """The input was sound, but the work failed."""


@dataclass(frozen=True)
class Note:
    """Something that was decided for the user, or, as a warning, that may mislead them.

    A warning about the data or the model is a flagged line in the health of every fit to them. `flag` is its few
    words for a ranking's health column. `settled_by` names the model option that, once given, answers it,
    and `families` the families of model under which it does not apply.
    """

    text: str
    warning: bool = False
    flag: str = ""
    settled_by: str = ""
    families: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # A saved note holds a list.
        object.__setattr__(self, "families", tuple(self.families))

    def __str__(self) -> str:
        return f"{'Warning' if self.warning else 'Note'}: {self.text}"


def log(note: Note) -> None:
    """Tell of what happens on the side, where no result can carry it. The command line listens."""
    import logging

    logging.getLogger("esurge_py").log(logging.WARNING if note.warning else logging.INFO, note)


def at_line(source: str, line: int, problem: str) -> InputError:
    return InputError(f"{source}, line {line}: {problem}")


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' for the closest known word, or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[close[0]]}'?" if close else ""


def shorten(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def listing(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def plural(count: float, noun: str) -> str:
    return f"{count:,.10g} {noun}{'' if count == 1 else 's'}"


def missing_extra(feature: str, extra: str) -> InputError:
    return InputError(f'{feature} needs the "{extra}" extra: in the esurge-py folder, run pip install ".[{extra}]"')
