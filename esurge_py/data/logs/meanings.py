"""What each row of a log says: whose it is, whether the animal was alive, and in which state."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing, shorten
from esurge_py.base.shell import quoted
from esurge_py.base.text import to_number
from esurge_py.data.appearance import BLANKS
from esurge_py.data.logs.log import FATES, CodedColumn, Log
from esurge_py.data.logs.packed_table import clean
from esurge_py.data.logs.record_kinds import NESTS, SITES, USUAL_WORDS
from esurge_py.data.recoding import Rule, translation, unmatched

_NO_ID = {
    *("?", "??", "-", "unknown", "none", "null"),
    *("unmarked", "unringed", "unbanded", "untagged", "no mark", "no ring", "no band", "no tag"),
}
_ROUNDED = re.compile(r"[0-9][.,][0-9]+[Ee]\+[0-9]+")
_DEAD = ("dead", "found dead")


@dataclass(frozen=True, kw_only=True)
class Meanings:
    """A mask over the rows for each fate, and each row's `state`, which is '' where it is unknown."""

    dead: Array
    lost: Array
    marked: Array
    unseen: Array
    unobserved: Array
    resighted: Array
    state: CodedColumn

    @property
    def live(self) -> Array:
        """Alive at an occasion, unlike the `resighted`, which are met between two."""
        return ~(self.dead | self.unseen | self.unobserved | self.resighted)


def read_ids(log: Log) -> CodedColumn:
    """Text, never numbers. Only the spaces around an id are dropped."""
    written = CodedColumn.of(log.written(log.options.id, "--id"))
    ids = log.recoded(written, log.rules_for(log.options.id)).mapped(lambda id_: "" if id_.lower() in _NO_ID else id_)
    known = ids.where(bool)
    padded = written.where(lambda cell: cell != cell.strip())
    padded &= known & np.isin(ids.index, ids.index[~padded])
    log.list_rows("padded_ids", padded)
    log.note("the spaces around these ids are dropped, which joins them to other rows.", padded)
    keys = ids.mapped(lambda id_: "".join(id_.split()).casefold())
    if len(keys.values) < len(ids.values):
        spellings = np.bincount(keys.index[np.unique(ids.index, return_index=True)[1]])
        alike = spellings[keys.index] > 1
        example = dict.fromkeys(ids.at(int(row)) for row in np.flatnonzero(keys.index == keys.index[alike.argmax()]))
        text = (
            f"ids such as {' and '.join(map(repr, list(example)[:2]))} differ only in case or spaces, and are read "
            "as different animals. Write each animal's id one way."
        )
        log.listed_doubt("similar-ids", text, "they are different animals", alike)
    _check_not_numbers(ids, log)
    return ids


def _check_not_numbers(ids: CodedColumn, log: Log) -> None:
    """A spreadsheet that takes ids for numbers rounds the long ones, and drops leading zeros."""
    if any("+" in id_ for id_ in ids.values):
        rounded = ids.where(_ROUNDED.fullmatch)
        text = (
            f"a spreadsheet has rounded ids such as {ids.at(int(rounded.argmax()))}, so different animals may be read "
            "as one. Go back to the original ids, and save their column as text."
        )
        log.listed_doubt("rounded-ids", text, "each is still one animal", rounded)
    shortened = {id_.removesuffix(".0").lstrip("0"): id_ for id_ in ids.values if id_[:1] == "0" or id_[-2:] == ".0"}
    if twins := [id_ for id_ in ids.values if id_.isdecimal() and id_ in shortened]:
        text = (
            f"ids such as '{twins[0]}' and '{shortened[twins[0]]}' are one number, but are read as different animals."
        )
        log.note(text, ids.where(set(twins).__contains__))


def check_unread_deaths(log: Log, live: Array) -> None:
    """A column that is neither the state nor recoded may still say that an animal was dead."""
    table = log.tables[0]
    deaths = (*_DEAD, "failed") if log.records is NESTS else _DEAD
    for place, name in enumerate(table.names):
        is_read = place in table.find(log.options.state) or log.rules_for([name])
        if not name or is_read or not any(table.mentions(place, word) for word in deaths if " " not in word):
            continue
        column = CodedColumn.of(log.written([name], "--recode")).mapped(lambda cell: clean(cell).lower())
        rows = column.where(deaths.__contains__) & live & ~log.recovered
        words = ",".join(word for word in deaths if word in column.values)
        rule = quoted(f"{name}:{words}=dead")
        text = f"'{name}' says dead, but these rows are read as live animals. Give --recode {rule}."
        log.listed_doubt("unread-deaths", text, "the animals were alive", rows)


