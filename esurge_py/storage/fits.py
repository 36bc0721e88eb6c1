"""A fit as JSON, and back. `docs/results.md` describes the format."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from esurge_py.analysis import fit_tables
from esurge_py.base.errors import InputError
from esurge_py.base.shell import quoted
from esurge_py.base.tables import records
from esurge_py.fitting import views
from esurge_py.fitting.fit import fit_at
from esurge_py.fitting.health import health
from esurge_py.fitting.result import Fit
from esurge_py.fitting.settings import RunSettings
from esurge_py.fitting.starts import Start
from esurge_py.storage.documents import Document, describe, intact, saved_model


def model_document(fit: Fit) -> Document:
    return describe("fit", fit.design, fit.data, fit.beta_values, fit.deviance, fit.settings.c_hat, fit.settings.seed)


def result_document(fit: Fit, name: str) -> Document:
    """What `--json` prints."""
    keys = fit_tables.json_keys(fit.beta_blocks)
    return model_document(fit) | {
        "name": name,
        "rank": fit.rank,
        "qaic": fit.qaic,
        "qaicc": fit.qaicc,
        "sample_size": fit.sample_size.n,
        "sample_unit": fit.sample_size.unit,
        "converged": fit.converged,
        "kernel": fit.likelihood.kernel,
        "age_classes": fit.design.age_classes,
        "max_iterations": fit.settings.max_iterations,
        "health": [asdict(verdict) for verdict in health(fit)],
        "notes": [str(note) for note in fit_tables.notes(fit.design, fit.data)],
        "starts": [asdict(start) for start in fit.starts],
        "optima": [asdict(optimum) for optimum in fit.optima],
        "not_estimable": [fit.design.free_betas[index].name for index in np.flatnonzero(fit.redundant)],
        "betas": records(views.betas(fit)),
        "estimates": records(fit_tables.estimates(fit)),
        **{keys[title]: records(table) for title, table in fit_tables.extra_tables(fit).items()},
    }


def restore_fit(document: Document, source: Path) -> Fit:
    """The Hessian and rank are computed again at the saved betas. Nothing is refitted."""
    saved = saved_model(document, source)
    if saved.data is None or document.get("kind") != "fit":
        raise InputError(
            f"{source}: this is not a maximum-likelihood fit. Give the .json file that 'esurge fit' saved."
        )
    with intact(source):
        design = saved.design(saved.data)
        starts = [Start(**start) for start in document["starts"]]
        settings = RunSettings(
            starts=len(starts) or None,
            seed=document["seed"],
            evaluate=not starts,
            c_hat=saved.c_hat,
            max_iterations=document["max_iterations"],
        )
        betas = saved.betas.reshape(len(design.free))
    fit = fit_at(design, saved.data, settings, betas, starts)
    if abs(fit.deviance - saved.deviance) > 1e-3 + 1e-9 * abs(fit.deviance):
        raise InputError(
            f"{source}: its betas give the deviance {fit.deviance:.4f}, not the saved {saved.deviance:.4f}. "
            f"Fit it again with: esurge rerun {quoted(source)}"
        )
    return fit
