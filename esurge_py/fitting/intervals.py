"""Checking Wald intervals against the likelihood, and profiling where they mislead.

A Wald interval is right if the deviance is a parabola. It misleads if the profile interval reaches past it by more than
a tenth of its width, which makes that limit one of 90% at best; or if the profile ends less than half way to its limit.
Most checks cost one gradient. The work is capped, by count and not by the clock, so that all machines agree.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.fitting.agreement import NEGLIGIBLE
from esurge_py.fitting.measures import Measure
from esurge_py.fitting.optimiser import Descent
from esurge_py.fitting.profiles import Profile, Terrain
from esurge_py.fitting.uncertainty import MARGIN, Z

# A step this short, in logits, stays where any likelihood is a parabola.
_SHORT_STEP = 0.25
# Only an interval that runs this many logits from its estimate can be far too wide.
_LONG_REACH = 2.5
# In multiplications of the circuit: about two seconds. A gradient also has a cost that does not depend on its size.
_BUDGET, _OVERHEAD, _LEAST_GRADIENTS = 1e9, 100_000, 150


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
        unchecked: How many of the last quantities it did not suffice to look at.
        inside: Points whose deviance is within the cut-off. Any quantity's profile interval holds its values there.
        lower: The lowest refit, if its deviance is clearly below the fit's own.
    """

    limits: dict[Hashable, tuple[float, float]] = field(default_factory=dict)
    doubtful: set[Hashable] = field(default_factory=set)
    inside: list[Array] = field(default_factory=list)
    unchecked: int = 0
    lower: Descent | None = None


def check_intervals(terrain: Terrain, claims: Mapping[Hashable, Claim], c_hat: float) -> Checked:
    """A glance at every claim, then refits for those that it leaves in doubt, in the order given."""
    likelihood, found, cut_off = terrain.likelihood, Checked(), Z**2 * c_hat
    allowed = max(_BUDGET / (likelihood.work + likelihood.size**2 + _OVERHEAD), _LEAST_GRADIENTS)
    suspects: dict[Hashable, _Trial] = {}
    for key, claim in claims.items():
        if terrain.spent > allowed:
            found.unchecked += 1
        elif (trial := _Trial(terrain, claim, c_hat)).is_suspect():
            suspects[key] = trial
    for key, trial in suspects.items():
        if terrain.spent > allowed:
            found.doubtful.add(key)
        elif trial.misleads():
            lower, upper = (trial.profile.limit(side, cut_off) for side in (-1, 1))
            found.limits[key] = (lower.position, upper.position)
            found.inside += [lower.x, upper.x]
    if terrain.lowest.deviance < terrain.bottom.deviance - NEGLIGIBLE:
        found.lower = terrain.lowest
    return found


class _Trial:
    """The positions that a sound Wald interval would exclude (`_beyond`) and hold (`_halfway`).

    With the position's slopes g and the covariance C, `pushed` is C g, (betas,). The position's SE is sqrt(g' C g), and
    Z * pushed / se is the step in the betas to its Wald limit.
    """

    def __init__(self, terrain: Terrain, claim: Claim, c_hat: float) -> None:
        measure, self._cut_off = claim.measure, Z**2 * c_hat
        self.profile, slopes = Profile(terrain, measure), measure.at(terrain.bottom.x)[1]
        pushed = terrain.inverse @ slopes * c_hat
        se = max(np.sqrt(max(slopes @ pushed, 0)), 1e-300)
        least, most = (measure.to_value(edge) for edge in measure.edges)
        margin = MARGIN * (claim.upper - claim.lower)
        beyond = [value for value in (claim.lower - margin, claim.upper + margin) if least < value < most]
        if Z * abs(pushed).max() / se < _SHORT_STEP and not (terrain.lifts or terrain.thorough):
            beyond = []
        halfway = (np.array([claim.lower, claim.upper]) + claim.estimate) / 2
        self._beyond = [measure.to_position(value) for value in beyond]
        self._halfway = [measure.to_position(value) for value in np.clip(halfway, least, most)]
        if Z * se < _LONG_REACH * measure.unit:
            self._halfway = []

    def is_suspect(self) -> bool:
        self._beyond = [target for target in self._beyond if not self.profile.plainly_excludes(target, self._cut_off)]
        return bool(self._beyond or self._halfway)

    def misleads(self) -> bool:
        too_narrow = any(self.profile.reaches(target, self._cut_off) for target in self._beyond)
        return too_narrow or not all(self.profile.reaches(target, self._cut_off) for target in self._halfway)
