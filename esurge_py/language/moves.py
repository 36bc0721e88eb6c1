"""A pattern that is stated by named states and moves, checked and turned into the steps of a GEPAT file.

A step's rows are the columns of the step before it. Its columns are its `outcomes` or, without those, what its kind
ends in: the living states, all the states, or the events.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from esurge_py.base import limits
from esurge_py.base.errors import listing, shorten, suggestion
from esurge_py.base.options import is_list
from esurge_py.base.text import plain
from esurge_py.base.toml import Place
from esurge_py.language.gepat import Step
from esurge_py.language.statement import KINDS

_ITSELF = "itself"
_NEW = "new"  # The one row of the first initial step.
_EXAMPLE = '{ from = "adult", to = "adult", rest = "dead" }'
StateNames = tuple[str, ...]


@dataclass(frozen=True)
class Move:
    """One row of a step: a parameter for each name in `to`, and the `*` at `rest`."""

    to: StateNames
    rest: str


@dataclass(frozen=True, kw_only=True)
class NamedStep:
    """A row without a move holds only '-'. `outcomes` are the columns that the user listed for this step."""

    label: str
    rows: StateNames
    columns: StateNames
    outcomes: StateNames
    moves: Mapping[str, Move]
    place: Place

    def grid(self, columns: Sequence[str | None]) -> Step:
        """With its columns in this order. None is a column of only '-'."""
        first = self.label[0].lower()
        letter = first if first.isalpha() and len(first) == 1 and first.upper() != first else "p"
        rows = []
        for row in self.rows:
            cells: dict[str | None, str] = {}
            if move := self.moves.get(row):
                cells = {move.rest: "*", **dict.fromkeys(move.to, letter)}
            rows.append(tuple(cells.get(column, "-") for column in columns))
        return Step(self.label, tuple(rows))


@dataclass(frozen=True)
class NamedPattern:
    """`events` are by their code in the data, and `steps` by kind."""

    states: StateNames
    events: Mapping[str, str]
    steps: Mapping[str, Sequence[NamedStep]]
    place: Place


def parse_steps(table: Any, place: Place) -> NamedPattern:
    """From the contents of `[steps]`."""
    _check_keys(table, place, "[steps]", ("states", "codes", *KINDS), ("unused",))
    states, events = _states(table["states"], place.at("states")), _events(table["codes"], place.at("codes"))
    steps = {kind: list(_steps(kind, table[kind], place.at(kind), states, events)) for kind in KINDS}
    pattern = NamedPattern(states, events, steps, place)
    _check_labels(pattern)
    _check_reach(pattern, _names(table.get("unused", []), place.at("unused")))
    return pattern


def _check_keys(table: Any, place: Place, what: str, needed: StateNames, optional: StateNames) -> None:
    keys = (*needed, *optional)
    if not isinstance(table, Mapping):
        raise place.error(f"{what} must be a table. Its keys are {listing(keys)}.")
    for key in table:
        if key not in keys:
            raise place.at(key).error(
                f"unknown key '{shorten(str(key))}' in {what}.{suggestion(str(key), keys)} Its keys are "
                f"{listing(keys)}. The keys of a study or a model go above its steps."
            )
    for key in needed:
        if key not in table:
            raise place.error(f"{what} has no '{key}'. Add it.")


def _name(value: Any, place: Place) -> str:
    name = " ".join(plain(str(value)).split())
    if not is_list([value], str, Integral) or not name or not name.isprintable():
        raise place.error(f"{shorten(repr(value))} is not a name. Write one name here, in quotes.")
    return name


def _names(value: Any, place: Place, known: StateNames | None = None, role: str = "") -> StateNames:
    """One name or a list. `role` says what the `known` names are, as it ends 'X is not ...'."""
    items = [(value, place)]
    if isinstance(value, list | tuple):
        items = [(item, place.at(index)) for index, item in enumerate(value)]
    if len(items) > limits.STATES:
        raise place.error(f"{len(items):,} names are past the limit of {limits.STATES}. Use fewer states.")
    names: list[str] = []
    for item, own in items:
        name = _name(item, own)
        if name in names:
            raise own.error(f"'{shorten(name)}' is listed twice. Keep one.")
        if known is None and name == _ITSELF:
            raise own.error(f"'{_ITSELF}' stands for the state that a move is from. Choose another name.")
        if known is not None and name not in known:
            raise own.error(
                f"'{shorten(name)}' is not {role}.{suggestion(name, known)} Choose from {listing(known, 20)}."
            )
        names.append(name)
    return tuple(names)


def _states(value: Any, place: Place) -> StateNames:
    states = _names(value, place)
    if len(states) < 2 or "dead" in map(str.lower, states[:-1]):
        raise place.error('list the living states and then, last, the dead one, as in ["young", "adult", "dead"].')
    return states


def _events(table: Any, place: Place) -> dict[str, str]:
    """In the order of the data's codes: numbers, and then letters."""
    if not isinstance(table, Mapping) or len(table) < 2:
        raise place.error('give each code in the data the name of its event, as in 0 = "not seen" and 1 = "seen".')
    numbers: dict[str, str] = {}
    letters: dict[str, str] = {}
    for key, value in table.items():
        own = place.at(key)
        code, (name,) = _name(key, own), _names(_name(value, own), own)
        if re.fullmatch("0|[1-9][0-9]{0,2}", code) and int(code) < limits.STATES:
            alike = numbers
        elif code[0].isalpha() and not name.isdigit():
            alike = letters
        else:
            raise own.error(
                f"write a code as the data have it (a number below {limits.STATES}, or a letter), and then the name "
                "of its event, as in 1 = \"seen\". A '.' needs no event."
            )
        if code in alike or name in (*numbers.values(), *letters.values()):
            raise own.error(f"the code {code} or the event '{shorten(name)}' is given twice. Give each code its own.")
        alike[code] = name
    if "0" not in numbers:
        raise place.error('the code 0 has no event. Add 0 = "not seen".')
    return {code: numbers[code] for code in sorted(numbers, key=int)} | dict(sorted(letters.items()))


