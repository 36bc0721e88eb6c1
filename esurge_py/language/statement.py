"""A model as the user states it. Flags, study files and E-SURGE's files all become a `ModelSpec`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from esurge_py.language.arrangement import Arrangement
from esurge_py.language.conditioning import BY_NAME, Conditioning, conditioning_named

KINDS = ("initial", "transition", "event")
CONDITIONINGS = tuple(BY_NAME)
LINKS = ("generalised-logit", "logit", "identity")
PLAIN_FAMILY = "pattern"
NAMED_THINGS = ("states", "events", "groups", "occasions", "sessions")


@dataclass(frozen=True, kw_only=True)
class ModelSpec:
    """Self-contained: it holds the contents of the user's files, and their names only for messages.

    `named` says that some of the `names` are the user's own, and not just a template's.
    `outcomes` name the states between a step, such as 'transition.1', and the next of its kind.
    `interval_step` and `capture_steps` are None while they are still to be found from the pattern. An
    `interval_step` of 0 means that no step is per unit of time.

    The last six fields are set for a model that is stated anew. Their defaults keep a stored model's meaning.

    Attributes:
        covariate_names: Given if the `covariates` are a table's columns. Each then has a value, or None, for every
            occasion; otherwise it has one for each level of the factor before its `*`.
        vary: Sentences by the name of their parameter. Compiling moves them to their steps.
        parameters: The names of parts of steps, with where each lies: {"recovery": "event.1:f(2)"}.
        period: The number of intervals for which a family gives the whole survival.
        own_groups: The names of `g`'s levels, if factors split those groups further.
        ages_from_capture: Where histories start at occasion 1, age still counts from first capture.
        capture_steps: The transition steps that do the capturing, and so catch nobody at a '.'.
        strict: A sentence that cannot have been meant is refused, and not just flagged.
        template_steps: The steps, such as 'event step 1', whose sentence the user did not write.
        family: The name of the kind of study, for `families.registry.family_of`.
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
    covariates: tuple[tuple[float | None, ...], ...] = ()
    covariate_names: tuple[str, ...] = ()
    vary: Mapping[str, str] = field(default_factory=dict)
    parameters: Mapping[str, str] = field(default_factory=dict)
    age_at_marking: str | None = None
    age_at_start: str | None = None
    period: int | None = None
    own_groups: tuple[str, ...] = ()
    age_classes: int | None = None
    intervals: tuple[float, ...] = ()
    interval_step: int | None = 1
    conditioning: str = "first-capture"
    abundance: bool = False
    nodes: int = 29
    auto_fix: bool = True
    names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    outcomes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    named: bool = False
    origins: Mapping[str, str] = field(default_factory=dict)

    ages_from_capture: bool = False
    capture_steps: tuple[int, ...] | None = ()
    strict: bool = False
    template_steps: tuple[str, ...] = ()
    family: str = PLAIN_FAMILY
    arrangement: Arrangement = field(default_factory=Arrangement)

    @property
    def condition(self) -> Conditioning:
        """`conditioning` is its name, which is what files store."""
        return conditioning_named(self.conditioning)

    @property
    def counts_unseen(self) -> bool:
        """Whether the data's all-zero histories count. With abundance, their number is estimated instead."""
        return self.condition.admits_unseen and not self.abundance

    @property
    def has_own_pattern(self) -> bool:
        """Whether the pattern is the user's, and not a built-in family's."""
        return self.family == PLAIN_FAMILY

    def captures_in(self, kind: str, number: int) -> bool:
        return kind == "transition" and number in (self.capture_steps or ())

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
    def from_json(cls, stored: Mapping[str, Any]) -> ModelSpec:
        values = {f.name: _frozen(stored[f.name]) for f in fields(cls) if f.name in stored}
        return replace(cls(**values), arrangement=Arrangement(**values.get("arrangement", {})))


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(_frozen(item) for item in value) if isinstance(value, list | tuple) else value
