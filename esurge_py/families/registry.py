"""Finding a family. A new one is a module that defines `FAMILY`, and a line in `_MODULES`."""

from importlib import import_module

from esurge_py.base.errors import InputError, shorten, suggestion
from esurge_py.data.histories import Histories
from esurge_py.families.family import BuiltIn, Family
from esurge_py.families.parts import Template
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
    "occupancy",
    "closed",
    "closed_behaviour",
    "popan",
    "stopover",
)
_BUILT_IN: list[BuiltIn] = [import_module(f"esurge_py.families.{module}").FAMILY for module in _MODULES]
TEMPLATES = {family.name: family for family in _BUILT_IN}


def find_built_in(request: str) -> BuiltIn | None:
    """The family that `NAME` or `NAME:N` asks for."""
    name = request.partition(":")[0].lower().replace("_", "-")
    return next((family for family in TEMPLATES.values() if name in (family.name, *family.aliases)), None)


def built_in(request: str) -> BuiltIn:
    if (family := find_built_in(request)) is None:
        hint = suggestion(request, TEMPLATES)
        raise InputError(f"'{request}' is not a template.{hint} The templates are {', '.join(TEMPLATES)}.")
    return family


def template(request: str, highest_code: int = 1, occasions: int = 8) -> Template:
    return built_in(request).template(request, highest_code, occasions)


def default_family(data: Histories) -> BuiltIn:
    alike = (family for family in TEMPLATES.values() if family.notation.name == data.notation.name)
    if family := next((family for family in alike if family.is_default_for(data)), None):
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
