"""What the rows, columns and times of a step are called."""

from esurge_py.language.gepat import Patterns
from esurge_py.language.statement import ModelSpec


def occasion_offset(spec: ModelSpec, kind: str, number: int) -> int:
    """From a step's `t` to its occasion. A transition step that captures does so at the end of its interval."""
    return 1 if spec.captures_in(kind, number) else 0


def time_names(spec: ModelSpec, kind: str) -> tuple[str, ...]:
    """Of the levels of `t`, if they have any. With sessions, a transition goes by the one that it starts from."""
    return spec.names.get("sessions" if kind == "transition" and spec.arrangement.sessions else "occasions", ())


def holds_states(patterns: Patterns, kind: str, number: int, side: str) -> bool:
    """Whether a step's rows (`from`) or columns (`to`) are the states. Between steps, only a transition's can be."""
    if kind == "transition":
        return patterns.transition[number - 1].size(side) == patterns.states
    if kind == "initial":
        return (number, side) == (len(patterns.initial), "to")
    return (number, side) == (1, "from")


def axis_names(spec: ModelSpec, patterns: Patterns, kind: str, number: int, side: str) -> list[str]:
    """Of the rows (`from`) or columns (`to`) of a step."""
    if between := spec.outcomes.get(f"{kind}.{number - 1 if side == 'from' else number}"):
        return list(between)
    things = "states" if holds_states(patterns, kind, number, side) else ""
    if (kind, number, side) == ("event", len(patterns.event), "to"):
        things = "events"
    return [spec.name_of(things, level) for level in range(1, patterns.of(kind)[number - 1].size(side) + 1)]
