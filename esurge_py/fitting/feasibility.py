"""Finding a point at which the data are possible, or saying why there is none."""

from dataclasses import replace

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, listing, plural
from esurge_py.design.first_encounters import impossible_at
from esurge_py.design.parameters import Parameters
from esurge_py.likelihood.blocks import CircuitBlock
from esurge_py.likelihood.objective import Likelihood, Point
from esurge_py.likelihood.probabilities import Probabilities


def centre(likelihood: Likelihood) -> Array:
    """Coordinates at which every probability is well inside its range.

    Under the generalised logit that is 0. Otherwise it is the least-squares fit to the links' `interior` predictors.
    """
    x = np.zeros(likelihood.size)
    links = likelihood.links
    if len(x) and not all(link.is_centred for link in links):
        # Any penalised effects, which come last, stay at 0.
        size = len(x) - len(likelihood.beta_blocks.effects)
        normal = sum((link.design.T @ link.design).toarray()[:size, :size] for link in links)
        target = sum((link.design.T @ link.interior())[:size] for link in links)
        x[:size] = np.linalg.lstsq(normal, target, rcond=None)[0]
    for block in likelihood.beta_blocks:
        x[block.places] = block.start()
    return _with_room_for_coupling(likelihood, x) if likelihood.design.spec.arrangement.coupling else x


def _with_room_for_coupling(likelihood: Likelihood, x: Array) -> Array:
    """Growth must exceed survival, and survival and recovery should sum to less than 1. So shift those two steps.

    `shift` is the wanted change in each cell's predictor, and `direction`, (betas,), its least-squares fit.
    """
    design = likelihood.design
    probabilities = Probabilities(design, likelihood.data.covariate_means, likelihood.basis)
    survival, coupled, *_ = design.of("transition")
    link, owner = probabilities.link, Parameters(design).value_steps
    shift = np.zeros(link.size)
    shift[link.place[owner == design.steps.index(survival)]] = -1
    shift[link.place[owner == design.steps.index(coupled)]] = 1 if design.is_rate(coupled) else -1
    shift[link.place[probabilities.rows.star]] = 0
    direction = np.linalg.lstsq(link.design.toarray(), shift[: link.design.shape[0]], rcond=None)[0]
    candidates = [x + size * direction for size in (0.3, 1, 2, 4, 8)]
    return next((point for point in candidates if likelihood.at(point).value < np.inf), x)


def pulled_inside(likelihood: Likelihood, x: Array, middle: Array) -> Array:
    """`x`, or the nearest of a few points towards `middle` at which the data are possible."""
    for share in (1.0, 0.5, 0.25, 0.1, 0.03):
        candidate = middle + share * (x - middle)
        if likelihood.at(candidate).value < np.inf:
            return candidate
    return middle


def check_possible(likelihood: Likelihood, middle: Array) -> None:
    point = likelihood.at(middle)
    if not all(one.feasible for one in point.passes):
        if likelihood.design.spec.arrangement.coupling:
            raise InputError(
                "with these fixed values, growth falls below survival, or survival and recovery leave a history no "
                "probability. Free them, or fix survival too."
            )
        raise InputError(
            "no betas were found that keep every probability between 0 and 1 under the logit or identity "
            "link. Give that step's sentence an intercept or 'others', or use the generalised logit."
        )
    if point.value == np.inf:
        raise _impossible(likelihood, point)
    _check_blanks(likelihood, middle)


def _impossible(likelihood: Likelihood, point: Point) -> InputError:
    data, failed = likelihood.data, []
    for block, one in zip(likelihood.blocks, point.passes, strict=True):
        failed.append(block.rows[block.terms.row][np.isinf(one.term_logs()).all(axis=1)])
    rows = np.unique(np.concatenate(failed))
    if not len(rows) or not data.count[rows[0]]:
        return InputError("the data have probability 0 under this model's fixed values. Free some of them.")
    more = ""
    if len(rows) > 1:
        more = f" Also impossible: {plural(len(rows) - 1, 'other')}, at line {listing(data.line[rows[1:]])}."
    occasion = impossible_at(likelihood.design, data, rows[0])
    where = "its probability is 0"
    if occasion is not None:
        code = (*data.codes, ".")[data.events[rows[0], occasion]]
        where = f"no state that it can be in gives the code {code} at occasion {occasion + 1}"
    return InputError(
        f"{data.describe(rows[0])} (group {data.group[rows[0]] + 1}) is impossible under this model: {where}. "
        f"Correct the history, or free the '-' cell or fixed value that forbids it.{more}"
    )


def _check_blanks(likelihood: Likelihood, middle: Array) -> None:
    """A circuit knows which cells each history needs. The other covariates and the nodes make no difference to that."""
    data, used = likelihood.data, likelihood.design.used_covariates
    blanks = np.isnan(data.covariates[:, used])
    if not blanks.any():
        return
    if likelihood.in_lanes:
        covariates = np.where(np.isnan(data.covariates), np.nan, data.covariate_means)
        some = replace(data, covariates=covariates).take(np.flatnonzero(blanks.any(axis=1) & (data.count > 0)))
        design = replace(likelihood.design, spec=replace(likelihood.design.spec, abundance=False))
        likelihood = Likelihood(design, some, "numpy", likelihood.basis, nodes=2)
    for block in likelihood.blocks:
        assert isinstance(block, CircuitBlock)
        blank, one = block.plan.link.blank, block.evaluate(likelihood.design.coefficients(middle))
        if not len(blank):
            continue
        one.weigh_pieces(np.ones(len(one.logs)))
        if len(needed := blank[one.cell_adjoint[blank] > 0]):
            profile = block.terms.data.covariates[block.plan.cell_row[needed[0]], used]
            names = listing(data.covariate_names[used[k]] for k in np.flatnonzero(np.isnan(profile)))
            raise InputError(
                f"{data.source}, {data.who(np.flatnonzero((blanks == np.isnan(profile)).all(axis=1)))}: an individual "
                f"covariate is blank ({names}) where the model needs its value. "
                "Fill it in, remove the animal, or keep the covariate off those cells."
            )
