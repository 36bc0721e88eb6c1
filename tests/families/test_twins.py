"""One model, asked for in two ways or as a simpler family, has one likelihood."""

import math
from dataclasses import replace

import numpy as np
import pytest

import esurge_py as es
from esurge_py.api.inputs import read_and_design
from esurge_py.api.options import DesignOptions
from esurge_py.api.reporter import Reporter
from esurge_py.likelihood.objective import Likelihood
from tests.families import formulas
from tests.families.formulas import Record, sightings
from tests.families.studies import STUDIES, UNEVEN, VISITS, strings
from tests.helpers import write


def deviance(source, betas=None, **request):
    data, design = read_and_design(source, DesignOptions(**request), Reporter())
    betas = 0.3 * np.sin(np.arange(1, len(design.free) + 1)) if betas is None else np.array(betas, float)
    value = Likelihood(design, data, "numpy").at(betas).deviance
    assert math.isfinite(value)
    return value


def assert_same(one, other):
    assert one == pytest.approx(other, abs=1e-8)


def best(source, **request):
    return es.fit(source, groups=2, starts=2, **request).deviance


def plain(name, **vary):
    study = STUDIES[name]
    return replace(study, vary=vary)


@pytest.mark.parametrize(
    ("recovery", "count", "fix"),
    [
        *((sentence, 2, ()) for sentence in ("a(1,2:100)", "i+linear(t)", "i+linear(a)", "i+t*x(1)", "i+t(2).g(2)")),
        ("t", 4, ()),
        ("t", 3, ("recovery:t(2)=0.3",)),
    ],
)
def test_burnham_with_full_fidelity_is_live_dead(recovery, count, fix):
    study = STUDIES["burnham"]
    file = study.file(study.records(0))
    request = {"groups": 2, "intervals": UNEVEN, "fix": fix, "covariates": write("x.txt", "1\n4\n0.3 -1 0.5 2\n")}
    own = 0.2 * np.arange(1, count + 1)
    assert_same(
        deviance(file, [0.5, *own, -0.4], pattern="burnham", vary={"recovery": recovery, "fidelity": 1}, **request),
        deviance(file, [0.5, -0.4, *own], pattern="live-dead", vary={"recovery": recovery}, **request),
    )


def test_barker_without_resightings_or_return_is_burnham():
    study = STUDIES["burnham"]
    file, never = study.file(study.records(0)), dict.fromkeys(("return", "resighting", "resighting-dead"), 0)
    barker = study.but(pattern="barker", vary=never)
    assert_same(deviance(file, **barker.request), deviance(file, **study.request))


def test_brownie_by_time_is_sebers_model():
    study = replace(STUDIES["brownie"], intervals=(1, 1, 1, 1))
    file, vary = study.file(study.simulated(number=3000)), {"survival": "t", "recovery": "t"}
    assert best(file, pattern="brownie", vary=vary) == pytest.approx(
        best(file, pattern="live-dead", vary=vary), abs=1e-4
    )


def test_pradels_forms_agree_where_each_is_free():
    study = STUDIES["pradel, growth"]
    file = study.file(study.simulated())
    forms = ("recruitment", "growth", "seniority")
    found = [best(file, pattern="pradel", intervals=UNEVEN, vary={"survival": "g", form: "g"}) for form in forms]
    assert found == pytest.approx([found[0]] * 3, abs=1e-5)


def test_a_robust_design_that_is_seen_once_a_session_is_cjs():
    """With one visit, p* is p. A last session of two visits makes the study a robust design."""
    records = [Record(history, group, 0.0, group) for history in strings("01", 4)[2:] for group in (1, 2)]
    study = plain("robust, Huggins", survival="i+t(2)+a(2:100)", emigration=0, detection="i+g(2)")
    cjs = deviance(
        study.file(records),
        groups=2,
        intervals=(2, 1, 0.5),
        vary={"survival": "i+t(2)+a(2:100)", "detection": "i+g(2)"},
    )
    longer = study.file([one._replace(history=one.history + ".") for one in records])
    assert_same(deviance(longer, **study.request | {"intervals": (2, 1, 0.5, 0)}), cjs)


def test_nests_that_are_checked_daily_are_known_fates():
    nests = [one for one in STUDIES["nest"].records(0, 80) if one.history[2] - one.history[1] < 2]
    pairs = [
        one._replace(history=("00" * (i - 1) + "10" * (j - i) + "11" * failed).ljust(12, "0"))
        for one in nests
        for i, j, _, failed in [one.history]
    ]
    request = STUDIES["nest"].request
    assert_same(
        deviance(STUDIES["nest"].file(nests), **request),
        deviance(STUDIES["known-fate"].file(pairs), **request | {"pattern": "known-fate"}),
    )


