"""Where each start ended."""

from collections.abc import Sequence

import numpy as np

from esurge_py.fitting.starts import Start
from esurge_py.output.plots import style
from esurge_py.storage.sections import Plot


def optima_plot(starts: Sequence[Start]) -> Plot:
    ordered = sorted(starts, key=lambda start: start.deviance)
    excess = np.array([start.deviance - ordered[0].deviance for start in ordered])
    figure, (axes,) = style.panels(height=1.9)
    faces = [style.COLOURS[0] if start.converged else "white" for start in ordered]
    axes.scatter(np.arange(1, len(ordered) + 1), excess, s=22, c=faces, edgecolors=style.COLOURS[0])
    top = max(excess.max(), 1.0)
    axes.set(xlabel="Starts, from best to worst", ylabel="Deviance above best", ylim=(-0.1 * top, 1.1 * top))
    style.whole_ticks(axes)
    return Plot("optima", "Where each start ended. A hollow point did not converge.", figure)
