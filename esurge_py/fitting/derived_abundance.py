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
    """The variance adds that of the sample, given the betas, to the delta method's.

    1 / p* is far from linear where detection is low, so the interval also holds what the likelihood is seen to allow.
    """
    inclusion = Inclusion(fit.design, fit.data, fit.likelihood.basis)
    sizes, slopes, seen = inclusion.sizes(fit.x), inclusion.slopes(fit.x), inclusion.seen
    unseen = np.maximum(sizes - seen, 1e-12)
    redundant = fit.is_redundant(inclusion.slopes(fit.identifiability.x))
    status = u.statuses(slopes / np.maximum(unseen, 1)[:, None], fit.curvature, redundant)
    status[(unseen < 1e-3) & ~redundant] = u.BOUNDARY
    se = np.sqrt(
        u.standard_errors(slopes, fit.working_covariance) ** 2
        + fit.settings.c_hat * np.maximum(inclusion.variances(fit.x), 0)
    )
    result = u.above(seen, sizes, se, status)
    points = estimation.plausible_points(slopes[status == u.ESTIMATED])
    result = result.widened(np.reshape([inclusion.sizes(x) for x in points], (-1, len(sizes))))
    result = result.withdrawn((seen == 0) | (np.fmax(sizes, result.upper) > _ENDLESS * seen))
    return replace(result, estimate=np.where(result.status == u.NOT_ESTIMABLE, np.nan, sizes))
