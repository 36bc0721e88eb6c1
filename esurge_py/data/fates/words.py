"""What the values of a column of fates mean. Only those that are beyond doubt need no --recode."""

import re

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing, shorten
from esurge_py.data.appearance import BLANKS
from esurge_py.data.fates.headings import OF_DEATH, OF_LIFE, key
from esurge_py.data.fates.rows import NEST, FateRows
from esurge_py.data.recoding import parse_rules, translation, unmatched

_DEVICE = "collar|transmitter|radio|signal|battery"
_DEAD = re.compile("(found )?dead|died|death|mortality|killed|(de)?predat(ed|ion)|harvested|shot|starved|road ?kill")
_FAILED = re.compile("fail(ed|ure)?|unsuccessful|abandoned|deserted|destroyed|flooded|trampled")
_ALIVE = re.compile(
    "(still )?(alive|active)|live[d]?|survived|(right )?censor(ed)?|hatch(ed)?|fledged?|success(ful)?|end of study"
    f"|(lost|dropped|slipped|shed|failed) ({_DEVICE}|tag)|({_DEVICE}|tag) (lost|loss|fail(ed|ure)|drop(ped)?( off)?)"
)
_DIGITS = {"1": True, "0": False}
_ANSWERS = _DIGITS | {"yes": True, "y": True, "true": True, "no": False, "n": False, "false": False}


def read_fates(rows: FateRows, heading: str, cells: list[str], records: str) -> Array:
    """True for a death or failure."""
    values = list(dict.fromkeys(cells))
    rules = parse_rules(rows.options.recode)
    for rule in rules:
        if rule.column not in ("", heading.lower()) or rule.meaning.lower() not in ("dead", "alive"):
            raise InputError(f'{rows.source}: here --recode is for the fates, as in "VALUES=dead" or "VALUES=alive".')
    rows.notes += unmatched(rules, values, rows.source)
    recoded = {value: meaning.lower() == "dead" for value, meaning in translation(rules, values, BLANKS).items()}
    # Nest records also serve for tagged animals, where what failed may be the tag.
    words = " ".join([*values, *(rows.names or ())]).lower()
    of_nests = records == NEST and not re.search(f"{_DEVICE}|dead|died", words)
    evident = _by_heading(heading, values) or _by_word(values, of_nests)
    # One who recodes a 0 or a 1 against its heading does not mean the other to be read by it.
    if any(value.lower() in _ANSWERS and evident.get(value) != dead for value, dead in recoded.items()):
        evident = _by_word(values, of_nests)
    dead = evident | recoded
    unknown = [shorten(value) or "blank" for value in values if value not in dead]
    rows.refuse(
        np.array([cell not in dead for cell in cells]),
        f"it is not clear what '{shorten(heading)}' means by {listing(map(repr, unknown), 12)}. Give --recode "
        '"VALUES=dead" for deaths or failures, and --recode "VALUES=alive" for those last known alive, with commas '
        "between the values.",
    )
    meanings = ("a failure", "a success") if records == NEST else ("dead", "alive when last followed")
    readings = [
        f"{listing(own, 20)} as {meaning}"
        for is_dead, meaning in zip((True, False), meanings, strict=True)
        if (own := [repr(shorten(value)) for value in values if dead[value] == is_dead])
    ]
    rows.note(f"'{shorten(heading)}' is read with {', and '.join(readings)}. --recode changes that.")
    return np.array([dead[cell] for cell in cells])


def _by_heading(heading: str, values: list[str]) -> dict[str, bool]:
    """A 1 among other codes, or under a heading with its own legend, could mean either."""
    word = key(heading)
    answers = _DIGITS if re.fullmatch("(final)?(fate|status)", word) else _ANSWERS
    filled = [value for value in values if value.lower() not in BLANKS]
    if re.search("[(=]", heading) or not all(value.lower() in answers for value in filled):
        return {}
    if answers is _DIGITS or OF_DEATH.fullmatch(word) or OF_LIFE.fullmatch(word):
        return {value: answers[value.lower()] != bool(OF_LIFE.fullmatch(word)) for value in filled}
    return {}


def _by_word(values: list[str], of_nests: bool) -> dict[str, bool]:
    dead = {}
    for value in values:
        words = " ".join(re.split(r"[\s_-]+", value.lower()))
        if _DEAD.fullmatch(words) or (of_nests and _FAILED.fullmatch(words)):
            dead[value] = True
        elif _ALIVE.fullmatch(words):
            dead[value] = False
    return dead
