import pytest

from esurge_py.base.errors import InputError
from esurge_py.design.keywords import KEYWORDS
from esurge_py.language.gemaco import Operation, Word, parse_sentence
from esurge_py.language.vocabulary import Vocabulary


def shown(phrase):
    if isinstance(phrase, Operation):
        return "[" + phrase.operator.join(map(shown, phrase.operands)) + "]"
    if not isinstance(phrase, Word):
        return f"{phrase.name}<{shown(phrase.phrase)}>"
    lumps = [" ".join(str(level.number) for level in lump) for lump in phrase.levels or ()]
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
        ("t(1,)", "cannot stand here", ")"),
        ("[t+g", "never closed", "["),
        ("t+g]", "closes nothing", "]"),
        ("[t+g}", "was expected", "}"),
        ("t(1-3)", "no meaning", "-"),
        ("t(5:2)", "backwards", "5:2"),
        ("t(0)", "count from 1", "0"),
        ("t(1_999999999)", "limit", "1_999999999"),
        ("[" * 10_000 + "t" + "]" * 10_000, "limit", "["),
    ],
    ids=range(13),
)
def test_errors_underline_the_bad_span(sentence, cause, underlined):
    with pytest.raises(InputError, match=cause) as caught:
        parse_sentence(sentence)
    _, text, marks = str(caught.value).split("\n")
    assert text[marks.index("^") : len(marks)] == underlined


def test_a_misspelt_shortcut_gets_a_suggestion():
    with pytest.raises(InputError) as caught:
        Vocabulary(KEYWORDS, {"sex": "g", "morph": "g"}).words(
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