def read_meanings(log: Log) -> Meanings:
    options, rows = log.options, len(log.lines)
    if not options.state and (bare := [rule for rule in log.rules if not rule.column]):
        example = f"COLUMN:{','.join(bare[0].values)}={bare[0].meaning}"
        raise InputError(f"--recode needs a column: give --state, or write --recode {quoted(shorten(example))}.")
    state_rules = log.rules_for(["", *options.state])
    columns: dict[tuple[str, ...], list[Rule]] = {
        (rule.column,): log.rules_for([rule.column]) for rule in log.rules if rule not in state_rules
    }
    if options.state:
        columns[options.state] = state_rules
    fates = {fate: np.zeros(rows, bool) for fate in FATES}
    state, told = CodedColumn([""], np.zeros(rows, np.int64)), np.zeros(rows, bool)
    for names, rules in columns.items():
        is_state = names == options.state
        column = CodedColumn.of(log.written(names, "--state" if is_state else "--recode")).mapped(clean)
        log.notes += unmatched(rules, column.values, log.source)
        if is_state:
            rules = [*USUAL_WORDS, *log.records.words, *rules]
        present = np.concatenate([np.full(len(table.lines), bool(table.find(names))) for table in log.tables])
        meanings = translation(rules, column.values, BLANKS)
        meant = column.mapped(lambda value: meanings.get(value, "").lower())  # noqa: B023
        for fate in FATES:
            fates[fate] |= meant.where(fate.__eq__) & present
        if any(rule.meaning.lower() == "unseen" for rule in columns[names]):
            unsaid = column.where(lambda value: value.lower() in BLANKS) & ~meant.where(bool)
            _doubt_blank_results(names[0], unsaid & present & ~log.recovered, log)
        if (meant.where("dead".__eq__) & present & log.recovered).any():
            # A column that tells which recoveries are dead also tells which are alive.
            told |= column.where(lambda value: value.lower() not in BLANKS)
        if is_state:
            state = _states(column, meanings, present)
    alive = told | fates["seen"] | fates["lost"] | fates["marked"] | fates["resighted"]
    left_out = fates["unseen"] | fates["unobserved"]
    dead = (fates["dead"] | (log.recovered & ~alive)) & ~left_out
    if options.state and not log.tables[0].find(options.state) and not (alive | left_out).any():
        raise InputError(
            f'{log.tables[-1].source}: say which values of --state are deaths, as in --recode "1,2,3=dead" '
            "--recode others=seen. If all are, leave out --state."
        )
    if log.records.meanings:
        _check_no_states(state, log)
    return Meanings(
        dead=dead,
        lost=fates["lost"] & ~dead & ~left_out,
        marked=fates["marked"],
        unseen=fates["unseen"],
        unobserved=fates["unobserved"],
        resighted=fates["resighted"] & ~dead & ~left_out,
        state=state,
    )


def _check_no_states(state: CodedColumn, log: Log) -> None:
    """These records have no states, so a word such as 'predated' must not pass for a live encounter."""
    for value in state.filled:
        if not (log.records is SITES and value.isdecimal()) and state.where(value.__eq__).any():
            raise log.error(
                state.first_row(value),
                f"say whether '{shorten(value)}' means {log.records.meanings}, as in "
                f"--recode {quoted(f'{shorten(value)}=seen')}. The word others stands for all the values that no "
                "rule names.",
            )
    if log.records is SITES and set(state.filled) - {"1"}:
        log.note('the results go above 1. If they are counts, give --recode "others=seen".')


def _doubt_blank_results(name: str, rows: Array, log: Log) -> None:
    """Where a column tells searches from encounters, a blank is as likely a visit that was not made."""
    text = (
        f"'{name}' is blank, and these rows are read as encounters. Give --recode {quoted(f'{name}:blank=unobserved')} "
        f"if nobody looked, or --recode {quoted(f'{name}:blank=unseen')} if nothing was found."
    )
    log.listed_doubt("blank-results", text, "they are encounters", rows)


def _states(column: CodedColumn, meanings: dict[str, str], present: Array) -> CodedColumn:
    def state(value: str) -> str:
        if value not in meanings:
            return "" if value.lower() in BLANKS else re.sub(r"^([0-9]+)[.,]0$", r"\1", value)
        return "" if meanings[value].lower() in (*FATES, "unknown", "blank") else meanings[value]

    states = column.mapped(state)
    return CodedColumn([*states.values, ""], np.where(present, states.index, len(states.values)))


def number_states(state: CodedColumn, live: Array, log: Log) -> tuple[Array, list[str]]:
    """Each row's event, 0 where its state is unknown, and the names of the events from 1.

    Digits are their own events, as in any data file. Other states are in numerical or alphabetical order.
    """
    names = [state.values[k] for k in np.unique(state.index[live]) if state.values[k]]
    limits.check(len(names) + 3, limits.STATES, f"{log.source}, states", "Check --state, or pool them with --recode.")
    log.refuse(
        state.where("0".__eq__) & live,
        "the state is 0, which in a history means 'not seen'. Give --recode 0=unseen if it does here too, or "
        "else name the state, as in --recode 0=nonbreeder.",
    )
    spellings = Counter(name.casefold() for name in names)
    if twins := [name for name in names if spellings[name.casefold()] > 1]:
        rule = quoted(f"{twins[0]}={twins[0]}")
        text = f"the states {listing(twins)} differ only in case. Join them with --recode {rule}."
        log.doubt("letter-case", text, "small and capital letters do differ")
    if len(names) > 1 and all(re.fullmatch("[1-9]", name) for name in names):
        names = [str(number) for number in range(1, int(max(names)) + 1)]
    elif all(to_number(name) is not None for name in names):
        names.sort(key=lambda name: to_number(name) or 0)
    else:
        names.sort(key=lambda name: (name.lower(), name))
    events = np.array([names.index(value) + 1 if value in names else 0 for value in state.values])
    return events[state.index], names
