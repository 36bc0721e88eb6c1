"""A fitted model. Every output is drawn from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.design.parameters import Parameters
from esurge_py.families.registry import family_of
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.criteria import qaic, qaicc
from esurge_py.fitting.curvature import Curvature
from esurge_py.fitting.estimation import Estimation
from esurge_py.fitting.rank import Identifiability
from esurge_py.fitting.settings import RunSettings
from esurge_py.fitting.starts import Optimum, Start, distinct_optima
from esurge_py.likelihood.objective import Likelihood
from esurge_py.likelihood.probabilities import Probabilities

SETTLED = 1e-3


@dataclass(frozen=True, eq=False)
class Fit:
    """`x`, `curvature` and `identifiability` are in the likelihood's working coordinates.

    `starts` is empty if the model was only evaluated. `quadrature_error` is the change in deviance when
    the nodes are doubled.
    """

    data: Histories
    likelihood: Likelihood
    settings: RunSettings
    x: Array
    deviance: float
    curvature: Curvature
    identifiability: Identifiability
    starts: tuple[Start, ...]
    quadrature_error: float = 0.0

    @property
    def design(self) -> Design:
        return self.likelihood.design

    @property
    def rank(self) -> int:
        return self.identifiability.rank

    @property
    def qaic(self) -> float:
        return qaic(self.deviance, self.rank, self.settings.c_hat)

    @property
    def qaicc(self) -> float | None:
        return qaicc(self.deviance, self.rank, self.settings.c_hat, family_of(self.design.spec).sample_size(self.data))

    @property
    def at_minimum(self) -> bool:
        return self.curvature.shortfall < SETTLED and not self.curvature.downhill.size

    @property
    def converged(self) -> bool:
        return self.at_minimum and bool(self.starts) and self.optima[0].converged

    @cached_property
    def optima(self) -> list[Optimum]:
        return distinct_optima(self.starts)

    @cached_property
    def basis(self) -> Array:
        return np.eye(len(self.x)) if self.likelihood.basis is None else self.likelihood.basis

    @cached_property
    def working_covariance(self) -> Array:
        return self.curvature.inverse * self.settings.c_hat

    @cached_property
    def covariance(self) -> Array:
        basis = self.likelihood.basis
        return self.working_covariance if basis is None else basis @ self.working_covariance @ basis.T

    @cached_property
    def hessian(self) -> Array:
        """Of minus the log-likelihood, in the betas."""
        if self.likelihood.basis is None:
            return self.curvature.hessian
        inverse = np.linalg.inv(self.likelihood.basis)
        return inverse.T @ self.curvature.hessian @ inverse

    @property
    def hessian_eigenvalues(self) -> Array:
        return self.curvature.eigenvalues if self.likelihood.basis is None else np.linalg.eigvalsh(self.hessian)

    @cached_property
    def redundant(self) -> Array:
        """For each free beta, whether the model cannot separate it from the others."""
        return self.is_redundant(self.basis)

    def is_redundant(self, generic_slopes: u.Slopes) -> Array:
        """`generic_slopes` are derivatives at `identifiability.x`."""
        return u.share_along(generic_slopes, self.identifiability.null) > 1e-5

    @cached_property
    def beta_values(self) -> Array:
        return self.likelihood.betas(self.x)

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.design)

    @cached_property
    def probabilities(self) -> Probabilities:
        return self.probabilities_at(self.data.covariate_means)

    def probabilities_at(self, covariates: Array) -> Probabilities:
        return Probabilities(self.design, covariates, self.likelihood.basis)

    @cached_property
    def estimation(self) -> Estimation:
        return Estimation(self)

    @property
    def betas(self) -> u.Estimates:
        return self.estimation.betas

    @property
    def values(self) -> u.Estimates:
        """The distinct values of `parameters`, at the means of the individual covariates."""
        return self.estimation.values

    @property
    def random_effects(self) -> u.Estimates:
        return self.estimation.random_effects

    @property
    def abundance(self) -> u.Estimates:
        return self.estimation.abundance

    def estimate(self, probabilities: Probabilities) -> u.Estimates:
        return self.estimation.at(probabilities)

    def table(self, numbers: Array, values: u.Estimates | None = None) -> dict[str, Array]:
        """The coordinates and estimates of these parameters."""
        chosen = (values or self.values)[self.parameters.values(numbers)]
        return self.parameters.coordinates(numbers) | chosen.columns()

    @cached_property
    def reduced(self) -> dict[str, Array]:
        return self.table(self.parameters.reduced)
