"""The estimates of Horvitz and Thompson's abundance, for a fit that is conditional on being seen."""

from dataclasses import replace

import numpy as np

from esurge_py.fitting import uncertainty as u
from esurge_py.fitting.estimation import Estimation
from esurge_py.fitting.solution import Solution
from esurge_py.likelihood.inclusion import Inclusion

# Past this many times the number seen, an upper limit only shows where the search for it stopped.
_ENDLESS = 1e3


def derived_abundance(fit: Solution, estimation: Estimation) -> u.Estimates:
    """(strata,). N is the sum of 1 / p* over the animals seen, where p* is each one's chance of being seen at all.

    The variance adds that of the sample given the betas, c-hat times the sum of (1 - p*) / p*^2, to the delta method's.
    1 / p* is far from linear where detection is low, so the interval also holds what the likelihood is seen to allow.
    """
    inclusion = Inclusion(fit.design, fit.data, fit.likelihood.basis)
    sizes, slopes, seen = inclusion.sizes(fit.x), inclusion.slopes(fit.x), inclusion.seen
    unseen = np.maximum(sizes - seen, 1e-12)
    redundant = fit.is_redundant(inclusion.slopes(fit.identifiability.x))
    status = u.statuses(slopes / np.maximum(unseen, 1)[:, None], fit.curvature, redundant)
    status[(unseen < 1e-3) & ~redundant] = u.BOUNDARY
    of_sample = fit.settings.c_hat * np.maximum(inclusion.variances(fit.x), 0)
    se = np.sqrt(u.standard_errors(slopes, fit.working_covariance) ** 2 + of_sample)
    result = u.above(seen, sizes, se, status)
    points = estimation.plausible_points(slopes[status == u.ESTIMATED])
    result = result.widened([inclusion.sizes(x) for x in points])
    result = result.withdrawn((seen == 0) | (np.fmax(sizes, result.upper) > _ENDLESS * seen))
    return replace(result, estimate=np.where(result.status == u.NOT_ESTIMABLE, np.nan, sizes))
