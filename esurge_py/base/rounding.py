"""The one rule by which numbers are rounded for people. Workbooks, CSV files and JSON keep every digit.

An SE gets two significant digits, and its estimate and limits stop at the same place, but never short of the units.

>>> table = {"seen": [1494.0], "estimate": [0.99431], "se": [0.0248], "lower": [0.9471], "upper": [0.99998]}
>>> [column[0] for column in rounded(table).values()]
['1494', '0.994', '0.025', '0.947', '>0.999']
"""

from collections.abc import Sequence
from typing import Any

from esurge_py.base.tables import Number, Table, rows

# Beyond these, powers of ten are easier to read than noughts.
_MOST_PLACES, _LARGEST = 7, 1e9
# In SEs, on either side.
_WIDEST = 10
# For a value that has no SE to go by.
_PLAIN_PLACES = 3
_ON_THE_SAME_SCALE = ("se", "lower", "upper", "true")
_OWN_PLACES = {"ess": 0, "ess_tail": 0, "overlap": 2}


def rounded(table: Table) -> Table:
    """With each float as a `Number`, which is text. Blanks stay None."""
    body = list(rows(table))
    columns = {name: [row[k] for row in body] for k, name in enumerate(table)}
    shown = {name: _alone(column, _OWN_PLACES.get(name)) for name, column in columns.items()}
    if centre := _centre(columns):
        names = [centre, *(name for name in _ON_THE_SAME_SCALE if _is_numeric(columns.get(name, [""])))]
        for k in range(len(body)):
            for name, text in _together({name: columns[name][k] for name in names}, centre).items():
                shown[name][k] = text
    return shown


def _is_numeric(column: Sequence[Any]) -> bool:
    return all(value is None or type(value) in (int, float) for value in column)


def _centre(columns: Table) -> str | None:
    """The column of estimates, which is the one before the SEs, or before the limits."""
    names = list(columns)
    after = next((names.index(name) for name in ("se", "lower") if name in names), 0)
    return names[after - 1] if after and _is_numeric(columns[names[after - 1]]) else None


def _places(value: float, digits: int) -> int:
    """Those that show this many significant digits."""
    return max(digits - 1 - int(f"{value:.{digits - 1}e}".partition("e")[2]), 0)


def _together(row: dict[str, Any], centre: str) -> dict[str, Number | None]:
    """The interval sets the place where there is no SE, or where it is out of all proportion to the SE."""
    se, lower, upper = (row.get(name) for name in ("se", "lower", "upper"))
    half_width = None if lower is None or upper is None else (upper - lower) / 2
    spread = min(max(se, half_width / _WIDEST), half_width) if se and half_width else se or half_width
    values = [value for name, value in row.items() if name != "se" and value is not None]
    if not spread:
        return {name: None if value is None else _without_se(value) for name, value in row.items()}
    is_share = all(0 <= value <= 1 for value in values)
    places = _places(spread, 2)
    return {
        name: None if value is None else _at(value, places, value < 0.5 if name == "se" else is_share)
        for name, value in row.items()
    }


def _at(value: float, places: int, is_share: bool = False) -> Number:
    """A probability inside its range is never shown as 0 or 1, nor an SE as 0."""
    if abs(value) >= _LARGEST or (places > _MOST_PLACES and 0 < abs(value) < 1e-4):
        return Number(f"{value:.2e}", value)
    places = min(places, _MOST_PLACES)
    text = f"{value:z.{places}f}"
    if is_share and 0 < value < 1 and float(text) in (0, 1):
        step = 10.0**-places
        text = f"<{step:.{places}f}" if value < 0.5 else f">{1 - step:.{places}f}"
    return Number(text, value)


def _without_se(value: float) -> Number:
    """What was typed, as a fixed value is, stays as it was. What the optimiser left a hair from a limit is at it."""
    if abs(value) < _LARGEST and abs(value - round(value, 5)) < 1e-12:
        return Number(f"{round(value, 5):z.15g}", value)
    if abs(value) < _LARGEST and abs(value - round(value)) < 1e-6:
        return _at(value, 0)
    return _at(value, _PLAIN_PLACES if abs(value) < 10 else 1, is_share=True)


def _alone(column: Sequence[Any], places: int | None) -> list[Any]:
    """Counts and other exact values are shown as they are; the rest to three significant digits or so."""
    floats = [value for value in column if isinstance(value, float)]
    exact = (p for p in range(_PLAIN_PLACES + 1) if all(abs(v - round(v, p)) <= 1e-12 * abs(v) for v in floats))
    places = next(exact, None) if places is None else places
    largest = max(map(abs, floats), default=0)

    def shown(value: float) -> Number:
        if places is not None:
            return _at(value, places)
        if 0 < abs(value) < 1e-4:
            return Number(f"{value:.1e}", value)
        is_among_large = largest >= 10 and (value == 0 or abs(value) >= 0.1)
        return _at(value, 2 if is_among_large else max(_places(value, 3), _PLAIN_PLACES), is_share=True)

    return [shown(value) if isinstance(value, float) else value for value in column]