def _steps(kind: str, tables: Any, place: Place, states: StateNames, events: Mapping[str, str]) -> Iterator[NamedStep]:
    if not is_list(tables, Mapping) or not 0 < len(tables) <= limits.STEPS:
        raise place.error(
            f"'{kind}' must be a list of 1 to {limits.STEPS} steps. Begin each with [[steps.{kind}]], in double "
            "brackets. Sentences go above the steps."
        )
    rows = (_NEW,) if kind == "initial" else states
    ends = {"initial": states[:-1], "transition": states, "event": tuple(events.values())}[kind]
    # The row that needs no move, and where it leads: the dead stay dead, and are not seen.
    idle, idle_end = {"initial": ("", ""), "transition": (states[-1],) * 2, "event": (states[-1], events["0"])}[kind]
    for index, table in enumerate(tables):
        own = place.at(index)
        _check_keys(table, own, f"{kind} step {index + 1}", ("moves",), ("label", "outcomes"))
        label = _label(table.get("label", kind.capitalize()), own.at("label"))
        outcomes = _names(table.get("outcomes", []), own.at("outcomes"))
        if outcomes and index == len(tables) - 1:
            problem = f"the last {kind} step must end in {listing(ends)}. Remove 'outcomes', or add a step after it."
            raise own.at("outcomes").error(problem)
        columns = outcomes or ends
        is_first = kind == "initial" and index == 0
        entries = list(_entries(table["moves"], own.at("moves"), label, None if is_first else rows))
        is_idle = idle in rows and not any(idle in origins for origins, _, _ in entries)
        if is_idle and idle_end not in columns:
            columns = (idle_end, *columns) if kind == "event" else (*columns, idle_end)
        moves = {row: _move(entry, at, row, label, columns) for origins, entry, at in entries for row in origins}
        if is_idle:
            moves[idle] = Move((), idle_end)
        yield NamedStep(label=label, rows=rows, columns=columns, outcomes=outcomes, moves=moves, place=own)
        rows, idle = columns, idle_end


def _label(value: Any, place: Place) -> str:
    label = _name(value, place)
    # A GEPAT file cannot hold the first five, and the last two end a label in a flag.
    if found := re.search('[#%;,"=:]', label):
        raise place.error(f"a label cannot hold '{found[0]}'. Use letters, digits and spaces.")
    return label


