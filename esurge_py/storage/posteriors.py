"""A posterior as JSON, with its draws beside it as a netCDF file in ArviZ's layout; and back."""

import hashlib
from dataclasses import asdict
from pathlib import Path

import numpy as np

from esurge_py.analysis.fit_tables import EXPLAINED_TITLE, SMOOTHS_TITLE, json_keys, notes
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError
from esurge_py.base.files import replacing
from esurge_py.base.tables import records
from esurge_py.design.model import Design
from esurge_py.likelihood.laplace import Marginal
from esurge_py.sampling.chains import Draws, library
from esurge_py.sampling.posterior import Sampled
from esurge_py.sampling.posterior_tables import PosteriorTables
from esurge_py.sampling.settings import SampleSettings
from esurge_py.storage.documents import Document, describe, intact, saved_model

DRAWS_FORMAT = 2
_OF_FITS_ALONE = (EXPLAINED_TITLE, SMOOTHS_TITLE)
_ARVIZ_NAMES = {"logp": "lp", "depth": "tree_depth", "maxdepth_reached": "reached_max_treedepth"}


def model_document(tables: PosteriorTables) -> Document:
    posterior, means = tables.posterior, tables.betas["value"]
    likelihood = posterior.density.likelihood
    if posterior.design.penalised:
        # As in a fit, the effects follow the betas, and are integrated out of the deviance.
        likelihood, means = Marginal(likelihood), posterior.draws.betas.mean(axis=(0, 1))
    deviance = min(likelihood.at(likelihood.coordinates(means)).deviance, 1e300)
    return describe("posterior", posterior.design, posterior.data, means, deviance, 1.0, posterior.settings.seed)


def result_document(tables: PosteriorTables, name: str) -> Document:
    posterior = tables.posterior
    keys = json_keys(posterior.density.likelihood.beta_blocks)
    return model_document(tables) | {
        "name": name,
        "settings": asdict(posterior.settings),
        "max_rhat": posterior.max_rhat,
        "min_ess": posterior.min_ess,
        "divergences": posterior.divergences,
        "mean_deviance": float(posterior.draws.statistics["deviance"].mean()),
        "rival_mode": posterior.draws.rival,
        "draws_hash": draws_hash(posterior.design, posterior.draws.betas),
        "health": [asdict(verdict) for verdict in tables.verdicts],
        "notes": [str(note) for note in notes(posterior.design, posterior.data)],
        "priors": records(tables.priors),
        "betas": records(tables.betas),
        "estimates": records(tables.estimates),
        **{key: records(tables.extras.get(title, {})) for title, key in keys.items() if title not in _OF_FITS_ALONE},
    }


def draws_hash(design: Design, betas: Array) -> str:
    """Of the betas taken step by step, so that it holds for the draws of either format."""
    return hashlib.sha256(np.ascontiguousarray(betas[..., np.argsort(design.free)], ">f8").tobytes()).hexdigest()


def write_draws(path: Path, posterior: Sampled) -> None:
    xarray, draws, reduced = library("xarray"), posterior.draws, posterior.reduced
    chains, length, _ = draws.betas.shape
    axes = {"chain": np.arange(chains), "draw": np.arange(length)}
    places = zip(*(reduced[name] for name in ("kind", "step", "from", "to", "time", "age", "group")), strict=True)
    names = {
        "beta_name": [beta.name for beta in posterior.design.free_betas],
        "parameter": ["{}.{}(from={},to={},time={},age={},group={})".format(*place) for place in places],
    }
    variables = {
        "beta": ((*axes, "beta_name"), draws.betas),
        "estimate": ((*axes, "parameter"), posterior.reduced_draws().reshape(chains, length, -1)),
    }
    statistics = {_ARVIZ_NAMES.get(name, name): (tuple(axes), values) for name, values in draws.statistics.items()}
    with replacing(path) as scratch:
        attributes = {"esurge_py_format": DRAWS_FORMAT, "inference_library": "nutpie"}
        xarray.Dataset(variables, axes | names, attributes).to_netcdf(
            scratch, "w", group="posterior", engine="h5netcdf"
        )
        xarray.Dataset(statistics, axes).to_netcdf(scratch, "a", group="sample_stats", engine="h5netcdf")


def restore_posterior(document: Document, path: Path) -> Sampled:
    xarray, saved, file = library("xarray"), saved_model(document, path), path.with_suffix(".nc")
    ours = {theirs: name for name, theirs in _ARVIZ_NAMES.items()}
    with intact(path):
        try:
            stored = xarray.load_dataset(file, group="posterior", engine="h5netcdf")
            statistics = xarray.load_dataset(file, group="sample_stats", engine="h5netcdf")
        except OSError:
            raise InputError(f"{file}: the draws are missing or damaged. Keep this file beside {path.name}.") from None
        strangers = InputError(f"{file}: these are not the draws that were saved with {path.name}. Sample again.")
        if saved.data is None or stored["beta"].shape[-1] != len(saved.betas):
            raise strangers
        design, betas = saved.design(saved.data), stored["beta"].to_numpy()
        if stored.attrs["esurge_py_format"] == 1:
            betas = betas[..., design.stepwise_places]
        if draws_hash(design, betas) != document["draws_hash"]:
            raise strangers
        settings = SampleSettings(**document["settings"])
        by_name = {ours.get(name, name): values.to_numpy() for name, values in statistics.items()}
        return Sampled(design, saved.data, settings, Draws(betas, by_name, document["rival_mode"]))
