"""What a study keeps of each fit, in its `fits` folder."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.files import write_text
from esurge_py.fitting.health import health, input_doubts
from esurge_py.fitting.result import Fit
from esurge_py.fitting.starts import Start
from esurge_py.fitting.uncertainty import Estimates
from esurge_py.version import __version__

RECORD_FORMAT = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Standing:
    """What a ranking needs to know of a fit, beside its deviance.

    The flags leave out the doubts on the data and model, which can change while the fit stays the same.
    """

    rank: int = 0
    converged: bool = False
    flags: tuple[str, ...] = ()
    redundant: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment(Standing):
    """What one release made of a fit, at one c-hat. In the estimates, a row without an SE counts as known."""

    version: str
    c_hat: float
    values: Estimates
    abundance: Estimates


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """`inherited` says that it was first saved in format 1, and `beaten` how a nested model beats it, if one does."""

    deviance: float
    betas: Array
    starts: tuple[Start, ...]
    inherited: bool = False
    beaten: str = ""
    assessment: Assessment | None = None


def record_path(fits: Path, key: str) -> Path:
    return fits / f"{key}.fit"


def make_record(fit: Fit, inherited: bool, beaten: str) -> Record:
    doubts = input_doubts(fit.design, fit.data)
    assessment = Assessment(
        version=__version__,
        c_hat=fit.settings.c_hat,
        rank=fit.rank,
        converged=fit.converged,
        flags=tuple(verdict.flag for verdict in health(fit) if verdict.flag and verdict not in doubts),
        redundant=tuple(np.flatnonzero(fit.redundant).tolist()),
        values=_filled(fit.values),
        abundance=_filled(fit.abundance),
    )
    return Record(
        deviance=fit.deviance,
        betas=fit.beta_values,
        starts=fit.starts,
        inherited=inherited,
        beaten=beaten,
        assessment=assessment,
    )


def _filled(estimates: Estimates) -> Estimates:
    known = np.nan_to_num(estimates.estimate)
    lower, upper = np.where(np.isnan(estimates.se), known, (estimates.lower, estimates.upper))
    return Estimates(known, np.nan_to_num(estimates.se), lower, upper, estimates.status)


def write_record(path: Path, record: Record) -> None:
    stored = {"format": RECORD_FORMAT, **asdict(record)}
    write_text(path, json.dumps(stored | {"checksum": _checksum(stored)}, default=np.ndarray.tolist))


def _checksum(stored: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(stored, sort_keys=True, default=np.ndarray.tolist).encode()).hexdigest()


def read_record(path: Path, stepwise_places: Array) -> Record | None:
    """None if there is none, or it is damaged or edited. Without a checksum, it has no assessment to be trusted."""
    try:
        stored = json.loads(path.read_bytes())
        checksum = stored.pop("checksum", None)
        record = Record(
            deviance=float(stored["deviance"]),
            betas=np.array(stored["betas"], float).reshape(len(stepwise_places)),
            starts=tuple(map(_start, stored["starts"])),
        )
        if checksum not in (None, _checksum(stored)) or not np.isfinite([record.deviance, *record.betas]).all():
            return None
        if stored["format"] == 1:
            # Its betas ran step by step. What it judged by the rules of its day is dropped, to be assessed again.
            return replace(record, betas=record.betas[stepwise_places], inherited=True)
        if stored["format"] != RECORD_FORMAT:
            return None
        assessment = _assessment(stored["assessment"]) if checksum else None
        return replace(record, inherited=bool(stored["inherited"]), beaten=str(stored["beaten"]), assessment=assessment)
    except (OSError, ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        return None


def _start(stored: dict[str, Any]) -> Start:
    return Start(str(stored["origin"]), float(stored["deviance"]), int(stored["iterations"]), bool(stored["converged"]))


def _assessment(stored: dict[str, Any]) -> Assessment:
    lists = {name: tuple(stored[name]) for name in ("flags", "redundant")}
    tables = {
        name: Estimates(**{key: np.array(column) for key, column in stored[name].items() if column is not None})
        for name in ("values", "abundance")
    }
    converted: dict[str, Any] = {**stored, **lists, **tables}
    return Assessment(**converted)
