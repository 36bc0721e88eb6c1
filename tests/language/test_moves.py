"""Patterns by name give the same grids and fits as GEPAT files, and slips in them are refused at their line."""

import json
import re
import tomllib
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import esurge_py as es
from esurge_py.base.errors import InputError
from esurge_py.base.toml import Place
from esurge_py.families.options import ModelOptions
from esurge_py.families.registry import TEMPLATES, template
from esurge_py.families.request import resolve
from esurge_py.language.gepat import Patterns, Step, parse_patterns
from esurge_py.language.statement import KINDS, ModelSpec
from esurge_py.selection.entries import one_model
from tests.helpers import EXAMPLE, ROOT, histories, refusal, run, run_json, write
from tests.selection.studies import TOP, refitted, select

SITES = re.search(r"# sites.toml\n(.*?)```", (ROOT / "docs/patterns.md").read_text(encoding="utf-8"), re.DOTALL)[1]
GRID = ROOT / "fixtures/example/sites.pat"
STORK = ROOT / "fixtures/stork"
DATA = histories("0110 1;\n1010 1;")


def sites():
    return tomllib.loads(SITES)["steps"]


def spec_of(steps, data=DATA):
    return resolve(ModelOptions(steps=steps), data)


def cells(patterns):
    """Without the letters, which mean nothing."""
    return [
        (kind, [" ".join(cell if cell in "-*" else "p" for cell in row) for row in step.rows])
        for kind, _, step in patterns.numbered()
    ]


def test_the_storks_by_name_are_the_published_pattern_and_fit_alike():
    published = (STORK / "strategies.pat").read_text(encoding="utf-8")
    spec = resolve(ModelOptions(pattern=STORK / "strategies.toml"), DATA)
    assert spec.pattern == published
    assert spec.outcomes == {"initial.1": ("resident", "immigrant"), "event.1": ("in a ricefield", "at a dump")}
    model = ["--initial", "g", "--initial", "to", "--event", "f(1 4,2 5,3,6)", "--event", "firste+nexte.to"]
    model += ["--fix", "transition:i=1", "--transition", "i", "--starts", 1, "--no-save"]
    named, grid = (
        run_json("fit", EXAMPLE, "--pattern", STORK / f"strategies.{end}", *model) for end in ("toml", "pat")
    )
    assert (named["deviance"], named["betas"]) == (grid["deviance"], grid["betas"])


def reach(steps, start):
    """A mask of the rows of each step that can be reached, and last of the final columns."""
    masks = [start]
    for step in steps:
        masks.append(masks[-1] @ (np.array(step.rows) != "-"))
    return masks


def reached(patterns):
    initial = reach(patterns.initial, np.array([True]))
    states = np.append(initial[-1], False)
    for _ in range(patterns.states):
        states = states | reach(patterns.transition, states)[-1]
    return {
        "initial": initial,
        "transition": reach(patterns.transition, states),
        "event": reach(patterns.event, states),
    }


def by_name(patterns, word="état "):
    """The named form, with the moves in reverse, and without the one that keeps the dead dead."""
    states = [f"{word}{k}" for k in range(patterns.states)]
    events = [f"{word}seen {k}" for k in range(patterns.events)]
    masks, table = reached(patterns), {"states": states, "codes": dict(reversed(list(enumerate(events))))}
    unused = [
        name for name, on in zip(states + events, [*masks["event"][0], *masks["event"][-1]], strict=True) if not on
    ]
    for kind, rows, ends in zip(KINDS, ([None], states, states), (states[:-1], states, events), strict=True):
        table[kind] = []
        for number, step in enumerate(patterns.of(kind), 1):
            own, columns = {"label": f"{word}{kind} {number}", "moves": []}, ends
            if number < len(patterns.of(kind)):
                columns = own["outcomes"] = [f"{word}{kind} {number}.{k}" for k in range(step.shape[1])]
                unused += [name for name, on in zip(columns, masks[kind][number], strict=True) if not on]
            for name, row in zip(rows, step.rows, strict=True):
                if "*" in row:
                    rest = columns[row.index("*")]
                    to = [column for column, cell in zip(columns, row, strict=True) if cell not in "-*"]
                    if to or (name, rest) not in ((states[-1], states[-1]), (states[-1], events[0])):
                        move = {"to": to[::-1], "rest": rest} if to else {"always": rest}
                        own["moves"].insert(0, move | ({"from": name} if name else {}))
            table[kind].append(own)
            rows = columns
    return table | {"unused": unused}


