"""Finding a name as the user types it, and naming levels briefly."""

import re
from collections.abc import Callable, Sequence
from unicodedata import normalize

from esurge_py.base.arrays import consecutive
from esurge_py.base.errors import InputError, listing, shorten, suggestion
from esurge_py.base.text import plain, to_number


def find_name(typed: str, names: Sequence[str]) -> int | None:
    """The index of the one name that is the same; failing that, in another case; failing that, spelt more loosely.

    So `body_mass` finds 'Body mass', and `7` finds '007'.
    """
    spellings: tuple[Callable[[str], object], ...] = (str, str.casefold, _loosely)
    for spelling in spellings:
        wanted = spelling(typed)
        if matches := [index for index, name in enumerate(names) if spelling(name) == wanted]:
            return matches[0] if len(matches) == 1 else None
    return None


def _loosely(name: str) -> str | float:
    number = to_number(name)
    return re.sub(r"[\s._/-]+", "_", normalize("NFKC", name).casefold().strip()) if number is None else number


def runs(levels: Sequence[int], names: Sequence[str] = (), through: str = " to ") -> list[str]:
    """
    >>> runs([1, 2, 3, 5, 7, 8])
    ['1 to 3', '5', '7', '8']
    """
    found = []
    for run in consecutive(levels):
        words = [names[level - 1] if names else str(level) for level in run]
        found += [f"{words[0]}{through}{words[-1]}"] if len(words) > 2 else words
    return found


def column_named(typed: str, names: Sequence[str], source: str, purpose: str = "", remedy: str = "") -> int:
    """As `find_name`, but the user is told if there is none. `purpose` and `remedy` go into that message."""
    if (index := find_name(plain(typed).strip(), names)) is None:
        problem = f"there is no single column '{shorten(typed)}'{purpose}.{suggestion(typed, names)}"
        raise InputError(f"{source}: {problem} The choices are: {listing(names, 20) or 'none'}.{remedy}")
    return index
