import numpy as np
import pytest

from esurge_py.data.reader import read_data
from esurge_py.likelihood.objective import Likelihood
from esurge_py.selection.nesting import Nesting, Outliner
from tests.helpers import EXAMPLE, design_for, write

DATA = read_data(EXAMPLE)


@pytest.mark.parametrize(
    ("small", "large", "nested"),
    [
        ("i", "t", True),
        ("g+t", "g.t", True),
        ("a(1,2:9)", "a+t", True),
        ("t", "a.t", True),
        ("i+t*x", "t", True),
        ("g", "g+ind", True),
        (("t", "transition.1:t(2)=0.9"), "t", True),
        (("t", "transition.1:t(2)=1"), "t", True),
        (("t(2)+others", "transition.1:t(2)=1"), ("t", "transition.1:t(2)=1"), True),
        ("g", "t", False),
        ("g.t", "g+t", False),
        ("t(1:3,4:7)", "i+t*x", False),
        ("i", ("t", "transition.1:t(2)=1"), False),
        ("i+ind", "t", False),
    ],
)
def test_a_nested_model_is_found_and_its_betas_carry_over_exactly(small, large, nested):
    write("x.txt", "1\n7\n2003 2001 2004 2001 2005 2009 2002\n")
    pairs = [(given, ()) if isinstance(given, str) else given for given in (small, large)]
    designs = [design_for(DATA, transition=(sentence, "f"), fix=fix, covariates="x.txt") for sentence, fix in pairs]
    outliner = Outliner()
    nesting = Nesting([outliner.outline(design) for design in designs])
    assert nesting.inside[0, 1] == nested
    if nested:
        betas = np.random.default_rng(0).normal(size=len(designs[0].free))
        betas[[beta.column.covariate for beta in designs[0].free_betas]] /= 2000
        carried = Likelihood(designs[1], DATA).at(nesting.carry(0, 1, betas)).deviance
        assert carried == pytest.approx(Likelihood(designs[0], DATA).at(betas).deviance, abs=1e-6)


@pytest.mark.parametrize(
    ("small", "large", "vanishing"),
    [
        (("i+ind", "f"), ("g+ind", "f+ind"), ["transition.2:3"]),
        (("i", "f+ind"), ("g+ind", "f+ind"), ["transition.1:3"]),
        (("i", "i"), ("g+ind", "f+ind"), ["transition.1:3", "transition.2:3"]),
        (("i+ind", "f"), ("g+g.ind", "f"), []),
        (("i+g(2).ind", "f"), ("g+g.ind", "f"), ["transition.1:3"]),
        (("i", "f+random(g)"), ("i+ind", "f+random(g)"), ["transition.1:2"]),
    ],
)
def test_random_effects_carry_over_from_any_step(small, large, vanishing):
    designs = [design_for(DATA, transition=sentences, nodes=3) for sentences in (small, large)]
    nesting = Nesting([Outliner().outline(design) for design in designs])
    assert nesting.strictly[0, 1]
    assert [designs[1].free_betas[k].key for k in nesting.vanishing_deviations(0, 1)] == vanishing
    betas = np.random.default_rng(0).normal(size=len(designs[0].free))
    carried = Likelihood(designs[1], DATA).at(nesting.carry(0, 1, betas)).deviance
    assert carried == pytest.approx(Likelihood(designs[0], DATA).at(betas).deviance, abs=1e-6)
