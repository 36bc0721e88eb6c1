"""Dispersal of Audouin's gulls."""

from collections.abc import Iterator

import numpy as np

import esurge_py as es
from esurge_py.analysis.simulate import releases
from esurge_py.base.errors import Note
from esurge_py.base.tables import Table, from_records
from esurge_py.output.findings import matrix_table
from esurge_py.replication.gull_appendix import printed_and_ours
from esurge_py.replication.recovery import recovery
from esurge_py.replication.session import Session, without_warnings
from esurge_py.replication.tables_and_plots import columns, derived, ranking_table, rows_of, series_plot, where
from esurge_py.storage.sections import Section

_SITES = ("Ebro", "Columbretes", "Chafarinas", "Mallorca")
_MOVES = "settlement = Settlement(from=[2,4,6,8], to=1:4)"
# The published settlement, by the rows of the step and the destination. Its 0s and 1s are moved a hair inwards.
_SETTLEMENT = {
    "2 12": {2: 0.864490, 3: 0.122654, 4: 0.012855},
    "4": {1: 0.951107, 3: 1e-6, 4: 0.034964},
    "6 14": {1: 0.152821, 2: 0.030193, 4: 3.2e-6},
    "8": {1: 0.999997, 2: 1e-6, 3: 1e-6},
    "10": {1: 0.5, 2: 0.15, 3: 0.25},
}
_DEPARTURE = {"1 6": 0.08, "2": 0.3, "3 7": 0.15, "4": 0.2, "5": 0.25}
_INITIAL = {2: 0.12, 4: 0.08, 6: 0.6}
_MADE_UP = (
    "This shows the method, and confirms nothing. Only distance is published; we made up the values of the other three "
    "covariates. The paper dropped foraging area, breeding success and distance, and kept pairs. If the same order "
    "appears here, it comes from the numbers that we made up, and other numbers would give another order."
)


def replicate(session: Session) -> Iterator[Section]:
    session.begin(1)
    values = ["transition.1:i=0.89", *(f"initial:to({state})={p}" for state, p in _INITIAL.items())]
    values += [f"transition.2:f({rows})={p}" for rows, p in _DEPARTURE.items()]
    values += [
        f"transition.3:f({rows}).to({site})={p}" for rows, sites in _SETTLEMENT.items() for site, p in sites.items()
    ]
    betas = ["transition.4:f(1 3)=-0.4", "transition.4:f(6 7)=0.6", "event:nexte.f(2)=0.2", "event:nexte.f(4)=-0.2"]
    session.supply(
        "study.toml", "free settlement", releases(np.array([[session.animals(500)] * 17 + [0]])), values, betas
    )
    ranking = session.select("study.toml")
    model = session.model(ranking, "free settlement")
    rows = derived(session, model, _MOVES)
    for row in rows:
        origin, destination = _SITES[row["from"] // 2 - 1], _SITES[row["to"] - 1]
        row |= {"origin": f"From {origin}", "move": f"{origin} to {destination}"}
    caption, labels = "Where leavers settle; the rest go to the ghost site.", ("Destination", "Settlement")
    by_origin = sorted(rows, key=lambda row: row["from"])
    plot = series_plot("settlement", caption, by_origin, "to", labels, panel="origin", categories=_SITES)
    tables = {"Settlement": columns(rows, "move")}
    for scale in ("probability", "logit"):
        covariance = np.array(session.derive(model, _MOVES, scale=scale).attrs["covariance"], float)
        tables[f"{scale.capitalize()} covariance"] = matrix_table([row["move"] for row in rows], covariance)
    words = ["An estimate on the boundary has no SE, and its row in the covariance matrices below is blank."]
    yield Section("Settlement", words, tables, [plot])
    yield from printed_and_ours(session.folder / "appendix.toml", _SITES)

    regression = session.backward_regression(model, _MOVES, "covariates.csv")
    if not session.truth:
        text = "three of the four covariates are made up, so the regressions on them say nothing about your gulls."
        remedy = "Put real values in covariates.csv and covariates.txt, and run the lines of commands.txt again."
        session.notes.append(Note(f"{text} {remedy}", warning=True))
    yield Section(
        "Post hoc regression on made-up covariates",
        [_MADE_UP, *without_warnings(regression.attrs["notes"])],
        {"Backward selection": from_records(rows_of(regression))},
    )
    words = [
        "The same covariates inside the model, with a plain logit for each cell, where boundary estimates need no "
        "ridge. Three are made up, so neither the slopes nor the ranking says anything about gulls."
    ]
    tables = {"AIC": ranking_table(ranking), "Direct slopes": _slopes(ranking["all covariates"])}
    yield Section("Made-up covariates fitted directly", words, tables)
    yield from recovery(session, model)


def _slopes(fit: es.Result) -> Table:
    names = ("distance", "made_up_pairs", "made_up_area", "made_up_success")
    betas = rows_of(fit.betas)
    rows = [where(betas, "term", f"x({number})")[0] | {"covariate": name} for number, name in enumerate(names, 1)]
    return columns([row | {"estimate": row["value"]} for row in rows], "covariate")
