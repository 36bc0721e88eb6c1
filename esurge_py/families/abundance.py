"""Templates that estimate the size of a population."""

from dataclasses import replace

from esurge_py.families.parts import (
    CALENDAR,
    Template,
    assemble,
    detection_step,
    numbered,
    shares,
    start_in_first,
    staying,
    step,
)


def closed(n: int) -> Template:
    """A closed population and its size, with N hidden classes of detection."""
    states = [*(numbered("class", n) if n > 1 else ["present"]), "unused"]
    return assemble(states, shares(n), staying(n), [detection_step([1] * n, "f")], "first-occasion", True)


def closed_behaviour(_: int) -> Template:
    """A closed population in which capture changes after the first time. Needs --lead-in."""
    capture = step("Capture", 4, [([1], 0), ([1], 2), ([1], 2), ([], 3)])
    event = [(step("Event", 2, [([], 0), ([], 1), ([], 0), ([], 0)]), "i")]
    states = ["never caught", "just caught", "caught before", "unused"]
    return replace(
        assemble(states, start_in_first(3), [(capture, "f(1,2 3)")], event, "first-occasion", True), lead_in=True
    )


def popan(n: int) -> Template:
    """Jolly-Seber over N occasions: entry, survival, detection and the superpopulation.

    State k is an animal that is due to enter at occasion k, so the initial probabilities are POPAN's pent.
    """
    waiting = range(1, n)
    entry = step("Entry", n, [(range(n), 0)])
    survival = step("Survival", n + 1, [([0], n), *(([], state) for state in waiting), ([], n)])
    calendar = step("Calendar", n + 1, [([], 0), *(([0], state) for state in waiting), ([], n)])
    detection = step("Detection", 2, [([1], 0), *(([], 0) for _ in range(n))])
    states = ["alive", *(f"enters at {state + 1}" for state in waiting), "dead"]
    transitions = [(survival, "i"), (calendar, CALENDAR)]
    return replace(
        assemble(states, [(entry, "to")], transitions, [(detection, "i")], "first-occasion", True),
        shortcuts={"due": "&".join(f"f({state + 1}).t({state})" for state in waiting)},
        fix=("transition.2:due=1", *["transition.2:others=0"] * (n > 2)),
    )
