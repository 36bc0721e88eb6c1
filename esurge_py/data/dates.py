"""Dates as people write them. A set of them is read in every order of day, month and year that fits them all."""

import re
from calendar import monthrange
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

YEAR = re.compile("(19|20)[0-9]{2}")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME_OF_DAY = re.compile(r"[ t][0-9]{1,2}:[0-9]{2}.*|[ .]00\.00\.00$")
_FIELDS = {"d": "[0-9]{1,2}", "m": "[0-9]{1,2}", "M": "0[1-9]|1[0-2]", "y": "[0-9]{2}", "Y": YEAR.pattern}
# One letter a field, as above; 'b' is a month's name. 'M' has two digits, since 2020_1 is more often a first visit.
_ORDERS = {
    "year first": ("Ymd", "ymd", "Ybd", "Yb", "YM"),
    "day first": ("dmY", "dmy", "dbY", "dby"),
    "month first": ("mdY", "mdy", "bdY", "bdy", "bY", "by", "MY"),
}
_YEARLESS = {"day first, without a year": ("db", "dm"), "month first, without a year": ("bd", "md", "b")}
_EXCEL_DAY_0 = date(1899, 12, 30)


def readings(texts: Sequence[str]) -> dict[str, list[date]]:
    """The dates under each order that fits, by its description. Without a year, they follow on within twelve months."""
    found = {}
    if all(re.fullmatch("X?[2-5][0-9]{4}", text) for text in texts):
        return {"a spreadsheet's day numbers": [_EXCEL_DAY_0 + timedelta(int(text[-5:])) for text in texts]}
    for name, orders in (_ORDERS | _YEARLESS).items():
        for order in orders:
            if dates := _read_all(texts, order):
                found[name] = _across_new_year(dates) if name in _YEARLESS else dates
    return found


def read_as(text: str, order: str) -> date | None:
    """`order` has a letter for each field, as in dmY."""
    parts = _parts(text, order)
    if len(parts) != len(order):
        return None
    fields = {"y": 2001, "m": 1, "d": 1}
    for letter, part in zip(order, parts, strict=True):
        if letter == "b":
            fields["m"] = month_number(part)
        elif not re.fullmatch(_FIELDS[letter], part):
            return None
        elif letter == "y":
            fields["y"] = full_year(int(part))
        else:
            fields[letter.lower()] = int(part)
    if not 1 <= fields["m"] <= 12 or not 1 <= fields["d"] <= monthrange(fields["y"], fields["m"])[1]:
        return None
    return date(fields["y"], fields["m"], fields["d"])


def spreadsheet_day(text: str) -> date | None:
    return _EXCEL_DAY_0 + timedelta(int(text)) if re.fullmatch("[2-5][0-9]{4}", text) else None


def full_year(two_digits: int) -> int:
    return two_digits + (1900 if two_digits >= 50 else 2000)


def has_year(reading: str) -> bool:
    return reading not in _YEARLESS


def is_date(text: str) -> bool:
    """Beyond doubt, which 1.5 and a lone month's name are not."""
    return 5 <= len(text) <= 40 and any(has_year(name) and len(_parts(text, "")) > 1 for name in readings([text]))


def _read_all(texts: Sequence[str], order: str) -> list[date]:
    dates = []
    for text in texts:
        # Two bare numbers are a day and a month only as 24/05: 1_2 and 1.2 are a session and a visit.
        if (order in ("dm", "md") and "/" not in text) or not (found := read_as(text, order)):
            return []
        dates.append(found)
    return dates


def _parts(text: str, order: str) -> list[str]:
    """The numbers and months' names. Other words, such as R's X or the th of 8th, are passed over."""
    words = re.findall("[0-9]+|[a-z]+", _TIME_OF_DAY.sub("", text.lower()))
    parts = [word for word in words if word.isdigit() or month_number(word)]
    if len(parts) == 1 and len(parts[0]) == {"Ymd": 8, "dmY": 8, "mdY": 8, "YM": 6}.get(order):
        cut = 4 if order[0] == "Y" else 2
        return [part for part in (parts[0][:cut], parts[0][cut : cut + 2], parts[0][cut + 2 :]) if part]
    return parts


def month_number(word: str) -> int:
    return next((number for number, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word)), 0)


def _across_new_year(dates: list[date]) -> list[date]:
    """One long step back, as from December to January, begins the next year."""
    turn = next((k for k, (a, b) in enumerate(pairwise(dates), 1) if (a - b).days > 120), len(dates))
    if turn < len(dates) and max(dates[turn:]) >= dates[0]:
        return dates
    return dates[:turn] + [day.replace(year=day.year + 1) for day in dates[turn:]]
