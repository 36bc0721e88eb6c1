"""What the Hessian says about a fit: its covariance matrix, flat directions and distance from a minimum."""

from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array

# An eigenvalue this small means an SE above 300 on the logit scale.
FLAT = 1e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class Curvature:
    """In working coordinates. `flat` and `downhill` hold, as columns, the directions left out of `inverse`.

    With H = sum_k value_k v_k v_k', `inverse` is the sum of v_k v_k' / value_k over the directions that curve upwards.
    `shortfall` is the fall in deviance that one more Newton step would bring, about g' H^-1 g for the gradient g. So
    H = diag(4, 0) with g = (0.2, 0) has the inverse diag(0.25, 0), one flat direction and a shortfall of 0.01.
    """

    hessian: Array
    eigenvalues: Array
    inverse: Array
    flat: Array
    downhill: Array
    shortfall: float


def examine(hessian: Array, gradient: Array, redundant: int) -> Curvature:
    """`redundant` is how many directions the rank says must be flat."""
    values, vectors = np.linalg.eigh(hessian)
    flat = abs(values) < FLAT
    # Away from the exact optimum, redundant directions bend a little; no more than the slope accounts for.
    smallest = np.argsort(abs(values))[:redundant]
    flat[smallest[abs(values[smallest]) < 1e-3 + 30 * abs(gradient).max(initial=0)]] = True
    flat |= (values < 0) & (values > -10 * FLAT)
    curved = ~flat & (values > 0)
    half = vectors[:, curved] / np.sqrt(values[curved])
    slopes = vectors.T @ gradient
    shortfall = float((slopes**2 / np.maximum(abs(values), np.maximum(abs(slopes), 1e-300))).sum())
    return Curvature(
        hessian=hessian,
        eigenvalues=values,
        inverse=half @ half.T,
        flat=vectors[:, flat],
        downhill=vectors[:, ~flat & ~curved],
        shortfall=shortfall,
    )
