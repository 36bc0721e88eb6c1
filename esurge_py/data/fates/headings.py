"""Which columns of a table hold the times and the fate."""

import re

from esurge_py.base.text import plain
from esurge_py.data.headings import ANIMAL
from esurge_py.data.options import DataOptions

FLAGS = {"entry": "--entry", "last_alive": "--last-alive", "last_check": "--last-check", "fate": "--fate"}
# Headings under which a yes means a death, and those under which it means none.
OF_DEATH = re.compile("dead|died|death|mort(ality)?|event|fail(ed|ure)?")
OF_LIFE = re.compile("success(ful)?|survived?|hatched|fledged|alive|censor(ed)?")
_TIME_WORD = re.compile("(date|day)(of)?")
# In order of preference. They are matched against a heading's `key`.
_ROLES = {
    "entry": [
        "(first)?found|entry|enter(ed)?|start|begin|discover(y|ed)|located|first(seen|observed|check(ed)?|visit)",
        "release[d]?|collared|tagged|marked|deploy(ed|ment)?|capture[d]?",
    ],
    "last_alive": ["last(known|seen|observed|heard)?(present|active|alive|live)", "last(seen|heard)"],
    "last_check": ["(last|final)(check(ed)?|visit(ed)?)|exit|end(ed)?|stop", "last(observed|contact|fix|location)?"],
    "fate": ["(final)?fate", f"(final)?(status|outcome|result)|{OF_DEATH.pattern}|{OF_LIFE.pattern}"],
}
_DEATH_DAY = re.compile("death|died|dead|founddead|mort(ality)?|fail(ed|ure)?")


def key(name: str) -> str:
    """'Date nest found (d/m/y)' is 'found'."""
    letters = re.sub(r"\(.*|[^a-z]", "", name.lower())
    return _TIME_WORD.sub("", letters).replace("nest", "")


def named_by_flags(options: DataOptions) -> dict[str, str]:
    return {role: name for role in FLAGS if (name := getattr(options, role))}


def called(names: list[str], wanted: str) -> list[int]:
    return [k for k, name in enumerate(names) if name.lower() == plain(wanted).strip().lower()]


def candidates(names: list[str], options: DataOptions) -> dict[str, list[int]]:
    """The columns that could have each role, and those that could be a `death` day. A role with none is absent."""
    flagged = {role: called(names, name) for role, name in named_by_flags(options).items()}
    taken = {k for places in flagged.values() for k in places}
    keys = {k: key(name) for k, name in enumerate(names) if k not in taken and len(name) < 100}
    timed = {k for k, word in keys.items() if _TIME_WORD.search(names[k].lower()) or word == "founddead"}
    found = {"death": [k for k in sorted(timed) if _DEATH_DAY.fullmatch(keys[k])]}
    for role, patterns in _ROLES.items():
        free = [k for k in keys if role != "fate" or k not in timed]
        matches = ([k for k in free if re.fullmatch(pattern, keys[k])] for pattern in patterns)
        found[role] = next(filter(None, matches), [])
    return {role: places for role, places in (found | flagged).items() if places}


def is_id(name: str) -> bool:
    return bool(ANIMAL.fullmatch(name) or re.fullmatch(r"nest[ ._-]?(id|no|nr|number|code|name)?\.?", name.lower()))
