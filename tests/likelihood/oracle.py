"""The likelihood the slow way: each matrix cell by cell, and a sum over every path of states."""

import itertools
import math

import numpy as np


def step_matrix(design, step, betas, time, age, group, profile):
    cells = step.cells
    levels = cells.slot_levels
    (slot,) = np.flatnonzero((levels["t"] == time) & (levels["a"] == min(age, cells.ages)) & (levels["g"] == group))
    values = dict(zip(design.free.tolist(), betas, strict=True))
    matrix = np.zeros(cells.step.shape)
    for row, symbols in enumerate(cells.step.rows):
        predictors = {}
        for entry in np.flatnonzero((cells.entry_from == row) & cells.entry_free):
            number, column = step.cell_class[slot, entry], cells.entry_to[entry]
            if not math.isnan(step.class_fixed[number]):
                matrix[row, column] = step.class_fixed[number]
                continue
            predictors[column] = 0.0
            for term in range(step.terms.start[number], step.terms.start[number + 1]):
                beta = design.betas[step.terms.beta[term]]
                size = values.get(step.terms.beta[term], beta.value) ** (2 if beta.column.random else 1)
                factor = math.prod(profile[k] for k in design.multipliers[step.terms.multiplier[term]])
                predictors[column] += size * step.terms.value[term] * factor
        rest, total = 1 - matrix[row].sum(), 1 + sum(map(math.exp, predictors.values()))
        for column, eta in predictors.items():
            shares = {
                "generalised-logit": rest * math.exp(eta) / total,
                "logit": 1 / (1 + math.exp(-eta)),
                "identity": eta,
            }
            matrix[row, column] = shares[step.link]
        if "*" in symbols:
            matrix[row, symbols.index("*")] = max(1 - matrix[row].sum(), 0)
    if design.spec.intervals and (cells.kind, cells.number) == ("transition", 1):
        matrix[:, :-1] = np.where(matrix[:, :-1] > 0, matrix[:, :-1] ** design.spec.intervals[time - 1], 0)
        matrix[:, -1] = 1 - matrix[:, :-1].sum(axis=1)
    return matrix


def path_probabilities(design, betas, events, group, profile, removed=False, first_event_only=False):
    """Each path of states, from the first occasion that counts, with its joint probability with the events."""
    seen = [time for time, event in enumerate(events) if event > 0]
    first = 0 if design.spec.conditioning in ("first-occasion", "seen") else seen[0]
    end = first if first_event_only else seen[-1] if removed and seen else len(events) - 1

    def matrix(kind, time):
        age = time - first
        if design.spec.ages_from_capture:
            age = max((time - earlier for earlier in seen if earlier < time), default=0)
        steps = [step_matrix(design, step, betas, time + 1, age + 1, group + 1, profile) for step in design.of(kind)]
        return np.linalg.multi_dot(steps) if len(steps) > 1 else steps[0]

    initial = np.append(matrix("initial", first)[0], 0)
    moves = [matrix("transition", time) for time in range(first, end)]
    sights = [
        matrix("event", time)[:, events[time]] if events[time] >= 0 else np.ones(len(initial))
        for time in range(first, end + 1)
    ]
    return {
        path: initial[path[0]]
        * math.prod(move[a, b] for move, a, b in zip(moves, path, path[1:], strict=False))
        * math.prod(sight[state] for sight, state in zip(sights, path, strict=True))
        for path in itertools.product(range(len(initial)), repeat=end - first + 1)
    }


def history_probability(design, data, betas, row, normals=(), **options):
    profile = [*data.covariates[row], *normals]
    return sum(
        path_probabilities(
            design, betas, data.events[row], data.group[row], profile, data.removed[row], **options
        ).values()
    )


def seen_probability(design, data, betas, row, normals=()):
    never = np.minimum(data.events[row], 0)
    ends = {k: data.last[k] + 1 for k in range(len(data.count)) if data.removed[k] and data.last[k] >= 0}
    if row in ends and all((data.events[k, end:] < 0).all() for k, end in ends.items()):
        for time in range(ends[row], data.occasions):
            peers = [k for k in np.flatnonzero(data.group == data.group[row]) if ends.get(k, np.inf) > time]
            never[time] = -1 if peers and (data.events[peers, time] < 0).all() else 0
    return 1 - sum(
        path_probabilities(design, betas, never, data.group[row], [*data.covariates[row], *normals]).values()
    )


def deviance(design, data, betas):
    total = 0.0
    for row in range(len(data.count)):
        probability = history_probability(design, data, betas, row)
        if design.spec.conditioning == "first-state":
            probability /= history_probability(design, data, betas, row, first_event_only=True)
        if design.spec.conditioning == "seen":
            probability /= seen_probability(design, data, betas, row)
        total -= 2 * data.count[row] * math.log(probability)
    return total
