"""Breeding experience of greater flamingos. Most true values are from the appendix's Tables C4 to C6."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import logit

import esurge_py as es
from esurge_py.analysis.simulate import releases
from esurge_py.base.tables import from_records
from esurge_py.replication.recovery import recovery
from esurge_py.replication.session import Session
from esurge_py.replication.tables_and_plots import Rows, columns, derived, ranking_table, rows_of, series_plot, where
from esurge_py.storage.sections import Section

# By the breeding state entered: the first age, and the probabilities from that age to 16.
_BREEDING = {
    2: (3, (0.002, 0.020, 0.046, 0.085, 0.114, 0.173, 0.139, 0.130, 0.171, 0.044, 0.102, 0.128, 0.141, 0.053)),
    4: (4, (0.01, 0.191, 0.440, 0.468, 0.413, 0.556, 0.557, 0.01, 0.323, 0.294, 0.280, 0.01, 0.01)),
    6: (5, (0.229, 0.442, 0.679, 0.849, 0.938, 0.976, 0.991, 0.997, 0.999, 0.999, 0.999, 0.999)),
}
# Of females, 1990 to 2001.
_DETECTION = (0.496, 0.99, 0.405, 0.254, 0.314, 0.374, 0.241, 0.305, 0.418, 0.179, 0.373, 0.331)
_EXPERIENCE = {2: "no experience", 4: "one episode", 6: "two or more"}


def _breeding_values(states: tuple[int, ...], oldest: int) -> list[str]:
    values = []
    for state in states:
        first, chances = _BREEDING[state]
        for age in range(first, oldest + 1):
            values.append(f"transition.2:a({age}).to({state})={chances[min(age, 16) - first]}")
    return values


def replicate(session: Session) -> Iterator[Section]:
    session.begin(2)
    values = ["transition.1:2=0.97", "transition.1:3=0.5", "transition.1:4=0.8", *_breeding_values((2, 4, 6), 24)]
    values += [f"event:t({time})={p}" for time, p in enumerate((0.35,) * 12 + _DETECTION, 2)]
    session.supply("study.toml", "cold spell", releases(np.array([[session.animals(700)] * 21 + [0] * 4])), values)
    fit, c_hat = _goodness_of_fit(session, f"{session.data_kind}.inp", 1, 1977)
    ranking = session.select("study.toml", c_hat)
    yield from (fit, Section("Models of the complete data", (), {"QAIC, complete data": ranking_table(ranking)}))
    model = session.model(ranking, "cold spell")
    yield _breeding(session, model, "complete data", 24, "", "")
    yield from recovery(session, model)
    if session.has_more_data("The detailed model"):
        yield from _detailed(session)


def _goodness_of_fit(session: Session, file: str, groups: int, first_year: int) -> tuple[Section, float]:
    """The appendix's degrees of freedom are those of the sexes pooled."""
    found = session.gof_by_cohort(file, groups)
    rows = [
        {"cohort": str(first_year + row["cohort"] - 1), "chi-square": row["statistic"], "df": row["df"]}
        for row in rows_of(found.tables.get("By cohort", pd.DataFrame()))
    ]
    (overall,) = where(rows_of(found.tests), "test", "overall")
    rows.append({"cohort": "total", "chi-square": overall["statistic"], "df": overall["df"]})
    ratio = found.c_hat or 1
    words = [f"The CJS tests, summed over cohorts, test Pollock's model. Chi-square over df is {ratio:.3f}."]
    if session.truth:
        c_hat = 1.0
        words.append(
            "The c-hat used is 1, so QAIC is AIC and no interval is widened. The simulated birds are independent and "
            "follow the fitted model, so there is no overdispersion. A ratio above 1 comes from chance, and from the "
            "hidden experience that Pollock's model lacks."
        )
    else:
        c_hat = max(ratio, 1)
        words.append(f"The c-hat used is {c_hat:.3f}: that ratio, as in the appendix, but never less than 1.")
    return Section(
        f"Goodness of fit, from {first_year}", words, {f"Tests by cohort from {first_year}": from_records(rows)}
    ), c_hat


def _breeding(session: Session, model: es.Result, title: str, oldest: int, extra: str, among: str) -> Section:
    """`extra` picks a slice, and `among` says which."""
    experience = {
        f"Breeding(from={state - 1}, to={state}, age={first}:{oldest}{extra})": _EXPERIENCE[state]
        for state, (first, _) in _BREEDING.items()
    }
    rows = [row | {"experience": experience[row["name"]]} for row in derived(session, model, *experience)]
    caption = f"Breeding probability by age and experience{among}."
    plot = series_plot("breeding", caption, rows, "age", ("Age", "Breeding"), by="experience")
    table = columns(rows, "experience", "age")
    return Section(f"Breeding: {title}", (), {f"Breeding, {title}": table}, [plot])


def _detailed(session: Session) -> Iterator[Section]:
    counts = np.array([[session.animals(200)] * 13 + [0] * 4] * 2)
    layout = releases(counts, session.rng.normal(size=(counts.sum(), 1)).round(1), ("1",))
    values = _breeding_values((2, 4), 16)
    betas = ["transition.1:last=4.117", "transition.2:a(5:16).to(6)=-6.12", "transition.2:to(6).a(5_16)*x(2)=0.981"]
    betas += ["transition.2:g(1).xind=0.3", "transition.2:g(2).xind=0.1", "event:16=0.294"]
    betas += [f"transition.1:g({sex}).a(3:100)={logit(p)}" for sex, p in ((1, 0.97), (2, 0.957))]
    betas += [f"event:t({time})={logit(p)}" for time, p in enumerate((0.01, 0.01, *_DETECTION), 4)]
    session.supply("detailed.toml", "condition on breeding", layout, values, betas)
    fit, c_hat = _goodness_of_fit(session, f"{session.data_kind}-detailed.inp", 2, 1985)
    ranking = session.select("detailed.toml", c_hat)
    model = session.model(ranking, "condition on breeding")
    survival = derived(
        session, model, "by_age = Survival(from=1, age=1:3)", "first_breeding = Survival(from=2, group=1, age=4:6)"
    )
    tables = {"QAIC, detailed data": ranking_table(ranking), "Survival": columns(survival, "name", "group", "age")}
    condition = [*_condition(session, model, "female"), *_condition(session, model, "male")]
    caption = "Breeding at age 8 after one episode, by body condition."
    plot = series_plot("body-condition", caption, condition, "condition", ("Body condition", "Breeding"), panel="sex")
    words = [
        "'first_breeding' is the survival of females in the year after they first breed; one that "
        "does so at 3 is then in age class 4."
    ]
    yield fit
    yield Section("Models of the detailed data", words, tables, [plot])
    yield _breeding(
        session, model, "detailed data", 16, ", group=1, xind=0", ", in either sex at a body condition of 0"
    )
    yield from recovery(session, model)


def _condition(session: Session, model: es.Result, sex: str) -> Rows:
    levels = np.arange(-2, 2.1, 0.5).tolist()
    rows = derived(session, model, *(f"Breeding(from=3, age=8, group={sex}, xind={level})" for level in levels))
    return [row | {"sex": sex, "condition": level} for row, level in zip(rows, levels, strict=True)]