def test_occupancy_that_never_changes_is_one_season():
    study = plain("dynamic-occupancy", occupancy="i+xind(1)", colonisation=0, extinction=0, detection="i+t(3)")
    file, vary = study.file(study.records(0)), {"occupancy": "i+xind(1)", "detection": "i+t(3)"}
    assert_same(deviance(file, **study.request), deviance(file, pattern="occupancy", groups=2, vary=vary))


BY_SESSION = "session,v\n1,0\n2,1\n3,0\n4,0\n"
BY_OCCASION = "occasion,v\n" + "".join(f"{t},{int(t in (3, 4, 5))}\n" for t in range(1, 9))


@pytest.mark.parametrize("name", ["robust", "dynamic-occupancy"])
@pytest.mark.parametrize("table", [BY_SESSION, BY_OCCASION], ids=["session", "occasion"])
def test_a_table_of_covariates_goes_by_session_or_occasion(name, table):
    between = "survival" if name == "robust" else "extinction"
    study = STUDIES[name].but(vary=dict.fromkeys((between, "detection"), "i+session(2)"))
    file, tabled = study.file(study.records(0)), study.but(vary=dict.fromkeys((between, "detection"), "i+t*x(v)"))
    assert_same(deviance(file, covariates=write("x.csv", table), **tabled.request), deviance(file, **study.request))


@pytest.mark.parametrize(
    ("name", "parameter", "values", "term"),
    [
        ("robust", "survival", "0 1 0", "session(2)"),
        ("robust", "emigration", "0 0 1", "t(3)"),
        ("robust", "detection", "0 0 0 1 0 0 0 0", "t(4)"),
        ("dynamic-occupancy", "colonisation", "0 1 0", "t(2)"),
        ("burnham", "recovery", "0 0 0 1", "t(4)"),
        ("burnham", "detection", "0 0 1 0 0", "t(3)"),
        ("burnham", "fidelity", "0 1 0 0", "t(2)"),
        ("barker", "resighting", "1 0 0 0", "t(1)"),
        ("brownie", "survival", "0 1 0 0", "t(2)"),
        ("pradel, recruitment", "recruitment", "0 1 0 0", "t(2)"),
        ("known-fate", "survival", "0 0 1 0", "t(3)"),
        ("nest", "survival", "0 0 1 0 0 0", "t(3)"),
    ],
)
def test_esurges_covariates_follow_the_parameters_own_times(name, parameter, values, term):
    study = STUDIES[name].but(vary={"recovery": 0.1} if name == "brownie" else {})
    file, covariates = study.file(study.records(0)), write("x.txt", f"1\n{len(values.split())}\n{values}\n")
    assert_same(
        deviance(file, covariates=covariates, **study.but(vary={parameter: "i+t*x(1)"}).request),
        deviance(file, **study.but(vary={parameter: f"i+{term}"}).request),
    )


@pytest.mark.parametrize("name", ["robust", "burnham", "barker", "known-fate", "nest"])
def test_true_age_is_the_time_since_marking_plus_the_age_then(name):
    study = STUDIES[name]
    study = replace(study, intervals=tuple(int(gap > 0) for gap in study.intervals))
    file = study.file(study.records(0))
    assert_same(
        deviance(file, age_at_marking=2, **study.but(vary={"survival": "i+trueage(3)"}).request),
        deviance(file, **study.but(vary={"survival": "i+a(2)"}).request),
    )


@pytest.mark.parametrize(
    ("name", "raw"),
    [
        ("robust", {"transition": ("survival", "emigration"), "event": ("detection",)}),
        ("burnham", {"transition": ("survival", "recovery", "fidelity")}),
        ("pradel, recruitment", {"transition": ("survival", "recruitment"), "event": ("detection",)}),
        ("dynamic-occupancy", {"initial": ("occupancy",), "transition": ("colonisation", "extinction")}),
    ],
)
def test_sentences_by_step_equal_those_by_name(name, raw):
    study = STUDIES[name]
    file, sentences = study.file(study.records(0)), {k: tuple(study.vary[n] for n in own) for k, own in raw.items()}
    rest = {key: value for key, value in study.vary.items() if not any(key in own for own in raw.values())}
    assert_same(deviance(file, **study.request | sentences | {"vary": rest}), deviance(file, **study.request))


def test_a_session_is_fixed_by_its_number():
    study = plain("robust, Huggins", survival="session", emigration="i", detection="session")
    file, logit = study.file(study.records(0)), math.log(0.7 / 0.3)
    fix = ("survival:session(2)=0.7", "detection:session(3)=0.7")
    assert_same(
        deviance(file, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6], fix=fix, **study.request),
        deviance(file, [0.1, logit, 0.2, 0.3, 0.4, 0.5, logit, 0.6], **study.request),
    )


