"""The folder `shared`, which lies beside the checkout and holds real data and E-SURGE's output."""

import csv
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
NEEDS_SHARED = "needs the folder 'shared' beside the checkout"
NEEDS_LIST = "needs a list of cases in the folder 'shared'"


def shared_cases(relative, read):
    """Parameters read from a list in the folder, each named by its first value. Without it, one skip stands for all."""
    if not SHARED.is_dir():
        return [pytest.param(None, marks=pytest.mark.skip(reason=NEEDS_LIST))]
    with (SHARED / relative).open(encoding="utf-8-sig", newline="") as stream:
        return [pytest.param(case, id=str(next(iter(case.values())))) for case in read(stream)]


def shared_rows(relative):
    return shared_cases(relative, csv.DictReader)
