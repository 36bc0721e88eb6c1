"""Templates for the fates of marked animals, and for occupancy."""

from esurge_py.base import limits
from esurge_py.families.parts import (
    Row,
    Template,
    assemble,
    detection_step,
    movement_step,
    numbered,
    shares,
    start_in_first,
    staying,
    step,
    survival_step,
)


def cjs(_: int) -> Template:
    """Cormack-Jolly-Seber: survival and detection."""
    return assemble(["alive", "dead"], shares(1), [survival_step(1)], [detection_step([1])])


def multistate(n: int) -> Template:
    """Arnason-Schwarz: survival, then movement between N states."""
    detection = detection_step(list(range(1, n + 1)))
    return assemble([*numbered("state", n), "dead"], shares(n), [survival_step(n), movement_step(n)], [detection])


def uncertain(n: int) -> Template:
    """N states, with code N+1 for an animal seen in an unknown state."""
    assignment = step("Assignment", n + 2, [([], 0), *(([s], n + 1) for s in range(1, n + 1))])
    event = [detection_step(list(range(1, n + 1))), (assignment, "f")]
    return assemble([*numbered("state", n), "dead"], shares(n), [survival_step(n), movement_step(n)], event)


def mixture(n: int) -> Template:
    """N hidden classes, which by default differ in detection."""
    event = [detection_step([1] * n, "firste+nexte.f")]
    return assemble([*numbered("class", n), "dead"], shares(n), [survival_step(n)], event)


def transience(_: int) -> Template:
    """A share of the newly marked are transients, which leave at once."""
    survival = step("Survival", 3, [([], 2), ([1], 2), ([], 2)])
    return assemble(["transient", "resident", "dead"], shares(2), [(survival, "i")], [detection_step([1, 1])])


def trap_dependence(_: int) -> Template:
    """Capture depends on whether the animal was caught on the previous occasion."""
    capture = step("Capture", 3, [([0], 1), ([0], 1), ([], 2)])
    event = [(step("Event", 2, [([], 1), ([], 0), ([], 0)]), "i")]
    return assemble(["just caught", "missed", "dead"], start_in_first(2), [survival_step(2), (capture, "f")], event)


def memory(n: int) -> Template:
    """Movement between N sites depends on the previous site as well as the present one."""
    limits.check(n * n, limits.STATES, "memory template, states", "Use fewer sites.")
    pairs = [(before, now) for before in range(n) for now in range(n)]
    rows: list[Row] = [(range(now * n, now * n + n), now * n + now) for _, now in pairs]
    movement = step("Movement", n * n + 1, [*rows, ([], n * n)])
    return assemble(
        [*(f"{before + 1} then {now + 1}" for before, now in pairs), "dead"],
        shares(n * n),
        [survival_step(n * n), (movement, "f.to")],
        [detection_step([now + 1 for _, now in pairs])],
    )


def live_dead(_: int) -> Template:
    """Live recaptures (code 1) and dead recoveries (code 2)."""
    survival = step("Survival", 3, [([0], 1), ([], 2), ([], 2)])
    event = [detection_step([1, 2], "firste+nexte.f")]
    return assemble(["alive", "newly dead", "dead"], start_in_first(2), [(survival, "i")], event)


def occupancy(n: int) -> Template:
    """Single-season occupancy, with N ordered states that may be recorded as a lower one."""
    detection = step("Detection", n + 1, [([], 0), *(([s], 0) for s in range(1, n + 1)), ([], 0)])
    event = [(detection, "f")]
    if n > 1:
        rows: list[Row] = [(range(1, s + 1), 1) for s in range(1, n + 1)]
        event.append((step("Classification", n + 1, [([], 0), *rows]), "f.to"))
    initial = [(step("Occupancy", n + 1, [(range(n + 1), 0)]), "to")]
    states = ["unoccupied", *(numbered("occupied", n) if n > 1 else ["occupied"]), "unused"]
    return assemble(states, initial, staying(n + 1), event, "first-occasion")
