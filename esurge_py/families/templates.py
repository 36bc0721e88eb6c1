"""What a template is, and the steps that many templates share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from esurge_py.language.arrangement import Arrangement
from esurge_py.language.conditioning import Conditioning
from esurge_py.language.gepat import Patterns, Step

# A row of a pattern: the columns of its parameters, and that of its `*`.
PatternRow = tuple[Iterable[int], int]
# The sentence of a step that is wholly fixed by date.
CALENDAR = "due+others"
AGE_WORDS = ("a", "c", "trueage", "firste", "nexte")
Staged = list[tuple[Step, str]]


@dataclass(frozen=True, kw_only=True)
class Template:
    """A family's pattern at one size. The steps' labels name its parameters, and `shortcuts` are its own words.

    The sentences apply where the user gives none. A `conditioning` overrides the family's.
    For the rest, see `ModelSpec`.
    """

    patterns: Patterns
    sentences: Mapping[str, tuple[str, ...]]
    states: tuple[str, ...]
    shortcuts: Mapping[str, str] = field(default_factory=dict)
    fix: tuple[str, ...] = ()
    parameters: Mapping[str, str] = field(default_factory=dict)
    outcomes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    arrangement: Arrangement = field(default_factory=Arrangement)
    interval_step: int | None = None
    conditioning: Conditioning | None = None


def step(label: str, width: int, rows: Iterable[PatternRow]) -> Step:
    """A step from each row's parameter columns and `*` column, counted from 0."""
    table = []
    for parameters, star in rows:
        cells = ["-"] * width
        for column in parameters:
            cells[column] = label[0].lower()
        cells[star] = "*"
        table.append(tuple(cells))
    return Step(label, tuple(table))


def assemble(states: Iterable[str], initial: Staged, transition: Staged, event: Staged) -> Template:
    kinds = {"initial": initial, "transition": transition, "event": event}
    patterns = Patterns(*(tuple(matrix for matrix, _ in staged) for staged in kinds.values()))
    sentences = {kind: tuple(sentence for _, sentence in staged) for kind, staged in kinds.items()}
    return Template(patterns=patterns, sentences=sentences, states=tuple(states))


class Chain:
    """Transition steps, one after another, by the names of their rows and columns."""

    def __init__(self, states: Sequence[str]) -> None:
        self.states = list(states)
        self.steps: Staged = []
        self._rows = [self.states]

    def add(
        self,
        label: str,
        columns: Sequence[str],
        choices: Mapping[str, tuple[str | Sequence[str], str]],
        certain: Mapping[str, str] | None = None,
        sentence: str = "i",
    ) -> None:
        """`choices` give a row's parameters and its `*`. Any other row goes where `certain` says, or stays as it is."""
        rows: list[PatternRow] = []
        for name in self._rows[-1]:
            letters, rest = choices.get(name, ((), (certain or {}).get(name, name)))
            rows.append((map(columns.index, [letters] if isinstance(letters, str) else letters), columns.index(rest)))
        self.steps.append((step(label, len(columns), rows), sentence))
        self._rows.append(list(columns))

    def template(self, initial: Staged, event: Staged) -> Template:
        outcomes = {f"transition.{k}": tuple(names) for k, names in enumerate(self._rows) if names != self.states}
        return replace(assemble(self.states, initial, self.steps, event), outcomes=outcomes)


def shares(n: int) -> Staged:
    return [(step("Initial", n, [(range(n), n - 1)]), "to")]


def start_in_first(n: int) -> Staged:
    return [(step("Initial", n, [([], 0)]), "i")]


def survival_step(n: int) -> tuple[Step, str]:
    return step("Survival", n + 1, [*(([s], n) for s in range(n)), ([], n)]), "i"


def staying(n: int) -> Staged:
    return [(step("Closure", n + 1, [([], s) for s in range(n + 1)]), "i")]


def detection_step(codes: list[int], sentence: str = "firste+nexte") -> tuple[Step, str]:
    return step("Detection", max(codes) + 1, [*(([code], 0) for code in codes), ([], 0)]), sentence


def numbered(noun: str, n: int) -> list[str]:
    return [f"{noun} {number}" for number in range(1, n + 1)]


def named_by_codes(states: tuple[str, ...], codes: tuple[str, ...], hidden: int) -> tuple[str, ...]:
    """States that the file writes as letters or words keep them. The last `hidden` states have no such code."""
    if len(states) - hidden != len(codes) or codes[-1] == str(len(codes)):
        return states
    return (*codes, *states[len(codes) :])
