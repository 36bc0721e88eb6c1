"""Checking Wald intervals against the likelihood, and profiling where they mislead.

A Wald interval is right if the deviance is a parabola. It misleads if the profile interval reaches past it by more than
a tenth of its width, which makes that limit one of 90% at best; or if the profile ends less than half way to its limit.
Most checks cost one gradient. The work is capped, by count and not by the clock, so that every machine gives one answer.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from esurge_py.arrays import Array
from esurge_py.fitting.measures import Measure
from esurge_py.fitting.profiles import Profile, Terrain
from esurge_py.fitting.uncertainty import MARGIN, Z

# A step this short, in logits, stays where any likelihood is a parabola.
_SHORT_STEP = 0.25
# Only an interval that runs this many logits from its estimate can be far too wide.
_LONG_REACH = 2.5
# In multiplications of the circuit: about two seconds. A gradient also has a cost that does not depend on its size.
_BUDGET, _OVERHEAD, _LEAST_GRADIENTS = 1.2e9, 100_000, 200


@dataclass(frozen=True)
class Claim:
    """A quantity with its estimate and its Wald limits, on the scale that is reported."""

    measure: Measure
    estimate: float
    lower: float
    upper: float


@dataclass
class Checked:
    """What the checks found, under the keys that the quantities were given.

    Attributes:
        limits: The positions of the profile limits, where a Wald interval misleads. They may be infinite.
        doubtful: Those whose Wald interval misleads, or may, but for whose limits the work allowed did not suffice.
        inside: Points whose deviance is within the cut-off. Any quantity's profile interval holds its values there.
        lowest: The lowest deviance that was met.
    """

    limits: dict[Hashable, tuple[float, float]] = field(default_factory=dict)
    doubtful: set[Hashable] = field(default_factory=set)
    inside: list[Array] = field(default_factory=list)
    lowest: float = np.inf


def check_intervals(terrain: Terrain, claims: Mapping[Hashable, Claim], c_hat: float) -> Checked:
    """The quantities are taken in the order given."""
    likelihood, found, cut_off = terrain.likelihood, Checked(), Z**2 * c_hat
    allowed = max(_BUDGET / (likelihood.work + likelihood.size**2 + _OVERHEAD), _LEAST_GRADIENTS)
    misleading = []
    for key, claim in claims.items():
        if terrain.spent > allowed * 0.6:
            if _reach(terrain, claim.measure, c_hat)[1] > 4 * _SHORT_STEP:
                found.doubtful.add(key)
        elif _misleads(terrain, claim, c_hat, found.inside):
            misleading.append(key)
    for key in misleading:
        if terrain.spent > allowed:
            found.doubtful.add(key)
            continue
        profile = Profile(terrain, claims[key].measure)
        lower, upper = profile.limit(-1, cut_off), profile.limit(1, cut_off)
        found.limits[key] = (lower.position, upper.position)
        found.inside += [lower.x, upper.x]
    found.lowest = terrain.lowest
    return found


def _reach(terrain: Terrain, measure: Measure, c_hat: float) -> tuple[float, float]:
    """How far the Wald limits lie from the estimate, and the most that any coordinate moves on the way there."""
    slopes = measure.at(terrain.bottom.x)[1]
    pushed = terrain.inverse @ slopes * c_hat
    se = max(np.sqrt(max(slopes @ pushed, 0)), 1e-300)
    return Z * se, Z * abs(pushed).max() / se


def _misleads(terrain: Terrain, claim: Claim, c_hat: float, inside: list[Array]) -> bool:
    measure = claim.measure
    reach, longest = _reach(terrain, measure, c_hat)
    if longest < _SHORT_STEP and not terrain.lifts and not terrain.thorough:
        return False
    profile, cut_off = Profile(terrain, measure), Z**2 * c_hat
    least, most = (measure.to_value(edge) for edge in measure.edges)
    for side, limit in ((-1, claim.lower), (1, claim.upper)):
        beyond, halfway = limit + side * MARGIN * (claim.upper - claim.lower), (claim.estimate + limit) / 2
        if least < beyond < most and (stop := profile.reaches(measure.to_position(beyond), cut_off)):
            inside.append(stop.x)
            return True
        if reach > _LONG_REACH * measure.unit and not (
            least < halfway < most and profile.reaches(measure.to_position(halfway), cut_off)
        ):
            return True
    return False
