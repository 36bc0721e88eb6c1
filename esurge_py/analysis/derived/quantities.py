"""Values labelled by the coordinates along which they vary, and arithmetic that keeps them aligned."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.language.spans import Span


@dataclass(frozen=True, eq=False)
class Quantity:
    """`values` is sets of betas by elements. `labels` gives each element's level of each coordinate.

    `listed` names the coordinates for which the user wrote a range or list. `parts` says, where the
    elements are single parameters or betas, which: see `Parameter`. A `positive` one has its interval on the log.
    """

    values: Array
    _: KW_ONLY
    labels: Mapping[str, Array] = field(default_factory=dict)
    listed: tuple[str, ...] = ()
    probability: bool = False
    parts: tuple[Any, ...] = ()
    positive: bool = False

    def __len__(self) -> int:
        return self.values.shape[1]

    def keys(self, names: list[str]) -> list[tuple[float, ...]]:
        return list(zip(*(self.labels[name].tolist() for name in names), strict=True)) if names else [()] * len(self)

    def mapped(self, function: Callable[[Array], Array], probability: bool = False) -> "Quantity":
        return Quantity(function(self.values), labels=self.labels, listed=self.listed, probability=probability)


def stacked(quantities: Mapping[str, Quantity]) -> Array:
    """(sets of betas, elements), with the quantities end to end."""
    return np.hstack([quantity.values for quantity in quantities.values()])


def combine(left: Quantity, right: Quantity, operation: Callable[[Array, Array], Array], span: Span) -> Quantity:
    """Elements are paired on the coordinates that both sides have. Two lists of one length pair in order."""
    shared = [name for name in left.labels if name in right.labels]
    for name in set(shared) & set(left.listed) & set(right.listed):
        ours, theirs = (list(dict.fromkeys(side.labels[name].tolist())) for side in (left, right))
        if len(ours) == len(theirs):
            renamed = np.array([ours[theirs.index(level)] for level in right.labels[name].tolist()])
            right = replace(right, labels={**right.labels, name: renamed})
    partners: dict[tuple[float, ...], list[int]] = {}
    for index, key in enumerate(right.keys(shared)):
        partners.setdefault(key, []).append(index)
    if set(left.keys(shared)) != set(partners):
        raise span.error(
            f"the two sides cover different levels of {' and '.join(shared)}. Give both a range of one length."
        )
    limits.check(len(left) * len(right) / len(partners), limits.DERIVED, "derived quantities", "Name fewer levels.")
    a, b = np.array([(index, other) for index, key in enumerate(left.keys(shared)) for other in partners[key]]).T
    labels = {name: levels[b] for name, levels in right.labels.items()}
    labels |= {name: levels[a] for name, levels in left.labels.items()}
    listed = tuple(dict.fromkeys(left.listed + right.listed))
    return Quantity(operation(left.values[:, a], right.values[:, b]), labels=labels, listed=listed)


def aggregate(quantity: Quantity, operation: Callable[..., Array], span: Span) -> Quantity:
    """Over the listed coordinates only, since the others may have been collapsed where they made no difference."""
    if not quantity.listed:
        raise span.error("say over which levels, with a range or list, as in mean(Survival(time=all)) or time=1:4.")
    kept = {name: levels for name, levels in quantity.labels.items() if name not in quantity.listed}
    first, place = distinct_rows(np.column_stack([np.zeros(len(quantity)), *kept.values()]))
    if np.ptp(np.bincount(place)) and {"time", "age"} & set(quantity.listed):
        raise span.error(f"the levels listed do not all exist at each {' and '.join(kept)}. Name one, as in age=1.")
    values = np.column_stack([operation(quantity.values[:, place == k], axis=1) for k in range(len(first))])
    return Quantity(values, labels={name: levels[first] for name, levels in kept.items()})
