"""MARK's .inp: records that end in ';', each a history, its counts and any covariates."""

import re
from collections.abc import Iterator
from statistics import multimode

from esurge_py.base.errors import at_line, plural
from esurge_py.data.datafile import DataFile, Match
from esurge_py.data.delimited import title_notes
from esurge_py.data.text_table import TextTable

InpRecord = tuple[int, list[str]]


def records(text: str, line: int = 1) -> Iterator[InpRecord]:
    """Each record's first line and its words. The text begins on `line`."""
    for chunk in text.split(";"):
        if words := chunk.split():
            yield line + chunk.count("\n", 0, chunk.index(words[0])), words
        line += chunk.count("\n")


def recognise(file: DataFile) -> Match:
    return Match.CERTAIN if _has_records(file.text) else Match.NO


def _has_records(text: str) -> bool:
    """Whether semicolons end records that begin with a history, rather than separate cells."""
    lines = [line for line in text.rstrip()[-50_000:].split("\n")[-200:] if line.replace(";", "").strip()]
    pieces = [[piece for piece in line.split(";") if piece.strip()] for line in lines if ";" in line]
    fitting = [
        bool(re.match(r"\s*[\w.]{2,}" + (r"(\s|$)" if len(line) == 1 else r"\s+\S"), piece))
        for line in pieces
        for piece in line
    ]
    return 2 * sum(fitting) > len(fitting) and 3 * len(pieces) >= len(lines) and "H:" not in text[:300].upper().split()


def _without_titles(text: str) -> tuple[str, list[int]]:
    """Blank the lines of words above the first record, and give their numbers."""
    *lines, rest = text.split("\n", 200)
    titles = []
    for number, line in enumerate(lines, 1):
        if re.match(r"\s*([0-9A-Z.]*[0-9.][0-9A-Z.]*|[A-Z]+)(\s+[-+]?[0-9.]+\b(?![-/])|\s*(;|$))", line) and re.search(
            "[0-9;]", line
        ):
            break
        if line.replace(";", "").strip():
            if not re.search(r"[^\W\d]{2}", line) or re.match(r"\s*\S+\s+[-+]?[0-9][-0-9\s.,]*;\s*$", line):
                break
            titles.append(number)
            lines[number - 1] = ""
    return "\n".join([*lines, rest]), titles


def read(file: DataFile) -> TextTable:
    source = file.source
    text, titles = _without_titles(file.text)
    if not any(records(text)):
        raise at_line(source, 1, "there is no capture history here or below. Is this the right file?")
    lines, rows = (list(part) for part in zip(*records(text), strict=True))
    width = len(rows[0])
    if any(len(row) != width for row in rows):
        width = min(multimode(map(len, rows)))
        odd = next(index for index, row in enumerate(rows) if len(row) != width)
        unended = ";" not in text.split("\n")[lines[odd] - 1] and len(rows[odd]) > width
        raise at_line(
            source,
            lines[odd],
            "this record has no ';' at its end, so it runs into the next. Add one."
            if unended
            else f"this record has {plural(len(rows[odd]) - 1, 'column')} after its history, but most have "
            f"{width - 1}. Give every record the same columns; write '.' for a blank covariate.",
        )
    stated = re.search(
        r"(?:^|[^\w\s]|[0-9]|\bof|\n)[ \t]{0,99}groups\s*=\s*([0-9]{1,4})\b(?!\s*=)",
        ";".join(file.comments[:5]),
        re.IGNORECASE,
    )
    return TextTable(
        source,
        lines,
        "MARK .inp",
        [row[0] for row in rows],
        [[row[column] for row in rows] for column in range(1, width)],
        stated_groups=int(stated[1]) if stated else None,
        notes=title_notes(source, titles),
    )
