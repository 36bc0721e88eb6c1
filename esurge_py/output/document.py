"""A fit as JSON. `docs/results.md` describes the format."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from esurge_py.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.fitting.result import Fit
from esurge_py.output import views
from esurge_py.output.tables import records
from esurge_py.version import __version__

FIT_FORMAT = 2


def to_json(document: Any) -> str:
    return json.dumps(document, allow_nan=False)


def describe(
    kind: str, design: Design, data: Histories, betas: Array, deviance: float, c_hat: float, seed: int
) -> dict[str, Any]:
    """What is needed to rebuild a fit or posterior from its data. The workbook holds it too."""
    return {
        "format": FIT_FORMAT,
        "kind": kind,
        "version": __version__,
        "deviance": deviance,
        "c_hat": c_hat,
        "seed": seed,
        "model": design.spec.to_json(),
        "added_notes": [asdict(note) for note in design.added_notes],
        "beta_values": betas.tolist(),
        "data": {
            "source": data.source,
            "hash": data.digest,
            "occasions": data.occasions,
            "groups": data.groups,
            "individuals": data.individuals,
            "captures": data.captures,
            "options": asdict(data.options),
        },
    }


def model_document(fit: Fit) -> dict[str, Any]:
    return describe("fit", fit.design, fit.data, fit.beta_values, fit.deviance, fit.settings.c_hat, fit.settings.seed)


def result_document(fit: Fit, name: str) -> dict[str, Any]:
    """What `--json` prints."""
    return model_document(fit) | {
        "name": name,
        "rank": fit.rank,
        "qaic": fit.qaic,
        "qaicc": fit.qaicc,
        "converged": fit.converged,
        "kernel": fit.likelihood.kernel,
        "age_classes": fit.design.age_classes,
        "max_iterations": fit.settings.max_iterations,
        "health": records(views.verdicts(fit)),
        "notes": [str(note) for note in views.notes(fit.design, fit.data)],
        "starts": [asdict(start) for start in fit.starts],
        "optima": [asdict(optimum) for optimum in fit.optima],
        "not_estimable": [fit.design.free_betas[index].name for index in np.flatnonzero(fit.redundant)],
        "betas": records(views.betas(fit)),
        "estimates": records(views.estimates(fit)),
        "random_effects": records(views.random_effects(fit)),
        "abundance": records(views.abundance(fit)),
    }


def saved_document(fit: Fit, name: str) -> dict[str, Any]:
    """What is saved: the result with its histories, so that it never depends on another file."""
    return result_document(fit, name) | {"histories": histories_document(fit.data)}


def histories_document(data: Histories) -> dict[str, Any]:
    symbols = np.array([*data.codes, "."])
    if symbols.itemsize == 4:
        events = np.ascontiguousarray(symbols[data.events]).view(f"U{data.occasions}").ravel().tolist()
    else:
        events = symbols[data.events].tolist()
    return {
        "events": events,
        "codes": data.codes,
        "group": (data.group + 1).tolist(),
        "count": np.where(data.removed, -data.count, data.count).tolist(),
        "covariates": np.where(np.isnan(data.covariates), None, data.covariates).T.tolist(),  # type: ignore[call-overload]
        "line": data.line.tolist(),
        "group_names": data.group_names,
        "covariate_names": data.covariate_names,
        "factors": dict(data.factors),
        "live_dead": data.live_dead,
        "notes": [asdict(note) for note in data.notes],
    }
