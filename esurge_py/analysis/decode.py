"""Each animal's most likely path of states, and the probability of each state at each occasion."""

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp, softmax

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.design.schedule import Schedule, event_ages
from esurge_py.fitting.result import Fit
from esurge_py.likelihood.dynamics import Dynamics
from esurge_py.likelihood.objective import IntegratedPoint
from esurge_py.likelihood.quadrature import normals

_ENTRIES_AT_ONCE = 4_000_000


def decode(fit: Fit) -> tuple[Histories, Array, Array]:
    """The histories; rows by occasions of states, -1 outside the history; and rows by occasions by states.

    The probabilities integrate over random effects. The path takes the animal's most probable effect.
    """
    design, dynamics = fit.design, Dynamics(fit.design, fit.beta_values)
    data = fit.data.take(np.flatnonzero(fit.likelihood.place >= 0))
    states, nodes = design.patterns.states, normals(*fit.likelihood.rules)
    limits.check(
        data.events.size * states, limits.ARRAY_ENTRIES, "histories times occasions times states", "Decode a subset."
    )
    weights = np.ones((len(data.count), 1))
    if len(nodes) > 1:
        weights = _node_weights(fit, _logs_at_nodes(fit, data))
    paths, probabilities = np.empty(data.events.shape, np.int64), np.zeros((*data.events.shape, states))
    for rows in _batches(data, states):
        for node in np.flatnonzero(weights[rows].max(axis=0) > 1e-12):
            probabilities[rows] += (
                weights[rows, node, None, None] * _Chains(dynamics, data.take(rows), nodes[node]).smoothed()
            )
        paths[rows] = _Chains(dynamics, data.take(rows), nodes[weights[rows].argmax(axis=1)]).viterbi()
    # The column that closes the study has no parameters for the states, such as Brownie's last survival.
    shown = data.occasions - bool(design.spec.arrangement.ends_early)
    return data, paths[:, :shown], probabilities[:, :shown]


def log_probabilities(fit: Fit) -> Array:
    """ln P(h) / Q(h) of each row that `decode` gives. A group's effect is averaged given its cluster's histories."""
    logs = fit.likelihood.at(fit.x).history_logs()[fit.likelihood.place[fit.likelihood.place >= 0]]
    return logs[:, 0] if logs.shape[1] == 1 else logsumexp(logs, b=_cluster_shares(fit), axis=1)


def _logs_at_nodes(fit: Fit, data: Histories) -> Array:
    dynamics, nodes = Dynamics(fit.design, fit.beta_values), normals(*fit.likelihood.rules)
    batches = _batches(data, fit.design.patterns.states)
    return np.hstack([[_Chains(dynamics, data.take(rows), node).forward()[0] for node in nodes] for rows in batches]).T


def _batches(data: Histories, states: int) -> list[Array]:
    batches = np.array_split(np.arange(len(data.count)), data.events.size * states**2 // _ENTRIES_AT_ONCE + 1)
    return [rows for rows in batches if len(rows)]


def _cluster_shares(fit: Fit) -> Array:
    return IntegratedPoint(fit.likelihood, fit.x, 0.0).cluster_shares[fit.likelihood.cluster]


def _node_weights(fit: Fit, logs: Array) -> Array:
    """Rows by nodes: the probability of each node, given the animal's history and those of its cluster."""
    group_rule, individual_rule = fit.likelihood.rules
    logs = np.maximum(logs, -1e100).reshape(len(logs), len(group_rule), -1) + individual_rule.log_weights
    return (_cluster_shares(fit)[:, :, None] * softmax(logs, axis=2)).reshape(len(logs), -1)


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

    def forward(self) -> tuple[Array, Array]:
        totals, vectors = zip(*self._filtered(self._start, self._operators), strict=True)
        with np.errstate(divide="ignore"):
            return np.log(totals).sum(axis=0), np.array(vectors)

    def smoothed(self) -> Array:
        ones = np.ones_like(self._start)
        later = [ones, *(vector for _, vector in self._filtered(ones, self._operators[:0:-1].swapaxes(2, 3)))]
        joint = (self.forward()[1] * np.array(later[::-1])).swapaxes(0, 1)
        return joint / np.maximum(joint.sum(axis=2, keepdims=True), 1e-300) * self._inside[:, :, None]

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
