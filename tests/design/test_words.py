"""Models in a study's own words, against their numeric twins and a likelihood written out here. Data are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import esurge_py as es
from esurge_py.api.inputs import read_and_design
from esurge_py.api.options import DesignOptions
from esurge_py.api.reporter import Reporter
from esurge_py.likelihood.objective import Likelihood
from tests.helpers import refusal, run, run_json, write

YEARS = [2011, 2012, 2013, 2014, 2015, 2016]
RAIN = [0.3, -1.2, 0.8, 1.5, -0.4, 0.1]
NAMES = {"occasions": YEARS}


def birds(size=400, seed=1):
    rng = np.random.default_rng(seed)
    first = rng.integers(0, 5, size)[:, None]
    last, time = first + rng.geometric(0.3, (size, 1)) - 1, np.arange(6)
    seen = (time == first) | ((time > first) & (time <= last) & (rng.random((size, 6)) < 0.6))
    return pd.DataFrame(
        {
            "ch": ["".join(map(str, row)) for row in seen.astype(int)],
            "sex": rng.choice(["F", "M"], size),
            "ringing site": rng.choice(["Île Verte", "north", "south"], size),
            "age": rng.choice(["adult", "juv"], size),
            "mass": rng.normal(size=size).round(2),
        }
    )


BIRDS = birds()


def compiled(data=BIRDS, **options):
    write("weather.csv", "year,rain,remark\n" + "".join(f"{y},{r},wet\n" for y, r in zip(YEARS, RAIN, strict=True)))
    return read_and_design(data, DesignOptions(**{"names": NAMES} | options), Reporter())


def terms(kind="transition", **options):
    return " | ".join(beta.column.label for beta in compiled(**options)[1].free_betas if beta.kind == kind)


def flags(**options):
    return {note.flag for note in compiled(**options)[1].notes if note.warning}


# With the groups sex by site by age, age running fastest. x(1) is the rain, and x(2) the time, of each interval.
JUVENILES, ADULTS = "g(2 4 6 8 10 12)", "g(1 3 5 7 9 11)"
TWINS = {
    "sex": "g(1:6,7:12)",
    "SEX(m)": "g(7:12)",
    "ringing_site": "g(1 2 7 8,3 4 9 10,5 6 11 12)",
    '"ringing site"(Île Verte north,south)': "g(1 2 5:8 11 12,3 4 9 10)",
    "age(juv,adult)": f"[{JUVENILES}+{ADULTS}]",
    "occasion": "t",
    "occasion(2011:2012,2013 2015)": "t(1 2,3 5)",
    "trueage(0,1:100)": f"[a(1).{JUVENILES}+[a(2:9)&{ADULTS}]]",
    "trueage(1 2)": f"[a(2 3).{JUVENILES}&a(1 2).{ADULTS}]",
    "t*x(rain)": "t*x(1)",
    "linear(t)": "t*x(2)",
    "linear(a)": "a*x(2)",
    "xind(MASS)": "xind(1)",
}
products = st.lists(st.sampled_from(list(TWINS)), min_size=1, max_size=2, unique=True)


@settings(max_examples=40)
@given(st.lists(products, min_size=1, max_size=3), st.integers(0, 99))
def test_a_named_model_equals_its_numeric_twin(parts, seed):
    named, numeric = ("+".join(["i", *(".".join(map(word, part)) for part in parts)]) for word in (str, TWINS.get))
    write("x.txt", f"2\n5 5\n{' '.join(map(str, RAIN[:5]))}\n0 1 2 3 4\n")
    models = [
        compiled(
            vary={"survival": named, "detection": "t"}, covariates="weather.csv", age_at_marking="age:juv=0,adult=1"
        ),
        compiled(
            group_by=["sex", "ringing site", "age"], transition=numeric, event="firste+nexte.t", covariates="x.txt"
        ),
    ]
    assert len(models[0][1].free) == len(models[1][1].free)
    betas = np.random.default_rng(seed).normal(0, 0.3, len(models[0][1].free))
    ours, theirs = (Likelihood(design, data, "numpy").at(betas).deviance for data, design in models)
    assert ours == pytest.approx(theirs, rel=1e-12)


def cjs_deviance(table, survival, detection, intervals):
    """`survival` is given an animal, the time since its marking, and an occasion."""
    total, clock = 0.0, np.cumsum([0, *intervals])
    for bird in table.itertuples():
        first, alive, dead = bird.ch.index("1"), 1.0, 0.0
        for time in range(first, bird.ch.rindex("1") if bird.freq < 0 else 5):
            phi, event = survival(bird, clock[time] - clock[first], time) ** intervals[time], bird.ch[time + 1]
            alive, dead = alive * phi * {"1": detection, "0": 1 - detection, ".": 1}[event], dead + alive * (1 - phi)
            dead *= event != "1"
        total -= 2 * np.log(alive + dead)
    return total


@pytest.mark.parametrize("intervals", [(1, 1, 1, 1, 1), (1, 2, 1, 1, 3), (0.5, 0.5, 0.25, 2, 0.75)])
def test_true_age_runs_in_units_of_time_through_gaps_and_losses(intervals):
    table = birds(60).assign(freq=[1, 1, -1] * 20, years=[0, 0.5, 1, 2] * 15)
    table["ch"] = [ch[:3] + "." + ch[4:] if ch[3] == "0" and k % 2 else ch for k, ch in enumerate(table.ch)]
    model = {"intervals": intervals, "age_at_marking": "years", "covariates": "weather.csv"}

    def deviance(sentence, betas):
        data, design = compiled(table, vary={"survival": sentence, "detection": 0.6}, **model)
        return Likelihood(design, data).at(np.array(betas)).deviance

    def by_class(bird, since, time):
        return expit([-0.5, 0.4, 0.4, 1.1][min(int(bird.years + since), 3)] + 0.3 * RAIN[time])

    def by_slopes(bird, since, time):
        return expit(0.2 + 0.3 * (bird.years + since) - 0.1 * sum(intervals[:time]))

    found = deviance("trueage(0,1 2,3:100)+t*x(rain)", [-0.5, 0.4, 1.1, 0.3])
    assert found == pytest.approx(cjs_deviance(table, by_class, 0.6, intervals))
    found = deviance("i+linear(trueage)+linear(t)", [0.2, 0.3, -0.1])
    assert found == pytest.approx(cjs_deviance(table, by_slopes, 0.6, intervals))


def test_true_age_takes_no_more_age_classes_than_it_needs():
    def classes(sentence, age):
        return compiled(vary=f"survival={sentence}", age_at_marking=age)[1].age_classes

    assert [classes("trueage(0,1:100)", 0), classes("trueage(0:2,3:100)", 1), classes("trueage", 0)] == [2, 3, 5]


def test_g_stays_the_datas_own_groups_when_a_factor_splits_them():
    assert terms(group_by="sex", transition="g(M)+age(juv,adult)") == "g(M) | age(juv) | age(adult)"
    _, design = compiled(group_by="sex", transition="g(hen,cock).age(juv)+others", names={"groups": ["hen", "cock"]})
    assert design.spec.names["groups"] == ("hen adult", "hen juv", "cock adult", "cock juv")
    assert flags(transition="sex", event="firste+nexte.g") == {"one group"}


def test_a_shortcut_wins_over_a_column_and_a_keyword_says_when_it_does():
    assert terms(transition="sex", shortcuts={"sex": "t(1,2:5)"}) == "t(1) | t(2:5)"
    assert (terms(transition="age")[:4], flags(transition="age")) == ("a(1)", {"word or column"})
    assert (terms(transition='"age"'), flags(transition='"age"')) == ("age(adult) | age(juv)", set())


def test_states_by_name():
    data = pd.DataFrame({"ch": ["AB0", "BBA", "A0A"]})
    found = terms(
        data=data,
        names={"states": ["north", "far south"]},
        vary=["survival=f(far south,north)", "Movement=to(north)+others"],
    )
    assert found == "f(far south) | f(north) | to(north) | others"


@pytest.mark.parametrize(
    ("options", "events"),
    [
        ({"vary": "detection=sex+t"}, "firste+nexte.[sex+t]"),
        ({"vary": "DETECTION=firste+nexte.t"}, "firste+nexte.t"),
        ({"vary": "detection=t", "pattern": "closed"}, "t"),
        ({"vary": "recovery=t", "pattern": "live-dead"}, "firste+nexte.[f(1)+f(2).interval(t)]"),
    ],
)
def test_vary_leaves_the_first_encounter_and_the_rest_of_a_step_alone(options, events):
    assert compiled(**options)[1].spec.event == (events,)


def test_a_number_or_a_name_fixes_a_parameter():
    def fixed(**options):
        return {b.column.label: b.value for b in compiled(**options)[1].betas if b.fixed and b.kind != "initial"}

    assert fixed(vary=["survival=0.9", "detection=0,5"]) == {"i": 0.9, "firste": 1, "nexte": 0.5}
    by_name = fixed(vary=["survival=t", "detection=t"], fix=["survival:occasion(2012)=1", "detection:t(1:3)=0.4"])
    assert by_name == {"occasion(2012)": 1, "firste": 1, "nexte.occasion(2012)": 0.4, "nexte.occasion(2013)": 0.4}


def test_a_covariate_table_is_matched_by_label_however_it_is_saved():
    def values(text, **options):
        write("other.csv", text)
        return compiled(covariates="other.csv", **options)[1].spec.covariates[0]

    rows = [f"{year};{str(rain).replace('.', ',')}\r\n" for year, rain in zip(YEARS, RAIN, strict=True)]
    assert values("Rain at the station\r\n\r\nYear;Rain (mm)\r\n1999;5\r\n" + "".join(rows[::-1])) == tuple(RAIN)
    assert terms(covariates="other.csv", vary="survival=i+t*x(Rain (mm))") == "i | x(Rain (mm))"
    # Detection needs no value for the first occasion, nor survival for the last.
    assert values("year;rain\n" + "".join(rows[1:]), vary="detection=i+t*x(rain)")[0] is None
    assert values("year;rain\n" + "".join(rows[:5]), vary="survival=i+t*x(rain)")[5] is None
    with pytest.raises(es.InputError, match="other.csv has no number for 'rain' at 2012, 2015"):
        values("year,rain\n2011,1\n2012,NA\n2013,2\n2014,4\n", vary="survival=i+t*x(rain)")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": "survival=sxe+t"}, "Did you mean 'sex'"),
        ({"vary": "survial=t"}, "Did you mean 'survival'"),
        ({"vary": "survival=mass"}, r"write xind\(mass\)"),
        ({"vary": "survival=sex(female)"}, "no sex 'female'.*F, M"),
        ({"vary": "survival=occasion(2019)"}, "no occasion '2019'"),
        ({"vary": "survival=t(2011:2013)"}, r"write occasion\(2011:2013\)"),
        ({"vary": "survival=trueage"}, "needs the age at marking"),
        ({"vary": "survival=trueage", "age_at_marking": "age:juv=0"}, "no age for 'adult' .the DataFrame, line"),
        ({"vary": "survival=trueage", "age_at_marking": "age:jvu=0"}, "Did you mean 'juv'"),
        ({"vary": "survival=trueage(0,1:9)", "age_at_marking": 0, "age_classes": 1}, "more age classes"),
        ({"vary": "survival=trueage", "age_at_marking": 0, "pattern": "popan"}, "no age until it is caught"),
        ({"vary": "survival=i+sex*x(rain)", "covariates": "weather.csv"}, r"write t\*x\(rain\)"),
        ({"vary": "survival=i+t*x(remark)", "covariates": "weather.csv"}, "no number for 'remark'"),
        ({"vary": "survival=i+t*x(rian)", "covariates": "weather.csv"}, "Did you mean 'rain'"),
        ({"covariates": "weather.csv", "names": {}}, "names none of the occasions"),
        ({"vary": "survival=i+linear(sex)"}, r"write linear\(t\)"),
        ({"vary": "survival=t", "transition": "i"}, "has a sentence already"),
        ({"vary": "detection=a(1,2:9)"}, r"a\(2,3:100\)"),
        ({"vary": "survival=i+rain", "covariates": "weather.csv"}, r"write t\*x\(rain\)"),
        ({"vary": ["survival=t", "transition=i"]}, "under two names"),
        ({"vary": "survival=sex", "data": BIRDS.assign(sex=["F", "M", None, "M"] * 100)}, "blank for 100.*line 4, 8"),
        ({"vary": "survival=sex", "data": BIRDS.assign(sex=["F", "M", "f", "M"] * 100)}, "both 'F' and 'f'"),
    ],
)
def test_slips_are_refused_with_a_remedy(options, message):
    with pytest.raises(es.InputError, match=message):
        compiled(**options)


def test_a_slope_without_an_intercept_is_flagged():
    assert flags(vary="survival=xind(mass)") == flags(transition="linear(t)") == {"no intercept"}
    assert flags(vary="survival=sex+xind(mass)") == set()


STUDY = """data = "birds.csv"
covariates = "weather.csv"
age_at_marking = "age:juv=0,adult=1"
vary = ["detection=sex"]
starts = 1
[names]
occasions = [2011, 2012, 2013, 2014, 2015, 2016]
groups = ["1"]
[[models]]
name = "young"
vary = {survival = "trueage(0,1:100)"}
[grid]
survival = ["i", "t", "i+t*x(rain)", "i+linear(t)"]
"""


def test_a_studys_models_share_their_groups_and_go_through_the_later_commands():
    compiled()
    BIRDS.to_csv("birds.csv", index=False)
    ranking = run_json("select", write("study.toml", STUDY), "--workers", 1)
    models = {row["name"]: row for row in ranking["models"]}
    assert {row["covariate"] for row in ranking["anodev"]} == {"survival(i+t*x(rain))", "survival(i+linear(t))"}
    alone = run_json("fit", "birds.csv", "--group-by", "sex", "--event", "firste+nexte.g", "--no-save")
    assert models["survival(i)"]["deviance"] == pytest.approx(alone["deviance"], abs=1e-4)
    for name in ("young", "survival(i+t*x(rain))"):
        saved = Path("study-results") / models[name]["file"]
        assert set(es.load(saved).parameters["group_name"]) == {"F adult", "F juv", "M adult", "M juv"}
        run("report", saved)
        again = run_json("rerun", saved.with_suffix(".xlsx"), "--data", "birds.csv", "--evaluate", "--no-save")
        assert again["deviance"] == pytest.approx(models[name]["deviance"])
    found = es.load(saved).derive(
        "Survival(occasion=2013)", "Survival(time=3)", "Detection(sex=M)", "Detection(group=3)"
    )
    assert found["estimate"][0] == found["estimate"][1] != found["estimate"][2] == found["estimate"][3]
    assert "Did you mean 'survival'" in refusal("select", write("s.toml", STUDY.replace("survival = [", "survivl = [")))


def rain_rows(form):
    return "".join(form.format(row=k + 1, year=YEARS[k], rain=rain) + "\n" for k, rain in enumerate(RAIN))


@pytest.mark.parametrize(
    "text",
    [
        "Weather at Bergen, 2011\n\nyear,rain\n" + rain_rows("{year},{rain}"),
        "# from 2011\nyear rain\n" + rain_rows("{year} {rain}"),
        "year,rain\n2010,NA\n" + rain_rows("{year},{rain}"),
        "year,rain\n2010,\n" + rain_rows("{year},{rain}"),
        "year,rain\n,mm\n" + rain_rows("{year},{rain}"),
        "year,rain\n(AD),(mm)\n" + rain_rows("{year},{rain}"),
        "year,rain,850\n" + rain_rows("{year},{rain},1"),
        '"","year","rain"\n' + rain_rows('"{row}",{year},{rain}'),
        '"","rain"\n' + rain_rows('"{year}",{rain}'),
        '"rain"\n' + rain_rows('"{year}" {rain}'),
        '"rain" "wind"\n' + rain_rows('"{year}" {rain} {row}'),
    ],
)
def test_a_covariate_tables_header_is_found(text):
    spec = compiled(covariates=write("other.csv", text))[1].spec
    assert (spec.covariate_names[0], spec.covariates[0]) == ("rain", tuple(RAIN))


@pytest.mark.parametrize("header", ["occasion,effort", "t,e"])
def test_a_table_by_number_may_lack_its_first_value(header):
    spec = compiled(covariates=write("other.csv", f"{header}\n1,\n2,5\n3,7\n"), names={})[1].spec
    assert spec.covariates == ((None, 5, 7, None, None, None),)


def test_covariates_come_from_the_named_sheet():
    with pd.ExcelWriter("book.xlsx") as book:
        BIRDS.to_excel(book, sheet_name="birds")
        pd.DataFrame({"year": YEARS, "rain": RAIN}).to_excel(book, sheet_name="weather", index=False)
    assert compiled(covariates="book.xlsx#weather")[1].spec.covariates == (tuple(RAIN),)
    with pytest.raises(es.InputError, match="book.xlsx#weather: birds, weather"):
        compiled(covariates="book.xlsx")


def test_a_missing_value_is_refused_through_a_further_slope():
    write("gap.csv", "year,rain\n" + rain_rows("{year},{rain}").replace("2013,0.8\n", ""))
    with pytest.raises(es.InputError, match="no number for 'rain' at 2013"):
        compiled(covariates="gap.csv", vary="survival=i+t*x(rain)*xind(mass)")


def test_the_occasion_that_closes_live_dead_data_is_no_part_of_detection():
    write("pairs.inp", "101000 9;\n110000 4;\n001011 3;\n100010 5;\n")
    write("effort.csv", "occasion,effort\n2,1\n3,4\n")
    options = {"data": "pairs.inp", "live_dead": True, "names": {}, "covariates": "effort.csv"}
    assert "x(effort)" in terms("event", vary="detection=i+t*x(effort)", **options)
    assert (
        terms("event", vary="detection=t", fix="detection:last=1", **options)
        == "nexte.f(alive).t(2) | nexte.f(newly dead)"
    )


def test_a_value_by_name_stays_within_its_parameter():
    options = {"pattern": "live-dead", "vary": ["detection=sex", "recovery=i"]}
    assert terms("event", fix="detection:last=0.5", **options) == "nexte.f(alive).sex(F) | nexte.f(newly dead)"
    for fix in ("detection:1=0.5", "recovery:2=0"):
        with pytest.raises(es.InputError, match="no part of this parameter"):
            compiled(fix=fix, **options)


def at_betas(betas, **options):
    data, design = compiled(covariates="weather.csv", **options)
    return Likelihood(design, data, "numpy").at(np.array(betas)).deviance


@pytest.mark.parametrize(
    "term",
    ["t*x(rain)", "occasion(2013)", "occasion(2011:2013)", "linear(t)", "linear(a)", "trueage(0:2)", "trueage(7:20)"],
)
def test_a_capture_goes_by_its_own_occasion_in_whichever_step(term):
    options = {"intervals": [1, 2, 1, 1, 3], "age_at_marking": "age:juv=0,adult=1", "betas": [0.9, 0.2, -0.4]}
    in_transition = at_betas(pattern="trap-dependence", vary=f"capture=i+{term}", **options)
    assert in_transition == pytest.approx(at_betas(vary=f"detection=i+{term}", **options))


@pytest.mark.parametrize("labels", [YEARS, None])
def test_a_lead_in_shifts_no_covariate(labels):
    write("effort.csv", "occasion,rain\n" + rain_rows("{year},{rain}" if labels else "{row},{rain}"))
    data = pd.DataFrame([list(history) for history in BIRDS.ch], columns=labels) if labels else BIRDS[["ch"]]
    common = {"data": data, "covariates": "effort.csv", "evaluate": True}
    plain = es.fit(pattern="closed", vary="detection=i+t*x(rain)", init_beta="detection:t*x(rain)=1", **common)
    led = es.fit(
        pattern="closed-behaviour", lead_in=True, vary="transition=i+t*x(rain)", init_beta="transition:2=1", **common
    )
    assert led.deviance == pytest.approx(plain.deviance)
    third = labels[2] if labels else 3
    assert led.derive(f"Capture(occasion={third})").estimate.tolist() == pytest.approx([expit(RAIN[2])])


def test_an_expression_takes_the_levels_of_a_column_called_age():
    result = es.fit(BIRDS, vary="survival=age(juv,adult)", init="survival:age(juv)=0.3", evaluate=True)
    assert result.derive("Survival(age=juv)", "Survival(age=adult, a=2)").estimate.tolist() == pytest.approx([0.3, 0.5])


def test_a_month_is_never_taken_for_the_season_that_looks_like_it():
    seasons = {"occasions": [f"200{year}-0{year + 1}" for year in range(1, 7)]}
    write("months.csv", "month,rain\n" + "".join(f"200{y}-{m:02},{m}\n" for y in range(1, 8) for m in range(1, 13)))
    with pytest.raises(es.InputError, match="line 2: '2001-01' is a month or day"):
        compiled(names=seasons, covariates="months.csv")


def test_a_weather_stations_mark_of_a_missing_value_is_no_rain():
    write("marked.csv", "year,rain\n" + "".join(f"{year},{-999 if year == 2013 else 3}\n" for year in YEARS))
    with pytest.raises(es.InputError, match="no number for 'rain' at 2013"):
        compiled(vary="survival=i+t*x(rain)", covariates="marked.csv")


def test_a_row_that_stands_for_several_levels_names_them():
    data = pd.DataFrame({"ch": ["AB0", "BCA", "A0C", "CC0"] * 2, "sex": list("FFFFMMMM"), "age": list("jajajaja")})
    names = {"states": ["north", "east", "south"], "occasions": [2011, 2012, 2013]}
    vary = ["survival=f(north east,south).sex", "detection=age(a,j).occasion(2012:2013)"]
    rows = es.fit(data, vary=vary, names=names, evaluate=True).estimates.set_index("term")
    assert rows.loc["f(north east).sex(M)", ["from_span", "group_span"]].tolist() == ["north, east", "M"]
    assert rows.loc["nexte.age(j).occasion(2012 2013)", ["time_span", "group_span"]].tolist() == ["2012, 2013", "j"]