def test_a_covariate_of_each_visit():
    study, rng = STUDIES["dynamic-occupancy"], np.random.default_rng(0)
    betas, total, lines = [0.3, -0.5, -0.8, 0.2, 0.7], 0, []
    constants = {name: 1 / (1 + math.exp(-beta)) for name, beta in zip(study.vary, betas, strict=False)}
    for site in study.records(0):
        wind = [None if rng.random() < 0.2 else round(rng.normal(), 2) for _ in site.history]
        lines.append(",".join([*site.history, *("" if one is None else str(one) for one in wind)]))

        def P(name, t=0, wind=wind, **_):
            return 1 / (1 + math.exp(-betas[3] - betas[4] * wind[t - 1])) if name == "detection" else constants[name]

        made = "".join("." if one is None else code for one, code in zip(wind, site.history, strict=True))
        total += math.log(formulas.dynamic_occupancy(Record(made), P, VISITS)[0])
    header = ",".join(f"{name}.{t}" for name in ("y", "wind") for t in range(1, 9))
    file = write("sites.csv", "\n".join([header, *lines]))
    assert_same(
        deviance(file, betas, pattern=study.pattern, intervals=VISITS, vary="detection=i+xind(wind)"), -2 * total
    )


def rows_by_visit(record):
    places = [(2011 + s, n) for s, own in enumerate(formulas.sessions(VISITS)) for n in range(1, len(own) + 1)]
    return [(f"{year}-06-0{n}", code) for (year, n), code in zip(places, record.history, strict=True)]


def rows_of_captures(record):
    rows = [(when, "seen") for when, code in rows_by_visit(record) if code == "1"]
    return [*rows[:-1], (rows[-1][0], "lost" if record.lost else "seen")]


def rows_of_pairs(record):
    rows = []
    for t in sightings(record.history):
        year, code = 2011 + (t - 1) // 2, record.history[t - 1]
        rows.append((f"{year}-06-01", "seen") if t % 2 else (f"{year}-11-01", {"1": "dead", "2": "resighted"}[code]))
    return [*rows[:-1], (rows[-1][0], "lost")] if record.lost else rows


def rows_of_checks(record):
    followed = sightings(record.history[::2])
    fates = [(2011 + t, "dead" if record.history[2 * t - 1] == "1" else "alive") for t in followed]
    return [(2010 + followed[0], "alive"), *fates]


def rows_of_a_nest(record):
    found, active, checked, failed = record.history
    return [*((day, "active") for day in sorted({found, active})), *[(checked, "failed")] * failed]


YEARLY = {"per": "year", "window": "05-01:07-31"}
LOGS = {
    "robust": (rows_of_captures, {"sessions": "year", "recode": ["seen=seen", "lost=lost"]}),
    "robust, Huggins": (rows_of_captures, {"sessions": "year", "recode": ["seen=seen", "lost=lost"]}),
    "dynamic-occupancy": (rows_by_visit, {"sessions": "year"}),
    "burnham": (rows_of_pairs, YEARLY | {"recode": ["seen=seen", "lost=lost"]}),
    "barker": (rows_of_pairs, YEARLY | {"recode": ["seen=seen", "lost=lost", "resighted=resighted"]}),
    "brownie": (rows_of_pairs, YEARLY | {"recode": ["seen=seen"]}),
    "known-fate": (rows_of_checks, {}),
    "nest": (rows_of_a_nest, {}),
    "pradel, recruitment": (lambda record: [(2010 + t, "1") for t in sightings(record.history)], {}),
    "huggins": (lambda record: [(t, "1") for t in sightings(record.history)], {}),
}


@pytest.mark.parametrize("name", LOGS)
def test_a_log_equals_its_histories(name):
    (rows_of, reading), study = LOGS[name], STUDIES[name]
    study = study.but(
        intervals=tuple(int(gap > 0) for gap in study.intervals), losses="lost=lost" in reading.get("recode", ())
    )
    study = study.but(vary={"recovery": 0.1} if name == "brownie" else {})
    records = [one._replace(count=1) for one in study.records(0, 60)]
    if name == "known-fate":
        records = [one for one in records if "001" not in one.history.lstrip("0")]
    lines = [
        f"n{number},{when},{what},{'FM'[one.group - 1]},{one.x}"
        for number, one in enumerate(records)
        for when, what in rows_of(one)
    ]
    log = write("log.csv", "\n".join(["id,when,what,sex,x", *lines]))
    request = {key: value for key, value in study.request.items() if key not in ("groups", "intervals")}
    assert_same(
        deviance(log, id="id", when="when", state="what", group_by="sex", **request | reading),
        deviance(study.file(records), **study.request),
    )
