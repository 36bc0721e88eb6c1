"""Standard errors, intervals and verdicts for any smooth function of the betas.

By the delta method, a quantity with slopes g has the variance g' C g, where C is c-hat times the inverse Hessian.
`slopes` are (quantities, betas) throughout. A probability of 0.5 whose logit has an SE of 1 gets an SE of 0.25, and
the limits expit(-1.96) = 0.123 and expit(1.96) = 0.877.
"""

from dataclasses import dataclass, field, fields, replace
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.special import expit

from esurge_py.base.arrays import Array
from esurge_py.fitting.curvature import Curvature

Z = 1.959963984540054
ESTIMATED, FIXED, BOUNDARY = "estimated", "fixed", "boundary"
NOT_ESTIMABLE, NOT_AT_OPTIMUM, UNUSED = "not estimable", "not at an optimum", "unused"
# How an interval was made. A widened one holds at least what the likelihood was seen to allow.
WALD, PROFILE, WIDENED, DOUBTFUL = "Wald", "profile", "widened", "doubtful"
# The share of its width by which an interval may fall short of the profile's, on either side.
MARGIN = 0.1

Slopes: TypeAlias = Array | sparse.csr_array
_CHUNK = 4_000


@dataclass(frozen=True, eq=False)
class Estimates:
    """`se`, `lower` and `upper` are NaN wherever `status` is neither estimated nor fixed.

    `interval` says how each estimated row's limits were made, and is None where they were not checked.
    """

    estimate: Array
    se: Array
    lower: Array
    upper: Array
    status: Array
    interval: Array | None = field(default=None, kw_only=True)

    def __getitem__(self, rows: Array | slice) -> "Estimates":
        return Estimates(**{name: column[rows] for name, column in self.columns().items()})

    def columns(self) -> dict[str, Array]:
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) is not None}

    def headed(self, heading: str) -> dict[str, Array]:
        """`columns`, with that of the estimates under this name."""
        return {heading if name == "estimate" else name: column for name, column in self.columns().items()}

    def methods(self) -> Array:
        """A copy of `interval`, with every estimated row as Wald's where there is none yet."""
        if self.interval is None:
            return np.where(self.status == ESTIMATED, WALD, "").astype(object)
        return self.interval.copy()

    def with_limits(self, rows: Array, limits: Array | tuple[Array, Array], method: str) -> "Estimates":
        """New limits for those of these rows that are estimated. `rows` is a mask; `limits` is 2 by rows."""
        rows, interval = rows & (self.status == ESTIMATED), self.methods()
        interval[rows] = method
        lower, upper = np.where(rows, limits, (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper, interval=interval)

    def widened(self, plausible: Array | list[Array], margin: float = MARGIN) -> "Estimates":
        """Stretch each interval that falls well short of `plausible`, which is points by rows."""
        lower, upper = np.fmin.reduce([self.lower, *plausible]), np.fmax.reduce([self.upper, *plausible])
        with np.errstate(invalid="ignore"):
            short = np.fmax(self.lower - lower, upper - self.upper) > margin * (self.upper - self.lower)
        return self.with_limits(short, (lower, upper), WIDENED)

    def as_odds(self, rows: Array) -> "Estimates":
        """With these rows, which are probabilities p, as p / (1 - p)."""
        if not rows.any():
            return self
        with np.errstate(divide="ignore", invalid="ignore"):
            odds = {name: getattr(self, name) / (1 - getattr(self, name)) for name in ("estimate", "lower", "upper")}
            odds["se"] = self.se / (1 - self.estimate) ** 2
        return replace(self, **{name: np.where(rows, column, getattr(self, name)) for name, column in odds.items()})

    def withdrawn(self, rows: Array) -> "Estimates":
        """With these rows as not estimable."""
        se, lower, upper = (np.where(rows, np.nan, column) for column in (self.se, self.lower, self.upper))
        status, interval = np.where(rows, NOT_ESTIMABLE, self.status), np.where(rows, "", self.methods())
        return replace(self, se=se, lower=lower, upper=upper, status=status, interval=interval)


def lengths(slopes: Slopes) -> Array:
    return np.sqrt(np.asarray((slopes * slopes).sum(axis=1)).ravel())


def share_along(slopes: Slopes, directions: Array) -> Array:
    """How much of each row's length lies in the span of these orthonormal directions."""
    if not directions.size:
        return np.zeros(slopes.shape[0])
    return lengths(slopes @ directions) / np.maximum(lengths(slopes), 1e-300)


def standard_errors(slopes: Slopes, covariance: Array) -> Array:
    variances = np.zeros(slopes.shape[0])
    for start in range(0, len(variances), _CHUNK):
        part = slopes[start : start + _CHUNK]
        variances[start : start + _CHUNK] = np.asarray((part * (part @ covariance)).sum(axis=1)).ravel()
    return np.sqrt(np.maximum(variances, 0))


def statuses(slopes: Slopes, curvature: Curvature, redundant: Array) -> Array:
    """`slopes` are derivatives on a scale like the logit. `redundant` marks what no data could tell.

    A quantity gets no SE if over 3% of its slopes' length lies along directions that the inverse Hessian leaves out.
    Where that length is below 1, the part along them must itself exceed 0.03.
    """
    status = np.array([ESTIMATED] * slopes.shape[0], object)
    scale = np.minimum(lengths(slopes), 1)
    status[share_along(slopes, curvature.downhill) * scale > 0.03] = NOT_AT_OPTIMUM
    status[(share_along(slopes, curvature.flat) * scale > 0.03) | redundant] = NOT_ESTIMABLE
    return status


def wald(values: Array, se: Array, status: Array) -> Estimates:
    se = np.where((status == ESTIMATED) | (status == FIXED), se, np.nan)
    return Estimates(values, se, values - Z * se, values + Z * se, status)


def on_probability_scale(p: Array, logit_se: Array, status: Array) -> Estimates:
    """The interval is built on the logit scale and carried back."""
    with np.errstate(divide="ignore"):
        logits = wald(np.log(p) - np.log1p(-p), logit_se, status)
    exact = logits.se == 0
    lower, upper = (np.where(exact, p, expit(limit)) for limit in (logits.lower, logits.upper))
    return Estimates(p, logits.se * p * (1 - p), lower, upper, status)


def above(floor: Array | float, values: Array, se: Array, status: Array) -> Estimates:
    """The interval is log-normal in the excess over `floor`, such as the number unseen.

    Its limits are floor + excess / C and floor + excess * C, where C = exp(Z sqrt(ln(1 + (se / excess)^2))).
    """
    se, excess = wald(values, se, status).se, values - floor
    factor = np.exp(Z * np.sqrt(np.log1p((se / np.maximum(excess, 1e-100)) ** 2)))
    return Estimates(values, se, floor + excess / factor, floor + excess * factor, status)
