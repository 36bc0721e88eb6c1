import subprocess
import sys
from pathlib import Path

import pytest

from esurge_py.cli import main
from tests.helpers import EXAMPLE, refusal, run, run_json, write


def modules_after(*arguments):
    script = (
        "import sys\nfrom esurge_py.cli import main\nmain(sys.argv[1:], standalone_mode=False)\nprint(*sys.modules)"
    )
    return set(
        subprocess.run(
            [sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True, check=True
        ).stdout.split()
    )


def test_help_imports_no_numerical_library():
    assert not modules_after("--help") & {"numpy", "scipy", "pandas", "numba", "lark"}


def test_a_small_fit_loads_neither_numba_nor_pandas():
    assert modules_after("fit", EXAMPLE) & {"numba", "pandas", "numpy"} == {"numpy"}


def test_the_example_recovers_its_true_values():
    assert "10 of 10 starts" in run("example").stdout
    fit = run_json("rerun", "esurge-example/results/simulated.json", "--no-save")
    free = [row for row in fit["estimates"] if row["status"] == "estimated"]
    truth = [0.6, 0.8, 0.7, 0.3, 0.1, 0.7, 0.5]
    assert max(abs(row["estimate"] - true) / row["se"] for row, true in zip(free, truth, strict=True)) < 3


def test_inspect_counts():
    about = run_json("inspect", write("d.inp", "110 2 0; 101 0 -3; 011 1 -0; 100 4 1;"))
    assert [about[key] for key in ("occasions", "groups", "individuals", "removed")] == [3, 2, 11, 3]
    assert about["m_array"] == [[0, 2, 3], [0, 0, 1], [0, 0, 0]]
    assert [row["released"] for row in about["by_occasion"]] == [10, 3, 1]


def test_design_lists_the_cells_and_writes_nothing():
    betas = run_json("design", EXAMPLE, "--transition", "t(1:3,4:7)", "--transition", "f")["betas"]
    assert [(b["beta"], b["cells"], b["time"], b["from"]) for b in betas[1:3]] == [
        ("transition.1:1", 12, "1:3", "1 2"),
        ("transition.1:2", 16, "4:7", "1 2"),
    ]
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("fit", "d.csv", "--transition", "i+mass"), "write xind(mass)"),
        (("fit", "d.csv", "--fix", "transition:others=0.5"), "has no beta for 'others'"),
        (("fit", "d.csv", "--out", "d.csv"), "is a file"),
        (("convert", "d.csv", "d.xlsx"), "End the name in .inp, .txt"),
        (("design", "study.toml"), "this is a study file"),
        (("derive", "ranking.json", "Survival"), "this is a ranking"),
    ],
)
def test_a_likely_slip_gets_its_own_remedy(words, message):
    write("d.csv", "ch,mass\n101,2.5\n110,3.5\n111,3.0\n")
    write("ranking.json", '{"format": 1, "kind": "ranking"}')
    assert message in refusal(*words)


def test_help_leads_with_the_flags_that_most_people_need_and_loses_none():
    text = run("fit", "--help").stdout
    first = text.split("What most people need:\n")[1].split("\n\n")[0]
    listed = [line.split()[0].rstrip(",") for line in first.splitlines() if line.startswith("  --")]
    assert listed == ["--pattern", "--vary", "--id", "--when", "--per", "--covariates", "--c-hat", "--report", "--out"]
    assert text.index(first) < text.index("  --groups")
    assert all(flag.opts[0] in text for flag in main.commands["fit"].params[1:])


def test_the_list_of_commands_gives_each_ones_own_first_line():
    listed = " ".join(run("--help").stdout.split())
    assert all(f"{name} {command.get_short_help_str(70)}" in listed for name, command in main.commands.items())
