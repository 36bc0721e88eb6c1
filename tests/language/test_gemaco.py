import pytest

from esurge_py.base.errors import InputError
from esurge_py.design.keywords import KEYWORDS
from esurge_py.language.gemaco import Operation, parse_sentence
from esurge_py.language.levels import by_name, by_number
from esurge_py.language.vocabulary import Vocabulary


def shown(phrase):
    if isinstance(phrase, Operation):
        return "[" + phrase.operator.join(map(shown, phrase.operands)) + "]"
    if phrase.name == "random":
        return f"{phrase.name}<{shown(phrase.phrase)}>"
    lumps = [" ".join(str(level.number) for level in lump) for lump in by_number(phrase)] if phrase.inside else ()
    return phrase.name + (f"({','.join(lumps)})" if lumps else "")


@pytest.mark.parametrize(
    ("sentence", "tree"),
    [
        ("a+b&c.d*x", "[a+[b&[c.[d*x]]]]"),
        ("a*x.b&c+d", "[[[[a*x].b]&c]+d]"),
        ("[a+b].{c+d}", "[[a+b].[c+d]]"),
        ("t(1 2,3;4)", "t(1 2,3 4)"),
        ("t(2:5)", "t(2 3 4 5)"),
        ("t(2_5)", "t(2,3,4,5)"),
        ("t(1:2:7)", "t(1 3 5 7)"),
        ("t(1_2_7)", "t(1,3,5,7)"),
        ("t(9 2_4 7)", "t(9 2,3,4 7)"),
        ("a(1, 2 : 4)", "a(1,2 3 4)"),
        ("firste +\n nexte . t", "[firste+[nexte.t]]"),
        ("f.to+f(1).t>ind", "[[f.to]+[[f(1).t]>ind]]"),
        ("i+random(nexte.group)", "[i+random<[nexte.group]>]"),
        ("i\u00a0+\u00a0t∗x(1)+ﬁrste", "[i+[t*x(1)]+firste]"),
    ],
)
def test_trees(sentence, tree):
    assert shown(parse_sentence(sentence)) == tree


@pytest.mark.parametrize(
    ("sentence", "cause", "underlined"),
    [
        ("t+", "missing at the end", ""),
        ("", "missing at the end", ""),
        ("t++g", "cannot stand here", "+"),
        ("t g", "cannot stand here", "g"),
        ("t(1,)", "missing at the end", ")"),
        ("[t+g", "never closed", "["),
        ("t+g]", "closes nothing", "]"),
        ("[t+g}", "was expected", "}"),
        ("t(1-3)", "takes numbers", "1-3"),
        ("t-g", "cannot stand here", "-"),
        ("i+random(g+)", "missing at the end", ")"),
        ("+".join(["t(1:9999)"] * 12), "levels in a sentence", "1:9999"),
        ("t(5:2)", "backwards", "5:2"),
        ("t(0)", "count from 1", "0"),
        ("t(1_999999999)", "limit", "1_999999999"),
        ("[" * 10_000 + "t" + "]" * 10_000, "limit", "["),
    ],
    ids=range(16),
)
def test_errors_underline_the_bad_span(sentence, cause, underlined):
    with pytest.raises(InputError, match=cause) as caught:
        shown(parse_sentence(sentence))
    _, text, marks = str(caught.value).split("\n")
    assert text[marks.index("^") : len(marks)] == underlined


SITES = ("Île d'Yeu", "north", "east", "South Bay", "2A", "007", "a,b")
YEARS = ("2011", "2012", "2014", "2015")


@pytest.mark.parametrize(
    ("names", "typed", "lumps"),
    [
        (SITES, "north east,south bay", [[2, 3], [4]]),
        (SITES, "Île d'Yeu South_Bay; 2a", [[1, 4, 5]]),
        (SITES, '007, "a,b"', [[6], [7]]),
        (SITES, "north:2A", [[2, 3, 4, 5]]),
        (YEARS, "2000:2013,2014:2100", [[1, 2], [3, 4]]),
        (YEARS, "2012_2015", [[2], [3], [4]]),
        (YEARS, "2011:2:2015", [[1, 4]]),
        (("2011-12", "2012-13", "2013-14"), "2011/12,2012-13:2013-14", [[1], [2, 3]]),
        (("2011_12", "2012_13"), "2012_13", [[2]]),
        (("F", "f"), "f", [[2]]),
    ],
)
def test_levels_by_name(names, typed, lumps):
    assert [[level.number for level in lump] for lump in by_name(parse_sentence(f"w({typed})"), names)] == lumps


@pytest.mark.parametrize(
    ("names", "typed", "message"),
    [
        (("north", "east", "north east"), "north east", 'Write "north east", or north;east'),
        (SITES, "nroth", "Did you mean 'north'"),
        (SITES, "1", "no level '1'"),
        (YEARS, "2013", "no level '2013'"),
        (YEARS, "1:4", "no level '1:4'"),
    ],
)
def test_a_level_that_is_not_plainly_one_of_the_names_is_refused(names, typed, message):
    with pytest.raises(InputError, match=message):
        by_name(parse_sentence(f"w({typed})"), names)


def test_a_misspelt_shortcut_gets_a_suggestion():
    with pytest.raises(InputError) as caught:
        Vocabulary(KEYWORDS, {"sex": "g", "morph": "g"}).factors_in(
            parse_sentence("f(1 2,3 4).sex.mroph+t", "transition step 2")
        )
    assert str(caught.value) == (
        "transition step 2: unknown name 'mroph'. Did you mean the shortcut 'morph'?\n"
        "    f(1 2,3 4).sex.mroph+t\n"
        "                   ^^^^^"
    )


@pytest.mark.parametrize(
    ("shortcuts", "cause"),
    [
        ({"s0": "s1+t", "s1": "g.s0"}, "circular .s0 -> s1 -> s0"),
        ({f"s{k}": f"s{k + 1}+s{k + 1}" for k in range(40)} | {"s40": "t"}, "terms"),
        ({f"s{k}": f"s{k + 1}" for k in range(2000)} | {"s2000": "t"}, "nest"),
    ],
)
def test_shortcuts_that_never_end_are_refused(shortcuts, cause):
    with pytest.raises(InputError, match=cause):
        Vocabulary(KEYWORDS, shortcuts).words(parse_sentence("s0"))


def test_every_real_sentence_parses(shared):
    lines = (shared / "esurge-runs" / "sentences.txt").read_text().splitlines()
    assert len([parse_sentence(line) for line in lines]) > 80
