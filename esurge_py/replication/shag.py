"""Survival selection on migration in European shags."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

import esurge_py as es
from esurge_py.analysis.simulate import releases
from esurge_py.base.tables import from_records
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.output.fit_figures import illustrated
from esurge_py.replication.recovery import recovery
from esurge_py.replication.session import Session, without_warnings
from esurge_py.replication.tables_and_plots import Rows, columns, derived, rows_of, series_plot, where
from esurge_py.storage.sections import Section

_NEW_EACH_YEAR = np.array([723, 163, 271, 318, 147, 169, 117, 135, 231])
_RINGLESS = 75 / 2274
# By interval: the survival of residents and of migrants. Their differences are the published ones.
_STORMS = {19: (0.84, 0.86), 20: (0.45, 0.76), 25: (0.82, 0.79), 45: (0.62, 0.88)}
# In residents and in migrants, in the one storm for which the paper's text reports a clear difference.
_FEMALE_MINUS_MALE = {20: (-0.14, -0.28)}
# Chains, warm-up, kept draws, and data sets for the predictive checks.
_SAMPLER = {"reduced": (2, 60, 40, 10), "default": (2, 500, 700, 100), "full": (10, 1000, 1500, 1000)}
_YEARS = "time=1:5:41"
_WINTER = f"time=[{','.join(f'{5 * year + 2}:{5 * year + 5}' for year in range(9))}]"
_PLACES = {"R": "1", "M": "2:6"}
_PATHS = {"R" + "".join(path): ", ".join(_PLACES[place] for place in ("R", *path)) for path in product("RM", repeat=4)}
_SURVIVAL = (
    "resident = Survival(from=1, time=1:45)",
    f"migrant = Survival(from=2, {_WINTER})",
    f"seasonal_selection = migrant - Survival(from=1, {_WINTER})",
    f"residence = path_survival({_PATHS['RRRRR']}, {_YEARS})",
    f"migration = path_survival({_PATHS['RMMMM']}, {_YEARS})",
    "annual_selection = migration - residence",
    f"migratory_fraction = share_alive(1, 2:6, {_YEARS}, steps=1:4)",
)
_CAPTIONS = {
    "Seasonal": "Survival from each occasion to the next. No bird is a migrant in the breeding season.",
    "Annual": "Annual survival on two of the 16 paths through the year: resident all winter, and migrant all winter.",
}


def _values(sexes: int) -> list[str]:
    values = ["transition.1:i=0.98", "transition.3:f(2).to(2_5)=0.125", "transition.3:f(3:7)=0.0075"]
    for (time, survivals), (place, rows), sex in product(_STORMS.items(), enumerate(_PLACES.values()), range(sexes)):
        bias = _FEMALE_MINUS_MALE.get(time, (0, 0))[place] * (0.5 - sex) * (sexes - 1)
        values.append(f"transition.1:f({rows}).t({time}).g({sex + 1})={survivals[place] + bias}")
    values += [f"transition.2:f(1).t({start}:5:45)={p}" for start, p in enumerate((0.5, 0.35, 0.15, 0.15), 1)]
    values += [f"transition.2:f(2:6).t({start}:5:45)={p}" for start, p in enumerate((0.08, 0.15, 0.35), 2)]
    return [*values, "event:f(1).winter=0.47", "event:f(1).t(6:5:46)=0.95", "event:f(2)=0.34", "event:f(3:5)=0.66"]


def _layout(session: Session, birds: int, sexes: int) -> Histories:
    """The paper's releases, scaled to this many birds. Its share of birds spend a winter without a colour ring."""
    counts = np.zeros((sexes, 46), np.int64)
    counts[:, :41:5] = (_NEW_EACH_YEAR * session.animals(birds) / _NEW_EACH_YEAR.sum() / sexes).round()
    layout = releases(counts, np.zeros((counts.sum(), 0)))
    year = session.rng.integers(layout.first // 5, 9)
    ringless = (
        (np.arange(46) // 5 == year[:, None])
        & (np.arange(46) % 5 > 0)
        & (session.rng.random((len(year), 1)) < _RINGLESS)
    )
    return replace(layout, events=np.where(ringless, UNOBSERVED, layout.events))


def _chains(session: Session, posterior: es.Posterior) -> str:
    chains, warmup, draws, _ = _SAMPLER[session.size]
    return (
        f"{chains} chains of {warmup} + {draws}: highest R-hat {posterior.max_rhat:.3f}, lowest ESS "
        f"{posterior.min_ess:.0f}, {posterior.divergences} divergences."
    )


def _dated(rows: Rows) -> Rows:
    """Adds the year, the occasion within it, and the two together for plotting."""
    times = [(row.get("time") or 1) - 1 + (row.get("steps") or 0) for row in rows]
    return [
        row | {"year": 2009 + t // 5, "occasion": t % 5 + 1, "date": 2009 + t / 5}
        for row, t in zip(rows, times, strict=True)
    ]


def replicate(session: Session) -> Iterator[Section]:
    session.begin(2)
    session.supply("study.toml", "annual cycle", _layout(session, 2274, 1), _values(1))
    model, checks = session.sample("study.toml", *_SAMPLER[session.size])
    paths = [f"{name} = mean(path_probability({states}, {_YEARS}))" for name, states in _PATHS.items()]
    dead = f"RXXXD = mean(1 - path_probability(1, 1:6, 1:6, 1:6, 1:6, {_YEARS}))"
    rows = _dated(derived(session, model, *_SURVIVAL, *paths, dead))
    yield from _survival(rows, _chains(session, model))
    fraction = where(rows, "name", "migratory_fraction")
    caption = "The share of living birds that are migrants, on the four winter occasions of each year."
    plot = series_plot("migratory-fraction", caption, fraction, "date", ("Year", "Migratory fraction"))
    tables = {
        "Path probabilities": columns(where(rows, "name", *_PATHS, "RXXXD"), "name"),
        "Migratory fraction": columns(fraction, "year", "occasion"),
    }
    yield Section(
        "Paths through the year",
        ["Means over years. R is resident, M migrant, X either, and D dead by late winter."],
        tables,
        [plot],
    )
    tables = {title: from_records(rows_of(table)) for title, table in checks.tables.items()}
    yield illustrated(Section("Posterior predictive checks", without_warnings(checks.notes), tables, kind="checks"))
    yield from recovery(session, model)
    if session.has_more_data("The model by sex"):
        yield from _by_sex(session)


def _survival(rows: Rows, chains: str) -> Iterator[Section]:
    for period, names, x, keys in (
        ("Seasonal", ("resident", "migrant"), "date", ("year", "occasion")),
        ("Annual", ("residence", "migration"), "year", ("year",)),
    ):
        own = where(rows, "name", *names)
        plot = series_plot(f"{period.lower()}-survival", _CAPTIONS[period], own, x, ("Year", "Survival"), by="name")
        tables = {
            f"{period} selection": columns(where(rows, "name", f"{period.lower()}_selection"), *keys),
            f"{period} survival": columns(own, "name", *keys),
        }
        words = [f"Selection is {names[1]} minus {names[0]}; pr_positive is Pr(difference > 0)."]
        if period == "Seasonal":
            words.insert(0, chains)
        yield Section(f"{period} survival", words, tables, [plot])


def _by_sex(session: Session) -> Iterator[Section]:
    session.supply("by-sex.toml", "by sex", _layout(session, 2147, 2), _values(2))
    model, _ = session.sample("by-sex.toml", *_SAMPLER[session.size])
    storms = f"time=[{','.join(map(str, _STORMS))}]"
    biases = [
        f"{name} = Survival(from={row}, group=female, {storms}) - Survival(from={row}, group=male, {storms})"
        for name, row in (("in_residents", 1), ("in_migrants", 2))
    ]
    rows = _dated(derived(session, model, *_SURVIVAL[3:6], *biases, "in_selection = in_migrants - in_residents"))
    annual, caption = where(rows, "name", "residence", "migration"), f"By sex. {_CAPTIONS['Annual']}"
    plot = series_plot(
        "annual-survival-by-sex", caption, annual, "year", ("Year", "Survival"), by="name", panel="group_name"
    )
    differences = where(rows, "name", "in_residents", "in_migrants", "in_selection")
    tables = {
        "Female minus male in storms": columns(differences, "name", "year", "occasion"),
        "Annual selection by sex": columns(where(rows, "name", "annual_selection"), "group", "year"),
    }
    words = [_chains(session, model)]
    if session.truth:
        words.append(
            "The simulated sexes differ in one storm only, that of late winter 2012-13 (year 2012, occasion 5)."
        )
    yield Section("Survival by sex", words, tables, [plot])
    yield from recovery(session, model)
