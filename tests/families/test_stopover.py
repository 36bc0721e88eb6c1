"""The stopover template against equations A.1 to A.5 of the great tit appendix, transcribed."""

from dataclasses import replace
from itertools import product
from math import prod

import numpy as np
import pytest
from scipy.special import expit, gammaln, softmax

from esurge_py.design.compiler import compile_design
from esurge_py.families.options import ModelOptions
from esurge_py.families.request import resolve
from esurge_py.likelihood.objective import Likelihood
from tests.helpers import histories

K = 3
SENTENCES = (
    "due+others",
    "t(2_3)+others",
    "never_caught.t(1_3)+caught.t(1_3)+others",
    "never_fed.t(1_3)+fed.t(1_3)+others",
)
SENTENCES += ("arrival_incubation", "untagged+others", "arrival_hatching", "i", "arrival_fledging")
FIX = ("transition.2:others=0", "transition.3:others=0", "transition.4:others=0")
BETAS = np.random.default_rng(5).normal(size=29)
ARRIVAL = softmax([0, *BETAS[:2]])
PHI, P, P_AGAIN, S, S_AGAIN, PSI, (S_B,), XI, (P_B,), ETA = np.split(
    expit(BETAS[2:]), np.cumsum([2, 3, 3, 3, 3, 3, 1, 3, 1])
)[:10]
BETAS = BETAS[:27]
BREEDING = [(0, 0, 0), (1, 0, 0), *((a, b, c) for a, b in ((1, 1), (1, 2), (0, 1)) for c in (0, 1))]


def record(hits, first, again, start, end):
    """A run of detections with a behavioural response, from `start` to `end`."""
    return prod(
        (rate := (again if any(hits[start:j]) else first)[j], 1 - rate)[not hits[j]] for j in range(start, end + 1)
    )


def resightings(fed, caught, b, d, marked):
    if marked:
        return record(fed, S, S_AGAIN, b, d)
    if not any(caught):
        return float(not any(fed))
    tagged = caught.index(True)
    never = prod(1 - S[j] for j in range(b, tagged))
    return (not any(fed[:tagged])) * (
        never * record(fed, S, S_AGAIN, tagged, d) + (1 - never) * record(fed, S_AGAIN, S_AGAIN, tagged, d)
    )


def breeding(x, b, tagged):
    logger = S_B * tagged
    if not any(x):
        return PSI[b] * (1 - logger) * (XI[b] * (1 - P_B) + 1 - XI[b]) + 1 - PSI[b]
    nest = (1 - XI[b], XI[b] * P_B, XI[b] * (1 - P_B))[x[1]]
    # As printed, a nest that never hatched would still fledge with probability eta; that factor is left out.
    return PSI[b] * (1 - logger, logger)[x[0]] * nest * ((1 - ETA[b], ETA[b])[x[2]] if x[1] else 1)


def probability(history, marked):
    caught, fed = [x in (1, 3) for x in history[:K]], [x in (2, 3) for x in history[:K]]
    seen = [j for j, x in enumerate(history) if x]
    total = 0.0
    for b in range(min([*seen, K - 1]) + 1):
        for d in range(max(b, min(max(seen, default=0), K - 1)), K):
            presence = (
                ARRIVAL[b]
                * prod(PHI[b:d])
                * (1 - PHI[d] if d < K - 1 else breeding(history[K:], b, marked or any(caught)))
            )
            total += presence * record(caught, P, P_AGAIN, b, d) * resightings(fed, caught, b, d, marked)
    return total


def likelihood(rows, abundance, kernel="numpy"):
    data = histories("".join(f"0{''.join(map(str, h))} {m} {u};" for h, m, u in rows), groups=2)
    spec = resolve(ModelOptions(pattern="stopover", transition=SENTENCES, fix=FIX), data)
    return Likelihood(compile_design(replace(spec, abundance=abundance), data), data, kernel)


@pytest.mark.parametrize("kernel", ["numpy", "numba"])
@pytest.mark.parametrize("marked", [True, False])
def test_every_history_has_the_probability_of_the_equations_and_they_sum_to_1(marked, kernel):
    everything = list(product(*[range(4)] * K, range(2), range(3), range(2)))
    model = likelihood([(history, int(marked), int(not marked)) for history in everything], False, kernel)
    (block,), (one,) = model.blocks, model.at(BETAS).passes
    ours = dict(
        zip(
            (tuple(model.data.events[row, 1:]) for row in block.rows), np.exp(block.plan.pieces @ one.logs), strict=True
        )
    )
    assert sum(ours.values()) == pytest.approx(1, abs=1e-12)
    theirs = [probability(history, marked) * (history[K:] in BREEDING) for history in everything]
    assert [ours[history] for history in everything] == pytest.approx(theirs, abs=1e-14)


def test_the_likelihood_is_the_product_of_two_multinomials():
    rows = [((1, 0, 3, 1, 2, 1), 4, 2), ((0, 0, 0, 0, 1, 0), 1, 3), ((0, 3, 0, 0, 0, 0), 2, 5)]
    expected = 0.0
    for group, unseen in ((1, 6), (2, 11)):
        seen = sum(row[group] for row in rows)
        expected += (
            gammaln(seen + unseen + 1) - gammaln(unseen + 1) + unseen * np.log(probability((0,) * 6, group == 1))
        )
        expected += sum(row[group] * np.log(probability(row[0], group == 1)) for row in rows)
    assert likelihood(rows, True).at(np.append(BETAS, np.log([6, 11]))).value == pytest.approx(-expected)
