"""A model as it is asked for, with the names of files and templates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from esurge_py.base.errors import InputError, shorten
from esurge_py.base.options import Choice, Location, Option, Switch, TableFile, Texts, Whole, is_list, is_number
from esurge_py.base.text import plain, to_number
from esurge_py.language.statement import CONDITIONINGS, NAMED_THINGS


class Intervals(Option[tuple[float, ...], str | Iterable[float]]):
    """As text, they are separated by spaces or semicolons, or else by commas."""

    expected = "a list of numbers, as in [1, 11, 1]"

    def accepts(self, value: Any) -> bool:
        if not is_list(value, Real, str):
            return isinstance(value, str)
        return all(is_number(to_number(item) if isinstance(item, str) else item) for item in value)

    def convert(self, value: Any) -> tuple[float, ...]:
        if not isinstance(value, str):
            return tuple(to_number(item) or 0.0 if isinstance(item, str) else float(item) for item in value)
        words = plain(value).replace(";", " ").replace(", ", " ").split()
        lengths = [to_number(word) for word in (words[0].split(",") if len(words) == 1 else words)]
        if None in lengths:
            raise InputError(f"intervals '{shorten(value)}': give numbers with spaces between them, as in \"1 11 1\".")
        return tuple(length for length in lengths if length is not None)


class Shortcuts(Option[Mapping[str, str], Mapping[str, str] | str | Sequence[str]]):
    """A table of phrases by name, or a list of NAME=PHRASE."""

    expected = "a [table] of phrases in quotes"

    def accepts(self, value: Any) -> bool:
        texts = [*value, *value.values()] if isinstance(value, Mapping) else value
        return isinstance(value, str) or is_list(texts, str)

    def convert(self, value: Any) -> dict[str, str]:
        if isinstance(value, Mapping):
            return dict(value)
        shortcuts: dict[str, str] = {}
        for definition in [value] if isinstance(value, str) else value:
            name, equals, phrase = (part.strip() for part in plain(definition).partition("="))
            if not equals:
                raise InputError(f"shortcut '{shorten(definition)}': write NAME=PHRASE, as in \"sex=g(1 2,3 4)\".")
            if shortcuts.setdefault(name, phrase) != phrase:
                raise InputError(f"the shortcut '{shorten(name)}' is defined twice. Keep one definition.")
        return shortcuts


class Variations(Option[Mapping[str, str], str | Sequence[str] | Mapping[str, str | float]]):
    """A table of sentences or numbers by the name of their parameter, or a list of NAME=SENTENCE."""

    expected = 'a list such as ["survival=sex+t", "detection=t"]'

    def accepts(self, value: Any) -> bool:
        if isinstance(value, Mapping):
            return is_list(list(value), str) and is_list(list(value.values()), str, Real)
        return isinstance(value, str) or is_list(value, str)

    def convert(self, value: Any) -> dict[str, str]:
        if isinstance(value, Mapping):
            value = [f"{name}={sentence}" for name, sentence in value.items()]
        sentences: dict[str, str] = {}
        for text in [value] if isinstance(value, str) else value:
            name, _, sentence = (part.strip() for part in plain(text).partition("="))
            if not (name and sentence):
                raise InputError(f"vary '{shorten(text)}': write NAME=SENTENCE, as in \"survival=sex+t\".")
            if sentences.setdefault(name.lower(), sentence) != sentence:
                raise InputError(f"'{shorten(name)}' is varied twice. Join the two sentences with '+' or '.'.")
        return sentences


class AgeAtMarking(Option[str | None, str | float]):
    expected = 'a column, as in "age" or "age:juv=0,adult=1", or one number'

    def accepts(self, value: Any) -> bool:
        return isinstance(value, str) or is_number(value)

    def convert(self, value: Any) -> str:
        return plain(str(value))


class Names(Option[Mapping[str, tuple[str, ...]], Mapping[str, Sequence[str | int]]]):
    expected = f"a [table] with a list of names for any of {', '.join(NAMED_THINGS)}"

    def accepts(self, value: Any) -> bool:
        return isinstance(value, Mapping) and all(
            things in NAMED_THINGS and is_list(names, str, Integral) for things, names in value.items()
        )

    def convert(self, value: Any) -> dict[str, tuple[str, ...]]:
        return {things: tuple(map(str, names)) for things, names in value.items()}

    def absent(self) -> dict[str, tuple[str, ...]]:
        return {}


class Steps(Option[Any, Mapping[str, Any]]):
    """It holds a `NamedPattern`, or None. That module loads lark, which a command's help must not wait for."""

    expected = "a [table] of states, codes and steps"

    def accepts(self, value: Any) -> bool:
        from esurge_py.language.moves import NamedPattern

        return isinstance(value, Mapping | NamedPattern)

    def convert(self, value: Any) -> Any:
        from esurge_py.base.toml import Place
        from esurge_py.language.moves import parse_steps

        return parse_steps(value, Place(self.name)) if isinstance(value, Mapping) else value


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    pattern: Location = Location(
        None, "A GEPAT file, a .toml file of named steps, or a template: see 'esurge template'.", "FILE|NAME"
    )
    steps: Steps = Steps(None, "The pattern, by named states and moves.", flags=[])
    definition: Location = Location(
        None, "E-SURGE's .def file: patterns, sentences and shortcuts.", "FILE", flags=["--def"], key="def"
    )
    vary: Variations = Variations(
        (), "A parameter's sentence, as in survival=sex+t; or a number, to fix it. Repeatable.", "NAME=SENTENCE"
    )
    initial: Texts = Texts("GEMACO sentence for the initial states; once for each step.", "SENTENCE")
    transition: Texts = Texts("The same for transitions.", "SENTENCE")
    event: Texts = Texts("The same for events.", "SENTENCE")
    shortcuts: Shortcuts = Shortcuts((), "A name for a phrase. Repeatable.", "NAME=PHRASE", flags=["--shortcut"])
    shortcut_file: Location = Location(None, "E-SURGE's file of shortcuts.", "FILE")
    fix: Texts = Texts(
        "Fix a probability, as in survival:t(2)=1 or event:firste=1. WHICH is a beta's number, last, others or a "
        "phrase. Repeatable.",
        "KIND[.STEP]:WHICH=P",
    )
    fix_beta: Texts = Texts("Like --fix, on the real axis.", "...=BETA")
    init: Texts = Texts("Like --fix, for an initial value.", "...=P")
    init_beta: Texts = Texts("Like --init, on the real axis.", "...=BETA")
    ivfv: Location = Location(None, "E-SURGE's file of initial and fixed values.", "FILE")
    link: Texts = Texts("generalised-logit (default), logit or identity.", "KIND[.STEP]=LINK")
    covariates: TableFile = TableFile(None, "For x: a table with a row for each occasion, or E-SURGE's file.", "FILE")
    age_at_marking: AgeAtMarking = AgeAtMarking(
        None, 'For trueage: a column of ages, or as in "age:juv=0,adult=1", or one number.', "COLUMN"
    )
    age_at_start: AgeAtMarking = AgeAtMarking(
        None, "Or a column of ages at occasion 1, as in MARK's nest records. They may be negative.", "COLUMN"
    )
    period: Whole[int | None] = Whole(
        None, "For nests and known fates: also give survival over this many days or intervals.", least=1
    )
    age_classes: Whole[int | None] = Whole(None, "Default: as many as the sentences need.", least=1)
    intervals: Intervals = Intervals((), "Lengths of the intervals between occasions.", '"1 11 1"')
    interval_step: Whole[int | None] = Whole(None, "The transition step that is survival. Default: found.")
    conditioning: Choice[str | None] = Choice(
        None, "Default: first-capture, as in E-SURGE. first-state is MARK's.", CONDITIONINGS
    )
    abundance: Switch = Switch("Also estimate each group's number of animals never seen.")
    nodes: Whole[int] = Whole(29, "Quadrature nodes for random effects.", least=2, most=300)
    names: Names = Names(None, "Names to show for the states, events, groups or occasions.", flags=[])
    ages_from_first_occasion: Switch = Switch("Keep E-SURGE's ages, which count from occasion 1.", flags=[])
