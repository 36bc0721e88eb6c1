"""The cases that the docstrings of `likelihood` and `design` work through."""

import doctest

import numpy as np
import pytest
from scipy.special import logit

from esurge_py.design import cells, columns
from esurge_py.design.model import NO_CELL, STAR
from esurge_py.likelihood import circuit, quadrature
from esurge_py.likelihood.objective import Likelihood
from tests.helpers import design_for, histories

PHI, P = 0.8, 0.6


@pytest.mark.parametrize("module", [cells, columns, circuit, quadrature], ids=lambda module: module.__name__)
def test_examples(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed


def test_the_pieces_of_a_cjs_history():
    data = histories("10110 1;")
    likelihood = Likelihood(design_for(data, pattern="cjs", transition="i", event="firste+nexte"), data, "numpy")
    values = np.exp(likelihood.at(logit([PHI, P])).passes[0].logs)
    (counts,) = likelihood.blocks[0].plan.pieces.toarray()
    expected = [(PHI * (1 - P), 1), (PHI * P, 2), (1 - PHI * P, 1), (1, 1)]
    np.testing.assert_allclose(sorted(zip(values, counts, strict=True)), expected)


def test_a_step_stores_each_class_row_and_matrix_once():
    (step,) = design_for(histories("1011 1;"), pattern="cjs", transition="t(1 2,3)").of("transition")
    assert step.cell_class.tolist() == [[0, STAR, STAR], [0, STAR, STAR], [1, STAR, STAR]]
    assert step.rows.tolist() == [[0, STAR], [STAR, NO_CELL], [1, STAR]]
    assert step.matrices.tolist() == [[0, 1], [2, 1]]
    assert step.slot_matrix.tolist() == [0, 0, 1]
