"""Cubic P-splines, written as a straight line plus columns whose coefficients are independent normal effects.

With B the k cubic B-splines on even knots and D their second differences, the curve B c has the penalty |D c|^2 / sd^2.
Its unpenalised part is a line. The rest is B D+ b, for k - 2 effects b with that SD. Those columns are made orthogonal
to the line over the data, turned to be orthogonal to one another, and scaled so that the SD is the curve's typical
distance from the line. Past the data, the curve goes straight on.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array

DEFAULT_FUNCTIONS, FEWEST_FUNCTIONS = 10, 4
_DEGREE = 3
# The knots reach this share of the range past the data.
_MARGIN = 0.001


@dataclass(frozen=True, eq=False)
class Spline:
    """`variable` is what it is a function of, as the user wrote it, and `centre` that variable's mean.

    Attributes:
        weights: (functions, effects). The B-splines' coefficients for each effect's column.
    """

    variable: str
    low: float
    high: float
    centre: float
    weights: Array

    @classmethod
    def over(cls, variable: str, values: Array, counts: Array, functions: int) -> "Spline":
        """For these values, each of which stands for `counts` animals or cells. Both are (values,).

        `rough` is D+, (functions, effects), and `line` (functions, 2). `basis` is B, (values, functions), with each row
        times the root of its share, so that sums of squares are weighted means over the data.
        """
        low, high, shares = float(values.min()), float(values.max()), counts / counts.sum()
        rough = np.linalg.pinv(np.diff(np.eye(functions), 2, axis=0))
        # The B-splines give a straight line where their coefficients lie on one.
        line = np.vander(np.arange(functions), 2)
        basis = cls(variable, low, high, 0.0, np.eye(functions)).columns(values) * np.sqrt(shares)[:, None]
        weights = rough - line @ np.linalg.lstsq(basis @ line, basis @ rough, rcond=None)[0]
        sizes, turn = np.linalg.eigh((basis @ weights).T @ (basis @ weights))
        weights = weights @ turn[:, ::-1] / np.sqrt(sizes.sum())
        # An eigenvector's sign differs between machines, and saved effects must not.
        return cls(variable, low, high, float(shares @ values), weights * np.where(weights[0] < 0, -1, 1))

    def columns(self, values: Array, which: int | slice = slice(None)) -> Array:
        """(values, effects), or (values,) for one effect. NaN for a blank."""
        from scipy.interpolate import BSpline

        margin, functions = _MARGIN * (self.high - self.low), len(self.weights)
        step = (self.high - self.low + 2 * margin) / (functions - _DEGREE)
        curve = BSpline(self.low - margin + step * np.arange(-_DEGREE, functions + 1), self.weights[:, which], _DEGREE)
        inside = np.clip(values, self.low, self.high)
        return (curve(inside).T + curve(inside, 1).T * (values - inside)).T


class Curved(tuple[int, ...]):
    """A multiplier in which one of the covariates, `covariate`, enters through the column `number` of a `spline`."""

    covariate: int
    spline: Spline
    number: int

    @classmethod
    def of(cls, indices: tuple[int, ...], covariate: int, spline: Spline, number: int) -> "Curved":
        result = cls(sorted(indices))
        result.covariate, result.spline, result.number = covariate, spline, number
        return result

    @property
    def identity(self) -> tuple[Any, ...]:
        return tuple(self), self.covariate, self.spline.low, self.spline.high, len(self.spline.weights), self.number

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curved) and self.identity == other.identity

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.identity)

    def __repr__(self) -> str:
        return f"Curved{self.identity}"


def multiplier_values(multiplier: tuple[int, ...], profiles: Array) -> Array:
    """(profiles,). The product that it stands for."""
    plain = list(multiplier)
    if not isinstance(multiplier, Curved):
        return profiles[:, plain].prod(axis=1)
    plain.remove(multiplier.covariate)
    return profiles[:, plain].prod(axis=1) * multiplier.spline.columns(
        profiles[:, multiplier.covariate], multiplier.number
    )
