"""What the rows, columns and times of a step are called."""

from esurge_py.language.gepat import Patterns
from esurge_py.language.statement import ModelSpec


def occasion_offset(spec: ModelSpec, kind: str, number: int) -> int:
    """From a step's `t` to its occasion. A transition step that captures does so at the end of its interval."""
    return 1 if kind == "transition" and number in (spec.capture_steps or ()) else 0


def time_names(spec: ModelSpec, kind: str) -> tuple[str, ...]:
    """Of the levels of `t`, if they have any. With sessions, a transition goes by the one that it starts from."""
    return spec.names.get("sessions" if kind == "transition" and spec.arrangement.sessions else "occasions", ())


def axis_names(spec: ModelSpec, patterns: Patterns, kind: str, number: int, side: str) -> list[str]:
    """The rows (`from`) or columns (`to`) of a step. Those between two steps are states only in transitions."""
    if between := spec.outcomes.get(f"{kind}.{number - 1 if side == 'from' else number}"):
        return list(between)
    steps = patterns.of(kind)
    size = steps[number - 1].shape[side == "to"]
    outer = number == (1 if side == "from" else len(steps))
    things = ""
    if kind == "transition":
        things = "states" if size == patterns.states else ""
    elif outer:
        things = {("initial", "to"): "states", ("event", "from"): "states", ("event", "to"): "events"}.get(
            (kind, side), ""
        )
    return [spec.name_of(things, level) for level in range(1, size + 1)]
