"""MARK's input that holds no histories: nest-survival records and known-fate summaries."""

import re
from typing import NoReturn

from esurge_py.base.errors import at_line
from esurge_py.data.datafile import DataFile, Match

_KEYWORD = re.compile(r"(nest\s+survival|known\s+fate)\s+group\s*=", re.IGNORECASE)


def recognise(file: DataFile) -> Match:
    return Match.CERTAIN if _KEYWORD.search(file.text, 0, 100_000) else Match.NO


def refuse(file: DataFile) -> NoReturn:
    found = _KEYWORD.search(file.text)
    kind = " ".join(found[1].lower().split()) if found else "nest survival or known fate"
    line = file.text.count("\n", 0, found.start() if found else 0) + 1
    raise at_line(file.source, line, f"these are {kind} records, not capture histories. Fit them in MARK.")
