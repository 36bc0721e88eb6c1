"""The mean and process variance of a probability over the levels of its random effects, as a population model needs.

A parameter p(t) is drawn with new effects, at each of its times. Its mean is the mean over both, and its variance
includes what a trend or covariate adds. With logit p normal about 0 with an SD of 1, they are 0.5 and 0.0434.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import sparse
from scipy.special import ndtri

from esurge_py.analysis.derived.parameter_sets import ParameterSets, generic_betas
from esurge_py.analysis.derived.quantities import Quantity
from esurge_py.base.arrays import Array, distinct, distinct_rows, offsets
from esurge_py.design.model import NO_CELL, Design, StepDesign
from esurge_py.likelihood.links import Link, RowSet

_HERMITE_NODES, _SOBOL_POWER = 40, 10


def random_steps(design: Design) -> list[StepDesign]:
    return [step for step in design.steps if np.isin(step.terms.beta, design.random_effect_betas).any()]


def process_quantities(sets: ParameterSets) -> dict[str, Quantity]:
    result = {}
    for step in random_steps(sets.design):
        process = _Process(sets, step)
        # Sets that differ only in the fitted effects give the same answer.
        first, place = distinct_rows(sets.betas[:, ~np.isin(sets.design.free, sets.design.random_effect_betas)])
        means, variances = np.array([process.moments(betas) for betas in sets.betas[first]])[place].transpose(1, 0, 2)
        name, is_rate = step.label, sets.design.is_rate(step)
        result[f"mean of {name}"] = Quantity(means, labels=process.labels, probability=not is_rate, positive=True)
        result[f"process variance of {name}"] = Quantity(variances, labels=process.labels, positive=True)
    return result


class _Process:
    """A series is one entry of the step at one age and in one group, over its times. Series that are alike are one.

    Attributes:
        labels: The coordinates of each series, where they differ.
    """

    def __init__(self, sets: ParameterSets, step: StepDesign) -> None:
        design = self._design = sets.design
        moved = step.rows_moved_by(design.random_effect_betas)
        cells = step.cells.distinct
        classes = step.cell_class.ravel()[cells]
        cells = cells[
            step.meant[cells] & moved[step.locate(cells)[0]] & np.isnan(np.append(step.class_fixed, 0)[classes])
        ]
        row, position = step.locate(cells)
        rows, row = distinct(row)
        self._link, self._places, self._weights = _at_nodes(sets, step, rows)
        where = step.cells.coordinates(cells)
        del where["time"]
        first, series = distinct_rows(np.column_stack(list(where.values())))
        self._cell, self._is_rate = (row, position), design.is_rate(step)
        self._mean = sparse.csr_array((1 / np.bincount(series)[series], (series, np.arange(len(series)))))
        kept = distinct_rows(np.column_stack(self.moments(generic_betas(design, 0.3))).round(11))[0]
        self._mean = self._mean[kept]
        self.labels = {name: levels[first[kept]] for name, levels in where.items() if np.ptp(levels[first[kept]])}

    def moments(self, betas: Array) -> tuple[Array, Array]:
        """(series,) each."""
        p = self._link.probabilities(self._design.coefficients(betas))[self._places]
        p = p / np.maximum(1 - p, 1e-300) if self._is_rate else p
        means = np.einsum("n,rnc->rc", self._weights, p)
        within = np.einsum("n,rnc->rc", self._weights, (p - means[:, None]) ** 2)[self._cell]
        mean = self._mean @ means[self._cell]
        return mean, np.maximum(self._mean @ (within + means[self._cell] ** 2) - mean**2, 0)


def _at_nodes(sets: ParameterSets, step: StepDesign, rows: Array) -> tuple[Link, Array, Array]:
    """Each row at each node, where its effects are the node's normals times their SDs.

    Gives the link, each (row, node, position)'s place in it, and the nodes' weights.
    """
    design = sets.design
    profile = np.append(sets.data.covariate_means, np.zeros(design.effects.count))
    plain = RowSet.of(design, step, rows, np.tile(profile, (len(rows), 1)))
    random = np.isin(plain.beta, design.random_effect_betas)
    pairs, pair = np.unique(
        np.column_stack([plain.row[plain.cell[random]], plain.beta[random]]), axis=0, return_inverse=True
    )
    dimension = (np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0]))[pair.ravel()]
    points, weights = _nodes(int(dimension.max()) + 1)
    beta = plain.beta.copy()
    beta[random] = design.deviation_of_effects[np.searchsorted(design.effect_betas, beta[random])]
    copies = []
    for point in points:
        value = plain.value.copy()
        value[random] *= point[dimension]
        copies.append(replace(plain, beta=beta, value=value))
    link, sizes = Link(RowSet.joined(copies), design), (step.rows[rows] != NO_CELL).sum(axis=1)
    within = offsets(sizes)[:-1, None] + np.minimum(np.arange(sizes.max()), sizes[:, None] - 1)
    return link, link.place[within[:, None] + len(plain.row) * np.arange(len(points))[:, None]], weights


@cache
def _nodes(dimensions: int) -> tuple[Array, Array]:
    """(nodes, dimensions) and (nodes,), for standard normals."""
    if dimensions <= 2:
        points, weights = hermegauss(_HERMITE_NODES // dimensions)
        grid = np.indices([len(points)] * dimensions).reshape(dimensions, -1).T
        return points[grid], (weights / weights.sum())[grid].prod(axis=1)
    from scipy.stats import qmc

    half = ndtri(qmc.Sobol(dimensions, seed=0).random_base2(_SOBOL_POWER - 1))
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T if dimensions < 100 else half
    return np.vstack([half, -half]), np.full(2 * len(half), 0.5 / len(half))
