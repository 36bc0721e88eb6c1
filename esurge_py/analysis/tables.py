"""Every table that a fit reports, its family's derived quantities among them."""

from weakref import WeakKeyDictionary

import numpy as np

from esurge_py.analysis.derived import delta
from esurge_py.analysis.derived.family import SubjectValues, family_quantities
from esurge_py.analysis.estimates import listed
from esurge_py.base import limits
from esurge_py.base.errors import Note
from esurge_py.base.tables import Table
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.fitting import views
from esurge_py.fitting.result import Fit

DERIVED_KEY, DERIVED_TITLE = "derived", "Derived by the model"
_known: WeakKeyDictionary[Fit, Table] = WeakKeyDictionary()


def has_derived(design: Design, data: Histories) -> bool:
    return 0 < _size(SubjectValues(design, data)) <= limits.DERIVED


def _size(values: SubjectValues) -> int:
    points = sum(series.values.shape[1] for series in values.series().values())
    return points and points * len(np.unique(values.subjects.group))


def derived_table(fit: Fit) -> Table:
    if fit not in _known:
        _known[fit] = {}
        if has_derived(fit.design, fit.data):
            found = delta.estimate(fit, family_quantities)
            _known[fit] = found.labels | found.estimates.columns()
    return _known[fit]


def estimates(fit: Fit) -> Table:
    return listed(fit.reduced, fit.design, fit.data)


def extra_tables(fit: Fit) -> list[views.BlockTable]:
    """Those beside the estimates and betas. Any of them may have no rows."""
    return [*views.block_tables(fit), views.BlockTable(DERIVED_KEY, DERIVED_TITLE, derived_table(fit))]


def tables(fit: Fit) -> dict[str, Table]:
    """By title."""
    extras = {extra.title: extra.table for extra in extra_tables(fit)}
    return {"Estimates": estimates(fit), **extras, "Betas": views.betas(fit)}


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
