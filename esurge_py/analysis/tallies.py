"""Counts on which the data are compared with simulated replicates."""

from collections.abc import Sequence

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.tables import Table
from esurge_py.data.histories import Histories
from esurge_py.data.summary import event_counts
from esurge_py.design.model import Design


def tallies(data: Histories, events: int) -> Array:
    """Occasions by codes from 1, by: how often it is seen; then how often it is followed by each code at the
    next occasion, by a later sighting, or by none."""
    row, time = data.seen.nonzero()
    code = data.events[row, time].astype(np.int64)
    again = np.append(row[1:] == row[:-1], False)
    fate = np.where(again, np.where(np.roll(time, -1) == time + 1, np.roll(code, -1), events), events + 1)
    released = data.count[row] * (again | ~data.removed[row]) * (time < data.occasions - 1)
    shape = (data.occasions, events - 1, events + 2)
    counts = np.bincount(np.ravel_multi_index((time, code - 1, fate), shape), released, np.prod(shape)).reshape(shape)
    seen = event_counts(data)[:, 1:-1][:, : events - 1]
    counts[:, : seen.shape[1], 0] = seen
    return counts


def comparison(design: Design, data: Histories, replicates: Sequence[Array]) -> dict[str, Table]:
    """Observed counts beside the mean and the central 95% of the replicates."""
    observed, simulated = tallies(data, design.patterns.events), np.array(replicates)
    lower, upper = np.quantile(simulated, [0.025, 0.975], axis=0, method="nearest")
    names = design.spec.names["events"][1:]
    fates = np.array(["", *(f"next as {name}" for name in names), "later", "never"], object)
    occasion, code, fate = np.nonzero((observed > 0) | simulated.any(axis=0))
    cells = (occasion, code, fate)
    table = {
        "occasion": occasion + 1,
        "event": np.array(names, object)[code],
        "fate": fates[fate],
        "observed": observed[cells],
        "expected": simulated.mean(axis=0)[cells],
        "lower": lower[cells],
        "upper": upper[cells],
        "outside": (observed[cells] < lower[cells]) | (observed[cells] > upper[cells]),
    }
    return {
        "Events by occasion": {name: column[fate == 0] for name, column in table.items() if name != "fate"},
        "Fates after a sighting": {name: column[fate > 0] for name, column in table.items()},
    }


def comparison_reading(tables: dict[str, Table]) -> str:
    shares = [
        f"{int(np.sum(t['outside']))} of {len(t['outside'])} counts of {name.lower()}" for name, t in tables.items()
    ]
    return f"Outside the central 95% of the simulated data: {' and '.join(shares)}. Up to 5% is to be expected."
