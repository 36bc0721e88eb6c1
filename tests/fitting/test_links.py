import numpy as np
import pytest

from esurge_py.base.tables import records
from tests.helpers import fitted, histories

KNOWN = {"pattern": "multistate:4", "fix": ("transition.1:i=1", "event:nexte=1"), "conditioning": "first-state"}


def movements(data, sentence, link):
    fit = fitted(histories(data), transition=("i", sentence), link=f"transition.2={link}", **KNOWN)
    assert fit.converged
    return [
        row
        for row in records(fit.table(np.arange(len(fit.parameters))))
        if row["label"] == "Movement" and row["from"] == 1
    ]


@pytest.mark.parametrize("link", ["generalised-logit", "logit", "identity"])
def test_every_link_gives_the_multinomial_answers(link):
    rows = movements("11 40; 12 30; 13 20; 14 10; 22 5; 21 5; 33 5; 31 5;", "f(1).to+others", link)
    shares = np.array([0.4, 0.3, 0.2, 0.1])
    assert [row["estimate"] for row in rows] == pytest.approx(shares, abs=1e-5)
    assert [row["se"] for row in rows] == pytest.approx(np.sqrt(shares * (1 - shares) / 100), rel=1e-3)


@pytest.mark.parametrize("link", ["logit", "identity"])
def test_a_row_that_wants_all_of_its_probability_stays_below_1(link):
    rest, *rows = movements("12 50; 13 30; 14 20; 22 5; 21 5;", "f(1).to+others", link)
    assert (0 < rest["estimate"] < 1e-6, rest["status"]) == (True, "boundary")
    assert [row["estimate"] for row in rows] == pytest.approx([0.5, 0.3, 0.2], abs=1e-5)
    assert rows[0]["se"] == pytest.approx(0.05, rel=1e-3)
