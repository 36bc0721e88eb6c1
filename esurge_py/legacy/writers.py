"""E-SURGE's files of shortcuts and of external covariates."""

from collections.abc import Mapping, Sequence

from esurge_py.data.writers import format_number


def format_shortcuts(shortcuts: Mapping[str, str]) -> str:
    return "\n".join([str(len(shortcuts)), *(f"{name}  [{phrase}]" for name, phrase in shortcuts.items())]) + "\n"


def format_covariates(covariates: Sequence[Sequence[float]]) -> str:
    """Their number, then all their lengths, then a line of values for each."""
    rows = [[len(covariates)], [len(values) for values in covariates], *covariates]
    return "".join(" ".join(map(format_number, row)) + "\n" for row in rows)
