"""Finding the sets of betas that map one to one onto probabilities."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.design.model import Design, StepDesign


@dataclass(frozen=True, eq=False, kw_only=True)
class Simplex:
    """A distinct multinomial row: one predictor, `matrix @ betas + offset`, for each class in it.

    `copies` counts each class's cells. `reference` is the weight of the `*` and of cells that no beta moves.
    """

    matrix: sparse.csr_array
    offset: Array
    copies: Array
    reference: float
    rest: float
    link: str


@dataclass(frozen=True, eq=False)
class LinkedBetas:
    """Free betas that share rows only with one another. Without `rows`, they are not one to one."""

    betas: Array
    rows: list[Simplex]


def linked_betas(design: Design) -> Iterator[LinkedBetas]:
    for step in design.steps:
        yield from _linked_in_step(design, step)


def _linked_in_step(design: Design, step: StepDesign) -> Iterator[LinkedBetas]:
    own, terms = design.plain_places(step), step.terms
    if not len(own):
        return
    shape = (len(step.class_cell), len(design.betas))
    whole = sparse.csr_array((terms.value * (terms.multiplier == 0), (terms.owner, terms.beta)), shape)
    touches = sparse.csr_array((np.ones(len(terms.beta)), (terms.owner, terms.beta)), shape)[:, design.free[own]]
    offset = whole @ design.held
    personal = np.bincount(terms.owner, terms.multiplier > 0, shape[0]) > 0

    # Rows that hold the same classes, in whatever order, are one row.
    moving = np.where((step.rows >= 0) & np.isnan(step.row_fixed), step.rows, -1)
    first = distinct_rows(np.sort(moving, axis=1))[0]
    row, position = np.nonzero(moving[first] >= 0)
    members = sparse.csr_array((np.ones(len(row)), (row, moving[first][row, position])), (len(first), shape[0]))
    links = members @ touches
    labels = connected_components(links.T @ links, directed=False)[1]
    driven, matrix, by_beta = np.diff(touches.indptr) > 0, whole[:, design.free], sparse.csc_array(links)
    for label in range(labels.max() + 1):
        simplexes, plain = [], True
        for index in first[np.unique(by_beta[:, labels == label].indices)]:
            classes, copies = _counted(moving[index][moving[index] >= 0])
            free = driven[classes]
            plain &= not personal[classes].any()
            simplex = Simplex(
                matrix=matrix[classes[free]],
                offset=offset[classes[free]],
                copies=copies[free],
                reference=1 + copies[~free] @ np.exp(offset[classes[~free]]),
                rest=1 - np.nansum(step.row_fixed[index]),
                link=step.link,
            )
            simplexes.append(simplex)
        betas = own[labels == label]
        square = plain and sum(len(simplex.copies) for simplex in simplexes) == len(betas)
        if square and len(betas) > 1:
            stacked = sparse.vstack([simplex.matrix for simplex in simplexes], "csr")[:, betas].toarray()
            square = np.linalg.matrix_rank(stacked) == len(betas)
        yield LinkedBetas(betas, simplexes if square else [])


def _counted(classes: Array) -> tuple[Array, Array]:
    first, place = distinct_rows(classes[:, None])
    return classes[first], np.bincount(place)
