"""Arrival time and breeding of great tits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from esurge_py.analysis.simulate import releases
from esurge_py.base.files import write_new
from esurge_py.families.stopover import Stopover
from esurge_py.language.gepat import format_patterns
from esurge_py.replication.parts import columns, derived, ranking_table, series_plot, where
from esurge_py.replication.recovery import recovery
from esurge_py.replication.session import Session
from esurge_py.storage.sections import Section

_ARRIVAL = (0.4, 0.12, 0.08, 0.06, 0.06, 0.08, 0.1, 0.1)
_RATES = {
    "Staying": ("transition.2", "i", 0.9),
    "first_capture": ("transition.3", "never_caught", 0.2),
    "recapture": ("transition.3", "caught", 0.1),
    "first_feeding": ("transition.4", "never_fed", 0.35),
    "feeding_again": ("transition.4", "fed", 0.8),
    "logged_on_nest": ("transition.6", "others", 0.7),
    "caught_at_nest": ("transition.8", "i", 0.75),
}
# By step: the intercept, and the slope on arrival time.
_STAGES = {"Incubation": (5, 0.8, -0.3), "Hatching": (7, 1.5, -0.15), "Fledging": (9, 1.8, -0.2)}


def replicate(session: Session) -> Iterator[Section]:
    session.begin(1)
    winter = len(_ARRIVAL)
    write_new(session.folder / "stopover.pat", format_patterns(Stopover().build(winter).patterns))
    layout = releases(np.pad([[session.animals(1000)], [session.animals(2000)]], ((0, 0), (1, winter + 2))))
    values = [f"initial:to({time})={p}" for time, p in enumerate(_ARRIVAL[1:], 2)]
    values += [f"{step}:{which}={p}" for step, which, p in _RATES.values()]
    betas = [
        f"transition.{step}:{number}={beta}" for step, *line in _STAGES.values() for number, beta in enumerate(line, 1)
    ]
    truth = session.supply("study.toml", "arrival matters", replace(layout, codes=tuple("0123")), values, betas)
    ranking = session.select("study.toml")
    model = session.model(ranking, "arrival matters")
    yield Section("Models", (), {"AIC": ranking_table(ranking)})

    keys = list(model.result.betas["beta"])
    first = {
        step: next(k for k, key in enumerate(keys, 1) if key.startswith(f"transition.{step}:")) for step in range(2, 10)
    }
    rates = []
    for name, (step, which, _) in _RATES.items():
        number = first[int(step.removeprefix("transition."))]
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
        truth,
        "birds = abundance(1:2)",
        "all_birds = sum(birds)",
        *rates,
        f"arrival = Arrival(to=1:{winter})",
        *stages,
    )
    sizes = [row for row in rows if row["name"].endswith("birds")]
    tables = {
        "Abundance": columns(sizes, "name", "group"),
        "Rates": columns([row for row in rows if row["name"] in _RATES], "name"),
    }
    arrival = series_plot(
        "arrival",
        "When the birds arrive.",
        {"": {"": where(rows, name="arrival")}},
        "to",
        ("Occasion", "Share arriving"),
    )
    yield Section(
        "Abundance and arrival",
        ["The birds present on at least one winter occasion, detected or not."],
        tables,
        [arrival],
    )
    series = {
        name: [where(rows, name=f"{name}_{t}")[0] | {"stage": name, "arrival": t} for t in range(1, winter + 1)]
        for name in _STAGES
    }
    plot = series_plot(
        "breeding",
        "Each breeding stage, given the one before, by arrival time.",
        {"": series},
        "arrival",
        ("Occasion of arrival", "Probability"),
    )
    yield Section(
        "Breeding by arrival time",
        (),
        {"Breeding stages": columns([row for own in series.values() for row in own], "stage", "arrival")},
        [plot],
    )
    yield from recovery(session, model.result, truth)