def _entries(
    entries: Any, place: Place, label: str, rows: StateNames | None
) -> Iterator[tuple[StateNames, Mapping[str, Any], Place]]:
    """Each move as written, with the rows that it is from. `rows` is None in the first initial step."""
    if not is_list(entries, Mapping) or not len(entries):
        raise place.error(f"'moves' must be a list of moves, as in [{_EXAMPLE}].")
    taken: set[str] = set()
    for index, entry in enumerate(entries):
        own = place.at(index)
        if rows is None and ("from" in entry or index > 0):
            problem = "the first initial step has one move, without 'from'. List the states in its 'to' and 'rest'."
            raise own.error(problem)
        _check_keys(entry, own, "this move", ("from",) if rows else (), ("to", "rest", "always"))
        origins: StateNames = (_NEW,)
        if rows:
            origins = _names(entry["from"], own.at("from"), rows, f"a state from which '{label}' starts")
        if not origins:
            raise own.error("'from' is empty. Name a state, or remove the move.")
        if twice := [row for row in origins if row in taken]:
            raise own.error(
                f"'{label}' already has a move from '{shorten(twice[0])}'. Merge the two: list the places in one "
                "'to', and keep one 'rest'."
            )
        taken.update(origins)
        yield origins, entry, own


def _move(entry: Mapping[str, Any], place: Place, row: str, label: str, columns: StateNames) -> Move:
    def ends(key: str) -> StateNames:
        known = (*columns, _ITSELF) if row in columns and "from" in entry else columns
        names = _names(entry.get(key, []), place.at(key), known, f"an outcome of '{label}'")
        return tuple(row if name == _ITSELF else name for name in names)

    to, rest, always = ends("to"), ends("rest"), ends("always")
    if "always" in entry:
        if len(always) != 1 or to or rest:
            raise place.error("'always' is the one outcome that is certain. For a choice, use only 'to' and 'rest'.")
        return Move((), always[0])
    if len(rest) != 1:
        raise place.error(
            f"this move has {len(rest) or 'no'} 'rest'. Name the one outcome that takes the probability which the "
            "others leave. If a single outcome is certain, write 'always' in place of 'to'."
        )
    if entry["rest"] in (_ITSELF, [_ITSELF]):
        # So that one move can say 'from any site to any other'.
        to = tuple(name for name in to if name != row)
    if rest[0] in to:
        raise place.error(f"'{shorten(rest[0])}' is both in 'to' and the 'rest'. Take it out of one.")
    if not to:
        raise place.error("this move has no 'to' beside its 'rest'. Add one or, if the rest is certain, use 'always'.")
    return Move(to, rest[0])


def _check_labels(pattern: NamedPattern) -> None:
    labels = set()
    for step in (step for kind in KINDS for step in pattern.steps[kind]):
        if step.label.casefold() in labels:
            raise step.place.error(f"an earlier step is also labelled '{step.label}'. Give each its own 'label'.")
        labels.add(step.label.casefold())


def _follow(steps: Sequence[NamedStep], start: set[str]) -> list[set[str]]:
    """Where animals that begin at `start` can be after each step. None of them may be left without a move."""
    reached = [start]
    for step in steps:
        for row in step.rows:
            if row in reached[-1] and row not in step.moves:
                example = _ITSELF if row in step.columns else step.columns[0]
                raise step.place.error(
                    f"'{step.label}' does not say what becomes of '{shorten(row)}'. Add a move from it, such as "
                    f'{{ from = "{row}", always = "{example}" }} if nothing is left to chance.'
                )
        reached.append({end for row in reached[-1] for end in (*step.moves[row].to, step.moves[row].rest)})
    return reached[1:]


def _check_reach(pattern: NamedPattern, unused: StateNames) -> None:
    """Whatever is named must be reached, or else be listed as unused."""
    steps, place = pattern.steps, pattern.place
    reached = {"initial": _follow(steps["initial"], {_NEW})}
    states: set[str] = set()
    fresh = reached["initial"][-1]
    while fresh:
        states |= fresh
        fresh = _follow(steps["transition"], fresh)[-1] - states
    reached |= {kind: _follow(steps[kind], states) for kind in ("transition", "event")}
    missed = [
        (name, step.place.at("outcomes"))
        for kind in KINDS
        for step, ends in zip(steps[kind], reached[kind], strict=True)
        for name in step.outcomes
        if name not in ends
    ]
    missed = [(name, place.at("states")) for name in pattern.states if name not in states] + missed
    missed += [(name, place.at("codes")) for name in pattern.events.values() if name not in reached["event"][-1]]
    for name, own in missed:
        if name not in unused:
            raise own.error(
                f"no animal can reach '{shorten(name)}'. Add a move that leads there or, if that is meant, list it "
                f'under [steps] as in unused = ["{name}"].'
            )
    names = [name for name, _ in missed]
    for name in unused:
        if name not in names:
            problem = f"'{shorten(name)}' is reached, or is named nowhere else.{suggestion(name, names)}"
            raise place.at("unused").error(f"{problem} Take it out of 'unused'.")
