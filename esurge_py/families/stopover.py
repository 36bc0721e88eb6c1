"""The stopover model of Matechou, Cheng, Kidd and Garroway's great tit study, as a multievent pattern.

A state remembers when the bird arrived and, as in trap dependence, whether it has been caught or has used a
feeder. Each step is written as a move for one state; the rows and columns follow from the states reached.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from esurge_py.base import limits
from esurge_py.data.notation import Notation
from esurge_py.families.family import BuiltIn
from esurge_py.families.templates import CALENDAR, Template, assemble, step
from esurge_py.language.conditioning import FIRST_OCCASION
from esurge_py.language.gepat import Step

NEVER, BEFORE, NOW = "never", "before", "now"


class Bird(NamedTuple):
    """In the breeding stages, `fed` holds whether the nest is known."""

    stage: str
    arrival: int = 0
    caught: str = NEVER
    fed: str = NEVER


GONE, FLEDGED = Bird("gone"), Bird("fledged")
# A move gives the state that the parameter leads to, if there is one, and the state for the `*`.
Branch = Callable[[Bird], tuple[Bird | None, Bird]]


def _past(status: str) -> str:
    return NEVER if status == NEVER else BEFORE


def _calendar(bird: Bird) -> tuple[Bird | None, Bird]:
    """Fixed by date: each bird arrives when it is due, and the winter ends for all at once."""
    if bird.stage == "due":
        return Bird("arriving", bird.arrival), bird
    if bird.stage == "winter":
        settled = bird._replace(caught=_past(bird.caught), fed=_past(bird.fed))
        return settled._replace(stage="spring", fed=NEVER), settled
    return None, GONE if bird == FLEDGED else bird


def _staying(bird: Bird) -> tuple[Bird | None, Bird]:
    if bird.stage == "winter":
        return bird, GONE
    return None, bird._replace(stage="winter") if bird.stage == "arriving" else bird


def _capture(bird: Bird) -> tuple[Bird | None, Bird]:
    return bird._replace(caught=NOW) if bird.stage == "winter" else None, bird


def _feeding(bird: Bird) -> tuple[Bird | None, Bird]:
    return bird._replace(fed=NOW) if bird.stage == "winter" else None, bird


def _incubation(bird: Bird) -> tuple[Bird | None, Bird]:
    return (bird._replace(stage="laid"), GONE) if bird.stage == "spring" else (None, bird)


def _logging(bird: Bird) -> tuple[Bird | None, Bird]:
    if bird.stage != "laid":
        return None, bird
    return Bird("laid", bird.arrival, fed=NOW), Bird("laid", bird.arrival)


def _hatching(bird: Bird) -> tuple[Bird | None, Bird]:
    if bird.stage == "incubating":
        return bird._replace(stage="hatched"), GONE
    return None, bird._replace(stage="incubating") if bird.stage == "laid" else bird


def _nest_capture(bird: Bird) -> tuple[Bird | None, Bird]:
    """A nest whose parent is neither logged nor caught is never heard of again."""
    if bird.stage != "hatched":
        return None, bird
    return Bird("hatched", bird.arrival, caught=NOW), bird if bird.fed == NOW else GONE


def _fledging(bird: Bird) -> tuple[Bird | None, Bird]:
    if bird.stage == "nestling":
        return FLEDGED, GONE
    return None, bird._replace(stage="nestling") if bird.stage == "hatched" else bird


_STEPS: dict[str, tuple[Branch, str]] = {
    "Calendar": (_calendar, CALENDAR),
    "Staying": (_staying, "i"),
    "Capture": (_capture, "never_caught+caught"),
    "Feeding": (_feeding, "never_fed+fed"),
    "Incubation": (_incubation, "arrival_incubation"),
    "Logging": (_logging, "untagged+others"),
    "Hatching": (_hatching, "arrival_hatching"),
    "Nest_capture": (_nest_capture, "i"),
    "Fledging": (_fledging, "arrival_fledging"),
}


def _states(n: int) -> list[Bird]:
    arrivals, statuses = range(1, n + 1), (NEVER, BEFORE, NOW)
    return [
        *(Bird("due", b) for b in arrivals),
        *(Bird("winter", b, caught, fed) for b in arrivals for caught in statuses for fed in statuses),
        *(Bird("incubating", b, fed=known) for b in arrivals for known in (NEVER, NOW)),
        *(bird for b in arrivals for bird in (Bird("nestling", b, caught=NOW), Bird("nestling", b, fed=NOW))),
        FLEDGED,
        GONE,
    ]


def _matrix(label: str, move: Branch, rows: list[Bird], columns: list[Bird] | None) -> tuple[Step, list[Bird]]:
    outcomes = [move(bird) for bird in rows]
    columns = columns or list(dict.fromkeys(bird for outcome in outcomes for bird in outcome if bird))
    place = {bird: column for column, bird in enumerate(columns)}
    return step(label, len(columns), [([place[to]] if to else [], place[rest]) for to, rest in outcomes]), columns


def _shortcuts(n: int, rows: dict[str, list[Bird]]) -> dict[str, str]:
    """`rows` holds the states that each step starts from, by its label."""

    def numbers(label: str, stage: str, test: Callable[[Bird], bool]) -> str:
        return " ".join(str(row) for row, bird in enumerate(rows[label], 1) if bird.stage == stage and test(bird))

    def by_arrival(label: str, stage: str) -> str:
        return f"f({','.join(numbers(label, stage, lambda bird, b=b: bird.arrival == b) for b in range(1, n + 1))})"  # type: ignore[misc]

    spring = f"f({numbers('Calendar', 'winter', bool)}).t({n + 1})"
    return {
        "due": "&".join([*(f"f({b}).t({b})" for b in range(1, n + 1)), spring]),
        "never_caught": f"f({numbers('Capture', 'winter', lambda bird: bird.caught == NEVER)})",
        "caught": f"f({numbers('Capture', 'winter', lambda bird: bird.caught != NEVER)})",
        "never_fed": f"f({numbers('Feeding', 'winter', lambda bird: bird.fed == NEVER)})",
        "fed": f"f({numbers('Feeding', 'winter', lambda bird: bird.fed != NEVER)})",
        "untagged": f"f({numbers('Logging', 'laid', lambda bird: bird.caught == NEVER)}).g(2)",
        "arrival_incubation": by_arrival("Incubation", "spring"),
        "arrival_hatching": by_arrival("Hatching", "incubating"),
        "arrival_fledging": by_arrival("Fledging", "nestling"),
    }


def _event(bird: Bird) -> tuple[Iterable[int], int]:
    """Only a feeder visit by a bird that was never caught depends on its group: it needs an earlier tag."""
    if bird.stage == "winter":
        code = (1 if bird.caught == NOW else 0) + (2 if bird.fed == NOW else 0)
        return ([code], 0) if (bird.caught, bird.fed) == (NEVER, NOW) else ([], code)
    if bird.stage == "nestling":
        return [], 1 if bird.caught == NOW else 2
    return [], 1 if bird == FLEDGED or bird.fed == NOW else 0


def _name(bird: Bird) -> str:
    words = [bird.stage, str(bird.arrival)] if bird.arrival else [bird.stage]
    words += [f"{verb} {when}" for verb, when in (("caught", bird.caught), ("logged", bird.fed)) if when != NEVER]
    return " ".join(words)


class Stopover(BuiltIn):
    """Group 1 was marked before the study, and group 2 was not."""

    name = "stopover"
    description = "Arrival, departure and abundance over N occasions, then three breeding stages. Needs --lead-in."
    sized = True
    notation = Notation(lead_in=True)
    groups = 2
    conditioning = FIRST_OCCASION
    abundance = True
    implied = (CALENDAR,)

    def build(self, n: int) -> Template:
        limits.check(14 * n + 2, limits.STATES, "stopover template, states", "Pool the occasions.")
        states = _states(n)
        reached, rows, transitions = states, {}, []
        for label, (move, sentence) in _STEPS.items():
            rows[label] = reached
            matrix, reached = _matrix(label, move, reached, states if label == "Fledging" else None)
            transitions.append((matrix, sentence))
        initial = [(step("Arrival", len(states) - 1, [(range(n), 0)]), "to")]
        return replace(
            assemble(map(_name, states), initial, transitions, [(step("Tag", 4, map(_event, states)), "g")]),
            shortcuts=_shortcuts(n, rows),
            fix=(
                "transition.1:due=1",
                "transition.1:others=0",
                "transition.6:untagged=0",
                "event:g(1)=1",
                "event:g(2)=0",
            ),
        )

    def default_size(self, highest_code: int, occasions: int) -> int:
        return max(occasions - 4, 2)


FAMILIES = (Stopover(),)
