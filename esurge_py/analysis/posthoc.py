"""Generalised least squares of estimates, on the logit scale, on covariates that were not in the model."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import stdtr

from esurge_py.analysis.derived.delta import Derived
from esurge_py.analysis.derived.expressions import element_names
from esurge_py.analysis.derived.references import COORDINATES
from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, at_line, listing, plural, shorten
from esurge_py.base.files import InMemory, read_bytes
from esurge_py.base.text import to_number
from esurge_py.data.delimited import parse_grid
from esurge_py.fitting import uncertainty as u

# The logit that the gull appendix gives to an estimate of 0 or 1.
BOUNDARY_LOGIT = 18.0


@dataclass(frozen=True, eq=False)
class Regression:
    terms: list[str]
    estimate: Array
    se: Array
    df: int
    mse: float

    @property
    def p(self) -> Array:
        return t_test(self.estimate, self.se, self.df)


def t_test(estimate: Array, se: Array, df: int) -> Array:
    return 2 * stdtr(df, -abs(estimate / se))


def gls(response: Array, covariance: Array, covariates: Mapping[str, Array]) -> Regression:
    """With an intercept. As in MATLAB's lscov, the SEs are scaled by the residual mean square."""
    design = np.column_stack([np.ones(len(response)), *covariates.values()])
    df = len(response) - design.shape[1]
    if df < 1 or np.linalg.matrix_rank(design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)) < design.shape[1]:
        raise InputError(
            f"{plural(len(response), 'estimate')} cannot support an intercept and {listing(covariates)}: there are too "
            "few, or a covariate is constant or repeats others. Use fewer covariates."
        )
    try:
        root = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise InputError("the covariance matrix of the estimates is singular. Raise --ridge.") from None
    whitened, target = (solve_triangular(root, part, lower=True) for part in (design, response))
    inverse = np.linalg.pinv(whitened / (lengths := np.linalg.norm(whitened, axis=0))) / lengths[:, None]
    estimate = inverse @ target
    mse = float(((target - whitened @ estimate) ** 2).sum() / df)
    return Regression(["intercept", *covariates], estimate, np.sqrt(mse * (inverse**2).sum(axis=1)), df, mse)


def backward(response: Array, covariance: Array, covariates: Mapping[str, Array], alpha: float) -> list[Regression]:
    """Drop the least significant covariate until all that are left are significant."""
    fits, left = [gls(response, covariance, covariates)], dict(covariates)
    while left and fits[-1].p[1:].max() > alpha:
        del left[fits[-1].terms[1 + int(fits[-1].p[1:].argmax())]]
        fits.append(gls(response, covariance, left))
    return fits


@dataclass(frozen=True, eq=False)
class Problem:
    names: list[str]
    response: Array
    covariance: Array
    covariates: dict[str, Array]
    on_boundary: Array


def set_up(derived: Derived, path: Path | InMemory, ridge: float, drop_boundary: bool) -> Problem:
    """Boundary estimates get a variance of 0, and then every variance gets the ridge."""
    chosen, covariates = _read_covariates(path, derived.labels)
    status, names = derived.estimates.status[chosen], np.array(element_names(derived.labels), object)[chosen]
    if (unusable := ~np.isin(status, (u.ESTIMATED, u.BOUNDARY))).any():
        raise InputError(f"{listing(names[unusable])}: {status[unusable][0]}, so of no use here. Leave out those rows.")
    kept = (status == u.ESTIMATED) | (not drop_boundary)
    chosen, boundary = chosen[kept], status[kept] == u.BOUNDARY
    response = derived.estimates.estimate[chosen]
    covariance = np.nan_to_num(derived.covariance[np.ix_(chosen, chosen)])
    if len(np.unique(np.column_stack([response, covariance])[~boundary].round(9), axis=0)) < (~boundary).sum():
        raise InputError("some of these estimates are one and the same parameter. Choose each only once.")
    return Problem(
        names[kept].tolist(),
        np.where(boundary, np.sign(response) * BOUNDARY_LOGIT, response),
        covariance + ridge * np.eye(len(chosen)),
        {name: values[kept] for name, values in covariates.items()},
        boundary,
    )


def _read_covariates(path: Path | InMemory, labels: dict[str, list[Any]]) -> tuple[Array, dict[str, Array]]:
    """Columns named from, to, time, age or group say which estimate a row is for; without them, order does."""
    grid = parse_grid(read_bytes(path, limits.MODEL_FILE_BYTES), str(path))
    line, header = grid.lines.pop(0), grid.rows.pop(0)
    if not grid.rows or len(grid.columns()) != len(header) or any(to_number(name) is not None for name in header):
        raise at_line(str(path), line, "give a header that names each column, and then one row for each estimate.")
    columns = dict(zip(header, grid.columns(), strict=True))
    keys = {name.lower(): columns.pop(name) for name in header if name.lower() in COORDINATES}
    for key in keys.keys() - labels.keys():
        problem = f"there is a column '{key}', but the estimates are not told apart by it. Remove the column, or list"
        raise at_line(str(path), line, f"{problem} its levels in the parameters, as in Survival({key}=[1]).")
    for name, column in columns.items():
        if bad := [k for k, cell in enumerate(column) if to_number(cell) is None]:
            raise grid.error(bad[0], f"'{shorten(column[bad[0]])}' in '{name}' is not a number. Correct it.")
    count, chosen = len(labels["name"]), list(range(len(grid.rows)))
    if not keys and len(chosen) != count:
        problem = f"there are {len(chosen)} rows for {count} estimates. Give one each, or add columns such as 'time'."
        raise at_line(str(path), line, problem)
    for row in chosen.copy() if keys else ():
        matches = [k for k in range(count) if all(_is_level(labels, key, k, cells[row]) for key, cells in keys.items())]
        if len(matches) != 1:
            problem = f"this row matches {len(matches)} of the estimates, which are {listing(element_names(labels), 4)}"
            raise grid.error(row, f"{problem}. Give the columns in their brackets.")
        chosen[row] = matches[0]
    return np.array(chosen), {name: np.array([to_number(cell) for cell in column]) for name, column in columns.items()}


def _is_level(labels: dict[str, list[Any]], key: str, element: int, cell: str) -> bool:
    return cell in (str(labels[key][element]), labels.get(f"{key}_name", labels[key])[element])
