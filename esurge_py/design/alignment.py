"""Hidden classes have no order of their own, so two fits may number them differently."""

import math
from itertools import permutations, product

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.design.cells import Cells
from esurge_py.design.first_encounters import support
from esurge_py.design.model import Design
from esurge_py.design.names import holds_states

_MOST_TRIED = 5_040


def relabellings(design: Design) -> list[list[Array]]:
    """Each renumbering of the states that leaves the patterns as they are, as a map of each step's entries.

    The first changes nothing. A mixture of two classes has one more, which swaps them. The result runs over
    (renumberings, steps), and each map is (entries,).
    """
    states = design.patterns.states
    alike = _alike_states(design)
    if math.prod(math.factorial(len(members)) for members in alike) > _MOST_TRIED:
        alike = []
    found = []
    for choice in product(*map(permutations, alike)):
        order = np.arange(states)
        for members, shuffled in zip(alike, choice, strict=True):
            order[members] = shuffled
        maps = [entry_map(design, step.cells, order, order) for step in design.steps]
        if all((entries >= 0).all() for entries in maps):
            found.append(maps)
    return found


def hidden_classes(design: Design) -> list[Array]:
    """The sets of two or more states that can be seen, but that no event tells apart."""
    sightings = support(design.patterns.event, design.patterns.states)[:, 1:]
    return [members for members in _alike_states(design) if len(members) > 1 and sightings[members].any()]


def entry_map(design: Design, cells: Cells, origins: Array, destinations: Array) -> Array:
    """Each entry's counterpart once the states of the rows and of the columns are renumbered; -1 for none.

    `origins` and `destinations` are (states,), each state's new number from 0. The result is (entries,).
    """
    rows, columns = (
        order if holds_states(design.patterns, cells.kind, cells.number, side) else np.arange(cells.step.size(side))
        for side, order in (("from", origins), ("to", destinations))
    )
    entry = np.full(cells.step.shape, -1)
    entry[cells.entry_from, cells.entry_to] = np.arange(cells.entries)
    return entry[rows[cells.entry_from], columns[cells.entry_to]]


def _alike_states(design: Design) -> list[Array]:
    looks = distinct_rows(support(design.patterns.event, design.patterns.states)[:-1])[1]
    return [np.flatnonzero(looks == look) for look in range(looks.max() + 1)]
