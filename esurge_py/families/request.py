"""From a model as it is asked for, with file and template names, to a `ModelSpec`."""

from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path

from esurge_py.base.errors import InputError, listing, shorten, suggestion
from esurge_py.base.files import InMemory, find_recorded
from esurge_py.base.options import options_of
from esurge_py.base.text import read_text
from esurge_py.data.covariate_table import OccasionValues, read_covariate_table
from esurge_py.data.external import parse_covariates
from esurge_py.data.groups import renamed_groups
from esurge_py.data.histories import OWN_GROUPS, Histories
from esurge_py.families.family import BuiltIn, Family
from esurge_py.families.named import named_statement, parse_steps_file
from esurge_py.families.options import ModelOptions
from esurge_py.families.registry import TEMPLATES, default_family, family_named, family_of, find_built_in
from esurge_py.language.conditioning import FIRST_OCCASION, SEEN, conditioning_named
from esurge_py.language.statement import KINDS, ModelSpec
from esurge_py.legacy.definitions import is_definition, parse_definition, parse_shortcut_file, shortcut_origins

# An option reaches the `ModelSpec` field of its name. But these two are names of files, whose contents the field holds.
_AS_GIVEN = (options_of(ModelOptions).keys() & {field.name for field in fields(ModelSpec)}) - {"pattern", "covariates"}


def resolve(request: ModelOptions, data: Histories, folder: Path = Path()) -> ModelSpec:
    """Files are looked for in `folder`."""
    has_sessions = getattr(family_named(request.pattern, folder), "has_sessions", False)
    asked = request.conditioning or (FIRST_OCCASION.name if request.abundance and not has_sessions else None)
    base = _base(request, data, folder, asked)
    names = {**base.names, **request.names}
    own_groups: tuple[str, ...] = ()
    if OWN_GROUPS in data.group_factors:
        own_groups = data.own_groups.levels
        if len(names.get("groups", ())) == len(own_groups):
            own_groups = names["groups"]
            names["groups"] = renamed_groups(data, own_groups)
    if data.group_names != tuple(str(g) for g in range(1, data.groups + 1)):
        names.setdefault("groups", data.group_names)
    if data.occasion_names:
        names.setdefault("occasions", data.occasion_names)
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
    family = family_of(base)
    is_built_in = isinstance(family, BuiltIn)
    conditioning = base.condition if is_built_in else conditioning_named(asked or base.conditioning)
    _check_options(request, family)
    spec = replace(
        replace(base, **{name: getattr(request, name) for name in _AS_GIVEN}),
        initial=family.sentences(request.initial, base.initial),
        transition=family.sentences(request.transition, base.transition),
        event=family.sentences(request.event, base.event),
        shortcuts={**shortcuts, **request.shortcuts},
        fix=(*base.fix, *request.fix),
        ivfv=ivfv,
        own_groups=own_groups,
        intervals=request.intervals or data.intervals,
        interval_step=_interval_step(request, base, family),
        conditioning=conditioning.name,
        abundance=request.abundance or (base.abundance and conditioning is not SEEN),
        names=names,
        named=base.named or bool(request.names) or "groups" in names or "occasions" in names,
        origins=origins,
        ages_from_capture=conditioning.from_first_occasion and not request.ages_from_first_occasion,
        capture_steps=base.capture_steps if is_built_in else None,
        strict=True,
        template_steps=tuple(place for place in base.template_steps if not place.startswith(replaced)),
    )
    return with_covariates(spec, folder / request.covariates, data) if request.covariates else spec


def _check_options(request: ModelOptions, family: Family) -> None:
    if request.period and not family.takes_period:
        raise InputError("--period is for the known-fate and nest templates. Here, use 'esurge derive' with prod().")
    if request.age_at_start and request.age_at_marking:
        raise InputError("--age-at-start and --age-at-marking both give the true age. Keep one.")


def _interval_step(request: ModelOptions, base: ModelSpec, family: Family) -> int | None:
    if not isinstance(family, BuiltIn) or base.interval_step is None:
        return request.interval_step or None
    if request.interval_step not in (None, base.interval_step):
        raise InputError(f"the {family.name} template knows which step is survival. Leave out --interval-step.")
    return base.interval_step


def with_covariates(spec: ModelSpec, path: Path | InMemory, data: Histories) -> ModelSpec:
    """From a table that has a row for each occasion, or from E-SURGE's file."""
    if (table := _covariate_table(spec, path, data)) is None:
        return replace(spec, covariates=read_covariates(path), covariate_names=())
    origins = {**spec.origins, "covariates": str(path)}
    return replace(spec, covariates=tuple(table.values()), covariate_names=tuple(table), origins=origins)


def _covariate_table(spec: ModelSpec, path: Path | InMemory, data: Histories) -> dict[str, OccasionValues] | None:
    """With sessions, a table that is no longer than their number has a row for each of those."""
    if sessions := spec.arrangement.sessions:
        labels = spec.names.get("sessions") or tuple(str(number) for number in range(1, sessions[-1] + 2))
        with suppress(InputError):
            table = read_covariate_table(path, labels)
            if table and ("sessions" in spec.names or not _has_rows_past(path, data, len(labels))):
                return {name: tuple(column[session] for session in sessions) for name, column in table.items()}
    return read_covariate_table(path, data.occasion_labels(spec.names))


def _has_rows_past(path: Path | InMemory, data: Histories, count: int) -> bool:
    table = read_covariate_table(path, data.occasion_labels({})) or {}
    return any(value is not None for column in table.values() for value in column[count:])


def read_covariates(path: Path | InMemory) -> tuple[tuple[float, ...], ...]:
    return parse_covariates(read_text(path), str(path))


def _defined(text: str, path: Path, request: ModelOptions) -> ModelSpec:
    stored = parse_definition(text, str(path))
    spec = stored.spec()
    if stored.covariate_file and not request.covariates:
        return replace(spec, covariates=read_covariates(find_recorded(stored.covariate_file, path, "--covariates")))
    return spec


def _base(request: ModelOptions, data: Histories, folder: Path, conditioning: str | None) -> ModelSpec:
    """The pattern, with whatever comes with it."""
    if request.steps:
        if request.pattern or request.definition:
            raise request.steps.place.error("'steps' takes the place of 'pattern' or a .def file. Give only one.")
        return named_statement(request.steps, data, request.names)
    if request.definition:
        if request.pattern:
            raise InputError("a .def file holds its own patterns. Give it or a pattern, not both.")
        path = folder / request.definition
        return _defined(read_text(path), path, request)
    name = request.pattern or default_family(data).name
    family, path = family_named(name, folder) if request.pattern else find_built_in(name), folder / name
    if family:
        return family.statement(name, request, data, conditioning_named(conditioning) if conditioning else None)
    if not path.exists() and not path.suffix and len(Path(name).parts) == 1:
        raise InputError(
            f"'{shorten(name)}' is neither a file nor a template.{suggestion(name, TEMPLATES)} "
            f"The templates are {listing(TEMPLATES, 20)}."
        )
    text = read_text(path)
    if path.suffix.lower() == ".toml":
        return named_statement(parse_steps_file(text, path), data, request.names)
    return _defined(text, path, request) if is_definition(text) else ModelSpec(pattern=text, pattern_source=str(path))
