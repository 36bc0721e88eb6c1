"""A model as it is asked for, with file and template names, and its resolution to a `ModelSpec`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from esurge_py.conditioning import FIRST_OCCASION, SEEN, conditioning_named
from esurge_py.data.external import parse_covariates
from esurge_py.data.histories import Histories
from esurge_py.errors import InputError, listing, shorten, suggestion
from esurge_py.files import find_recorded
from esurge_py.language.gepat import format_patterns
from esurge_py.legacy.definitions import is_definition, parse_definition, parse_shortcut_file, shortcut_origins
from esurge_py.spec import KINDS, ModelSpec
from esurge_py.templates import TEMPLATES, template, template_name
from esurge_py.templates.parts import CALENDAR, without_first_encounter
from esurge_py.text import plain, read_text, to_number


@dataclass(frozen=True)
class ModelRequest:
    """The fields are `esurge fit`'s model flags. Paths are relative to `folder`.

    `ages_from_first_occasion` keeps E-SURGE's ages for a model that was imported from it.
    """

    pattern: str | None = None
    definition: str | None = None
    shortcut_file: str | None = None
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
    covariates: str | None = None
    age_classes: int | None = None
    intervals: tuple[float, ...] = ()
    interval_step: int | None = None
    conditioning: str | None = None
    abundance: bool = False
    nodes: int = 29
    names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    folder: Path = Path()
    ages_from_first_occasion: bool = False


def resolve(request: ModelRequest, data: Histories) -> ModelSpec:
    base = _base(request, data)
    names = {**base.names, **request.names}
    if data.group_names != tuple(str(g) for g in range(1, data.groups + 1)):
        names.setdefault("groups", data.group_names)
    shortcuts, origins = dict(base.shortcuts), dict(base.origins)
    if request.shortcut_file:
        path = request.folder / request.shortcut_file
        listed = parse_shortcut_file(text := read_text(path), str(path))
        shortcuts, origins = shortcuts | listed, origins | shortcut_origins(text, str(path), listed)
    replaced = (
        *(kind for kind in KINDS if getattr(request, kind)),
        *(f"shortcut '{name}'" for name in request.shortcuts),
    )
    origins = {part: origin for part, origin in origins.items() if not part.startswith(replaced)}
    ivfv = None
    if request.ivfv:
        ivfv, origins["ivfv"] = read_text(request.folder / request.ivfv), str(request.folder / request.ivfv)
    conditioning = request.conditioning or (FIRST_OCCASION.name if request.abundance else base.conditioning)
    from_first_occasion = conditioning_named(conditioning).from_first_occasion
    if base.template_steps and from_first_occasion:
        base = replace(base, event=tuple(map(without_first_encounter, base.event)))
    initial, transition, event = (_sentences(getattr(request, kind), base.sentences(kind)) for kind in KINDS)
    return ModelSpec(
        base.pattern,
        base.pattern_source,
        initial,
        transition,
        event,
        {**shortcuts, **request.shortcuts},
        (*base.fix, *request.fix),
        request.fix_beta,
        request.init,
        request.init_beta,
        ivfv,
        request.link,
        read_covariates(request.folder / request.covariates) if request.covariates else base.covariates,
        request.age_classes,
        request.intervals,
        request.interval_step,
        conditioning,
        request.abundance or (base.abundance and conditioning != SEEN.name),
        request.nodes,
        names=names,
        named=bool(request.names) or "groups" in names,
        origins=origins,
        ages_from_capture=from_first_occasion and not request.ages_from_first_occasion,
        capture_steps=None,
        strict=True,
        template_steps=tuple(place for place in base.template_steps if not place.startswith(replaced)),
    )


def _sentences(given: tuple[str, ...], defaults: tuple[str, ...]) -> tuple[str, ...]:
    if len(given) != len(defaults) - defaults.count(CALENDAR):
        return given or defaults
    remaining = iter(given)
    return tuple(sentence if sentence == CALENDAR else next(remaining) for sentence in defaults)


def read_covariates(path: Path) -> tuple[tuple[float, ...], ...]:
    return parse_covariates(read_text(path), str(path))


def default_template(data: Histories) -> str:
    return "live-dead" if data.live_dead else "multistate" if len(data.codes) > 2 else "cjs"


def _defined(text: str, path: Path, request: ModelRequest) -> ModelSpec:
    stored = parse_definition(text, str(path))
    if stored.covariate_file and not request.covariates:
        return replace(
            stored.spec(), covariates=read_covariates(find_recorded(stored.covariate_file, path, "--covariates"))
        )
    return stored.spec()


def _base(request: ModelRequest, data: Histories) -> ModelSpec:
    """The pattern, with whatever comes with it."""
    if request.definition:
        if request.pattern:
            raise InputError("a .def file holds its own patterns. Give it or a pattern, not both.")
        path = request.folder / request.definition
        return _defined(read_text(path), path, request)
    highest = len(data.codes) - 1
    name = request.pattern or default_template(data)
    path = request.folder / name
    if request.pattern and (template_name(name) is None or path.is_file()):
        if not path.exists() and not path.suffix and len(Path(name).parts) == 1:
            raise InputError(
                f"'{shorten(name)}' is neither a file nor a template.{suggestion(name, TEMPLATES)} "
                f"The templates are {listing(TEMPLATES, 20)}."
            )
        text = read_text(path)
        return _defined(text, path, request) if is_definition(text) else ModelSpec(text, str(path))
    chosen = template(name, highest, data.occasions)
    if chosen.lead_in and data.seen[:, 0].any():
        raise InputError(f"the {name} template needs an empty occasion before the first. Add --lead-in.")
    if chosen.groups not in (None, data.groups):
        raise InputError(
            f"the {name} template needs {chosen.groups} groups, but {data.source} has {data.groups}. Check --groups."
        )
    states = chosen.states
    if template_name(name) == "multistate" and len(states) == len(data.codes) and data.codes[-1].isalpha():
        states = (*data.codes[1:], states[-1])
    return ModelSpec(
        format_patterns(chosen.patterns),
        f"the {name} template",
        **chosen.sentences,  # type: ignore[arg-type]
        shortcuts=chosen.shortcuts,
        fix=chosen.fix,
        conditioning=chosen.conditioning,
        abundance=chosen.abundance,
        names={"states": states},
        template_steps=tuple(f"{kind} step {number}" for kind, number, _ in chosen.patterns.numbered()),
    )


def parse_intervals(text: str) -> tuple[float, ...]:
    """Separated by spaces or semicolons, or else by commas."""
    words = plain(text).replace(";", " ").replace(", ", " ").split()
    words = words[0].split(",") if len(words) == 1 else words
    lengths = [to_number(word) for word in words]
    if None in lengths:
        raise InputError(f"intervals '{shorten(text)}': give numbers with spaces between them, as in '1 11 1'.")
    return tuple(length for length in lengths if length is not None)


def parse_shortcuts(definitions: tuple[str, ...]) -> dict[str, str]:
    shortcuts: dict[str, str] = {}
    for definition in definitions:
        name, equals, phrase = (part.strip() for part in plain(definition).partition("="))
        if not equals:
            raise InputError(f"shortcut '{shorten(definition)}': write NAME=PHRASE, as in 'sex=g(1 2,3 4)'.")
        if shortcuts.setdefault(name, phrase) != phrase:
            raise InputError(f"the shortcut '{shorten(name)}' is defined twice. Keep one definition.")
    return shortcuts
