"""From a step's columns and fixed values to its `StepDesign`.

Repeats are removed three times over. Free cells with the same design row and fixed value become one class, rows
with the same classes one row, and slots with the same rows one matrix. CJS survival `t(1 2,3)` over four occasions
has 9 cells in 3 slots, and comes to

    cell_class    (slots, entries)        [0 * *] [0 * *] [1 * *]
    rows          (rows, positions)       [0 *] [* .] [1 *]         * is STAR, and . is NO_CELL
    matrices      (matrices, from)        [0 1] [2 1]
    slot_matrix   (slots,)                0 0 1
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows, expand, offsets
from esurge_py.base.errors import InputError, listing
from esurge_py.design.cells import Cells
from esurge_py.design.columns import Columns
from esurge_py.design.model import NO_CELL, STAR, Beta, DesignRows, StepDesign


@dataclass(frozen=True, eq=False, kw_only=True)
class Draft:
    """A step whose sentence is evaluated: `columns` are its betas, over the free cells that are not `idle`.

    Attributes:
        idle: (cells,). The values that the layout of the study gives, and NaN elsewhere.
    """

    cells: Cells
    idle: Array
    sentence: str
    link: str
    columns: Columns
    first_beta: int

    @property
    def betas(self) -> range:
        return range(self.first_beta, self.first_beta + len(self.columns.columns))

    def inside(self, mask: Array) -> list[int]:
        """The betas whose cells all lie in the mask."""
        outside = np.bincount(self.columns.column[~mask[self.columns.cell]], minlength=len(self.betas))
        return (np.flatnonzero(outside == 0) + self.first_beta).tolist()


def finish(draft: Draft, betas: Sequence[Beta], impossible: Array, values_file: str) -> StepDesign:
    """`impossible` marks the cells that the data's layout sets to zero, whatever drives them."""
    cells, own = draft.cells, [betas[index] for index in draft.betas]
    fixed = np.where(impossible, 0.0, _fixed_probabilities(draft, own))
    idle = ~np.isnan(draft.idle)
    fixed = np.where(idle, draft.idle, fixed)
    cell_class, class_cell, terms = _classes(draft, fixed)
    cell_class = cell_class.reshape(cells.slots, cells.entries)
    position = cells.positions[cells.entry_from, cells.entry_to]
    first_slot, slot_matrix = distinct_rows(cell_class)
    all_rows = np.full((len(first_slot), cells.step.shape[0], position.max(initial=0) + 1), NO_CELL)
    all_rows[:, cells.entry_from, position] = cell_class[first_slot]
    all_rows = all_rows.reshape(-1, all_rows.shape[2])
    first_row, row = distinct_rows(all_rows)
    step = StepDesign(
        cells=cells,
        sentence=draft.sentence,
        link=draft.link,
        terms=terms,
        cell_class=cell_class,
        class_cell=class_cell,
        class_fixed=fixed[class_cell],
        class_idle=idle[class_cell],
        rows=all_rows[first_row],
        matrices=row.reshape(len(first_slot), -1),
        slot_matrix=slot_matrix,
        entry_position=position,
    )
    _check_sums(step, own, values_file)
    return step


def _fixed_probabilities(draft: Draft, own: list[Beta]) -> Array:
    """(cells,). The probability to which one of the step's `own` betas fixes each cell, or NaN."""
    values = np.array([beta.value if beta.fixed == "probability" else np.nan for beta in own], float)
    entries = draft.columns.entries(~np.isnan(values[draft.columns.column]))
    fixed = np.full(len(draft.cells), np.nan)
    fixed[entries.cell] = values[entries.column]
    clashes = entries.cell[fixed[entries.cell] != values[entries.column]]
    if len(clashes):
        names = " and ".join(f"'{own[c].name}'" for c in entries.column[entries.cell == clashes[0]])
        raise InputError(
            f"{draft.cells.place}: the betas {names} fix the cell {draft.cells.describe(clashes[0])} to "
            "different values. Fix only one of them, or give that cell a beta of its own."
        )
    return fixed


def _classes(draft: Draft, fixed: Array) -> tuple[Array, Array, DesignRows]:
    """Each cell's class, each class's first cell, and the classes' design rows.

    A free cell's signature is a (column and multiplier, value) pair for each of its entries, padded with -1, and then
    its fixed probability. Cells with equal signatures form a class.
    """
    columns = draft.columns.entries(draft.columns.value != 0)
    columns = columns.entries(np.lexsort((columns.multiplier, columns.column, columns.cell)))
    free = np.flatnonzero(draft.cells.free)
    counts = np.bincount(columns.cell, minlength=len(draft.cells))[free]
    owner, position = expand(np.zeros_like(counts), counts)
    signature = np.full((len(free), counts.max(initial=0) + 1, 2), -1.0)
    signature[owner, position, 0] = columns.column + columns.multiplier * len(columns.columns)
    signature[owner, position, 1] = columns.value
    signature[:, -1, 0] = np.nan_to_num(fixed[free], nan=-1.0)
    first, place = distinct_rows(signature.reshape(len(free), 2 * signature.shape[1]))
    cell_class = np.full(len(draft.cells), STAR)
    cell_class[free] = place
    kept = columns.entries(expand(offsets(counts)[first], counts[first])[1])
    terms = DesignRows(
        start=offsets(counts[first]), beta=kept.column + draft.first_beta, value=kept.value, multiplier=kept.multiplier
    )
    return cell_class, free[first], terms


def _check_sums(step: StepDesign, betas: list[Beta], values_file: str) -> None:
    # STAR and NO_CELL are negative, and so index the two zeros.
    totals = np.nansum(np.append(step.class_fixed, [0.0, 0.0])[step.rows], axis=1)
    if totals.max(initial=0) > 1 + 1e-9:
        row = step.locate(np.arange(len(step.cells)))[0]
        cell = int(np.argmax(row == totals.argmax()))
        where = step.cells.coordinates(np.asarray(cell))
        fixed = listing(f"{beta.key}={beta.value:g}" for beta in betas if beta.fixed == "probability" and beta.value)
        origin = f"{values_file}: " if values_file else ""
        raise InputError(
            f"{origin}{step.cells.place} (line {step.cells.step.line} of the pattern): the fixed values of row "
            f"{where['from']} sum to {totals.max():g}, which is past 1, at time {where['time']}, age "
            f"{where['age']}, group {where['group']}. Fixed here: {fixed}. One beta may drive several cells "
            "of a row: see 'esurge design', and lower the values."
        )