@st.composite
def random_patterns(draw):
    size, events = draw(st.integers(2, 5)), draw(st.integers(2, 4))

    def chain(first, last):
        widths = [first, *draw(st.lists(st.integers(1, 6), max_size=2)), last]
        for height, width in pairwise(widths):
            rows = [draw(st.lists(st.sampled_from("--p"), min_size=width, max_size=width)) for _ in range(height)]
            for row in rows:
                row[draw(st.integers(0, width - 1))] = "*"
            yield Step("step", rows)

    patterns = Patterns(tuple(chain(1, size - 1)), tuple(chain(size, size)), tuple(chain(size, events)))
    masks = reached(patterns)
    for kind, number, step in patterns.numbered():
        for row in np.flatnonzero(~masks[kind][number - 1]):
            is_dead = kind != "initial" and (number, row) == (1, size - 1)
            if not is_dead and draw(st.booleans()):
                step.rows[row] = ["-"] * step.shape[1]
    return patterns


@given(random_patterns(), st.sampled_from(["état ", "2", "Ω-", "繁殖", "a 0 ", "İ", "*"]))
def test_random_patterns_survive_the_trip_to_names_and_back(patterns, word):
    table = by_name(patterns, word)
    spec = spec_of(table)
    back = parse_patterns(spec.pattern)
    assert cells(back) == cells(patterns)
    assert [step.label for _, _, step in back.numbered()] == [step["label"] for kind in KINDS for step in table[kind]]
    assert spec.names["states"] == tuple(table["states"])
    assert ModelSpec.from_json(json.loads(json.dumps(spec.to_json()))) == spec


@pytest.mark.parametrize("source", [*TEMPLATES, *sorted(ROOT.glob("fixtures/*/*.pat"))], ids=lambda s: Path(s).stem)
def test_every_template_and_published_pattern_can_be_named(source):
    patterns = template(source, 2).patterns if source in TEMPLATES else parse_patterns(source.read_text("utf-8"))
    assert cells(parse_patterns(spec_of(by_name(patterns)).pattern)) == cells(patterns)


def test_the_dead_are_carried_through_outcomes_and_itself_is_each_origin():
    places = ["A", "B", "C"]
    steps = {
        "states": [*places, "mort"],
        "codes": {0: "missed", 1: "mort"},
        "initial": [{"moves": [{"always": "A"}]}],
        "transition": [
            {"label": "S", "outcomes": places, "moves": [{"from": places, "to": "itself", "rest": "mort"}]},
            {"label": "M", "moves": [{"from": places, "to": places, "rest": "itself"}]},
        ],
        "event": [
            {"label": "P", "outcomes": ["mort"], "moves": [{"from": places, "to": "mort", "rest": "missed"}]},
            {"label": "Q", "moves": [{"from": "mort", "always": "itself"}]},
        ],
    }
    spec = spec_of(steps)
    assert [rows for _, rows in cells(parse_patterns(spec.pattern))] == [
        ["* - -"],
        ["p - - *", "- p - *", "- - p *", "- - - *"],
        ["* p p -", "p * p -", "p p * -", "- - - *"],
        ["* p", "* p", "* p", "* -"],
        ["* -", "- *"],
    ]
    assert spec.outcomes == {"transition.1": (*places, "mort"), "event.1": ("missed", "mort")}
    # An outcome that merely shares the dead state's name gets no default.
    steps["event"][1]["moves"] = [{"from": "missed", "always": "itself"}]
    with pytest.raises(InputError, match=r"steps\['event'\]\[1\]: 'Q' does not say what becomes of 'mort'"):
        spec_of(steps)


