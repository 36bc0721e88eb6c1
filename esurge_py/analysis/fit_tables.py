"""Every table that a fit reports, its family's derived quantities among them."""

from weakref import WeakKeyDictionary

import numpy as np

from esurge_py.analysis.derived import delta
from esurge_py.analysis.derived.family_quantities import SubjectValues, family_quantities
from esurge_py.analysis.derived.parameter_sets import ParameterSets
from esurge_py.analysis.derived.process import process_quantities, random_steps
from esurge_py.analysis.derived.quantities import stacked
from esurge_py.analysis.estimates import listed
from esurge_py.analysis.smooths import fitted_curves, smooth_table
from esurge_py.base import limits
from esurge_py.base.errors import Note
from esurge_py.base.tables import Table, from_records
from esurge_py.data.histories import Histories
from esurge_py.design.beta_blocks import BetaBlocks
from esurge_py.design.model import Design
from esurge_py.fitting import views
from esurge_py.fitting.explained import explained
from esurge_py.fitting.marginal import MarginalFit
from esurge_py.fitting.result import Fit

DERIVED_TITLE, PROCESS_TITLE, CURVES_TITLE = "Derived by the model", "Mean and process variance", "Smooth curves"
EXPLAINED_TITLE, SMOOTHS_TITLE = "Variance explained", "Smooths"
_known: WeakKeyDictionary[Fit, dict[str, Table]] = WeakKeyDictionary()


def has_derived(design: Design, data: Histories) -> bool:
    return 0 < _size(SubjectValues(design, data)) <= limits.DERIVED


def _size(values: SubjectValues) -> int:
    points = sum(series.values.shape[1] for series in values.series().values())
    return points and points * len(np.unique(values.subjects.group))


def _estimated(fit: Fit, compute: delta.Computation) -> Table:
    found = delta.estimate(fit, compute)
    return found.labels | found.estimates.columns()


def _process(fit: Fit) -> Table:
    """A variance's interval, built on the log scale, would never reach 0. It holds its value at the least SDs too."""
    table, block, betas = dict(_estimated(fit, process_quantities)), fit.beta_blocks.deviations, fit.beta_values.copy()
    least = block.beta_at(fit.block_estimates(block).lower)
    betas[block.places] = np.where(np.isnan(least), betas[block.places], least)
    quantities = process_quantities(ParameterSets(fit.design, fit.data, betas[None]))
    return table | {"lower": np.minimum(table["lower"], stacked(quantities)[0])}


def estimates(fit: Fit) -> Table:
    return listed(fit.reduced, fit.design, fit.data)


def extra_tables(fit: Fit) -> dict[str, Table]:
    """Those beside the estimates and betas, by title. Any of them may have no rows."""
    if fit not in _known:
        marginal = fit if isinstance(fit, MarginalFit) else None
        _known[fit] = views.block_tables(fit) | {
            PROCESS_TITLE: _process(fit) if marginal and random_steps(fit.design) else {},
            EXPLAINED_TITLE: from_records(explained(marginal)) if marginal else {},
            SMOOTHS_TITLE: smooth_table(marginal) if marginal else {},
            CURVES_TITLE: fitted_curves(marginal) if marginal else {},
            DERIVED_TITLE: _estimated(fit, family_quantities) if has_derived(fit.design, fit.data) else {},
        }
    return _known[fit]


def json_keys(blocks: BetaBlocks) -> dict[str, str]:
    """Of those tables, by title."""
    own = {PROCESS_TITLE: "process", EXPLAINED_TITLE: "explained", SMOOTHS_TITLE: "smooths", CURVES_TITLE: "curves"}
    return {block.title: block.key for block in blocks} | own | {DERIVED_TITLE: "derived"}


def tables(fit: Fit) -> dict[str, Table]:
    """By title."""
    return {"Estimates": estimates(fit), **extra_tables(fit), "Betas": views.betas(fit)}


def notes(design: Design, data: Histories) -> list[Note]:
    """On the data, the model, and how its tables are to be read."""
    values, own = SubjectValues(design, data), []
    if _size(values) > limits.DERIVED:
        own = [Note("there are too many groups to list the derived quantities. Ask 'esurge derive' for some.")]
    elif values.series() and values.about():
        own = [Note(values.about())]
    elif not values.applies and values.about():
        own = [Note("the population at each occasion is left out, as the animals in it differ by age or at random.")]
    return [*views.notes(design, data), *own]
