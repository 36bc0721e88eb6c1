"""Covariate, shortcut, IVFV, .def and study files, as users save them."""

import json

import pytest

from esurge_py.base.errors import InputError
from esurge_py.data.external import parse_covariates
from tests.helpers import EXAMPLE, refusal, run_json, write

PATTERNS = {
    "INIT": ["to", "1 2\ni *"],
    "TRANSITION": ["sex+t*x", "3 3\ns - *\n- s *\n- - *", "f", "3 3\n* m -\nm * -\n- - *"],
    "CAPTURE": ["firste+nexte", "3 3\n* p -\n* - p\n* - -"],
}
DEF = "%%%% VERSION 3.1 %%%%%%\n3\n" + "".join(
    f"------ {kind} ------\n{len(steps) // 2}\n"
    + "".join(f"= STEP {k + 1} =\n1\n{steps[2 * k]}\n0\n{steps[2 * k + 1]}\n" for k in range(len(steps) // 2))
    + "defaultfile\n"
    for kind, steps in PATTERNS.items()
)
FILES = {
    "m.def": DEF,
    "x.txt": "1\n7\n0.5 -1.5 2\n1 0 -3 0.25\n",
    "short.txt": "1\nsex [ [g(1,2)]]\n",
    "values.txt": (
        "1 5 2\n#### INIT ####\n2 0.6\n#### TRANSITION ####\n0 1.5\n0 -0.5\n1 0.25\n0 -1\n0 -2\n#### EVENT "
        "####\n2 1\n0 0.5\n"
    ),
}
FLAGS = ("--def", "m.def", "--covariates", "x.txt", "--shortcut-file", "short.txt", "--ivfv", "values.txt")
RESAVED = {
    "as they are": str.encode,
    "utf-16, CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "BOM, CR, blank rows": lambda text: text.replace("\n", "\r\r").encode("utf-8-sig"),
    "title in a code page": lambda text: ("Modèle de Zoé\n" + text).encode("cp1252"),
    "typeset": lambda text: (
        text.replace(" -", " −").replace("*", "∗").replace("s ", "φ ").replace(" ", "\u00a0").encode()
    ),
}


def by_flags():
    sentences = ("--transition", "g+t*x", "--transition", "f", "--covariates", write("clean.txt", FILES["x.txt"]))
    values = [
        "transition.1:1=1.5",
        "transition.1:2=-0.5",
        "transition.1:3=0.25",
        "transition.2:1=-1",
        "transition.2:2=-2",
        "event:2=0.5",
    ]
    starts = [word for value in values for word in ("--init-beta", value)]
    return run_json("fit", EXAMPLE, *sentences, *starts, "--fix", "initial:1=0.6", "--evaluate", "--no-save")[
        "deviance"
    ]


@pytest.mark.parametrize("way", RESAVED)
def test_esurges_files_give_the_model_that_flags_give(way):
    for name, text in FILES.items():
        write(name, RESAVED[way](text))
    keys = "".join(
        f'{flag[2:].replace("-", "_")} = "{file}"\n' for flag, file in zip(FLAGS[::2], FLAGS[1::2], strict=True)
    )
    write("study.toml", RESAVED[way](f"{keys}evaluate=true\ndata={json.dumps(str(EXAMPLE))}".replace("s ", "s")))
    assert run_json("fit", EXAMPLE, *FLAGS, "--evaluate", "--no-save")["deviance"] == pytest.approx(
        by_flags(), abs=1e-9
    )
    assert run_json("select", "study.toml")["models"][0]["deviance"] == pytest.approx(by_flags(), abs=1e-9)


def test_semicolons_with_decimal_commas():
    for name, text in FILES.items():
        write(
            name,
            text
            if name == "m.def"
            else text.replace("[ [", "[[").replace(" ", ";").replace(".", ",").replace("\n", ";;\n"),
        )
    assert run_json("fit", EXAMPLE, *FLAGS, "--evaluate", "--no-save")["deviance"] == pytest.approx(
        by_flags(), abs=1e-9
    )


@pytest.mark.parametrize(
    "text",
    ["2\n2\n1.5 2\n3\n4 5\n6", "2\n2 3\n1.5 2\n4 5 6", "2,,\n2,,\n1.5,2,\n3,,\n4,5,6", "2\n2\n1,5\t2\n3\n4\t5\t6"],
)
def test_both_layouts_of_covariates(text):
    assert parse_covariates(text, "x") == ((1.5, 2), (4, 5, 6))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n3\n1 2", "line 3: covariate 1 has 2 values, not 3"),
        ("1\n1\n1 2", "more values"),
        ("1\n3\n950 1,200 870", "line 3: '1,200' may be thousands"),
        ("1\n2\n1 NA", "line 3: 'NA'"),
    ],
)
def test_bad_covariates(text, message):
    with pytest.raises(InputError, match=message):
        parse_covariates(text, "x")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("short.txt", "2\nsex g.age2\nage2 sex", "short.txt, line 3: shortcut 'age2': this shortcut is circular"),
        (
            "short.txt",
            "1\nsexe g",
            "m.def, line 16: transition step 1: unknown name 'sex'. Did you mean the shortcut 'sexe'?",
        ),
        ("values.txt", FILES["values.txt"].replace("2 0.6", "3 0.6"), "values.txt, line 3: '3 0.6' is not a flag"),
        ("m.def", DEF.replace("- s *\n", ""), "m.def, line 14: this step is not laid out"),
    ],
)
def test_errors_name_the_file_and_line(name, text, message):
    for file, clean in (FILES | {name: text}).items():
        write(file, clean)
    assert message in refusal("fit", EXAMPLE, *FLAGS)
