"""Multievent capture-recapture models, compatible with E-SURGE.

The names in `__all__` are the whole public API. Every submodule is private and may change.
"""

from typing import TYPE_CHECKING, Any

from esurge_py.base.errors import EsurgeError, FitError, InputError
from esurge_py.version import __version__

if TYPE_CHECKING:
    from esurge_py.api import Result, fit, load

__all__ = ["EsurgeError", "FitError", "InputError", "Result", "__version__", "fit", "load"]


def __getattr__(name: str) -> Any:
    # On first use, so that the command line starts without the numerical libraries.
    if name in __all__:
        from esurge_py import api

        return getattr(api, name)
    raise AttributeError(f"module 'esurge_py' has no attribute '{name}'")
