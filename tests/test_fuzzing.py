"""Damaged input may give our own errors and nothing else. Set FUZZ_ROUNDS for a long run."""

import os
import random
from contextlib import suppress
from pathlib import Path

import pytest

from esurge_py.base.errors import InputError
from esurge_py.data.external import parse_covariates
from esurge_py.data.formats import FORMATS
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data
from esurge_py.families.registry import template
from esurge_py.language.gepat import format_patterns
from esurge_py.legacy.definitions import is_session, parse_definition, parse_session, parse_shortcut_file
from esurge_py.legacy.ivfv import parse_ivfv
from esurge_py.legacy.reports import parse_report
from esurge_py.output.listings import data_text
from esurge_py.selection.study import read_study
from tests.data.test_formats import SAVED, TEXTS
from tests.data.test_model_files import FILES
from tests.helpers import design_for, histories, write

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "300"))
PIECES = [
    *"0129.,;:_+-*&>=()[]{}\"'$%#|\\ \t\n\r\0φ−²٣é",
    "/*",
    "*/",
    "H:",
    "S:",
    "RC:",
    "ch",
    "NA",
    "1e999",
    "9" * 30,
    "-1",
    "$\n",
    "\n\n",
]
PIECES += ["others", "ind", "xind", "random(", "x(", "firste", "f(12)", "t", ".a", "+c", "s"]
DATA = histories("12012 1 0 0.5; 01120 0 1 1.5; 10210 1 0 .;", groups=2)
SENTENCES = ["f(1 2,2).s+t+others", "i+[a.t(1_3)]&g+t*x(1)", "g+xind(1).t+f(1)>ind+random(g)", "s(1,2)+t*xind(1 1 1 1)"]
REPORT = (
    "Number of groups : 2\n For Event: E - Step 1 - (0): i\nFix(values) 1.0,\nFix(indices) 2,\ndev(PI,PHI,B) = 3.5\n"
    + "".join(
        f"# of step for {kind} : 1\nPhrase for step 1 : s\nNumber of shortcuts : 1\ns -> [[t]]\nPattern matrix "
        f":\n{rows}\nName file for covariates : defaultfile\n"
        for kind, rows in (("initial", "*"), ("transition", "s *\n- *"), ("encounter", "* p\n* -"))
    )
    + "Beta# 1# | +0.5\n"
)
STUDY = (
    'format = 1\ndata = "d.inp"\nintervals = [1, 2]\nstarts = 2\nfix = ["event:1=1"]\n[shortcuts]\ns = '
    '"g"\n[names]\ngroups = ["a"]\n[[models]]\nname = "m"\ntransition = "s"\n[grid]\ntransition = [["i", "t"]]\n'
)


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.choice([rng.randrange(len(text) + 1), rng.randrange(min(len(text), 30) + 1)])
        end = start + rng.choice([0, 0, 1, 1, 3, 20, len(text)])
        text = text[:start] + rng.choice(["", rng.choice(PIECES), rng.choice(PIECES), text[start:end] * 2]) + text[end:]
    return text


def read_histories(text, rng):
    options = rng.choice(
        [{}, {}, {"groups": 0}, {"groups": 2}, {"occasions": 5}, {"live_dead": True}, {"group_by": ("sex",)}]
    )
    if rng.random() < 0.3:
        options = options | {"data_format": rng.choice(FORMATS).name}
    data_text(
        parse_data(text.encode(rng.choice(["utf-8", "utf-16", "cp1252"]), "replace"), "d", DataOptions(**options))
    )


def compile_sentence(text, _):
    covariates = "x.txt" if Path("x.txt").exists() else write("x.txt", "1\n4\n1 2 3 5").name
    design_for(DATA, transition=(text, "f"), shortcuts={"s": "g"}, covariates=covariates)


def compile_study(text, _):
    write("d.inp", "110 1; 101 1;")
    read_study(write("s.toml", text))


TARGETS = {
    "data": (
        [
            *(SAVED[name][0][:300] for name in TEXTS),
            "recovery matrix group=1;\n3 2;\n 4;\n10 20;",
            "28.02.2020,29.02.2020,08.03.2020\n1,0,1\n0,1,1\n1,1,0",
            "ring,date\n1001,2001-05-01\n1001,2003-05-02\n1002,2001-05-01",
            "1001 2001\n1001 2003\n1002 2001\n1003 2002",
            "V1,V2,V3\n1,2,1\n2,1,2\n1,1,2",
            "101010 40;\n101011 5;\n121100 5;\n110000 10;",
            "2 4\n$\n$\n1 0 1 30\n1 1 0 50",
        ],
        read_histories,
    ),
    "sentences": (SENTENCES, compile_sentence),
    "values": (
        ["transition.1:t(1)=0.5", "event:last=0.1", "initial:1=0.9"],
        lambda text, rng: design_for(
            DATA, transition=("t", "f"), **{rng.choice(["fix", "init", "fix_beta", "link"]): text}
        ),
    ),
    "patterns": (
        [format_patterns(template("uncertain").patterns)],
        lambda text, _: design_for(DATA, pattern=write("m.pat", text).name),
    ),
    "covariates": ([FILES["x.txt"], "2\n2 3\n1.5 2\n4 5 6"], lambda text, _: parse_covariates(text, "x")),
    "shortcuts": ([FILES["short.txt"]], lambda text, _: parse_shortcut_file(text, "s")),
    "ivfv": ([FILES["values.txt"]], lambda text, _: parse_ivfv(text, "v")),
    "def": ([FILES["m.def"]], lambda text, _: parse_definition(text, "d").spec()),
    "mod": (
        ["2 6\nd.inp\n1\nM\n1.5\n1\n9\n3\n \nM.out\n1\ns [g]\n"],
        lambda text, _: is_session(text) and parse_session(text, "m"),
    ),
    "out": ([REPORT], lambda text, _: parse_report(text, "o").spec()),
    "study": ([STUDY], compile_study),
}


@pytest.mark.parametrize("name", TARGETS)
def test_only_our_own_errors(name):
    samples, read = TARGETS[name]
    rng, accepted = random.Random(f"{name} {ROUNDS}"), 0
    for _ in range(ROUNDS):
        text = damaged(rng.choice(samples), rng)
        try:
            with suppress(InputError):
                read(text, rng)
                accepted += 1
        except Exception as error:
            pytest.fail(f"{error!r} on {text!r}")
    assert 0 < accepted < ROUNDS
