"""Arrival time and breeding of great tits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from esurge_py.analysis.simulate import releases
from esurge_py.base.files import write_new
from esurge_py.families.stopover import Stopover
from esurge_py.language.gepat import format_patterns
from esurge_py.replication.recovery import recovery
from esurge_py.replication.session import Session
from esurge_py.replication.tables_and_plots import columns, derived, ranking_table, series_plot, where
from esurge_py.storage.sections import Section

_ARRIVAL = (0.4, 0.12, 0.08, 0.06, 0.06, 0.08, 0.1, 0.1)
# By name: the transition step, the part of it, and the true probability.
_RATES = {
    "Staying": (2, "i", 0.9),
    "first_capture": (3, "never_caught", 0.2),
    "recapture": (3, "caught", 0.1),
    "first_feeding": (4, "never_fed", 0.35),
    "feeding_again": (4, "fed", 0.8),
    "logged_on_nest": (6, "others", 0.7),
    "caught_at_nest": (8, "i", 0.75),
}
# By step: the intercept, and the slope on arrival time.
_STAGES = {"Incubation": (5, 0.8, -0.3), "Hatching": (7, 1.5, -0.15), "Fledging": (9, 1.8, -0.2)}


def replicate(session: Session) -> Iterator[Section]:
    session.begin(1)
    winter = len(_ARRIVAL)
    write_new(session.folder / "stopover.pat", format_patterns(Stopover().build(winter).patterns))
    layout = releases(np.pad([[session.animals(1000)], [session.animals(2000)]], ((0, 0), (1, winter + 2))))
    values = [f"initial:to({time})={p}" for time, p in enumerate(_ARRIVAL[1:], 2)]
    values += [f"transition.{step}:{which}={p}" for step, which, p in _RATES.values()]
    betas = [
        f"transition.{step}:{number}={beta}" for step, *line in _STAGES.values() for number, beta in enumerate(line, 1)
    ]
    session.supply("study.toml", "arrival matters", replace(layout, codes=tuple("0123")), values, betas)
    ranking = session.select("study.toml")
    model = session.model(ranking, "arrival matters")
    yield Section("Models", (), {"AIC": ranking_table(ranking)})

    keys = list(model.betas["beta"])
    first = {
        step: next(k for k, key in enumerate(keys, 1) if key.startswith(f"transition.{step}:")) for step in range(2, 10)
    }
    rates = []
    for name, (step, which, _) in _RATES.items():
        number = first[step]
        if which in ("caught", "fed"):  # The second beta of its step.
            number += 1
        rates.append(f"{name} = expit(beta({number}))")
    stages = [
        f"{name}_{time} = expit(beta({first[step]}) + {time - 1} * beta({first[step] + 1}))"
        for name, (step, _, _) in _STAGES.items()
        for time in range(1, winter + 1)
    ]
    rows = derived(
        session,
        model,
        "birds = abundance(1:2)",
        "all_birds = sum(birds)",
        *rates,
        f"arrival = Arrival(to=1:{winter})",
        *stages,
    )
    tables = {
        "Abundance": columns(where(rows, "name", "birds", "all_birds"), "name", "group"),
        "Rates": columns(where(rows, "name", *_RATES), "name"),
    }
    arrivals = where(rows, "name", "arrival")
    arrival = series_plot("arrival", "When the birds arrive.", arrivals, "to", ("Occasion", "Share arriving"))
    yield Section(
        "Abundance and arrival",
        ["The birds present on at least one winter occasion, detected or not."],
        tables,
        [arrival],
    )
    breeding = [
        where(rows, "name", f"{name}_{time}")[0] | {"stage": name, "arrival": time}
        for name in _STAGES
        for time in range(1, winter + 1)
    ]
    caption = "Each breeding stage, given the one before, by arrival time."
    plot = series_plot("breeding", caption, breeding, "arrival", ("Occasion of arrival", "Probability"), by="stage")
    yield Section("Breeding by arrival time", (), {"Breeding stages": columns(breeding, "stage", "arrival")}, [plot])
    yield from recovery(session, model)
