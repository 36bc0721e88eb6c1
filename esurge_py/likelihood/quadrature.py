"""Nodes and weights for integrating over standard normal random effects: E f(z) is taken as sum_n w_n f(z_n).

Three Gauss-Hermite nodes lie at 0 and +-sqrt(3), with weights 2/3 and 1/6. For f(z) = 1 + z^2 they give the exact
mean, 2, and each node holds a third of it:

>>> rule = _tensor(*hermegauss(3), dimensions=1)
>>> log_mean, shares = integrate(np.log(1 + rule.points[:, 0] ** 2), rule)
>>> round(float(np.exp(log_mean)), 9), shares.round(3).tolist()
(2.0, [0.333, 0.333, 0.333])
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.design.model import Design


@dataclass(frozen=True, eq=False)
class QuadratureRule:
    """`points` is (nodes, effects), and the weights sum to 1. With no effects there is one node."""

    points: Array
    log_weights: Array

    def __len__(self) -> int:
        return len(self.log_weights)


class Rules(NamedTuple):
    group: QuadratureRule
    individual: QuadratureRule

    @property
    def nodes(self) -> int:
        return len(self.group) * len(self.individual)


def rules(design: Design, nodes: int, captures: float) -> Rules:
    """The rules for the group effects and for the individual effects.

    A whole group's data pin its effect down more tightly than Gauss-Hermite nodes are spaced, so group
    effects get an even grid, as fine as the cluster with the most `captures` needs.
    """
    effects, grid = design.effects, np.zeros(1)
    if effects.group:
        points = int(nodes * max(3, np.sqrt(captures) / 4))
        if points % 2 == 0:
            points += 1
        grid = np.linspace(-8, 8, points)
    total = float(len(grid)) ** effects.group * float(nodes) ** effects.individual
    limits.check(total, limits.NODES, "quadrature nodes in all", "Use fewer random effects, or fewer --nodes.")
    individual = hermegauss(nodes) if effects.individual else (np.zeros(1), np.ones(1))
    return Rules(_tensor(grid, np.exp(-(grid**2) / 2), effects.group), _tensor(*individual, effects.individual))


def _tensor(points: Array, weights: Array, dimensions: int) -> QuadratureRule:
    """Every combination of these points over the dimensions."""
    index = np.array(list(product(range(len(points)), repeat=dimensions)), np.int64)
    return QuadratureRule(points[index], np.log(weights / weights.sum())[index].sum(axis=1))


def normals(group_rule: QuadratureRule, individual_rule: QuadratureRule) -> Array:
    """(nodes, effects), individual effects first. The individual nodes vary fastest."""
    own = np.tile(individual_rule.points, (len(group_rule), 1))
    return np.hstack([own, np.repeat(group_rule.points, len(individual_rule), axis=0)])


def integrate(logs: Array, rule: QuadratureRule) -> tuple[Array, Array]:
    """The log of the weighted sum of `exp(logs)` over the last axis, and each node's share of that sum."""
    if len(rule) == 1:
        return logs[..., 0], np.ones_like(logs)
    logs = logs + rule.log_weights
    peak = np.maximum(logs.max(axis=-1, keepdims=True), -1e300)
    shares = np.exp(logs - peak)
    total = shares.sum(axis=-1, keepdims=True)
    with np.errstate(divide="ignore"):
        return (np.log(total) + peak)[..., 0], shares / np.maximum(total, 1e-300)


def scatter(centred: Array, weights: Array) -> Array:
    """(betas, betas). The weighted sum of the outer products of these scores, whose last axis is the betas."""
    flat = centred.reshape(weights.size, centred.shape[-1])
    return flat.T @ (flat * weights.reshape(-1, 1))