@pytest.mark.parametrize(("north", "south"), ["21", "NS", "SN", "13", "N1", "2S"])
def test_events_follow_their_codes_in_the_data(north, south):
    records = re.findall(r"(?m)^([012]+)( .*)", EXAMPLE.read_text())
    recoded = "".join(f"{h.translate(str.maketrans('12', north + south))}{counts}\n" for h, counts in records)
    steps = sites() | {"codes": {south: "seen in the south", north: "seen in the north", 0: "not seen"}}
    values = {"init": ["transition.2:f(1)=0.1", "initial:1=0.7", "event:nexte.f(1)=0.8"], "evaluate": True}
    named = es.fit(write("recoded.inp", recoded), steps=steps, **values)
    assert named.deviance == pytest.approx(es.fit(EXAMPLE, pattern=GRID, **values).deviance, rel=1e-12)


def test_a_letter_that_the_data_lack_does_not_take_the_column_of_another():
    steps = sites() | {"codes": {0: "not seen", "N": "seen in the north", "S": "seen in the south"}}
    spec = spec_of(steps, histories("0SS0 1;\nS0S0 1;"))
    assert spec.names["events"] == ("not seen", "seen in the south", "seen in the north")
    assert cells(parse_patterns(spec.pattern))[-1][1] == ["* - p", "* p -", "* - -"]


SOUTH = '{ from = "south", to = "north", rest = "south" }'
SURVIVAL = 'label = "Survival"'
# What is replaced, by what, the text on the line that is blamed, and the message.
SLIPS = [
    (SOUTH, '{ from = "suoth", to = "north", rest = "south" }', "suoth", "Did you mean 'south'?"),
    (SOUTH, '{ from = "south", to = [\n"North"], rest = "south" }', "North", "Did you mean 'north'?"),
    (SOUTH, '{ from = "south", to = "north" }', '"north" }, #', "has no 'rest'"),
    (SOUTH, '{ from = "south", to = "dead", rest = ["north", "south"] }', "rest = [", "has 2 'rest'"),
    (SOUTH, '{ from = "south", rest = "south" }', "#", "no 'to'"),
    (SOUTH, '{ from = "south", to = "south", rest = "itself" }', "#", "no 'to'"),
    (SOUTH, '{ from = "south", to = "south", rest = "south" }', "#", "both in 'to' and the 'rest'"),
    (SOUTH, '{ from = "south", to = "north", always = "south" }', "#", "'always' is the one outcome"),
    (SOUTH, '{ from = "north", to = "dead", rest = "south" }', "#", "already has a move from 'north'"),
    (SOUTH, '{ from = "south", to = "north", rests = "south" }', "#", "Did you mean 'rest'?"),
    (SOUTH, '{ to = "north", rest = "south" }', "#", "has no 'from'"),
    (SOUTH, '{ from = "south", to = 0.5, rest = "south" }', "#", "0.5 is not a name"),
    ('from = ["north", "south"]', 'from = "north"', "[[steps.transition]]", "what becomes of 'south'"),
    ('"south", "dead"]', '"south", "east", "dead"]', "east", "no animal can reach 'east'"),
    ('"south", "dead"]', '"dead", "south"]', "states", "last, the dead one"),
    ('"south", "dead"]', '"south", "south", "dead"]', "states", "listed twice"),
    ('"south", "dead"]', '"south", "itself", "dead"]', "states", "Choose another name"),
    ("[steps]", '[steps]\nunused = ["north"]', "unused", "Take it out of 'unused'"),
    ('0 = "not seen"', "", "[steps.codes]", "the code 0 has no event"),
    ('0 = "not seen"', '"not seen" = 0', "= 0", "and then the name"),
    ('0 = "not seen"', '0 = "not seen"\n3 = "shot"', "[steps.codes]", "no animal can reach 'shot'"),
    ('2 = "seen in the south"', '2 = "seen in the north"', "2 =", "given twice"),
    ('2 = "seen in the south"', '3 = "seen in the south"', "[steps.codes]", "simulated.inp, line 4: the history 2222"),
    ('{ to = "north", rest', '{ from = "north", to = "north", rest', "from", "without 'from'"),
    ('{ to = "north", rest', '{ to = "dead", rest', 'to = "dead"', "not an outcome of 'Marking site'"),
    (SURVIVAL, f'{SURVIVAL}\noutcomes = ["north", "south", "lost"]', "lost", "no animal can reach 'lost'"),
    (SURVIVAL, 'label = "marking SITE"', "[[steps.transition]]", "also labelled"),
    (SURVIVAL, 'label = "Survival #1"', "#", "cannot hold '#'"),
    ('label = "Detection"', 'outcomes = ["a"]', "outcomes", "the last event step must end in"),
    ('label = "Detection"', 'fix = ["event:1=1"]', "fix", "go above its steps"),
    ("[[steps.event]]", "[steps.event]", "[steps.event]", "double brackets"),
]


