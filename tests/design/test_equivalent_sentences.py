"""A sentence in the user's own words gives the same fit as the same model spelt out."""

import numpy as np
import pandas as pd
import pytest

import esurge_py
from tests.design.animals import assert_twins, fit, marked
from tests.helpers import write

SEASONS = {"pattern": "dynamic-occupancy", "intervals": "0 1 0 1 0"}
ROBUST = {"pattern": "robust", "intervals": "0 1 0 1 0 1 0"}
RAIN = [1.0, -2.0, 0.5, 3.0, -1.0]


@pytest.mark.parametrize(
    ("short", "spelt"),
    [
        ("survival=i+t*xind(w)", "survival=i+t*xind(w1,w2,w3,w4)"),
        ("survival=i+t(2_3)*xind(w)", "survival=i+t(2_3)*xind(w2,w3)"),
        ("detection=i+t*xind(w)", "detection=i+t(2_5)*xind(w2,w3,w4,w5)"),
    ],
)
def test_a_series_after_a_factor_takes_each_occasions_own_column(short, spelt):
    rng = np.random.default_rng(2)
    data = marked().assign(**{f"w{k}": rng.normal(size=240).round(1) for k in range(1, 6)})
    assert_twins(fit(data, short), fit(data, spelt))


@pytest.mark.parametrize("parameter", ["detection", "extinction"])
def test_a_series_by_season_is_the_series_by_visit_with_its_columns_repeated(parameter):
    rng = np.random.default_rng(3)
    seen = np.repeat(rng.random((120, 3)) < 0.6, 2, axis=1) & (rng.random((120, 6)) < 0.7)
    values = rng.normal(size=(3, 120)).round(1)
    sites = pd.DataFrame({"ch": ["".join(map(str, row)) for row in seen.astype(int)]})
    by_season = sites.assign(**{f"w{k + 1}": values[k] for k in range(3)})
    by_visit = sites.assign(**{f"w{k + 1}": values[k // 2] for k in range(6)})
    assert_twins(*(fit(data, f"{parameter}=i+xind(w)", **SEASONS) for data in (by_season, by_visit)))


def test_a_smooth_in_detection_takes_no_account_of_the_first_occasion():
    data, table = marked(), pd.DataFrame({"occasion": range(1, 6), "rain": [99, *RAIN[1:]]})
    named = fit(data, "detection=i+smooth(x(rain),k=4)", covariates=table)
    assert named.curves["at"].iloc[[0, -1]].tolist() == pytest.approx([-2, 3])
    for values in (RAIN, RAIN[1:]):
        path = write("x.txt", f"1\n{len(values)}\n{' '.join(map(str, values))}\n")
        numbered = fit(data, "detection=i+smooth(x(1),k=4)", covariates=path)
        assert_twins(named, numbered)
        assert numbered.curves.effect.tolist() == pytest.approx(named.curves.effect.tolist(), abs=1e-4)


def test_ages_at_marking_go_by_the_datas_own_groups_when_a_factor_splits_them():
    data = marked()
    by_group = fit(data, "survival=trueage(0,1:100)+sex", age_at_marking="g:juv=0,ad=1", group_by="stage")
    assert_twins(by_group, fit(data, "survival=[stage(juv).a(1)+others]+sex"))


def test_without_sessions_a_visit_is_an_occasion():
    assert_twins(fit(marked(), "detection=visit"), fit(marked(), "detection=t"))


def test_sessions_go_by_their_years():
    start = ["survival:i=0.8", "emigration:i=0.2", "detection:i=0.5"]
    data = esurge_py.simulate(releases=[80, 0, 40, 0, 40, 0, 40, 0], init=start, seed=1, **ROBUST)
    names = {"sessions": ["2011", "2012", "2013", "2014"]}
    years = "survival=occasion(2011,2012 2013)", "detection=session(2011 2014,2012 2013)"
    named = fit(data, "emigration=0", *years, names=names, **ROBUST)
    numbered = fit(data, "emigration=0", "survival=t(1,2 3)", "detection=t(1 2 7 8,3:6)", **ROBUST)
    assert_twins(named, numbered)
    first, later = numbered.estimates.estimate[numbered.estimates.label == "Survival"]
    found = named.derive("Survival(session=2012)", "prod(Survival(session=1:3))").estimate
    assert found.tolist() == pytest.approx([later, first * later**2], abs=1e-4)


def test_animals_with_a_blank_cluster_are_each_alone():
    blank, alone = marked(pair_sd=2), marked(pair_sd=2)
    blank.loc[:29, "pair"], alone.loc[:29, "pair"] = None, [f"q{k}" for k in range(30)]
    found = fit(blank, "survival=i+random(pair)")
    assert found.random_effects.sd[0] > 0.5
    assert_twins(found, fit(alone, "survival=i+random(pair)"))


def test_a_phrase_beside_a_cluster_picks_its_cells():
    data = marked(pair_sd=2)
    inside = fit(data, "survival=i+random(pair.t(1:2))")
    assert inside.random_effects.sd[0] > 0.5
    assert_twins(inside, fit(data, "survival=i+t(1:2).random(pair)"))


def test_an_initial_probability_holds_under_the_logit_link():
    found = fit(marked(), link="survival=logit", init="survival:i=0.2", evaluate=True)
    assert found.estimates.estimate[0] == pytest.approx(0.2)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("sentence", ["i+sex.occasion(5)", "sex(F M)", "s(2)+others"])
def test_an_exported_sentence_gives_the_same_deviance(sentence):
    original = fit(marked(), f"survival={sentence}", shortcuts={"s": "sex+stage"})
    original.export("out")
    assert esurge_py.select("out/study.toml", workers=1).models.deviance[0] == pytest.approx(original.deviance)


@pytest.mark.parametrize(
    ("sentence", "options", "message"),
    [
        ("survival=c", {"age_classes": 2}, "cohorts need full age dependence"),
        ("survival=i+xind(sex)", {}, "'sex' holds text"),
        ("survival=i+xind(mass)", {"fix": "survival:xind(mass)=0.5"}, "is not a probability"),
        ("detection=i+recapture", {}, "every detection is a recapture"),
        ("detection=session", {}, "there are no sessions here"),
        ("survival=visit", {}, "belongs in the sentence of detection"),
        ("survival=i+random(i)", {}, "two or more levels"),
        ("survival=i+random(t).random(a)", {}, "cannot be combined"),
        ("survival=i+random(pair)+random(sex)", {}, "one column of clusters"),
        ("survival=trueage", {"age_at_marking": "stag"}, "Did you mean 'stage'"),
        ("survival=trueage", {"age_at_marking": "stage:juv=0,ad=-1"}, "'-1' is no age"),
        ("survival=trueage", {"age_at_start": "stage:juv=0,ad=old"}, "age_at_start: 'old' is no age"),
        ("survival=trueage", {"age_at_start": "stage:juv=0"}, "age_at_start gives no age for 'ad'"),
        ("survival=trueage", {"age_at_start": "stage:jvu=0"}, "age_at_start: 'jvu' is not a level"),
        ("survival=i", {"intervals": "1 -1 1 1"}, "must be 0 or more"),
    ],
)
def test_a_sentence_without_a_meaning_is_refused(sentence, options, message):
    with pytest.raises(esurge_py.InputError, match=message):
        fit(marked(), sentence, **options)
