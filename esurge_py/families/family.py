"""What a kind of study must say about itself. Each built-in one is a subclass of `BuiltIn`, in a module of its own."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from esurge_py.base import limits
from esurge_py.base.errors import InputError
from esurge_py.data.histories import Histories
from esurge_py.data.notation import Notation
from esurge_py.families.derived import Series, Subjects, TrueAges, Values
from esurge_py.families.options import ModelOptions
from esurge_py.families.templates import Template
from esurge_py.language.arrangement import sessions_of
from esurge_py.language.conditioning import BY_NAME, FIRST_CAPTURE, SEEN, Conditioning
from esurge_py.language.gepat import format_patterns
from esurge_py.language.statement import KINDS, PLAIN_FAMILY, ModelSpec


class SampleSize(NamedTuple):
    """The n of AICc, and what it counts."""

    n: float
    unit: str


class Family:
    """The plain family, which is that of a pattern file or a .def file.

    Attributes:
        name: Saved models hold it, so it must never change.
        kind: The kind of records that it needs, which the data are then read as.
        implied: Default sentences that users need not repeat when they give those of the other steps.
        why_no_bootstrap: Why the data cannot be compared with simulated ones, if so.
        takes_period: Whether it gives survival over `--period`.
        daily: Whether its occasions are single days.
    """

    name = PLAIN_FAMILY
    kind = ""
    implied: tuple[str, ...] = ()
    why_no_bootstrap = ""
    takes_period = daily = False

    @property
    def of_sites(self) -> bool:
        """Whether its rows are sites, and not marked animals."""
        return self.kind == "sites"

    def sentences(self, given: tuple[str, ...], defaults: tuple[str, ...]) -> tuple[str, ...]:
        """One for each step of a kind."""
        if len(given) != sum(sentence not in self.implied for sentence in defaults):
            return given or defaults
        remaining = iter(given)
        return tuple(sentence if sentence in self.implied else next(remaining) for sentence in defaults)

    def sample_size(self, spec: ModelSpec, data: Histories) -> SampleSize:
        return SampleSize(data.captures, "captures")

    def to_simulate(self, study: Histories) -> Histories:
        """The releases, gaps and losses that simulated data keep."""
        return study

    def subjects(self, spec: ModelSpec, data: Histories, ages: TrueAges | None) -> Subjects:
        """Those for which `derived` is worked out. `ages` are given if the model has a true age."""
        return Subjects.typical(data)

    def derived(self, spec: ModelSpec, data: Histories, values: Values) -> dict[str, Series]:
        """The quantities that every fit reports, by the names that expressions may use."""
        return {}

    def about_derived(self, spec: ModelSpec, data: Histories, subjects: Subjects) -> str:
        """What a reader must know of them."""
        return ""

    def why_no_ucare(self, spec: ModelSpec) -> str:
        """Why U-CARE's tests say nothing about such a model, if so. The bootstrap applies to any."""
        return "they are for models that start at first capture" if spec.condition.from_first_occasion else ""


