import numpy as np
import pytest

from esurge_py.base.errors import InputError
from esurge_py.base.tables import records
from esurge_py.fitting.settings import RunSettings
from tests.helpers import design_for, find, fitted, histories

DATA = histories("1230 2; 0312 1; 2201 3; 3000 4;")
EVALUATE = RunSettings(evaluate=True)


def estimates(**request):
    fit = fitted(DATA, EVALUATE, **request)
    return records(fit.table(np.arange(len(fit.parameters))))


@pytest.mark.parametrize(
    ("which", "numbers"),
    [("2", [2]), ("last", [3]), ("others", [3]), ("t(1 2)", [1, 2]), ("t(1,3)", [1, 3]), ("i", [1, 2, 3])],
)
def test_which_betas_are_picked(which, numbers):
    design = design_for(DATA, transition=("t(1,2)+others", "f.to"), fix=f"transition.1:{which}=0.5")
    assert [b.number for b in design.betas if b.kind == "transition" and b.fixed] == numbers


def test_the_rest_of_a_row_shares_what_a_fixed_cell_leaves():
    rows = estimates(fix="transition.2:f(1).to(2)=0.4")
    shares = [find(rows, kind="transition", step=2, from_=1, to=to, time=1)["estimate"] for to in (1, 2, 3)]
    assert shares == pytest.approx([0.3, 0.4, 0.3])


def test_initial_values_on_either_scale():
    rows = estimates(init=("initial:1=0.2", "initial:2=0.7", "transition.1:i=0.9"), init_beta="event:nexte=2")
    assert [find(rows, kind="initial", to=to, time=1)["estimate"] for to in (1, 2, 3)] == pytest.approx([0.2, 0.7, 0.1])
    assert find(rows, kind="transition", step=1, from_=1, to=1, time=1)["estimate"] == pytest.approx(0.9)
    assert find(rows, kind="event", from_=1, to=2, time=2, age=2)["estimate"] == pytest.approx(0.880797)


def test_first_encounters_are_fixed_unasked_but_not_under_first_occasion():
    assert "fixed firste to 1" in " ".join(map(str, design_for(DATA).notes))
    assert not any(beta.fixed for beta in design_for(DATA, conditioning="first-occasion").betas)


def test_known_first_states_drop_the_initial_betas():
    assert {beta.kind for beta in design_for(DATA, conditioning="first-state").free_betas} == {"transition", "event"}
    assert design_for(DATA, pattern="uncertain", conditioning="first-state").free_betas[0].kind == "initial"


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"fix": "transition:1=0.5"}, "Write transition.1 or transition.2"),
        ({"fix": "transition.1:t(2)=0.5"}, "picks none"),
        ({"fix": "transition.1:others=0.5"}, "picks none"),
        ({"fix": "transition.1:1=1.5"}, "between 0 and 1"),
        ({"fix": "evnt:1=1"}, "Did you mean 'event'"),
        ({"fix": "event=1"}, "KIND"),
        ({"fix": "transition.2:f(1)=0.6"}, "row 1 sum to 1.2"),
        ({"fix": ("event:2=0.5", "event:nexte=0.6")}, "already fixed"),
        ({"transition": ("f+t", "f"), "fix": ("transition.1:1=0.5", "transition.1:last=0.6")}, "different values"),
        ({"transition": ("i", "i", "i")}, "3 transition sentences given"),
        ({"intervals": (1, 2)}, "4 occasions have 3"),
        ({"intervals": (1, 2, 1), "interval_step": 2}, "survival alone"),
        ({"pattern": "cjs"}, "line 1: the history 1230 has the code 2 at occasion 2"),
    ],
)
def test_errors(request_, message):
    with pytest.raises(InputError, match=message):
        design_for(DATA, **request_)
