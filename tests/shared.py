"""The folder `shared`, which lies beside the checkout and holds real data and E-SURGE's output."""

import csv
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
NEEDS_SHARED = "needs the folder 'shared' beside the checkout"


def shared_cases(relative, read, count):
    """Parameters read from a list in the folder, each named by its first value.

    Without the folder, `count` skips stand for them. A list may grow, so that is the least that it must hold.
    """
    if not SHARED.is_dir():
        return [pytest.param(None, marks=pytest.mark.skip(reason=NEEDS_SHARED))] * count
    with (SHARED / relative).open(encoding="utf-8-sig", newline="") as stream:
        cases = [pytest.param(case, id=str(next(iter(case.values())))) for case in read(stream)]
    assert len(cases) >= count, f"{relative} has lost cases"
    return cases


def shared_rows(relative, count):
    return shared_cases(relative, csv.DictReader, count)
