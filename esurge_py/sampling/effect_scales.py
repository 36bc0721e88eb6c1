"""Coordinates for penalised effects in which the sampler meets no funnel.

Sampling an effect b itself gives a funnel where its SD is small, and sampling b / SD gives one where the data pin b
down. So b = tau^2 c + tau y, where tau^2 = 1 / (1 / SD^2 + h) and tau^2 c are its variance and mean given its SD, if
its own part of -ln L is the parabola h b^2 / 2 - c b. Then y is about standard normal whatever the SD.
"""

from dataclasses import dataclass, replace

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.design.model import Design
from esurge_py.likelihood.objective import Point


@dataclass(frozen=True, eq=False)
class EffectScales:
    """Arrays are (effects,). `y` holds the log of each SD, and the effects last.

    Attributes:
        places: Where its SD stands in `y`, or -1 if that is fixed, at `held`.
        information, pull: h and c. With both at 0, y is b / SD.
    """

    places: Array
    held: Array
    information: Array
    pull: Array

    @classmethod
    def of(cls, design: Design) -> "EffectScales":
        owners = design.deviation_of_effects
        return cls(design.free_place[owners], design.held[owners], np.zeros(len(owners)), np.zeros(len(owners)))

    def __len__(self) -> int:
        return len(self.places)

    def fitted_to(self, point: Point) -> "EffectScales":
        first = len(point.x) - len(self)
        information = np.maximum(np.diag(point.last_rows(first)[:, first:]), 0)
        return replace(self, information=information, pull=information * point.x[first:] - point.gradient[first:])

    def deviations(self, y: Array) -> Array:
        return np.where(self.places < 0, self.held, np.exp(np.clip(y[..., self.places], -100, 100)))

    def _parts(self, y: Array) -> tuple[Array, Array, Array]:
        """The SD; tau / SD; and b / SD."""
        deviations = self.deviations(y)
        ratio = (1 + deviations**2 * self.information) ** -0.5
        return deviations, ratio, ratio * (y[..., -len(self) :] + ratio * deviations * self.pull)

    def effects(self, y: Array) -> Array:
        """For one point, or a row each."""
        deviations, _, units = self._parts(y)
        return deviations * units

    def coordinates(self, y: Array, effects: Array) -> Array:
        """`y`, with its last entries changed so that they give these effects."""
        deviations, ratio, _ = self._parts(y)
        own = effects / np.maximum(deviations, 1e-100) / ratio - ratio * deviations * self.pull
        return np.append(y[: -len(self)], own)

    def log_density(self, y: Array, slopes: Array) -> tuple[float, Array]:
        """The effects' prior with its Jacobian; and its gradient in `y`, plus what these slopes in b add to that."""
        deviations, ratio, units = self._parts(y)
        along = slopes * deviations - units
        # b moves with ln SD by (tau / SD)^2 (b + tau^2 c).
        by_log = along * ratio**2 * (units + ratio**2 * deviations * self.pull) + units**2 + ratio**2 - 1
        gradient = np.bincount(self.places + 1, by_log, len(y) + 1)[1:]
        gradient[-len(self) :] = along * ratio
        return float(np.log(ratio).sum() - units @ units / 2), gradient
