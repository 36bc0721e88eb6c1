"""Finding a family. A new one is a module that lists it in `FAMILIES`, and a line in `_MODULES`."""

from dataclasses import replace
from importlib import import_module
from os import PathLike
from pathlib import Path

from esurge_py.base.errors import InputError, shorten, suggestion
from esurge_py.data.histories import Histories
from esurge_py.data.options import DataOptions
from esurge_py.data.renotation import looks_like, recoded
from esurge_py.families.family import BuiltIn, Family
from esurge_py.families.templates import Template
from esurge_py.language.statement import ModelSpec

# In the order in which they are listed.
_MODULES = (
    "cjs",
    "multistate",
    "uncertain",
    "mixture",
    "transience",
    "trap_dependence",
    "memory",
    "live_dead",
    "recoveries",
    "fates",
    "occupancy",
    "closed",
    "closed_behaviour",
    "robust",
    "popan",
    "pradel",
    "stopover",
)
TEMPLATES: dict[str, BuiltIn] = {
    family.name: family for module in _MODULES for family in import_module(f"esurge_py.families.{module}").FAMILIES
}


def find_built_in(request: str) -> BuiltIn | None:
    """The family that `NAME` or `NAME:N` asks for."""
    name = request.partition(":")[0].lower().replace("_", "-")
    return next((family for family in TEMPLATES.values() if name in (family.name, *family.aliases)), None)


def built_in(request: str) -> BuiltIn:
    if (family := find_built_in(request)) is None:
        hint = suggestion(request, TEMPLATES)
        raise InputError(f"'{request}' is not a template.{hint} The templates are {', '.join(TEMPLATES)}.")
    return family


def family_named(pattern: str | PathLike[str] | None, folder: Path = Path()) -> BuiltIn | None:
    """A file of that name wins."""
    return find_built_in(str(pattern)) if pattern and not (folder / pattern).is_file() else None


def reading_for(options: DataOptions, family: BuiltIn | None) -> DataOptions:
    """With the kind of records that the family implies."""
    if family is None or not family.kind:
        return options
    if family.kind == "live-dead":
        return replace(options, live_dead=not options.when)
    return replace(options, records=options.records or family.kind)


def suited(data: Histories, family: BuiltIn | None) -> Histories:
    """In the family's notation. One that also takes plain codes gets pairs only where the data plainly are."""
    if family is None:
        return data
    if family.of_sites and not data.notation.kind:
        return replace(data, options=replace(data.options, records="sites"))
    if family.kind not in ("", "sites"):
        return recoded(data, family.kind)
    if family.notation.kind and looks_like(data) == family.notation.kind:
        return recoded(data, family.notation.kind)
    if not data.notation.marks_losses or data.notation.kind == "barker":
        raise InputError(
            f"{data.source}: these are {data.notation.name}, which the {family.name} template cannot take. "
            f"Give --pattern {data.notation.kind}."
        )
    return data


def template(request: str, highest_code: int = 1, occasions: int = 8) -> Template:
    return built_in(request).template(request, highest_code, occasions)


def default_family(data: Histories) -> BuiltIn:
    if data.options.of_sites:
        return TEMPLATES["dynamic-occupancy" if 0 in data.intervals else "occupancy"]
    if 0 in data.intervals:
        return TEMPLATES["robust"]
    for family in TEMPLATES.values():
        if (family.kind or family.notation.kind) == data.notation.kind and family.is_default_for(data):
            return family
    raise InputError(
        f"{data.source}: no template has both recoveries and unknown states. Give a --pattern with the events "
        f"{', '.join(data.codes)}, or give every live row a state with --recode."
    )


def family_of(spec: ModelSpec) -> Family:
    """A model that was saved before families were recorded has the plain one."""
    for family in (Family(), *TEMPLATES.values()):
        if family.name == spec.family:
            return family
    raise InputError(
        f"the model's family, '{shorten(str(spec.family))}', is unknown. Upgrade esurge-py, or fit it again."
    )
