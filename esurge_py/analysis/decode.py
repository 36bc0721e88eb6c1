"""Each animal's most likely path of states, and the probability of each state at each occasion."""

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.design.schedule import Schedule, event_ages
from esurge_py.fitting.result import Fit
from esurge_py.likelihood.dynamics import Dynamics
from esurge_py.likelihood.objective import IntegratedPoint
from esurge_py.likelihood.quadrature import normals

_ENTRIES_AT_ONCE = 500_000


def decode(fit: Fit) -> tuple[Histories, Array, Array]:
    """The histories; rows by occasions of states, -1 outside the history; and rows by occasions by states.

    The probabilities integrate over random effects. The path takes the animal's most probable effect.
    """
    design, dynamics = fit.design, Dynamics(fit.design, fit.beta_values)
    data = fit.data.take(np.flatnonzero(fit.likelihood.place >= 0))
    states, (group_rule, own_rule) = design.patterns.states, fit.likelihood.rules
    limits.check(
        data.events.size * states, limits.ARRAY_ENTRIES, "histories times occasions times states", "Decode a subset."
    )
    nodes = normals(group_rule, own_rule).reshape(len(group_rule), len(own_rule), design.effects.count)
    paths, probabilities = np.empty(data.events.shape, np.int64), np.zeros((*data.events.shape, states))
    shares, cluster = _cluster_shares(fit), fit.likelihood.cluster
    for rows in _batches(data, states):
        some = data.take(rows)
        best, effects = np.zeros(len(rows)), np.zeros((len(rows), design.effects.count))
        for node in np.flatnonzero(shares[np.unique(cluster[rows])].max(axis=0) > 1e-12):
            smoothed, likeliest, weight = _over_own_effects(dynamics, some, nodes[node], own_rule.log_weights)
            share = shares[cluster[rows], node]
            probabilities[rows] += share[:, None, None] * smoothed
            effects = np.where((share * weight > best)[:, None], nodes[node, likeliest], effects)
            best = np.maximum(best, share * weight)
        paths[rows] = _Chains(dynamics, some, effects).viterbi()
    # The column that closes the study has no parameters for the states, such as Brownie's last survival.
    shown = data.occasions - 1 if design.spec.arrangement.ends_early else data.occasions
    return data, paths[:, :shown], probabilities[:, :shown]


def log_probabilities(fit: Fit) -> Array:
    """ln P(h) / Q(h) of each row that `decode` gives. A group's effect is averaged given its cluster's histories."""
    logs = fit.likelihood.at(fit.x).history_logs()[fit.likelihood.place[fit.likelihood.place >= 0]]
    return logs[:, 0] if logs.shape[1] == 1 else logsumexp(logs, b=_cluster_shares(fit)[fit.likelihood.cluster], axis=1)


def _over_own_effects(dynamics: Dynamics, data: Histories, nodes: Array, log_weights: Array) -> tuple[Array, ...]:
    """The states' probabilities, as a running mean over nodes; and each animal's likeliest node, with its share."""
    total, highest = np.full((2, len(data.count)), -np.inf)
    mean, likeliest = np.zeros(1), np.zeros(len(data.count), np.int64)
    for number, node in enumerate(nodes):
        logs, smoothed = _Chains(dynamics, data, node).smoothed()
        logs = np.maximum(logs, -1e100) + log_weights[number]
        likeliest[logs > highest] = number
        total, highest = np.logaddexp(total, logs), np.maximum(highest, logs)
        mean = mean + np.exp(logs - total)[:, None, None] * (smoothed - mean)
    return mean, likeliest, np.exp(highest - total)


def _batches(data: Histories, states: int) -> list[Array]:
    batches = np.array_split(np.arange(len(data.count)), data.events.size * states**2 // _ENTRIES_AT_ONCE + 1)
    return [rows for rows in batches if len(rows)]


def _cluster_shares(fit: Fit) -> Array:
    """(clusters, group nodes)."""
    if not fit.design.effects.group:
        return np.ones((fit.likelihood.cluster.max() + 1, 1))
    return IntegratedPoint(fit.likelihood, fit.x, 0.0).cluster_shares


class _Chains:
    """One operator for each row and occasion. Outside a history it is the identity; at its start, every
    row of it is the initial vector."""

    def __init__(self, dynamics: Dynamics, data: Histories, effects: Array) -> None:
        design, count = dynamics.design, len(data.count)
        own, times = Schedule.of(design.spec, data), np.arange(data.occasions)
        self._inside = (times >= own.start[:, None]) & (times <= own.end[:, None])
        row, time = self._inside.nonzero()
        age, event = np.maximum(time - own.age_origin[row], 0), data.events[row, time]
        profiles = np.hstack([data.covariates, np.broadcast_to(effects, (count, design.effects.count))])[row]
        size, new = design.patterns.states, time == own.start[row]
        moves = np.empty((len(row), size, size))
        moves[new] = dynamics.initial(time[new], data.group[row[new]], profiles[new], own.state)
        if not new.all():
            before = (time[~new] - 1, np.maximum(age[~new] - 1, 0), data.group[row[~new]])
            moves[~new] = dynamics.matrices("transition", *before, profiles[~new], event[~new] == UNOBSERVED)
        age = event_ages(design.spec, data.events, row, time, age)
        sights = dynamics.matrices("event", time, age, data.group[row], profiles)[np.arange(len(row)), :, event]
        self._operators = np.tile(np.eye(size), (data.occasions, count, 1, 1))
        self._operators[time, row] = moves * np.where(event[:, None] == UNOBSERVED, 1, sights)[:, None]
        self._start = np.eye(size)[np.zeros(count, np.int64)]

    def _filtered(self, vector: Array, operators: Array) -> Iterator[tuple[Array, Array]]:
        for operator in operators:
            vector = np.einsum("ni,nij->nj", vector, operator)
            total = vector.sum(axis=1)
            yield total, (vector := vector / np.maximum(total, 1e-300)[:, None])

    def smoothed(self) -> tuple[Array, Array]:
        """The log of each history's probability, and those of the states given it."""
        totals, earlier = zip(*self._filtered(self._start, self._operators), strict=True)
        with np.errstate(divide="ignore"):
            logs = np.log(totals).sum(axis=0)
        ones = np.ones_like(self._start)
        later = [ones, *(vector for _, vector in self._filtered(ones, self._operators[:0:-1].swapaxes(2, 3)))]
        joint = (np.array(earlier) * np.array(later[::-1])).swapaxes(0, 1)
        return logs, joint / np.maximum(joint.sum(axis=2, keepdims=True), 1e-300) * self._inside[:, :, None]

    def viterbi(self) -> Array:
        with np.errstate(divide="ignore"):
            best, origins = np.log(self._start), []
            for operator in self._operators:
                candidates = best[:, :, None] + np.log(np.maximum(operator, 0))
                best = candidates.max(axis=1)
                origins.append(candidates.argmax(axis=1))
        path = [best.argmax(axis=1)]
        for origin in origins[:0:-1]:
            path.append(origin[np.arange(len(origin)), path[-1]])
        return np.where(self._inside, np.array(path[::-1]).T, -1)
