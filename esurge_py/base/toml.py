"""Reading TOML, and finding the line on which a value stands, which `tomllib` does not tell."""

import re
import tomllib
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from esurge_py.base import limits
from esurge_py.base.errors import InputError, at_line, shorten

# The ways to close a text that is cut off inside a list, which may itself lie in lists and inline tables.
_CLOSINGS = ("", *("\n]" + "".join(outer) for depth in range(5) for outer in product("]}", repeat=depth)))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{source}: brackets nest past the limit of {limits.BRACKET_DEPTH}. Remove some.") from None
    except ValueError as error:
        found = re.search(r"(.*) \(at line (\d+)", str(error))
        cause, line = (found[1], int(found[2])) if found else (str(error), text.count("\n") + 1)
        raise at_line(
            source,
            line,
            f"this is not valid TOML ({shorten(cause)}). Put text in straight quotes, write paths with / rather "
            "than \\, use a decimal point, and start a title or remark with #.",
        ) from None


@dataclass(frozen=True)
class Place:
    """Where a value stands: `keys` lead to it in the TOML `text` or, without a text, in the argument `source`."""

    source: str
    text: str = ""
    keys: tuple[str | int, ...] = ()

    def at(self, *keys: str | int) -> "Place":
        return replace(self, keys=(*self.keys, *keys))

    def __str__(self) -> str:
        if not self.text:
            return self.source + "".join(f"[{key!r}]" for key in self.keys)
        # The value's line is the last of the shortest beginning of the text that holds it.
        lines = self.text.split("\n")
        line = bisect_left(range(len(lines)), True, key=lambda count: self._is_in(lines[:count]))
        return f"{self.source}, line {max(line, 1)}"

    def error(self, problem: str) -> InputError:
        return InputError(f"{self}: {problem}")

    def _is_in(self, lines: list[str]) -> bool:
        value: Any = _beginning(lines)
        try:
            for key in self.keys:
                value = value[key]
        except LookupError:
            return False
        return True


def _beginning(lines: list[str]) -> dict[str, Any]:
    """What the first lines of a valid text hold. If they end inside a long string, that string is emptied."""
    text = "\n".join(lines)
    for kept in (text, text.rpartition('"""')[0] + '""', text.rpartition("'''")[0] + "''"):
        for closing in _CLOSINGS:
            with suppress(ValueError):
                return tomllib.loads(kept + closing)
    return {}
