"""Bytes to clean text. Every text file of every kind is decoded here, once."""

import codecs
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from esurge_py.base import limits
from esurge_py.base.errors import InputError, Note, at_line, shorten
from esurge_py.base.files import InMemory, read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    dict.fromkeys("−–—‐‑‒―﹣－", "-")
    | dict.fromkeys("∗⋆★✱＊⁎\uf02a", "*")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u00ad", "")
    | {"\ufb01": "fi", "\ufb02": "fl", "\uf02d": "-", "\u2236": ":"}
    # The italic letters and digits of an equation editor.
    | {chr(point): unicodedata.normalize("NFKC", chr(point)) for point in (0x210E, *range(0x1D400, 0x1D800))}
)
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}
_BETWEEN_WORDS = '[ \t\n,;"]'
THOUSANDS_OR_DECIMAL = "may be thousands or a decimal. Write thousands without a separator, or add a 0 to the decimals."
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")


@dataclass(frozen=True)
class Decoded:
    """Text with LF line ends. `guessed` holds the characters whose encoding was assumed, as `notes` tell the user."""

    text: str
    guessed: frozenset[str] = frozenset()
    notes: tuple[Note, ...] = ()


def decode(content: bytes, source: str) -> str:
    return decoded(content, source).text


def decoded(content: bytes, source: str, encoding: str | None = None) -> Decoded:
    """A byte-order mark decides, then `encoding`. Otherwise the text is UTF-16, or UTF-8 as far as it can be."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    guesses: list[str] = []
    if encoding is not None and marked is None:
        text = _as_told(content, source, encoding)
    else:
        try:
            text = content.decode(marked or _unmarked(content))
        except UnicodeDecodeError:
            text, guesses = _patchwork(content.removeprefix(codecs.BOM_UTF8))
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file. Save it as plain text and try again.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if not guesses:
        return Decoded(text)
    start = text.index(guesses[0])
    line = text.count("\n", 0, start) + 1
    word = re.split(_BETWEEN_WORDS, text[max(start - 20, 0) : start])[-1]
    word += re.split(_BETWEEN_WORDS, text[start : start + 20])[0]
    note = Note(
        f"{source}, line {line}: what is not UTF-8 was taken as Windows-1252, which gives '{word}' here. If that is "
        "garbled, give --encoding, such as mac-roman, cp1250 or cp1251."
    )
    return Decoded(text, frozenset("".join(guesses)), (note,))


def _unmarked(content: bytes) -> str:
    head = content[:2000]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[0::2].count(0) > len(head) / 4 else "utf-8"


def _as_told(content: bytes, source: str, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        problem = f"this is not {shorten(encoding)} text. Correct the line, or give another --encoding."
        raise at_line(source, len(content[: error.start + 1].splitlines()), problem) from None
    except (LookupError, ValueError):
        raise InputError(
            f"there is no encoding '{shorten(encoding)}'. Give --encoding a name such as utf-8, cp1252 or mac-roman."
        ) from None


def _patchwork(content: bytes) -> tuple[str, list[str]]:
    """The text, and the stretches of it that are not UTF-8, so that one stray byte garbles nothing else.

    They are taken as Windows-1252, whose digits, signs, dashes and spaces most code pages share.
    """
    guesses = []

    def read(stretch: re.Match[str]) -> str:
        try:
            return stretch[0].encode("latin-1").decode("utf-8")
        except UnicodeDecodeError:
            guesses.append(stretch[0].translate(_WINDOWS_1252))
            return guesses[-1]

    return re.sub("[\x80-\xff]+", read, content.decode("latin-1")), guesses


def plain(text: str) -> str:
    """Replace the dashes, stars, spaces and ligatures of typeset text by the typed ones, and compose accents."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_PLAIN))


def read_text(path: Path | InMemory, limit: int = limits.MODEL_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), str(path))


def filled_lines(text: str, strip: bool = True) -> list[tuple[int, str]]:
    """The lines that hold more than separators, with their numbers."""
    lines = enumerate(text.split("\n"), 1)
    return [
        (number, line.strip() if strip else line)
        for number, line in lines
        if line.replace(";", "").replace(",", "").replace('"', "").strip()
    ]


def to_number(word: str) -> float | None:
    """A finite number, written with a decimal point or comma; otherwise None."""
    if not _NUMBER.fullmatch(word):
        return None
    value = float(word.replace(",", "."))
    return value if math.isfinite(value) else None


def maybe_thousands(words: Iterable[str], mark: str) -> str | None:
    """A number such as 1,200 among others such as 950, where nothing else shows what the mark means."""
    different = dict.fromkeys(words)
    marked = [word for word in different if not re.fullmatch(r"[-+]?[0-9]{0,3}|\D*", word)]
    grouped = all(re.fullmatch(rf"-?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}", word) for word in marked)
    return marked[0] if grouped and 0 < len(marked) < len(different) else None