@pytest.mark.parametrize(("old", "new", "blamed", "message"), SLIPS)
def test_a_slip_is_refused_at_its_line(old, new, blamed, message):
    text = SITES.replace(f"{SOUTH},", f"{SOUTH}, #") if old == SOUTH else SITES
    text = text.replace(old, new, 1)
    line = text[: text.index(blamed)].count("\n") + 1
    alone = refusal("design", EXAMPLE, "--pattern", write("sites.toml", text))
    assert f"sites.toml, line {line}: " in alone
    study = refusal("select", write("study.toml", TOP + text))
    assert f"study.toml, line {line + 3}: " in study
    assert message in " ".join(alone.split())
    assert message in " ".join(study.split())


def test_lines_are_found_past_long_strings_and_inside_nested_lists():
    text = 'a = """\n[b]\n"""\nb = [\n{ c = [ # ]\n1,\n2] },\n]\nd = """\n\n\n\n\n\n\n\n\n"""\ne = 1'
    lines = {("a",): 1, ("b",): 4, ("b", 0): 5, ("b", 0, "c", 1): 7, ("d",): 9, ("e",): 19}
    assert {keys: str(Place("f", text, keys).error("")) for keys in lines} == {
        keys: f"f, line {line}: " for keys, line in lines.items()
    }


def test_nothing_that_is_given_beside_the_steps_is_ignored():
    assert "line 4: 'pattern' and 'steps'" in refusal("select", write("s.toml", f'{TOP}pattern = "cjs"\n{SITES}'))
    assert "line 2: a pattern's file" in refusal("design", EXAMPLE, "--pattern", write("s.toml", TOP + SITES))
    with pytest.raises(InputError, match="Give only one"):
        es.fit(EXAMPLE, steps=sites(), pattern="cjs")
    with pytest.raises(InputError, match="other names"):
        es.fit(EXAMPLE, steps=sites(), names={"states": ["south", "north", "dead"]})


def states_shown(path):
    return {
        row["from_name"] for row in json.loads(Path(path).read_text("utf-8"))["estimates"] if row["kind"] == "event"
    }


def test_models_inherit_or_replace_the_steps_and_their_fits_are_reused():
    own = SITES.replace("[steps", "[models.steps").replace("north", "Île 1")
    models = f'[[models]]\nname = "inherits"\n[[models]]\nname = "grid"\npattern = {json.dumps(str(GRID))}\n'
    models += f'[[models]]\nname = "own"\ntransition = ["g", "f"]\n{own}'
    ranking = select(TOP + SITES + models)
    deviance = {row["name"]: row["deviance"] for row in ranking["models"]}
    assert deviance["inherits"] == pytest.approx(deviance["grid"])
    assert states_shown("out/models/inherits.json") == {"north", "south"}
    assert states_shown("out/models/own.json") == {"Île 1", "south"}
    assert one_model(Path("study.toml"), "own").model.steps.states[0] == "Île 1"
    assert refitted(select(TOP + SITES.replace("south", "sud") + models)) == []
    assert states_shown("out/models/inherits.json") == {"north", "sud"}

    others = 'pattern = "cjs"\nnames.states = ["alive"]\n[[models]]\nname = "own"\ntransition = ["g", "f"]\n'
    assert refitted(select(TOP + others + own)) == []
    Path("study.toml").unlink()
    again = run_json("rerun", "out/models/own.json", "--evaluate", "--no-save")
    assert again["deviance"] == pytest.approx(deviance["own"])
    assert "Île 1" in run("decode", "out/models/own.json").stdout
