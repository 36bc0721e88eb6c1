"""The statement of method, the tables for a paper, and the ranking's page."""

import html
import json
import re
from pathlib import Path
from urllib.parse import unquote

from esurge_py.output.paper import latex
from tests.helpers import EXAMPLE, run, run_json, write

LOG = EXAMPLE.with_name("captures.csv")
READING = ("--id", "ring", "--when", "date", "--per", "year")


def paper(path):
    """The text of that section, with a space for each tag."""
    page = Path(path).read_text(encoding="utf-8")
    section = page[page.rindex("For a paper") :].split("<h2")[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", section)).split())


def test_the_method_says_what_was_done_and_no_more():
    model = ("--shortcut", "early=t(1:4)", "--shortcut", "both=early+others", "--shortcut", "idle=t")
    run_flags = ("--vary", "survival=both", "--vary", "detection=0.6", "--c-hat", 1.5, "--starts", 3, "--seed", 8)
    found = run_json("fit", LOG, *READING, *model, *run_flags, "--report", "--name", "m", "--out", ".")
    text = paper("m.html")
    said = (
        "560 individuals, 10 occasions, 1 group, from 2011 to 2020",
        "conditional on first capture",
        "Survival, both",
        "both = early+others; early = t(1:4).",
        "= 0.6",
        f"from 3 starts (seed 8); the lowest deviance, {found['deviance']:.2f}, was reached 3 times",
        "2 identifiable parameters",
        "a c-hat of 1.5",
        "No test of fit was saved",
        "Survival (transition step 1) alive dead alive s * dead - *",
        r"\begin{tabular}",
    )
    assert [words for words in said if words not in text] == [] and "idle" not in text

    # As if an earlier release had fitted it.
    write("m.json", json.dumps(json.loads(Path("m.json").read_text()) | {"version": "0.0.7"}))
    overall = run_json("gof", "m.json", "--bootstrap", 0)["overall"]
    run("report", "m.json")
    text = paper("m.html")
    assert f"chi-square of {overall['statistic']:.2f} with {overall['df']} df" in text
    assert "maximised with esurge-py 0.0.7" in text and "No test of fit" not in text


def test_a_model_that_was_only_evaluated_claims_no_search():
    run("fit", LOG, *READING, "--evaluate", "--report", "--name", "m", "--out", ".")
    assert "not optimised" in paper("m.html") and "maximised" not in paper("m.html")


def test_latex_keeps_users_text_as_text():
    text = latex({"a_b": ["[f(2)].t & 50%", "*", r"\input{x} <1|"], "n": [1, 2, None]})
    assert text.splitlines()[0] == r"\begin{tabular}{lr}"
    assert text.splitlines()[2:7:2] == [
        r"a\_b & n \\",
        r"{[}f(2)].t \& 50\% & 1 \\",
        r"\textbackslash input\{x\} $<$1$|$ &  \\",
    ]
    assert r"{*} & 2 \\" in text


def test_a_ranking_shows_sentences_links_to_each_page_and_stands_for_its_best_model():
    keys = f'data = {json.dumps(str(LOG))}\nid = "ring"\nwhen = "date"\nper = "year"\nstarts = 1\n'
    write("s.toml", keys + '[shortcuts]\nnew = "a(1,2:99)"\n[grid]\nsurvival = ["i", "new", "sex+t"]\n')
    models = run_json("select", "s.toml", "--workers", 1)["models"]
    page = Path("s-results/report.html").read_text(encoding="utf-8")
    links = [Path("s-results", unquote(href)) for href in re.findall(r'href="(models/[^"]*)"', page)]
    assert links == [Path("s-results", model["file"]).with_suffix(".html") for model in models]
    for link, model in zip(links, models, strict=True):
        assert f"Deviance {model['deviance']:.4f}" in link.read_text(encoding="utf-8")
        assert f"<td>{model['transition']}</td>" in page
    assert "Here new = a(1,2:99)." in page and "We ranked 3 models by QAICc" in paper("s-results/report.html")
    asked = ("x = Survival", "--no-save")
    best = run_json("derive", Path("s-results", models[0]["file"]), *asked)
    assert run_json("derive", "s-results", *asked)["derived"] == best["derived"]
