"""A model as one of E-SURGE's files records it."""

import re
from dataclasses import dataclass, field, replace

from esurge_py.base.errors import InputError
from esurge_py.language.gepat import Patterns, Step, format_patterns, parse_patterns
from esurge_py.language.statement import KINDS, ModelSpec


@dataclass
class StoredStep:
    sentence: str
    label: str = ""
    shortcuts: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[str, ...]] = field(default_factory=list)


@dataclass(kw_only=True)
class StoredModel:
    """`fixed` holds (number among all betas, value, scale); the scale is "probability" or "real".

    `conditionings` are those that the file's number may stand for, the likeliest first.
    """

    source: str
    steps: dict[str, list[StoredStep]] = field(default_factory=lambda: {kind: [] for kind in KINDS})
    data_file: str = ""
    covariate_file: str = ""
    occasions: int | None = None
    groups: int | None = None
    age_classes: int | None = None
    conditionings: tuple[str, ...] = ("first-capture",)
    nodes: int | None = None
    identity_link: bool = False
    c_hat: float = 1.0
    deviance: float | None = None
    betas: list[float] = field(default_factory=list)
    fixed: list[tuple[int, float, str]] = field(default_factory=list)
    origins: dict[str, str] = field(default_factory=dict)

    def spec(self) -> ModelSpec:
        """Without the fixed values, whose numbers mean something only once the sentences are compiled."""
        for kind in KINDS:
            if not self.steps[kind] or not all(step.rows for step in self.steps[kind]):
                raise InputError(f"{self.source}: its {kind} steps are missing. Is the file complete?")
        shortcuts: dict[str, str] = {}
        steps = {kind: [_sharing(step, shortcuts) for step in self.steps[kind]] for kind in KINDS}
        matrices = (
            tuple(Step(step.label or f"{prefix}{n}", tuple(step.rows)) for n, step in enumerate(steps[kind], 1))
            for kind, prefix in zip(KINDS, ("IS", "T", "E"), strict=True)
        )
        pattern, source = format_patterns(Patterns(*matrices)), f"the pattern in {self.source}"
        parse_patterns(pattern, source)
        initial, transition, event = (tuple(step.sentence for step in steps[kind]) for kind in KINDS)
        links = (f"{kind}.{n}=identity" for kind in KINDS for n in range(1, len(steps[kind]) + 1))
        return ModelSpec(
            pattern=pattern,
            pattern_source=source,
            initial=initial,
            transition=transition,
            event=event,
            shortcuts=shortcuts,
            link=tuple(links) if self.identity_link else (),
            age_classes=self.age_classes,
            interval_step=None,
            auto_fix=not self.betas,
            origins=self.origins,
        )


def _sharing(step: StoredStep, shortcuts: dict[str, str]) -> StoredStep:
    """Add a step's shortcuts to the model's. E-SURGE keeps them by step, so one name may mean two things."""
    sentence = step.sentence
    for name, phrase in step.shortcuts.items():
        phrase, unique = tidy_shortcut(phrase), name
        while shortcuts.setdefault(unique, phrase) != phrase:
            unique += "_"
        sentence = re.sub(rf"\b{re.escape(name)}\b", unique.replace("\\", r"\\"), sentence)
    return replace(step, sentence=sentence)


def tidy_shortcut(phrase: str) -> str:
    """Drop the outer brackets that E-SURGE adds each time it saves a shortcut."""
    phrase = phrase.strip()
    for _ in range(200):
        depth = 0
        for position, character in enumerate(phrase):
            depth += {"[": 1, "]": -1}.get(character, 0)
            if depth == 0:
                if position == 0 or position < len(phrase) - 1:
                    return phrase
                phrase = phrase[1:-1].strip()
                break
    return phrase
