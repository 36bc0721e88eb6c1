"""Nodes and weights for integrating over standard normal random effects."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design


@dataclass(frozen=True, eq=False)
class Rule:
    """`points` is nodes by dimensions. With no dimensions there is one node, of weight 1."""

    points: Array
    log_weights: Array

    def __len__(self) -> int:
        return len(self.log_weights)


def rules(design: Design, data: Histories, nodes: int) -> tuple[Rule, Rule]:
    """The rules for the group effects and for the individual effects.

    A whole group's data pin its effect down more tightly than Gauss-Hermite nodes are spaced, so group
    effects get an even grid, as fine as the largest cluster needs.
    """
    effects, grid = design.effects, np.zeros(1)
    if effects.group:
        clusters = np.array(effects.clusters)[data.group]
        captures = np.bincount(clusters, data.count * data.seen.sum(axis=1)).max()
        grid = np.linspace(-8, 8, int(nodes * max(3, np.sqrt(captures) / 4)) | 1)
    limits.check(
        float(len(grid)) ** effects.group * float(nodes) ** effects.individual * data.events.size * bool(effects.count),
        limits.ARRAY_ENTRIES,
        "quadrature nodes times histories times occasions",
        "Use fewer random effects, or fewer --nodes.",
    )
    individual = hermegauss(nodes) if effects.individual else (np.zeros(1), np.ones(1))
    return _tensor(grid, np.exp(-(grid**2) / 2), effects.group), _tensor(*individual, effects.individual)


def _tensor(points: Array, weights: Array, dimensions: int) -> Rule:
    index = np.array(list(product(range(len(points)), repeat=dimensions)), np.int64)
    return Rule(points[index], np.log(weights / weights.sum())[index].sum(axis=1))


def normals(group_rule: Rule, individual_rule: Rule) -> Array:
    """Nodes by effects, individual effects first. The individual nodes vary fastest."""
    own = np.tile(individual_rule.points, (len(group_rule), 1))
    return np.hstack([own, np.repeat(group_rule.points, len(individual_rule), axis=0)])


def integrate(logs: Array, rule: Rule) -> tuple[Array, Array]:
    """The log of the weighted sum of `exp(logs)` over the last axis, and each node's share of that sum."""
    if len(rule) == 1:
        return logs[..., 0], np.ones_like(logs)
    logs = logs + rule.log_weights
    peak = np.maximum(logs.max(axis=-1, keepdims=True), -1e300)
    shares = np.exp(logs - peak)
    total = shares.sum(axis=-1, keepdims=True)
    with np.errstate(divide="ignore"):
        return (np.log(total) + peak)[..., 0], shares / np.maximum(total, 1e-300)