class BuiltIn(Family, ABC):
    """A family that brings its own pattern. Users know it as a template, and ask for it as `NAME` or `NAME:N`.

    Attributes:
        description: Its line in 'esurge template'.
        sized: Whether it takes an N.
        notation: Without a `kind`, that of the data for which it may be the default.
        groups: How many the data must have, if that matters.
        has_sessions: Whether intervals of 0 join its occasions into sessions.
        conditionings: Those that the user may ask for.
    """

    description: str
    aliases: tuple[str, ...] = ()
    sized = False
    notation = Notation()
    groups: int | None = None
    has_sessions = False
    conditioning = FIRST_CAPTURE
    conditionings = tuple(BY_NAME.values())
    abundance = False

    @abstractmethod
    def build(self, n: int) -> Template: ...

    def default_size(self, highest_code: int, occasions: int) -> int:
        return 1

    def is_default_for(self, data: Histories) -> bool:
        """Whether it is meant when no pattern is named. It is asked only about data in its own notation."""
        return bool(self.kind)

    def for_parameters(self, template: Template, named: Collection[str]) -> Template:
        """Where the parameters that the user names choose between forms of the model."""
        return template

    def conditioned(self, asked: Conditioning | None, template: Template) -> tuple[Conditioning, bool]:
        """The conditioning, and whether the number unseen is estimated."""
        if asked not in (None, *self.conditionings):
            raise InputError(
                f"the {self.name} template cannot have the conditioning '{asked and asked.name}'. Leave out "
                "--conditioning and --abundance."
            )
        return asked or template.conditioning or self.conditioning, self.abundance and asked is not SEEN

    def check(self, data: Histories) -> None:
        """Refuse data that cannot be of this kind of study."""
        if self.notation.lead_in and data.seen[:, 0].any():
            raise InputError(f"the {self.name} template needs an empty occasion before the first. Add --lead-in.")
        if self.groups not in (None, groups := len(data.own_groups.levels)):
            raise InputError(
                f"the {self.name} template needs {self.groups} groups, but {data.source} has {groups}. Check --groups."
            )

    def state_names(self, template: Template, data: Histories) -> tuple[str, ...]:
        return template.states

    def template(self, request: str, highest_code: int, occasions: int) -> Template:
        size = request.partition(":")[2]
        if size and not self.sized:
            raise InputError(f"the {self.name} template has one size only. Leave out ':{size}'.")
        if size and not (size.isdecimal() and len(size) < 9 and int(size) > 0):
            raise InputError(f"'{request}': the size must be a whole number from 1, as in {self.name}:3.")
        n = int(size) if size else self.default_size(highest_code, occasions)
        limits.check(n + 2, limits.STATES, f"{self.name} template, states", "Use fewer states.")
        return self.build(n)

    def statement(self, request: str, options: ModelOptions, data: Histories, asked: Conditioning | None) -> ModelSpec:
        """The model that stands until the user says otherwise."""
        template, source = self.template(request, len(data.codes) - 1, data.occasions), f"the {request} template"
        settings = (*options.fix, *options.fix_beta, *options.init, *options.init_beta)
        template = self.for_parameters(template, {*options.vary, *(s.split(":")[0].strip().lower() for s in settings)})
        self.check(data)
        conditioning, abundance = self.conditioned(asked, template)
        states = self.state_names(template, data)
        names = {"states": states}
        sessions = self._sessions(options.intervals or data.intervals, data) if self.has_sessions else ()
        if sessions and len(data.session_names) == sessions[-1] + 1:
            names["sessions"] = data.session_names
        renamed = dict(zip(template.states, states, strict=True))
        initial, transition, event = (template.sentences[kind] for kind in KINDS)
        return ModelSpec(
            family=self.name,
            pattern=format_patterns(template.patterns),
            pattern_source=source,
            initial=initial,
            transition=transition,
            event=tuple(map(_without_first_encounter, event)) if conditioning.from_first_occasion else event,
            shortcuts=template.shortcuts,
            fix=template.fix,
            parameters=template.parameters,
            conditioning=conditioning.name,
            abundance=abundance,
            names=names,
            outcomes={
                place: tuple(re.sub(r"state \d+", lambda found: renamed[found[0]], name) for name in own)
                for place, own in template.outcomes.items()
            },
            arrangement=replace(template.arrangement, sessions=sessions),
            interval_step=template.interval_step,
            # A step that leads to a report, such as resighting, still belongs to its interval.
            capture_steps=() if self.kind else None,
            template_steps=tuple(f"{kind} step {number}" for kind, number, _ in template.patterns.numbered()),
        )

    def _sessions(self, intervals: tuple[float, ...], data: Histories) -> tuple[int, ...]:
        if len(intervals) != data.occasions - 1 or all(intervals) or not any(intervals):
            example = " ".join("1" if gap % 3 == 2 else "0" for gap in range(min(data.occasions - 1, 8)))
            raise InputError(
                f"the {self.name} template needs two or more sessions of several visits. Give --intervals with "
                f'{data.occasions - 1} lengths, which are 0 between the visits of a session, as in "{example}". '
                "For a log, give --sessions."
            )
        return sessions_of(intervals)


def _without_first_encounter(sentence: str) -> str:
    """From the first occasion on, a first encounter is a detection like any other."""
    return "i" if sentence == "firste+nexte" else sentence.removeprefix("firste+nexte.")
