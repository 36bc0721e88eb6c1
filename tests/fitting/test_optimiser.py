import warnings
from types import SimpleNamespace

import numpy as np

from esurge_py.fitting.optimiser import Optimiser


def test_a_lift_that_overflows_is_skipped_and_the_next_is_made():
    cells = [(np.array([1.0, 0.0]), 1e-320), (np.array([0.0, 1.0]), 1e-8)]

    def at(x, barrier):
        assert np.isfinite(x).all()
        return SimpleNamespace(x=x, barrier=barrier, value=-x[1], vanishing_cells=lambda: iter(cells))

    optimiser = Optimiser(SimpleNamespace(at=at), np.zeros(2), 0.0)
    with warnings.catch_warnings(action="error"):
        assert optimiser._leave_false_boundary(np.eye(2))
    np.testing.assert_allclose(optimiser.point.x, [0, np.log(1e-4 / 1e-8)])
