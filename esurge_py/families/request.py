"""From a model as it is asked for, with file and template names, to a `ModelSpec`."""

from dataclasses import replace
from pathlib import Path

from esurge_py.base.errors import InputError, listing, shorten, suggestion
from esurge_py.base.files import find_recorded
from esurge_py.base.text import read_text
from esurge_py.data.external import parse_covariates
from esurge_py.data.histories import Histories
from esurge_py.families.options import ModelOptions
from esurge_py.families.parts import CALENDAR, without_first_encounter
from esurge_py.families.registry import TEMPLATES, template, template_name
from esurge_py.language.conditioning import FIRST_OCCASION, SEEN, conditioning_named
from esurge_py.language.gepat import format_patterns
from esurge_py.language.statement import KINDS, ModelSpec
from esurge_py.legacy.definitions import is_definition, parse_definition, parse_shortcut_file, shortcut_origins


def resolve(request: ModelOptions, data: Histories, folder: Path = Path()) -> ModelSpec:
    """Files are looked for in `folder`."""
    base = _base(request, data, folder)
    names = {**base.names, **request.names}
    if data.group_names != tuple(str(g) for g in range(1, data.groups + 1)):
        names.setdefault("groups", data.group_names)
    shortcuts, origins = dict(base.shortcuts), dict(base.origins)
    if request.shortcut_file:
        path = folder / request.shortcut_file
        listed = parse_shortcut_file(text := read_text(path), str(path))
        shortcuts, origins = shortcuts | listed, origins | shortcut_origins(text, str(path), listed)
    replaced = (
        *(kind for kind in KINDS if getattr(request, kind)),
        *(f"shortcut '{name}'" for name in request.shortcuts),
    )
    origins = {part: origin for part, origin in origins.items() if not part.startswith(replaced)}
    ivfv = None
    if request.ivfv:
        ivfv, origins["ivfv"] = read_text(folder / request.ivfv), str(folder / request.ivfv)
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
        read_covariates(folder / request.covariates) if request.covariates else base.covariates,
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


def _defined(text: str, path: Path, request: ModelOptions) -> ModelSpec:
    stored = parse_definition(text, str(path))
    if stored.covariate_file and not request.covariates:
        return replace(
            stored.spec(), covariates=read_covariates(find_recorded(stored.covariate_file, path, "--covariates"))
        )
    return stored.spec()


def _base(request: ModelOptions, data: Histories, folder: Path) -> ModelSpec:
    """The pattern, with whatever comes with it."""
    if request.definition:
        if request.pattern:
            raise InputError("a .def file holds its own patterns. Give it or a pattern, not both.")
        path = folder / request.definition
        return _defined(read_text(path), path, request)
    highest = len(data.codes) - 1
    name = request.pattern or default_template(data)
    path = folder / name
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
