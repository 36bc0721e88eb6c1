"""Small logs for tests, and ways to look at what was read."""

import numpy as np

from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data
from tests.helpers import ROOT

CAPTURES = ROOT / "fixtures" / "example" / "captures.csv"
YEARLY = ("--id", "ring", "--when", "date", "--per", "year")


def log(rows, header="ring,date", **options):
    """`rows` are separated by spaces, or are a list."""
    text = "\n".join([header, *(rows.split() if isinstance(rows, str) else rows)])
    return parse_data(text.encode(), "log.csv", DataOptions(**{"id": "ring", "when": "date", **options}))


def by_id(data):
    return {name: data.text(row) for row, name in enumerate(data.ids)}


def warnings(data):
    return {note.flag: note.text for note in data.notes if note.warning}


def covariate(data, name):
    values = data.covariates[:, data.covariate_names.index(name)]
    return [None if np.isnan(v) else data.factors[name][int(v)] if name in data.factors else v for v in values]
