"""The sets of penalised columns, each of which shares one SD."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from esurge_py.base.errors import InputError
from esurge_py.design.columns import DEVIATION, PENALISED, Column, Columns
from esurge_py.design.model import Beta, StepDesign
from esurge_py.language.spans import Span


def with_deviations(columns: Columns, sentence: Span) -> Columns:
    """Each set gets a column for its SD, whose entries are 0. The penalised columns themselves go last."""
    penalised = columns.is_penalised()
    if not penalised.any():
        return columns
    fixed, deviations = columns.select(np.flatnonzero(~columns.is_random())), []
    for penalty in dict.fromkeys(column.penalty for column in columns.columns if column.penalty and column.random):
        own = columns.select(np.flatnonzero([c.penalty == penalty and c.random == PENALISED for c in columns.columns]))
        if _add_nothing(own, fixed):
            raise sentence.error(
                f"the other terms already give each level of {penalty} a beta of its own, so nothing is left to vary. "
                "Take one of them out, as in i+random(t) for t+random(t)."
            )
        column = Column(penalty, random=DEVIATION, penalty=penalty, spline=own.columns[0].spline)
        covers = Columns.indicator(own.touched(), column)
        deviations.append(replace(covers, value=np.zeros_like(covers.value)))
    return Columns.side_by_side(
        [columns.select(np.flatnonzero(~penalised)), *deviations, columns.select(np.flatnonzero(penalised))]
    )


def check_effects_act(step: StepDesign, betas: Sequence[Beta], own: Sequence[int]) -> None:
    """A cell that is fixed to a probability ignores its predictor, and so every effect in it."""
    moving = set(step.terms.beta[np.isnan(step.class_fixed[step.terms.owner])].tolist())
    acting = {betas[k].column.penalty for k in own if k in moving and betas[k].column.random == PENALISED}
    for beta in (betas[k] for k in own):
        if beta.column.random == DEVIATION and beta.column.penalty not in acting:
            raise InputError(
                f"{step.cells.place}: every cell of {beta.column.penalty} is fixed to a probability, so nothing is "
                "left to vary. To fix only the mean, give its logit with --fix-beta."
            )


def _add_nothing(effects: Columns, fixed: Columns) -> bool:
    """Whether one random sum of the effects lies in the span of the fixed columns."""
    weights = np.random.default_rng(0).uniform(1, 2, len(effects.columns))
    summed = replace(
        effects,
        columns=(Column("", covariate=True),),
        column=np.zeros_like(effects.column),
        value=effects.value * weights[effects.column],
    )
    return fixed.spans(summed)
