"""E-SURGE's files of shortcuts and of external covariates."""

from collections.abc import Mapping, Sequence

import numpy as np


def format_shortcuts(shortcuts: Mapping[str, str]) -> str:
    return "\n".join([str(len(shortcuts)), *(f"{name}  [{phrase}]" for name, phrase in shortcuts.items())]) + "\n"


def format_covariates(covariates: Sequence[Sequence[float]]) -> str:
    """Their number, then all their lengths, then a line of values for each."""
    rows = [[len(covariates)], [len(values) for values in covariates], *covariates]
    return "".join(" ".join(map(format_number, row)) + "\n" for row in rows)


def format_number(value: float) -> str:
    """With every digit that it needs, and no exponent."""
    return np.format_float_positional(value + 0.0, trim="-")
