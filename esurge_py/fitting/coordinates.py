"""Working coordinates in which badly scaled or collinear covariates look like well-behaved ones."""

import numpy as np
from scipy import sparse

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design, StepDesign
from esurge_py.design.splines import multiplier_values

_SAMPLED_ANIMALS = 200


def whitening_basis(design: Design, data: Histories) -> Array | None:
    """Betas are `basis @ x`. Each covariate column loses what the other columns explain, and gets unit spread.

    Under `i+xind` with masses of 50 +- 5, the predictor is about x_1 + x_2 (mass - 50) / 5, so the basis is about
    [[1, -10], [0, 0.2]]. It is (free betas, free betas), or None for a model without slopes.
    """
    slopes = np.array([beta.is_slope for beta in design.free_betas], bool)
    if not slopes.any():
        return None
    basis = np.eye(len(slopes))
    for step in design.steps:
        own = design.plain_places(step)
        if slopes[own].any():
            matrix = _sampled_design(design, step, data)[:, design.free[own]]
            basis[np.ix_(own, own)] = _whiten(matrix, slopes[own])
    return basis


def _sampled_design(design: Design, step: StepDesign, data: Histories) -> sparse.csc_array:
    """(animals * classes, all betas). The step's design rows, for animals spread over each covariate's range."""
    terms, classes = step.terms, len(step.class_cell)
    profiles = np.zeros((1, design.covariates))
    if terms.multiplier.any() and design.used_covariates:
        filled = np.where(np.isnan(data.covariates), data.covariate_means, data.covariates)
        ranks = np.linspace(0, len(filled) - 1, _SAMPLED_ANIMALS // len(design.used_covariates) + 2).astype(int)
        profiles = filled[np.argsort(filled[:, design.used_covariates], axis=0)[ranks].ravel()]
    profiles = np.hstack([profiles, np.zeros((len(profiles), design.effects.count))])
    factors = np.column_stack([multiplier_values(multiplier, profiles) for multiplier in design.multipliers])
    values = factors[:, terms.multiplier] * terms.value * np.isnan(step.class_fixed)[terms.owner]
    rows = np.arange(len(profiles))[:, None] * classes + terms.owner
    entries = (values.ravel(), (rows.ravel(), np.tile(terms.beta, len(profiles))))
    return sparse.csc_array(entries, (len(profiles) * classes, len(design.betas)))


def _whiten(matrix: sparse.csc_array, slopes: Array) -> Array:
    """Gram-Schmidt on the columns of `matrix`, (rows, betas), that the mask `slopes` marks. It gives (betas, betas).

    Each loses its least-squares fit on the unmarked columns and the earlier slopes, twice over against rounding. It is
    then scaled so that its sum of squares is the number of rows in which it was not 0.
    """
    basis = np.eye(len(slopes))
    earlier = np.flatnonzero(~slopes).tolist()
    for column in np.flatnonzero(slopes).tolist():
        others = matrix @ sparse.csc_array(basis[:, earlier])
        inverse = np.linalg.pinv((others.T @ others).toarray(), hermitian=True)
        original = matrix @ basis[:, column]
        if not original.any():
            continue
        weights = basis[:, column].copy()
        for _ in range(2):
            weights -= basis[:, earlier] @ (inverse @ (others.T @ (matrix @ weights)))
        spread = np.linalg.norm(matrix @ weights)
        if spread < 1e-10 * np.linalg.norm(original):
            # The covariate is constant or repeats another; leave that for the rank to find.
            weights, spread = basis[:, column], np.linalg.norm(original)
        basis[:, column] = weights / spread * np.sqrt(np.count_nonzero(original))
        earlier.append(column)
    return basis
