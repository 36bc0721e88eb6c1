"""The posterior's log density against closed forms, with no chain run."""

import numpy as np
import pytest
from scipy import stats

from esurge_py.sampling.density import Density
from tests.helpers import design_for, histories


def test_a_uniform_prior_under_the_identity_link_gives_a_beta_posterior():
    data = histories("11 7;\n10 3;\n")
    density = Density(design_for(data, fix="event:nexte=1", link="transition=identity"), data, ())
    points = np.array([0.2, 0.5, 0.9])
    found = [density(np.array([point]))[0] for point in points]
    assert np.diff(found) == pytest.approx(np.diff(stats.beta(8, 4).logpdf(points)))
    assert density.prior.draw(4000, np.random.default_rng(1)).std() == pytest.approx(12**-0.5, rel=0.03)


def test_a_prior_on_abundance_is_on_the_log_of_the_number_unseen():
    data = histories("110 7;\n101 3;\n010 9;\n")
    density = Density(design_for(data, pattern="closed"), data, ("abundance=normal(3,0.1)",))
    drawn = density.prior.draw(4000, np.random.default_rng(1))[:, -1]
    assert [drawn.mean(), drawn.std()] == pytest.approx([3, 0.1], rel=0.03)


def test_a_beta_posterior_has_no_rival_mode_under_the_identity_link():
    data = histories("11 7;\n10 3;\n")
    modes = Density(design_for(data, fix="event:nexte=1", link="transition=identity"), data, ()).modes(1)
    assert [height for height, _ in modes] == pytest.approx([modes[0][0]] * len(modes), abs=0.1)
