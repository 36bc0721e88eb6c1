"""Where a search ended, with the curvature and rank there: all that estimates are made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.beta_blocks import BetaBlocks
from esurge_py.design.model import Design
from esurge_py.design.parameters import Parameters
from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.curvature import Curvature
from esurge_py.fitting.rank import Identifiability
from esurge_py.fitting.settings import RunSettings
from esurge_py.fitting.starts import Optimum, Start, distinct_optima
from esurge_py.likelihood.objective import Likelihood
from esurge_py.likelihood.probabilities import Probabilities

_SETTLED = 1e-3


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """`x`, `curvature` and `identifiability` are in the likelihood's working coordinates. The free betas
    are `basis @ x`, and `covariance`, `hessian` and `redundant` run as they do.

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
    quadrature_error: float

    @property
    def design(self) -> Design:
        return self.likelihood.design

    @property
    def beta_blocks(self) -> BetaBlocks:
        return self.likelihood.beta_blocks

    @property
    def rank(self) -> int:
        return self.identifiability.rank

    @property
    def at_minimum(self) -> bool:
        return self.curvature.shortfall < _SETTLED and not self.curvature.downhill.size

    @property
    def found_minimum(self) -> bool:
        """Whether a search ended at a minimum. Only then are intervals checked against the likelihood."""
        return bool(self.starts) and self.at_minimum

    @property
    def converged(self) -> bool:
        return self.found_minimum and self.optima[0].converged

    @property
    def cut_off(self) -> float:
        """The rise in deviance at the end of a 95% profile interval."""
        return u.Z**2 * self.settings.c_hat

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
    def beta_names(self) -> Array:
        return np.array([beta.name for beta in self.design.free_betas], object)

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.design)

    @cached_property
    def reduced_values(self) -> Array:
        """(reduced set,). Each row's place among the distinct values of `parameters`."""
        return self.parameters.values(self.parameters.reduced)

    @cached_property
    def probabilities(self) -> Probabilities:
        return self.probabilities_at(self.data.covariate_means)

    def probabilities_at(self, covariates: Array) -> Probabilities:
        return Probabilities(self.design, covariates, self.likelihood.basis)
