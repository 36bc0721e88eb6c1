import numpy as np
import pytest

from esurge_py.base.errors import InputError
from esurge_py.design.columns import Column, Columns
from esurge_py.design.keywords import KEYWORDS, Keyword
from tests.helpers import design_for, histories, write

DATA = histories("12012 1 0 0.5 3; 01120 0 1 1.5 4; 10210 1 0 2 5;", groups=2)


def design(survival="i", movement="f", event="firste+nexte", **request):
    return design_for(DATA, transition=(survival, movement), event=event, **request)


def terms(model, kind="transition", step=1):
    return " | ".join(beta.column.label for beta in model.betas if (beta.kind, beta.step) == (kind, step))


@pytest.mark.parametrize(
    ("sentence", "labels"),
    [
        ("Intercept", "i"),
        ("TIME", "t(1) | t(2) | t(3) | t(4)"),
        ("t(4,1 2,3)", "t(4) | t(1 2) | t(3)"),
        ("t(1,2:100)", "t(1) | t(2:4)"),
        ("g.t(1 2,3 4)", "g(1).t(1 2) | g(2).t(1 2) | g(1).t(3 4) | g(2).t(3 4)"),
        ("g+t", "g(1) | g(2) | t(2) | t(3) | t(4)"),
        ("t+g", "t(1) | t(2) | t(3) | t(4) | g(2)"),
        # The left side lacks the dead row, so it does not span the intercept: the last time goes instead.
        ("f(1,2)+t", "f(1) | f(2) | t(1) | t(2) | t(3)"),
        ("t(1)&t(3)+others", "[t(1)&t(3)] | others"),
        ("t(1,2)&t(3)+others", "[t(1)&t(3)] | t(2) | others"),
        ("t(1)+others+g", "t(1) | others | g(2)"),
        ("t+others", "t(1) | t(2) | t(3) | t(4)"),
        ("t(1)+others.g", "t(1) | others.g(1) | others.g(2)"),
        ("t(1)+[t(2)+others]", "t(1) | t(2) | others"),
        ("c(1,2:4)", "c(1) | c(2:4)"),
        ("a(2).t+others", "a(2).t(2) | a(2).t(3) | a(2).t(4) | others"),
        ("f(12)", "f(1 2)"),
        ("late(2,1 3)+others", "late(2) | late(1 3) | others"),
        ("i+t*x", "i | x(1)"),
        ("i+t*x(1,2)", "i | x(1) | x(2)"),
        ("g+g.t*x(2)", "g(1) | g(2) | g(1).x(2) | g(2).x(2)"),
        ("t+t*x", "t(1) | t(2) | t(3) | t(4)"),
        ("ind+g+xind(2)", "g(1) | g(2) | xind(2) | ind"),
        ("i+xind+xind.xind", "i | xind(1) | xind(1).xind(1)"),
        ("i+g.ind", "i | g(1).ind | g(2).ind"),
        ("i+f(1,2)>ind", "i | [f(1,2)].ind"),
        ("i+r(g)", "i | random(g)"),
        ("i+xind+rand(xind)", "i | xind(1) | xind(1).ind"),
        ("i+RAND(xind(1,2))", "i | xind(1).ind | xind(2).ind"),
    ],
)
def test_columns(sentence, labels):
    write("x.txt", "2\n4 4\n2001 2002 2003 2004\n4004001 4008004 4012009 4016016\n")
    assert terms(design(sentence, shortcuts={"late": "t(2_4)"}, covariates="x.txt")) == labels


@pytest.mark.parametrize(
    ("sentence", "message"),
    [
        ("g(3)", "no group 3"),
        ("g(12)", "no group 12"),
        ("f(14)", "no row 14"),
        ("f(11)", "no row 11"),
        ("firste", "belongs in event sentences"),
        ("g*x(1)", "4 values are in covariate 1, but the factor before '\\*' has 2 levels"),
        ("t*x(2)", "no external covariate 2"),
        ("t*g", "To cross two factors"),
        ("xind(3)", "no individual covariate 3"),
        ("t+random(t)", "nothing is left to vary"),
        ("i(2)", "has no levels"),
        ("t>g", "followed by a random effect"),
        ("i+r", "needs a phrase"),
        ("i+rand(ind)", "a random effect already"),
        ("t(2011:2015)", "covers nothing: time has 4 levels"),
        ("f(3)", "none of the step's parameters"),
        ("ind", "none of the step's parameters"),
    ],
)
def test_errors(sentence, message):
    write("x.txt", "1\n4\n1 2 3 4\n")
    with pytest.raises(InputError, match=message):
        design(sentence, covariates="x.txt")


