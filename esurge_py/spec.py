"""A model as the user states it. Flags, study files and E-SURGE's files all become a `ModelSpec`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from esurge_py.conditioning import BY_NAME, Conditioning, conditioning_named

KINDS = ("initial", "transition", "event")
CONDITIONINGS = tuple(BY_NAME)
LINKS = ("generalised-logit", "logit", "identity")
NAMED_THINGS = ("states", "events", "groups", "occasions")


@dataclass(frozen=True)
class ModelSpec:
    """Self-contained: it holds the contents of the user's files, and their names only for messages.

    `named` says that some of the `names` are the user's own, and not just a template's.
    """

    pattern: str
    pattern_source: str = "the pattern"
    initial: tuple[str, ...] = ()
    transition: tuple[str, ...] = ()
    event: tuple[str, ...] = ()
    shortcuts: Mapping[str, str] = field(default_factory=dict)
    fix: tuple[str, ...] = ()
    fix_beta: tuple[str, ...] = ()
    init: tuple[str, ...] = ()
    init_beta: tuple[str, ...] = ()
    ivfv: str | None = None
    link: tuple[str, ...] = ()
    covariates: tuple[tuple[float, ...], ...] = ()
    age_classes: int | None = None
    intervals: tuple[float, ...] = ()
    interval_step: int = 1
    conditioning: str = "first-capture"
    abundance: bool = False
    nodes: int = 29
    auto_fix: bool = True
    names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    named: bool = False
    origins: Mapping[str, str] = field(default_factory=dict)

    @property
    def condition(self) -> Conditioning:
        """`conditioning` is its name, which is what files store."""
        return conditioning_named(self.conditioning)

    @property
    def counts_unseen(self) -> bool:
        """Whether the data's all-zero histories count. With abundance, their number is estimated instead."""
        return self.condition.admits_unseen and not self.abundance

    def place(self, part: str) -> str:
        """A sentence or shortcut, with the file and line that it came from, if any."""
        return f"{self.origins[part]}: {part}" if part in self.origins else part

    def sentences(self, kind: str) -> tuple[str, ...]:
        return getattr(self, kind)

    def name_of(self, things: str, number: int) -> str:
        """The user's name for a state, event, group or occasion, or else its number."""
        names = self.names.get(things, ())
        if things == "states" and names and number == len(names) + 1:
            return "dead"
        return names[number - 1] if number <= len(names) else str(number)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "ModelSpec":
        return cls(**{f.name: _frozen(stored[f.name]) for f in fields(cls) if f.name in stored})


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(_frozen(item) for item in value) if isinstance(value, list | tuple) else value
