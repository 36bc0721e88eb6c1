"""Abundance: the multinomial coefficient for the animals that were never seen.

With n animals seen, f unseen and N = n + f, a group adds ln(N! / f!) + f ln P(0...0) to the logs of the histories that
were seen. f need not be whole. For n = 2 and f = 3, the coefficient is 5! / 3! = 20.
`seen` and `unseen` are (abundances,) throughout.
"""

from dataclasses import replace

import numpy as np
from scipy.special import betaln, digamma, gammaln, polygamma

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.design.model import Design


def with_empty_histories(design: Design, data: Histories) -> Histories:
    """Append an all-zero history for each group. Its count, the number unseen, is estimated."""
    if design.used_covariates or design.effects.group:
        raise InputError(
            "abundance cannot be estimated with individual covariates, which unseen animals lack, or with "
            "group random effects. Use groups, a mixture or 'ind' instead."
        )
    empty = np.zeros((data.groups, data.occasions), data.events.dtype)
    for group in range(data.groups):
        dots = data.events[data.group == group] == UNOBSERVED
        if not len(dots):
            raise InputError(f"{data.source}: group {group + 1} is empty, so it has no abundance. Remove it.")
        if (dots != dots[0]).any():
            raise InputError(
                f"{data.source}: for abundance, a '.' must stand at the same occasions in all histories of a "
                "group, so that it is known when the unseen could have been seen. Use 0, or more groups."
            )
        empty[group, dots[0]] = UNOBSERVED
    rows = np.append(np.arange(len(data.count)), np.zeros(data.groups, np.int64))
    longer = data.take(rows)
    return replace(
        longer,
        events=np.vstack([data.events, empty]),
        group=np.append(data.group, np.arange(data.groups)),
        count=np.append(data.count, np.zeros(data.groups)),
        removed=np.append(data.removed, np.zeros(data.groups, bool)),
    )


def log_coefficient(seen: Array, unseen: Array) -> float:
    """The sum of log(N! / unseen!), in a form that stays exact when the unseen are very many."""
    return float((gammaln(seen) - betaln(seen, unseen + 1)).sum())


def coefficient_slopes(seen: Array, unseen: Array) -> tuple[Array, Array]:
    """Its first and second derivatives in the number unseen."""
    whole, rest = seen + unseen + 1, unseen + 1
    return digamma(whole) - digamma(rest), polygamma(1, whole) - polygamma(1, rest)


def saturated_coefficient(seen: Array) -> float:
    """What takes the coefficient's place in the saturated model, where the number seen is Poisson about itself."""
    return float(seen @ (np.log(seen) - 1))


def tilt(seen: Array, unseen: Array) -> float:
    """What N! / unseen! adds to the deviance given that an animal is seen: by Stirling's formula, ln(unseen / N).

    It says nothing about the data, but it tips every ridge towards a small N.
    """
    unseen = unseen + 1 / 6
    return float(np.log(unseen / (unseen + seen)).sum())
