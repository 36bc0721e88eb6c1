"""ANODEV and likelihood-ratio tests, on simulated data."""

import json

import pytest
from scipy import stats

from tests.helpers import find, run, write
from tests.selection.studies import select

# The second covariate marks two years, so that its values alone do not show the levels that it runs over.
COVARIATES = "2\n5\n3 1 4 1 5\n5\n0 1 0 0 1\n"


@pytest.fixture(autouse=True)
def simulated(scratch_folder):
    model = ("--transition", "g+ind", "--init-beta", "transition:1=1.5", "--init-beta", "transition:3=1.1")
    run("simulate", *["--releases", "90 90 90 90 90 0"] * 2, *model, "--init", "event:nexte=0.7", "--out", "d.inp")
    write("x.txt", COVARIATES)


def study(*sentences, top=""):
    """Each model is 'survival' or 'survival|detection', and is named so."""
    text = f'data = "d.inp"\ncovariates = "x.txt"\nstarts = 1\nnodes = 7\n{top}\n'
    for name in sentences:
        survival, _, detection = name.partition("|")
        keys = {"name": name, "transition": survival, "event": f"firste+nexte.[{detection or 'i'}]"}
        text += "[[models]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    return select(text)


def trios(ranking):
    return sorted((row["constant"], row["covariate"], row["general"]) for row in ranking["anodev"])


def test_anodev_lies_between_the_model_less_its_slopes_and_the_matching_full_one():
    young = "a(1,2:5)"
    expected = {
        ("i", "i+t*x", "t"): (1, 3),
        ("i", "i+t*x(2)", "t"): (1, 3),
        ("i", "i+t*x(1)+t*x(2)", "t"): (2, 2),
        ("g", "g+t*x", "g+t"): (1, 3),
        ("g", "g+g.t*x", "g.t"): (2, 6),
        ("g", "g+g(1).t*x(2)", "g(1).t+g(2)"): (1, 3),
        (young, f"{young}+t*x", f"{young}+t"): (1, 3),
    }
    ranking = study(*dict.fromkeys(name for trio in expected for name in trio), top="c_hat = 2")
    assert trios(ranking) == sorted(expected)
    for trio, (df1, df2) in expected.items():
        high, middle, low = (find(ranking["models"], name=name)["deviance"] for name in trio)
        row = find(ranking["anodev"], covariate=trio[1])
        assert (row["df1"], row["df2"]) == (df1, df2)
        assert row["p"] == pytest.approx(stats.f.sf((high - middle) / df1 / ((middle - low) / df2), df1, df2))
        assert row["r_squared"] == pytest.approx((high - middle) / (high - low))


@pytest.mark.parametrize("others", [("i", "g+t"), ("g", "g.t"), ("g|g", "g+t|g"), ("g", "g+t+ind")])
def test_without_either_model_there_is_no_anodev(others):
    ranking = study("g+t*x", *others)
    assert ranking["anodev"] == []
    assert "no ANODEV for 'g+t*x'" in " ".join(ranking["notes"])


def test_anodev_with_slopes_in_two_steps():
    write("x.txt", "2\n5\n3 1 4 1 5\n5\n2 7 1 8 3\n")
    slope = "i+t(2_6)*x(2)"
    both = f"i+t*x|{slope}"
    expected = [(f"i|{slope}", both, f"t|{slope}"), ("i+t*x", both, "i+t*x|t"), ("i", both, "t|t")]
    ranking = study(*dict.fromkeys(name for trio in expected for name in trio))
    assert trios(ranking) == sorted(expected)
    assert find(ranking["anodev"], general="t|t")["step"] == "transition.1, event.1"


def test_an_sd_is_tested_on_its_boundary():
    ranking = study("i", "g", "g+ind", "g+g.ind", "g|i+ind", "g+ind|i+ind", top="c_hat = 1.5")
    cases = {
        ("i", "g"): ([1], ""),
        ("g+ind", "g+g.ind"): ([1], ""),
        ("g", "g+ind"): ([0, 1], "half"),
        ("g|i+ind", "g+ind|i+ind"): ([0, 1], "half"),
        ("i", "g+ind"): ([1, 2], "mixture"),
        ("g", "g+g.ind"): ([1, 2], "upper bound"),
    }
    for pair, (dfs, words) in cases.items():
        reduced, general = (find(ranking["models"], name=name)["deviance"] for name in pair)
        tails = [stats.chi2.sf(max(reduced - general, 0) / 1.5, df) if df else 0 for df in dfs]
        row = find(ranking["likelihood_ratio_tests"], reduced=pair[0], general=pair[1])
        assert row["p"] == pytest.approx(sum(tails) / len(tails))
        assert words in row["note"]
        assert bool(words) == bool(row["note"])
