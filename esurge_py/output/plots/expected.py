"""Observed counts beside those of data simulated from the fit. Nothing is refitted."""

from textwrap import fill
from typing import Any

import numpy as np

from esurge_py.analysis.simulate import simulate
from esurge_py.analysis.tallies import tallies
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, shorten
from esurge_py.data.events import ALIVE
from esurge_py.data.notations.fates import KnownFatePairs
from esurge_py.families.registry import family_of
from esurge_py.fitting.result import Fit
from esurge_py.likelihood.inclusion import derives_abundance
from esurge_py.output.plots import style
from esurge_py.storage.sections import Plot

# A new count falls outside the range of n others with a chance of at most 2 / (n + 1): 5% for 39, and 10% for 19.
_REPLICATES, _FEWEST_FOR_BARS, _FEWEST = 39, 19, 4
# Work is counted in draws of one animal through one step, and not timed, so that the figure is reproducible.
_WORK, _WORK_OF_A_CALL, _REDRAWS = 8_000_000, 500, 20
_MOST_PAIRS, _MOST_TALLIES = 16, 200_000
# Along the last axis of `tallies`.
_SEEN, _NEXT, _LATER, _NEVER = 0, slice(1, -2), -2, -1


def fit_check_plots(fit: Fit) -> list[Plot]:
    count, events = _affordable(fit), fit.design.patterns.events
    if family_of(fit.design.spec).why_no_bootstrap or not count or fit.data.occasions * events**2 > _MOST_TALLIES:
        return []
    rng = np.random.default_rng(1)
    try:
        simulated = [tallies(simulate(fit.design, fit.beta_values, fit.data, rng), events) for _ in range(count)]
    except InputError:
        return []
    # The data, then the replicates, by occasion, event and fate.
    counts = np.array([tallies(fit.data, events), *simulated])
    with style.styled():
        return [*_by_occasion(fit, counts), *_by_event(fit, counts)]


def _affordable(fit: Fit) -> int:
    """How many data sets can be simulated within about a second. Those never seen have to be simulated too."""
    design, animals = fit.design, fit.data.individuals
    if design.spec.abundance or derives_abundance(design):
        animals = np.maximum(animals, fit.abundance.estimate.sum())
    widths = sum(1 + step.cells.step.shape[1] / 8 for step in design.steps if step.cells.kind != "initial")
    dense = design.patterns.states if design.spec.arrangement.coupling else 1
    personal = 4 if design.used_covariates or design.effects.count else 1
    calls = dense * _REDRAWS if design.spec.condition.given_seen else 1
    work = fit.data.occasions * widths * (calls * _WORK_OF_A_CALL + animals * dense * personal)
    return next((count for count in (_REPLICATES, _FEWEST_FOR_BARS, _FEWEST) if count * work <= _WORK), 0)


def _key(replicates: int) -> list[str]:
    said = [f"Diamonds are the data, and dashes the mean of {replicates} data sets simulated from the estimates."]
    if replicates >= _FEWEST_FOR_BARS:
        chance = f"up to {2 / (replicates + 1):.0%} do by chance"
        said.append(f"Bars span those data sets, and a hollow diamond falls outside, as {chance}.")
    return [*said, "This is no test: for one, use 'esurge gof'."]


def _compare(axes: Any, counts: Array, upright: bool) -> None:
    """`counts` is the data and then the replicates, by places along the axis."""
    places, observed, simulated = np.arange(1, counts.shape[1] + 1), counts[0], counts[1:]
    outside, order = np.zeros(len(places), bool), 1 if upright else -1
    size = 1 if len(places) <= 30 else 0.6
    if len(simulated) >= _FEWEST_FOR_BARS:
        low, high = simulated.min(axis=0), simulated.max(axis=0)
        (axes.vlines if upright else axes.hlines)(places, low, high, color=style.COLOURS[5], linewidth=3 * size)
        outside = (observed < low) | (observed > high)
    mean = (places, simulated.mean(axis=0))[::order]
    axes.plot(*mean, "_" if upright else "|", color=style.COLOURS[0], markersize=9 * size, label="expected")
    faces, edges = np.where(outside, "white", "black"), np.where(outside, style.COLOURS[1], "black")
    points, areas = (places, observed)[::order], np.where(outside, 20, 10) * size
    axes.scatter(*points, s=areas, marker="D", c=faces, edgecolors=edges, zorder=3, clip_on=False)


def _by_occasion(fit: Fit, counts: Array) -> list[Plot]:
    totals = counts.sum(axis=2)
    series = {
        "Encountered": totals[:, :, _SEEN],
        "Of those, encountered at the next occasion": totals[:, :-1, _NEXT].sum(axis=2),
        "Of those, missed and then encountered later": totals[:, :-1, _LATER],
        "Of those, never encountered again": totals[:, :-1, _NEVER],
    }
    if isinstance(fit.data.notation, KnownFatePairs):
        series = {"Alive": counts[:, :-1, 0, ALIVE], "Died": counts[:, 1:, 1, _SEEN]}
    # What the model is conditional on cannot differ from the data.
    if not (series := {title: own for title, own in series.items() if np.ptp(own, axis=0).any()}):
        return []
    figure, panels = style.panels(len(series), columns=1, height=1.9, width=style.NARROW, sharex=True)
    for axes, (title, own) in zip(panels, series.items(), strict=True):
        _compare(axes, own, upright=True)
        axes.set(title=title, ylabel="Number", ylim=(0, None))
        style.whole_ticks(axes, fit.design.spec.names.get("occasions", ()))
    panels[-1].set_xlabel(fit.data.notation.unit.capitalize())
    said = _key(len(counts) - 1)
    return [style.captioned("expected-by-occasion", figure, ["Observed against expected, in all groups."], said)]


def _by_event(fit: Fit, counts: Array) -> list[Plot]:
    events = fit.design.patterns.events
    if events <= 2 or isinstance(fit.data.notation, KnownFatePairs):
        return []
    names = [shorten(fit.design.spec.name_of("events", code + 1), 18) for code in range(1, events)]
    pairs = [f"{name}, then {fate}" for name in names for fate in (*names, "only later", "never again")]
    totals = counts.sum(axis=1)[:, :, 1:].reshape(len(counts), -1)
    sizes = np.where(np.ptp(totals, axis=0) > 0, np.maximum(totals[0], totals[1:].mean(axis=0)), 0)
    if not (occurring := np.count_nonzero(sizes)):
        return []
    shown = np.sort(np.argsort(-sizes, kind="stable")[: min(occurring, _MOST_PAIRS)])
    figure, (axes,) = style.panels(height=1.3 + 0.21 * len(shown), width=style.NARROW)
    _compare(axes, totals[:, shown], upright=False)
    axes.set_yticks(np.arange(len(shown)) + 1, [fill(pairs[k], 45) for k in shown], size=8)
    axes.set(xlim=(0, None), ylim=(len(shown) + 0.5, 0.5), xlabel="Number, over all occasions")
    said = _key(len(counts) - 1)
    if occurring > len(shown):
        said.append(f"The {len(shown)} commonest of {occurring} pairs are shown.")
    caption = "Observed against expected: each event, and what follows it at the next occasion."
    return [style.captioned("expected-by-event", figure, [caption], said)]