@pytest.mark.parametrize(
    ("request_", "warning"),
    [
        ({"survival": "t(1)"}, "Add '+others'"),
        ({"survival": "t(5)+others"}, "covers nothing"),
        ({"survival": "c(9).g+others"}, "covers nothing"),
        ({"survival": "f(1).to(2)+others"}, "no such cell"),
        ({"survival": "t(1).a(2)+others"}, "no such cell"),
        ({"survival": "i+xind+xind(1)"}, "adds nothing"),
        ({"survival": "a(1,2:4)", "age_classes": 1}, "past the last age class"),
        ({"survival": "g+[f(1)+t]"}, "was not redundant"),
        ({"survival": "i+t", "fix": "transition.1:t(1:2)=0.5"}, "leaves 4 cells free"),
        ({"event": "t"}, "first encounters count as detections"),
    ],
)
def test_warnings(request_, warning):
    assert any(note.warning and warning in note.text for note in design(**request_).notes)


def test_a_shortcut_wins_over_the_short_spellings_of_random():
    model = design("r+rand(2)", shortcuts={"r": "g", "rand": "t"})
    assert (terms(model), model.effects.count) == ("g(1) | g(2) | rand(2)", 0)
    with pytest.raises(InputError, match="'r' takes numbers"):
        design("i+r(g)", shortcuts={"r": "g"})


def test_a_shortcut_may_name_the_last_occasion_for_the_sake_of_events():
    model = design("era+others", event="firste+nexte.[era+others]", shortcuts={"era": "t(2)+t(5)"})
    assert terms(model) == "era | others"
    assert not any(note.warning for note in model.notes)


@pytest.mark.parametrize(
    ("survival", "event", "classes"),
    [
        ("t", "firste+nexte", 1),
        ("a(1,2:100)", "firste+nexte", 2),
        ("a(1,2)+others", "firste+nexte", 3),
        ("i", "a(1,2,3:5)", 2),
        ("a", "firste+nexte", 4),
        ("c", "firste+nexte", 4),
    ],
)
def test_default_age_classes(survival, event, classes):
    assert design(survival, event=event).age_classes == classes


@pytest.mark.parametrize(
    ("sentence", "labels", "dropped"),
    [
        ("i+t*x", "i", "x(1)"),
        ("g+t*x", "g(1) | g(2)", "x(1)"),
        ("g.[i+t*x]", "g(1) | g(2)", "x(1)"),
        ("i+t*x(1,2)", "i | x(2)", "x(1)"),
        ("i+t*x(2)+t*x(1)", "i | x(2)", "x(1)"),
        ("i+g.t*x", "i | g(2).x(1)", "g(1).x(1)"),
        ("i+t*x(2)", "i | x(2)", None),
    ],
)
def test_the_slope_on_a_constant_covariate_is_dropped_with_a_flag(sentence, labels, dropped):
    write("x.txt", "2\n4 4\n3 3 3 3\n1 2 3 5\n")
    model = design(sentence, covariates="x.txt")
    flagged = [(note.flag, note.text.split()[3]) for note in model.notes if note.warning]
    assert (terms(model), flagged) == (labels, [("slope dropped", dropped)] if dropped else [])


def test_a_new_keyword_is_one_entry(monkeypatch):
    def adults(word, scope):
        return Columns.indicator(scope.cells.levels("a") >= 3, Column("adult"))

    monkeypatch.setitem(KEYWORDS, "adult", Keyword(synonyms=("ad",), columns=adults, oldest_age=lambda *_: 3))
    new, listed = design("AD.g+others"), design("a(3:9).g+others")
    assert (terms(new), new.age_classes) == ("adult.g(1) | adult.g(2) | others", 3)
    np.testing.assert_array_equal(new.of("transition")[0].cell_class, listed.of("transition")[0].cell_class)
