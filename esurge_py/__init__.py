"""Multievent capture-recapture models, compatible with E-SURGE.

The names in `__all__` are the whole public API. Every submodule is private and may change.
"""

from typing import TYPE_CHECKING

from esurge_py.base.errors import EsurgeError, FitError, InputError
from esurge_py.version import __version__

__all__ = [
    "Data",
    "EsurgeError",
    "FitError",
    "GoodnessOfFit",
    "InputError",
    "Posterior",
    "Ranking",
    "Result",
    "__version__",
    "fit",
    "gof",
    "load",
    "read",
    "sample",
    "select",
    "simulate",
]

if TYPE_CHECKING:
    from esurge_py.api.results import Posterior, Result
    from esurge_py.api.summaries import Data, GoodnessOfFit, Ranking
    from esurge_py.api.verbs import fit, gof, load, read, sample, select, simulate
else:

    def __getattr__(name: str) -> object:
        # On first use, so that the command line starts without the numerical libraries.
        if name not in __all__:
            raise AttributeError(f"module 'esurge_py' has no attribute '{name}'")
        from esurge_py.api import verbs

        return getattr(verbs, name)

    def __dir__() -> list[str]:
        return list(__all__)
