"""Foraging strategies of white storks."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import esurge_py as es
from esurge_py.analysis.simulate import releases
from esurge_py.base.arrays import Array
from esurge_py.base.files import write_new
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import read_data
from esurge_py.data.writers import format_inp
from esurge_py.replication.recovery import recovery
from esurge_py.replication.session import Session
from esurge_py.replication.tables_and_plots import columns, derived, ranking_table, rows_of, series_plot, with_truth
from esurge_py.storage.sections import Section

_DAYS = 80
_RESIGHTING = ("event.2:nexte.to(2)=0.09", "event.2:nexte.to(3)=0.15")
_STRATEGIES = (
    *(f"initial.2:to({state})={share}" for state, share in ((1, 0.45), (2, 0.12), (4, 0.2), (5, 0.35))),
    *("initial.1:g(3)=0.3", "event.1:f(3)=0.65", "event.1:f(6)=0.45"),
)
_PUBLISHED_AGE_EFFECT = ("event.1:1=0.709827858", "event.1:2=1.326272145")
_NOBODY_AT_RISK = (
    "No simulated stork is seen before day 2, so resighting on that day cannot be estimated, and every model is "
    "flagged for it. The data were simulated under hypothesis 5, so the ranking says nothing about real storks."
)
_SHARES = ("Strategy(from=1, to=1:3)", "Strategy(from=2, to=4:6)")


def _visits(session: Session) -> list[Array]:
    """The days on which the ricefields, and then the dumps, were visited, counted from 0."""
    study = tomllib.loads((session.folder / "study.toml").read_text(encoding="utf-8"))
    return [np.array(days.split(","), int) - 1 for days in re.findall(r"t\(([\d,]+)\)", study["shortcuts"]["resight"])]


def _first_days(session: Session, habitats: Array) -> Array:
    """A stork is first seen on a day when its habitat was visited, and most often early."""
    days = np.zeros(len(habitats), int)
    for habitat, visits in enumerate(_visits(session), 1):
        chances, here = 0.96**visits, habitats == habitat
        days[here] = session.rng.choice(visits, here.sum(), p=chances / chances.sum())
    return days


def _undated(sizes: list[int]) -> Array:
    """Counts by group and day, with everybody on the first until `_first_days` dates them."""
    return np.pad(np.array(sizes)[:, None], ((0, 0), (0, _DAYS - 1)))


def replicate(session: Session) -> Iterator[Section]:
    session.begin(2)
    layout = releases(_undated([session.animals(size) for size in (400, 600, 700)]))
    values = (*_STRATEGIES, *_RESIGHTING)
    session.supply("study.toml", "Hypothesis 5", layout, values, dating=partial(_first_days, session))
    ranking = session.select("study.toml")
    yield Section(
        "Hypotheses 1 to 5",
        [_NOBODY_AT_RISK] if session.truth else [],
        {"AIC, hypotheses 1 to 5": ranking_table(ranking)},
    )
    model = session.model(ranking, "Hypothesis 5")
    yield _robustness(session, model)
    yield from recovery(session, model)
    if session.has_more_data("The effect of age"):
        yield from _age(session)


def _robustness(session: Session, model: es.Result) -> Section:
    data = read_data(session.folder / f"{session.data_kind}.inp", DataOptions(groups=3))
    known = replace(data.take(np.flatnonzero(data.group < 2)), group_names=data.group_names[:2])
    heading = "/* Simulated data */\n" if session.truth else ""
    write_new(session.folder / f"{session.data_kind}-known-status.inp", heading + format_inp(known))
    ranking = session.select("known-status.toml")
    models = {"all storks": model, "without group 3": session.model(ranking, "Hypothesis 5")}
    states = ("R1", "R2", "R3", "I1", "I2", "I3")
    rows = [
        row | {"data": name, "strategy": states[row["to"] - 1]}
        for name, own in models.items()
        for row in derived(session, own, *_SHARES)
    ]
    caption = (
        "Ricefield specialists (1), dump specialists (2) and generalists (3) among residents (R) and immigrants (I)."
    )
    plot = series_plot("strategies", caption, rows, "to", ("Strategy", "Share"), by="data", categories=states)
    return Section(
        "Strategies, with and without the storks of uncertain status",
        (),
        {"Strategies": columns(rows, "data", "strategy")},
        [plot],
    )


def _age(session: Session) -> Iterator[Section]:
    counts = _undated([200])
    ages = np.minimum(session.rng.geometric(0.15, (counts.sum(), 1)), 20) / 10
    session.supply(
        "age.toml",
        "Hypothesis 7",
        releases(counts, ages, ("1",)),
        _RESIGHTING,
        _PUBLISHED_AGE_EFFECT,
        partial(_first_days, session),
    )
    ranking = session.select("age.toml")
    model = session.model(ranking, "Hypothesis 7")
    rows = [row | {"years": round(10 * row["xind(1)"])} for row in rows_of(session.predict(model, "1=0.1:0.1:2"))]
    if session.truth:
        rows = with_truth(rows, session.truth.of([f"Ricefields(xind={row['xind(1)']})" for row in rows]))
    caption = "Foraging in ricefields by age, among residents of known age."
    plot = series_plot("age-curve", caption, rows, "years", ("Age (years)", "Ricefields"))
    betas = columns(derived(session, model, "intercept = beta(1)", "slope = beta(2)"), "name")
    yield Section(
        "Hypotheses 6 and 7",
        (),
        {"AIC, hypotheses 6 and 7": ranking_table(ranking), "Age effect": betas, "Age curve": columns(rows, "years")},
        [plot],
    )
    yield from recovery(session, model)
