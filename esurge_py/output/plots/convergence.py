"""How a search or a sampler fared: where each start ended, and the chains that mix worst."""

from collections.abc import Sequence

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import shorten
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


def trace_plot(betas: Array, names: Sequence[str], ess: Array) -> Plot:
    worst = np.argsort(np.nan_to_num(ess))[:4]
    kept = np.arange(0, betas.shape[1], -(-betas.shape[1] // 500))
    figure, panels = style.panels(len(worst), height=2.0)
    for axes, index in zip(panels, worst, strict=True):
        for chain, look in zip(betas[:, kept, index], style.looks(), strict=False):
            axes.plot(kept + 1, chain, color=look["color"], linewidth=0.4, alpha=0.8)
        axes.set(title=shorten(names[index], 55), xlabel="Draw", ylabel="Beta")
    which = f"The {len(worst)} of {len(names)} betas with the lowest ESS." if len(worst) < len(names) else "The betas."
    return Plot("traces", f"{which} Well-mixed chains, one colour each, lie on top of one another.", figure)
