"""Abundance: the multinomial coefficient for the animals that were never seen.

With n animals seen, f unseen and N = n + f, a stratum adds ln(N! / f!) + f ln P(0...0) to the logs of the histories
that were seen. f need not be whole. For n = 2 and f = 3, the coefficient is 5! / 3! = 20.
`seen` and `unseen` are (abundances,) throughout.
"""

import numpy as np
from scipy.special import betaln, digamma, gammaln, polygamma, xlogy

from esurge_py.base.arrays import Array


def log_coefficient(seen: Array, unseen: Array) -> float:
    """The sum of log(N! / unseen!), in a form that stays exact when the unseen are very many."""
    seen, unseen = seen[seen > 0], unseen[seen > 0]
    return float((gammaln(seen) - betaln(seen, unseen + 1)).sum())


def coefficient_slopes(seen: Array, unseen: Array) -> tuple[Array, Array]:
    """Its first and second derivatives in the number unseen."""
    whole, rest = seen + unseen + 1, unseen + 1
    return digamma(whole) - digamma(rest), polygamma(1, whole) - polygamma(1, rest)


def saturated_coefficient(seen: Array) -> float:
    """What takes the coefficient's place in the saturated model, where the number seen is Poisson about itself."""
    return float((xlogy(seen, seen) - seen).sum())


def tilt(seen: Array, unseen: Array) -> float:
    """What N! / unseen! adds to the deviance given that an animal is seen: by Stirling's formula, ln(unseen / N).

    It says nothing about the data, but it tips every ridge towards a small N.
    """
    unseen = unseen + 1 / 6
    return float(np.log(unseen / (unseen + seen)).sum())
