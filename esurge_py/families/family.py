"""What a kind of study must say about itself. Each built-in one is a subclass of `BuiltIn`, in a module of its own."""

from abc import ABC, abstractmethod

from esurge_py.base import limits
from esurge_py.base.errors import InputError
from esurge_py.data.histories import Histories
from esurge_py.data.notation import Notation
from esurge_py.families.parts import Template
from esurge_py.language.conditioning import FIRST_CAPTURE, Conditioning
from esurge_py.language.gepat import format_patterns
from esurge_py.language.statement import KINDS, PLAIN_FAMILY, ModelSpec


class Family:
    """The plain family, which is that of a pattern file or a .def file.

    Attributes:
        name: Saved models hold it, so it must never change.
        implied: Default sentences that users need not repeat when they give those of the other steps.
    """

    name = PLAIN_FAMILY
    implied: tuple[str, ...] = ()

    def sentences(self, given: tuple[str, ...], defaults: tuple[str, ...]) -> tuple[str, ...]:
        """One for each step of a kind."""
        if len(given) != sum(sentence not in self.implied for sentence in defaults):
            return given or defaults
        remaining = iter(given)
        return tuple(sentence if sentence in self.implied else next(remaining) for sentence in defaults)

    def sample_size(self, data: Histories) -> float:
        """The n of AICc."""
        return data.captures

    def why_no_ucare(self, spec: ModelSpec) -> str:
        """Why U-CARE's tests say nothing about such a model, if so. The bootstrap applies to any."""
        return "they are for models that start at first capture" if spec.condition.from_first_occasion else ""


class BuiltIn(Family, ABC):
    """A family that brings its own pattern. Users know it as a template, and ask for it as `NAME` or `NAME:N`.

    Attributes:
        description: Its line in 'esurge template'.
        sized: Whether it takes an N.
        notation: How its records become events.
        groups: How many the data must have, if that matters.
    """

    description: str
    aliases: tuple[str, ...] = ()
    sized = False
    notation = Notation()
    groups: int | None = None
    conditioning = FIRST_CAPTURE
    abundance = False

    @abstractmethod
    def build(self, n: int) -> Template: ...

    def default_size(self, highest_code: int, occasions: int) -> int:
        return 1

    def is_default_for(self, data: Histories) -> bool:
        """Whether it is meant when no pattern is named. It is asked only about data in its own notation."""
        return False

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

    def statement(self, request: str, data: Histories, conditioning: Conditioning) -> ModelSpec:
        """The model that stands until the user says otherwise."""
        template, source = self.template(request, len(data.codes) - 1, data.occasions), f"the {request} template"
        if self.notation.lead_in and data.seen[:, 0].any():
            raise InputError(f"{source} needs an empty occasion before the first. Add --lead-in.")
        if self.groups not in (None, groups := len(data.own_groups.levels)):
            raise InputError(f"{source} needs {self.groups} groups, but {data.source} has {groups}. Check --groups.")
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
            abundance=self.abundance,
            names={"states": self.state_names(template, data)},
            template_steps=tuple(f"{kind} step {number}" for kind, number, _ in template.patterns.numbered()),
        )


def _without_first_encounter(sentence: str) -> str:
    """From the first occasion on, a first encounter is a detection like any other."""
    return "i" if sentence == "firste+nexte" else sentence.removeprefix("firste+nexte.")
