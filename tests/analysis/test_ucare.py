import csv

import numpy as np
import pytest

from esurge_py.analysis.simulate import releases, simulate
from esurge_py.analysis.ucare.totals import reading, run_tests
from tests.helpers import EXAMPLE, design_for, find, refusal, run, run_json, write

NAMES = {
    "3sr": "3.SR",
    "3sm": "3.SM",
    "2ct": "2.CT",
    "2cl": "2.CL",
    "3Gwbwa": "WBWA",
    "3Gsr": "3G.SR",
    "3Gsm": "3G.Sm",
    "Mitec": "M.ITEC",
    "Mltec": "M.LTEC",
}
# R2ucare's optimiser stops short on these; the values are those of Pradel et al. (2005), Table 19.
PRADEL = {"2": 14.242, "4": 23.098, "total": 68.177}


def test_every_component_that_r2ucare_computed(shared):
    with (shared / "reference" / "gof.csv").open() as stream:
        rows, results = list(csv.DictReader(stream)), {}
    for row in rows:
        flags = ["--pool-groups"] * ("+" in row["subset"]) + ["--single-state"] * ("merged" in row["subset"])
        if row["dataset"] not in results:
            results[row["dataset"]] = run_json("gof", shared / "data" / row["file"], *flags)
        where = {"test": NAMES[row["test"][4:]], "group": "all" if "+" in row["subset"] else row["subset"][6]}
        if row["occasion"] == "total":
            ours = find(results[row["dataset"]]["by_group"], **where)
        else:
            ours = find(
                results[row["dataset"]]["components"],
                **where,
                occasion=int(row["occasion"]),
                state=int(row["state"] or 0) or None,
            )
        statistic = (
            PRADEL.get(row["occasion"], row["stat"])
            if (row["dataset"], row["test"]) == ("geese", "testMitec")
            else row["stat"]
        )
        assert (ours["statistic"], ours["df"]) == pytest.approx((float(statistic), int(row["df"])), abs=0.002, rel=0), (
            row
        )
        if row["signed"]:
            # R2ucare takes the root of a component only after rounding it to three decimals.
            rounded = np.sign(ours["signed"]) * round(ours["statistic"], 3) ** 0.5
            signed = ours["signed"] if row["occasion"] == "total" else rounded
            assert signed == pytest.approx(float(row["signed"]), abs=0.005), row
    assert len(rows) > 250


def test_published_totals(shared):
    females = find(run_json("gof", shared / "data" / "r2ucare_ed.inp")["by_group"], group="2", test="overall")
    assert (females["statistic"], females["df"]) == pytest.approx((10.276, 12), abs=0.002)
    geese = run_json("gof", shared / "data" / "r2ucare_geese.inp")
    assert [test["statistic"] for test in geese["tests"].values()] == pytest.approx(
        [472.855, 117.753, 302.769, 68.177, 20.990], abs=0.002
    )
    assert geese["c_hat"] == pytest.approx(982.544 / 197, abs=1e-4)


@pytest.mark.parametrize(
    ("pattern", "betas", "word"),
    [
        ("transience", [0, 1.5, 0], "Transience"),
        ("trap-dependence", [1.5, 1, -1], "Trap-happiness"),
        ("trap-dependence", [1.5, -1, 1], "Trap-shyness"),
        ("memory", [0, 0, 0, 2, -2, 1, 1, -2, 1], "Memory"),
        ("cjs", [1, 0], "no lack of fit"),
    ],
)
def test_the_reading_names_what_was_simulated(pattern, betas, word):
    study = releases(np.array([[400] * 5 + [0]]))
    data = simulate(design_for(study, pattern=pattern), np.array(betas, float), study, np.random.default_rng(1))
    assert word in " ".join(reading(run_tests(data)))


def test_by_cohort_is_the_sum_over_separate_cohorts():
    lines = [line for line in EXAMPLE.read_text().splitlines() if line.endswith(";") and line[0].isdigit()]
    cohorts = [[line for line in lines if len(line) - len(line.lstrip("0")) == k] for k in range(7)]
    apart = [
        run_json("gof", write("c.inp", "\n".join(c)), "--single-state", "--groups", 2)["overall"] for c in cohorts[:6]
    ]
    together = run_json("gof", EXAMPLE, "--single-state", "--by-cohort")
    assert together["c_hat"] == pytest.approx(sum(t["statistic"] for t in apart) / sum(t["df"] for t in apart))
    assert "By cohort" in run("gof", EXAMPLE, "--by-cohort").stdout


def test_dots():
    clean = run_json("gof", write("a.inp", "111 30; 110 10; 011 20; 010 40;"))
    assert run_json("gof", write("b.inp", "1.11 30; 1.10 10; 0.11 20; 0.10 40;"))["tests"] == clean["tests"]
    assert "unobservable" in refusal("gof", write("c.inp", "1.11 30; 1110 10;"))
