"""IVFV files: for each beta a flag (0 initial value, 1 fixed on the real axis, 2 fixed probability) and a value."""

import re
from collections.abc import Mapping, Sequence

from esurge_py.base.errors import at_line, shorten
from esurge_py.base.text import filled_lines, plain, to_number
from esurge_py.language.statement import KINDS

IvfvValues = Mapping[str, Sequence[tuple[int, float]]]
_HEADINGS = ("INIT", "TRANSITION", "EVENT")
_EXAMPLE = "'esurge design --write-ivfv FILE' writes a valid one."


def parse_ivfv(text: str, source: str) -> IvfvValues:
    lines = [(number, line) for number, line in filled_lines(plain(text)) if not line.strip('"').startswith("#")]
    if lines and re.search(r"[^\W\d]{2}", lines[0][1]):
        lines = lines[1:]
    counts = re.findall(r'[^\s;,"]+', lines[0][1]) if lines else []
    if len(counts) != 3 or not all(re.fullmatch("[0-9]{1,9}", count) for count in counts):
        problem = f"an IVFV file begins with the numbers of initial, transition and event betas. {_EXAMPLE}"
        raise at_line(source, lines[0][0] if lines else 1, problem)
    entries = [_entry(line, source, number) for number, line in lines[1:]]
    sizes = [int(count) for count in counts]
    if len(entries) != sum(sizes):
        problem = f"{sum(sizes)} betas are announced here, but {len(entries)} follow. {_EXAMPLE}"
        raise at_line(source, lines[0][0], problem)
    return {kind: entries[sum(sizes[:k]) : sum(sizes[: k + 1])] for k, kind in enumerate(KINDS)}


def _entry(line: str, source: str, number: int) -> tuple[int, float]:
    parts = re.fullmatch(r"([012])(?:\s*[;,]\s*|\s+)(\S+)", line.replace('"', "").rstrip(" \t;,"))
    value = to_number(parts[2]) if parts else None
    if not parts or value is None:
        raise at_line(source, number, f"'{shorten(line)}' is not a flag (0, 1 or 2) and a value. {_EXAMPLE}")
    if parts[1] == "2" and not 0 <= value <= 1:
        raise at_line(source, number, "flag 2 fixes a probability, between 0 and 1. For the real axis use flag 1.")
    return int(parts[1]), value


def format_ivfv(values: IvfvValues) -> str:
    lines = [" ".join(str(len(values[kind])) for kind in KINDS)]
    for kind, heading in zip(KINDS, _HEADINGS, strict=True):
        lines.append(f"########## {heading} ##########")
        lines += [f"{flag}   {value!r}" for flag, value in values[kind]]
    return "\n".join(lines) + "\n"
