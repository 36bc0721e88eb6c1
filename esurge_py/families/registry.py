"""The built-in models. Each is only a pattern with its sentences, as a user could write them."""

from collections.abc import Callable

from esurge_py.base import limits
from esurge_py.base.errors import InputError, suggestion
from esurge_py.families import abundance, marked
from esurge_py.families.parts import Template
from esurge_py.families.stopover import stopover

# Each builder, and how to get its N from the data's highest code and number of occasions.
TEMPLATES: dict[str, tuple[Callable[[int], Template], Callable[[int, int], int]]] = {
    "cjs": (marked.cjs, lambda *_: 1),
    "multistate": (marked.multistate, lambda codes, _: max(codes, 2)),
    "uncertain": (marked.uncertain, lambda codes, _: max(codes - 1, 2)),
    "mixture": (marked.mixture, lambda *_: 2),
    "transience": (marked.transience, lambda *_: 1),
    "trap-dependence": (marked.trap_dependence, lambda *_: 1),
    "memory": (marked.memory, lambda codes, _: max(codes, 2)),
    "live-dead": (marked.live_dead, lambda *_: 1),
    "occupancy": (marked.occupancy, lambda codes, _: max(codes, 1)),
    "closed": (abundance.closed, lambda *_: 1),
    "closed-behaviour": (abundance.closed_behaviour, lambda *_: 1),
    "popan": (abundance.popan, lambda _, occasions: max(occasions, 2)),
    "stopover": (stopover, lambda _, occasions: max(occasions - 4, 2)),
}
_ALIASES = {
    "jolly-seber": "popan",
    "arnason-schwarz": "multistate",
    "uncertain-state": "uncertain",
    "finite-mixture": "mixture",
}


def template_name(request: str) -> str | None:
    name = request.partition(":")[0].lower().replace("_", "-")
    name = _ALIASES.get(name, name)
    return name if name in TEMPLATES else None


def template(request: str, highest_code: int = 1, occasions: int = 8) -> Template:
    """The template called `NAME` or `NAME:N`."""
    name, size = template_name(request), request.partition(":")[2]
    if name is None:
        hint = suggestion(request, TEMPLATES)
        raise InputError(f"'{request}' is not a template.{hint} The templates are {', '.join(TEMPLATES)}.")
    build, default_size = TEMPLATES[name]
    if size and " N " not in f" {build.__doc__}":
        raise InputError(f"the {name} template has one size only. Leave out ':{size}'.")
    if size and not (size.isdecimal() and len(size) < 9 and int(size) > 0):
        raise InputError(f"'{request}': the size must be a whole number from 1, as in {name}:3.")
    n = int(size) if size else default_size(highest_code, occasions)
    limits.check(n + 2, limits.STATES, f"{name} template, states", "Use fewer states.")
    return build(n)
