"""Simulating data from a fit, or from given values."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from esurge_py.analysis import simulate as simulation
from esurge_py.api.converting import convert
from esurge_py.api.fitted import Fitted
from esurge_py.api.inputs import design_for, read, refuse_given
from esurge_py.api.options import SimulateOptions, Simulating
from esurge_py.api.reporter import Reporter
from esurge_py.base import limits
from esurge_py.base.errors import InputError, Note, listing
from esurge_py.base.options import part
from esurge_py.data.histories import Histories
from esurge_py.data.notations.choice import notation_for
from esurge_py.data.options import DataOptions
from esurge_py.data.writers import format_simulated
from esurge_py.families.options import ModelOptions
from esurge_py.families.registry import family_named, reading_for


@dataclass(frozen=True, eq=False)
class Simulated:
    data: Histories
    origin: str
    family: str

    def text(self, path: Path, reporter: Reporter) -> str:
        """A .csv is a table, which keeps the names of the covariates."""
        return convert(self.data, path, None, reporter, self.family) if path.suffix.lower() == ".csv" else self.inp()

    def inp(self) -> str:
        return format_simulated(self.data, self.origin)


def simulate(source: Any, options: SimulateOptions, reporter: Reporter) -> Simulated:
    """`source` is a `Fitted`, or data whose releases are kept, or None where the options give the releases."""
    own = part(options, Simulating)
    if (source is None) != bool(own.releases):
        raise InputError("give a fit, or data, or --releases: one of the three.")
    if isinstance(source, Fitted):
        refuse_given(options, [DataOptions, ModelOptions], "A fit brings its own model. To change it, give its data.")
        design, study, betas = source.fit.design, source.fit.data, source.fit.beta_values
    else:
        study = _released(own.releases, options) if own.releases else read(source, options, reporter)
        study, design = design_for(study, options, reporter)
        betas = design.true_betas()
        parameters = zip(design.without_effects.free_betas, betas, strict=False)
        if unset := [beta.name for beta, value in parameters if value == 0]:
            reporter.tell([Note(f"these betas are at 0: {listing(unset)}.")])
    betas, rng = design.enlarged_betas(betas, own.times), np.random.default_rng(own.seed)
    if not isinstance(source, Fitted) and design.penalised:
        betas = design.with_new_effects(betas, rng, design.effect_betas)
    elif len(design.random_effect_betas):
        betas = design.with_new_effects(betas, rng) if own.new_effects else betas
        which = "drawn anew" if own.new_effects else "the fitted ones. For new ones, give --new-effects"
        reporter.tell([Note(f"the random effects are {which}.")])
    study = replace(study, count=study.count * own.times)
    data = simulation.simulate(design, betas, study, rng)
    return Simulated(data, f"from {design.spec.pattern_source}, with seed {own.seed}", design.spec.family)


def _released(releases: tuple[tuple[int, ...], ...], reading: SimulateOptions) -> Histories:
    if reading.live_dead:
        raise InputError("--live-dead describes a data file. With --releases, give --pattern live-dead.")
    counts, occasions = np.array(releases, np.int64), reading.occasions or 0
    limits.check(max(counts.shape[1], occasions), limits.OCCASIONS, "occasions", "Simulate fewer.")
    if not counts.any():
        raise InputError("--releases must release some animals.")
    options = reading_for(DataOptions(lead_in=reading.lead_in), family_named(reading.pattern))
    notation, occasions = notation_for(options), max(occasions, counts.shape[1])
    # Pairs have one more column, which closes the last interval.
    closing = occasions - notation.occasions(occasions)
    study = simulation.releases(np.pad(counts, ((0, 0), (0, occasions + closing - counts.shape[1]))))
    codes = ("0", "1", "2") if notation.kind else study.codes
    return replace(study, events=notation.with_lead_in(study.events), codes=codes, notation=notation, options=options)
