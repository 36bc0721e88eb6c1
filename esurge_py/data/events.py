"""Histories as text to a matrix of events."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array, distinct
from esurge_py.base.errors import Note, listing, shorten
from esurge_py.data.text_table import TELLING_ROWS, TextTable

UNOBSERVED = -1
# The code of a log's animal that is seen in an unknown state.
UNKNOWN = "unknown"
# The events of animals and nests whose fate is known.
ALIVE, DEAD = 1, 2
FATE_CODES = ("0", "1", "2")


def parse_events(table: TextTable, needs_zeros: bool) -> tuple[Array, tuple[str, ...]]:
    """Numbers are their own event; letters follow the highest number, in alphabetical order."""
    _check_spreadsheet_damage(table, table.options.occasions)
    _check_lengths(table)
    index, symbols = _symbols(table.histories)
    for number, symbol in enumerate(symbols):
        if not re.fullmatch(r"[0-9]{1,3}|[A-Za-z]|[A-Z]{2}|\.", symbol):
            row, occasion = np.argwhere(index == number)[0]
            raise table.error(
                row,
                f"'{shorten(symbol)}' at occasion {occasion + 1} is not an event code. Use digits or letters, 0 "
                "for not seen, and '.' where the animal could not be observed. Or say what it means, as in "
                "--recode TRUE=seen --recode FALSE=unseen.",
            )
    _check_strays(table, index, symbols)
    highest = max((int(symbol) for symbol in symbols if symbol.isdigit()), default=0)
    letters = sorted(symbol for symbol in symbols if symbol.isalpha())
    codes = (*map(str, range(highest + 1)), *letters)
    _check_codes(table, index, symbols, needs_zeros)
    events = [UNOBSERVED if s == "." else int(s) if s.isdigit() else codes.index(s) for s in symbols]
    return np.array(events, np.int16)[index], codes


def letter_notes(source: str, codes: tuple[str, ...]) -> list[Note]:
    mapping = listing((f"{code} = {event}" for event, code in enumerate(codes) if code.isalpha()), 30)
    return [Note(f"{source}: letters are events {mapping}.")] if mapping else []


def _check_codes(table: TextTable, index: Array, symbols: list[str], needs_zeros: bool) -> None:
    if len({symbol.lower() for symbol in symbols}) < len(symbols):
        text = "small and capital letters are read as different events. Write each event one way."
        table.doubt("letter-case", text, "small and capital letters do differ")
    if needs_zeros and "0" not in symbols and len(index) >= TELLING_ROWS:
        text = "no history holds a 0, so no animal is ever missed. Write 0, not NA or another code, for 'not seen'."
        table.doubt("no-zeros", text, "no animal was ever missed")
    numbers = sorted((int(symbol), k) for k, symbol in enumerate(symbols) if symbol.isdigit())
    if len(numbers) > 2 and numbers[-1][0] > numbers[-2][0] + 2:
        row = int(np.argmax((index == numbers[-1][1]).any(axis=1)))
        text = f"the code {numbers[-1][0]} stands here, but the next highest is {numbers[-2][0]}. Correct it."
        table.doubt("odd-code", text, f"{numbers[-1][0]} is a real event", row)


def _check_strays(table: TextTable, index: Array, symbols: list[str]) -> None:
    """A word such as 'Total' can be as long as a history, but nobody else has its letters."""
    rows = [np.flatnonzero((index == k).any(axis=1)) for k, symbol in enumerate(symbols) if symbol.isalpha()]
    own_letters = Counter(int(where[0]) for where in rows if len(where) == 1)
    for row, count in own_letters.items():
        if len(index) > 3 and count >= min(3, index.shape[1]):
            raise table.error(
                row, f"'{shorten(''.join(table.histories[row]))}' is a word, not a history. Remove this row."
            )


def known_fate_events(followed: Array, died: Array) -> tuple[Array, Array]:
    """The events and who is lost, from masks of animals by intervals."""
    entered = np.logical_or.accumulate(followed, axis=1)
    remains = np.logical_or.accumulate(followed[:, ::-1], axis=1)[:, ::-1]
    events = np.zeros((len(followed), followed.shape[1] + 1), np.int16)
    after = events[:, 1:]
    after[entered & remains] = UNOBSERVED
    after[followed] = ALIVE
    after[died] = DEAD
    events[np.arange(len(events)), followed.argmax(axis=1)] = ALIVE
    return events, ~followed[:, -1] & ~died.any(axis=1)


def events_from_codes(histories: Sequence[Sequence[str]], codes: Sequence[str]) -> Array:
    index, symbols = _symbols(histories)
    return np.array([UNOBSERVED if symbol == "." else codes.index(symbol) for symbol in symbols], np.int16)[index]


def _symbols(histories: Sequence[Sequence[str]]) -> tuple[Array, list[str]]:
    """The distinct symbols, and the index into them for each history and occasion."""
    if isinstance(histories[0], str):
        points = np.frombuffer("".join(map(str, histories)).encode("utf-32-le", "replace"), np.uint32)
        present, index = distinct(points)
        return index.reshape(len(histories), -1), [chr(point) for point in present]
    numbers: dict[str, int] = {}
    index = np.array([numbers.setdefault(code, len(numbers)) for history in histories for code in history])
    return index.reshape(len(histories), -1), list(numbers)


def _check_spreadsheet_damage(table: TextTable, occasions: int | None) -> None:
    """Given the number of occasions, leading zeros are put back."""
    if not isinstance(table.histories[0], str):
        return
    histories = list(map(str, table.histories))
    for row, history in enumerate(histories):
        if "+" in history and re.fullmatch(r"[0-9.,]+[Ee]\+[0-9]+", history):
            problem = (
                f"a spreadsheet has rounded this history to {history}. Enter the histories again in a text column."
            )
            raise table.error(row, problem)
        if occasions and (
            len(history) > occasions or (len(history) < occasions and not re.fullmatch("0|[1-9][0-9]*", history))
        ):
            raise table.error(row, f"this history has {len(history)} occasions, not the {occasions} of --occasions.")
    limits.check(occasions or 0, limits.OCCASIONS, "--occasions", "Give the length of the histories.")
    table.histories = [history.zfill(occasions) for history in histories] if occasions else histories


def _check_lengths(table: TextTable) -> None:
    lengths = Counter(sizes := list(map(len, table.histories)))
    limits.check(max(lengths), limits.OCCASIONS, f"{table.source}, occasions", "Pool the occasions.")
    if 0 in lengths:
        raise table.error(sizes.index(0), "the history is empty. Fill it in, or remove the row.")
    if len(lengths) == 1:
        return
    longest, usual = max(lengths), lengths.most_common(1)[0][0]
    if table.layout != "MARK .inp" and all(
        isinstance(h, str) and re.fullmatch("0|[1-9][0-9]*", h) for h in table.histories
    ):
        row = next(row for row, history in enumerate(table.histories) if len(history) < longest)
        raise table.error(
            row,
            f"the histories are ragged: '{shorten(''.join(table.histories[row]))}' is shorter than others, which "
            f"have {longest} occasions. A spreadsheet has probably dropped their leading zeros. Store the "
            f"column as text, or give --occasions {longest} to put the zeros back.",
        )
    row = next(row for row, history in enumerate(table.histories) if len(history) != usual)
    raise table.error(
        row,
        f"the histories are ragged: '{shorten(''.join(table.histories[row]))}' has {len(table.histories[row])} "
        f"occasions, but most have {usual}. Give every history one code for each occasion.",
    )
