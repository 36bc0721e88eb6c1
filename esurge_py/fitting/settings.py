"""How a model is fitted, as opposed to what it is."""

import math
from dataclasses import dataclass

from esurge_py.errors import InputError


@dataclass(frozen=True)
class RunSettings:
    """Where `starts` is None, the search goes on until it is settled. Where `workers` is, it suits the machine."""

    starts: int | None = None
    seed: int = 1
    evaluate: bool = False
    c_hat: float = 1.0
    max_iterations: int = 5_000
    kernel: str = "auto"
    workers: int | None = None

    def __post_init__(self) -> None:
        if not (math.isfinite(self.c_hat) and self.c_hat > 0):
            raise InputError("c-hat must be a positive number, usually between 1 and 4.")
        if self.starts is not None and not 1 <= self.starts <= 10_000:
            raise InputError("the number of starts must lie between 1 and 10,000.")
        if self.seed < 0 or self.max_iterations < 1 or (self.workers is not None and self.workers < 1):
            raise InputError("the seed must be 0 or more, and the iterations and workers 1 or more.")
        if self.kernel not in ("auto", "numpy", "numba"):
            raise InputError(f"the kernel '{self.kernel}' is unknown. Use auto, numpy or numba.")
