"""Random models of every shape, with histories that are possible under them."""

import itertools
from dataclasses import replace

import numpy as np

from esurge_py.analysis.simulate import releases, simulate
from esurge_py.base.errors import InputError
from esurge_py.design.compiler import compile_design
from esurge_py.families.templates import step
from esurge_py.fitting.feasibility import centre, pulled_inside
from esurge_py.language.gepat import Patterns, format_patterns
from esurge_py.language.statement import CONDITIONINGS, ModelSpec
from esurge_py.likelihood.objective import Likelihood

SENTENCES = [
    "i",
    "f.to",
    "to+t",
    "g.to+a",
    "f.t",
    "c+to",
    "to+xind",
    "to.g+t.xind(2)",
    "f(1).t(2)+others",
    "a(1,2:9).to",
]


def _steps(rng, first, last):
    sizes = [first, *rng.integers(2, 5, rng.integers(0, 3)), last]
    return tuple(
        step("p", width, [(np.flatnonzero(rng.random(width) < 0.5), rng.integers(width)) for _ in range(height)])
        for height, width in itertools.pairwise(sizes)
    )


def _spec(rng, occasions):
    states = int(rng.integers(2, 5))
    survival = step(
        "s",
        states,
        [
            *(([s], states - 1) if rng.random() < 0.7 else ([states - 1], s) for s in range(states - 1)),
            ([], states - 1),
        ],
    )
    timed = rng.random() < 0.4
    patterns = Patterns(
        _steps(rng, 1, states - 1),
        (survival,) * timed + _steps(rng, states, states),
        _steps(rng, states, int(rng.integers(2, 4))),
    )
    sentences = {
        kind: tuple(rng.choice(SENTENCES, len(patterns.of(kind))).tolist())
        for kind in ("initial", "transition", "event")
    }
    kind, number, _ = list(patterns.numbered())[rng.integers(len(list(patterns.numbered())))]
    return ModelSpec(
        pattern=format_patterns(patterns),
        **sentences,
        fix=(f"{kind}.{number}:1={rng.choice([0, 0.25, 1])}",) * (rng.random() < 0.4),
        fix_beta=("transition.1:last=0.3",) * (rng.random() < 0.3),
        link=(f"transition.1={rng.choice(['logit', 'identity'])}",) * (rng.random() < 0.35),
        intervals=tuple(rng.choice([0.5, 1, 2.5], occasions - 1)) * timed,
        conditioning=str(rng.choice(CONDITIONINGS)),
        ages_from_capture=bool(rng.random() < 0.6),
    )


def random_model(seed):
    """A design, its data and betas. Draws that are no valid model are drawn again."""
    rng = np.random.default_rng(seed)
    while True:
        occasions = int(rng.integers(2, 6))
        counts = rng.integers(0, 3, (2, occasions)) + (np.arange(occasions) == 0)
        study = releases(counts, rng.normal(size=(counts.sum(), 2)).round(), ("1", "2"))
        later = np.arange(occasions) > study.first[:, None]
        study = replace(study, events=np.where(later & (rng.random(later.shape) < 0.15), -1, study.events))
        try:
            design = compile_design(_spec(rng, occasions), study)
            draft = Likelihood(design, replace(study, events=np.minimum(study.events, 1)), "numpy")
            middle = centre(draft)
            betas = pulled_inside(draft, middle + rng.normal(0, 0.7, len(middle)), middle)
            data = simulate(design, betas, study, rng)
        except InputError:
            continue
        data = replace(data, count=rng.choice([1, 2, 0.5], len(data.count)), removed=rng.random(len(data.count)) < 0.2)
        point = Likelihood(design, data, "numpy").at(betas)
        inside = all(one.nearest_bound() > 0.01 for one in point.passes)
        if len(betas) and inside and len(compile_design(design.spec, data).free) == len(betas):
            return design, data, betas
