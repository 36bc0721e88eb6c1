"""What a study keeps of each fit, in its `fits` folder."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.fitting.health import health, input_doubts
from esurge_py.fitting.result import Fit
from esurge_py.fitting.uncertainty import Estimates
from esurge_py.version import __version__

RECORD_FORMAT = 2
Record = dict[str, Any]
_FOUND = {"deviance", "betas", "starts", "inherited", "beaten", "assessed"}
_JUDGED = {"rank", "converged", "flags", "redundant", "values", "abundance"}


def record_path(fits: Path, key: str) -> Path:
    return fits / f"{key}.fit"


def assessor(c_hat: float) -> list[Any]:
    """What a fit's verdicts depend on, besides the fit."""
    return [__version__, c_hat]


def make_record(fit: Fit, inherited: bool, beaten: str) -> Record:
    """`inherited` says that it was first saved in format 1, and `beaten` how a nested model beats it, if one does.

    The flags leave out the doubts on the data and model, which can change while the fit stays the same.
    """
    doubts = input_doubts(fit.design, fit.data)
    return {
        "format": RECORD_FORMAT,
        "deviance": fit.deviance,
        "betas": fit.beta_values.tolist(),
        "starts": [asdict(start) for start in fit.starts],
        "inherited": inherited,
        "beaten": beaten,
        "assessed": assessor(fit.settings.c_hat),
        "rank": fit.rank,
        "converged": fit.converged,
        "flags": [verdict.flag for verdict in health(fit) if verdict.flag and verdict not in doubts],
        "redundant": np.flatnonzero(fit.redundant).tolist(),
        "values": _summary(fit.values),
        "abundance": _summary(fit.abundance),
    }


def _summary(estimates: Estimates) -> dict[str, list[Any]]:
    """For averaging. A row without an SE counts as known."""
    known = np.nan_to_num(estimates.estimate)
    columns = {"estimate": known, "se": np.nan_to_num(estimates.se), "status": estimates.status}
    columns |= {side: np.where(np.isnan(estimates.se), known, getattr(estimates, side)) for side in ("lower", "upper")}
    return {name: column.tolist() for name, column in columns.items()}


def stored_estimates(record: Record, which: str) -> Estimates:
    """`which` is "values" or "abundance"."""
    return Estimates(**{name: np.array(column) for name, column in record[which].items()})


def read_record(path: Path, stepwise_places: Array) -> Record | None:
    """None if there is none, or it is damaged."""
    try:
        record = json.loads(path.read_bytes())
        if len(record["betas"]) != len(stepwise_places):
            return None
        if record["format"] == 1:
            return _from_format_1(record, stepwise_places)
        return record if record["format"] == RECORD_FORMAT and record.keys() >= _FOUND | _JUDGED else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _from_format_1(record: Record, stepwise_places: Array) -> Record:
    """Its betas ran step by step. What it judged by the rules of its day is dropped, to be assessed again."""
    return {
        "deviance": record["deviance"],
        "betas": [record["betas"][place] for place in stepwise_places],
        "starts": record["starts"],
        "inherited": True,
        "beaten": "",
        "assessed": None,
    }
