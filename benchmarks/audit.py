"""How often the 95% intervals of `estimated` rows hold the truth: every template, four kinds of sentence, two sizes.

Every study is simulated, each from its own true values: the template's typical ones, with noise on every beta.

The second table is that of `audit_populations`. Random effects and smooths have `audit_effects`.

Usage: python -m benchmarks.audit [INTERVALS] [TEMPLATE|CASE ...]
"""

import sys
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from benchmarks.audit_populations import CASES, audit_population
from benchmarks.measure import print_table
from esurge_py.analysis.simulate import releases, simulate
from esurge_py.base.arrays import Array
from esurge_py.base.processes import cores
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.design.alignment import relabellings
from esurge_py.design.compiler import compile_design
from esurge_py.families.options import ModelOptions
from esurge_py.families.request import resolve
from esurge_py.fitting.fit import fit_design
from esurge_py.fitting.result import Fit
from esurge_py.fitting.settings import RunSettings

SENTENCES = ("constant", "time", "age", "group")
SIZES = ("sparse", "rich")
# What `{s}` stands for in a sentence of survival, and `{p}` in one of detection.
_EFFECTS = {"constant": ("i", "i"), "time": ("t", "t"), "age": ("a(1,2:100)", "i"), "group": ("g", "g")}
_NOISE = 0.3


@dataclass(frozen=True)
class Template:
    """`animals` are those of a sparse study, in all; a rich one has 15 times as many."""

    transition: tuple[str, ...]
    event: tuple[str, ...]
    typical: tuple[str, ...]
    animals: int = 100
    occasions: int = 6
    marked: bool = True
    lead_in: bool = False
    groups: int = 1


_SURVIVAL = "transition.1:i=0.72"
_SEEN = "firste+nexte.{p}"
_CLASSES = ("event:f(1)=0.7", "event:f(2)=0.25")
_STOPOVER = ("never_caught+caught", "never_fed+fed", "i", "untagged+others", "i", "i", "i")
TEMPLATES = {
    "cjs": Template(("{s}",), (_SEEN,), (_SURVIVAL, "event:nexte=0.5")),
    "multistate:2": Template(("{s}", "f"), (_SEEN,), (_SURVIVAL, "transition.2:i=0.25", "event:nexte=0.55")),
    "uncertain:2": Template(
        ("{s}", "f"), (_SEEN, "f"), (_SURVIVAL, "transition.2:i=0.25", "event.1:nexte=0.55", "event.2:i=0.7"), 150
    ),
    "mixture": Template(
        ("{s}",), ("firste+nexte.[f+{p}]",), ("transition:i=0.8", "event:nexte.f(1)=0.8", "event:nexte.f(2)=0.25"), 200
    ),
    "transience": Template(("{s}",), (_SEEN,), ("initial:i=0.3", "transition:i=0.8", "event:nexte=0.55"), 150),
    "trap-dependence": Template(("{s}", "f"), (), (_SURVIVAL, "transition.2:f(1)=0.7", "transition.2:f(2)=0.4"), 150),
    "memory:2": Template(
        ("{s}", "f.to"), (_SEEN,), ("transition.1:i=0.8", "transition.2:i=0.3", "event:nexte=0.65"), 200
    ),
    "live-dead": Template(
        ("{s}",), ("firste+nexte.[f+{p}]",), (_SURVIVAL, "event:nexte.f(1)=0.5", "event:nexte.f(2)=0.25")
    ),
    "occupancy": Template((), ("{s}",), ("initial:i=0.55", "event:i=0.35"), 50, 4, marked=False),
    "closed": Template((), ("{s}",), ("event:i=0.25",), 70, 5, marked=False),
    "closed:2": Template((), ("f+{s}",), _CLASSES, 120, marked=False),
    "closed-behaviour": Template(
        ("f(1,2 3)+{s}",), (), ("transition:f(1)=0.3", "transition:f(2 3)=0.5"), 100, marked=False, lead_in=True
    ),
    "popan": Template(("{s}",), ("{p}",), ("initial:i=0.15", _SURVIVAL, "event:i=0.45"), 200, 5, marked=False),
    "stopover": Template(
        ("{s}", *_STOPOVER),
        (),
        ("transition.2:i=0.8", "transition.3:i=0.35", *(f"transition.{step}:i=0.7" for step in (5, 7, 8, 9))),
        200,
        7,
        marked=False,
        lead_in=True,
        groups=2,
    ),
}


def _layout(template: Template, sentence: str, size: str) -> Histories:
    """The animals that are released; or, where some may never be seen, the whole population."""
    groups = max(template.groups, 2 if sentence == "group" else 1)
    counts = np.zeros((groups, template.occasions), np.int64)
    cohorts = counts[:, :-1] if template.marked else counts[:, -1:]
    cohorts[:] = template.animals * (15 if size == "rich" else 1) // cohorts.size
    layout = releases(counts)
    if template.lead_in:
        layout.events[:, 0] = UNOBSERVED
    return layout


def _request(name: str, sentence: str) -> ModelOptions:
    template, (survival, detection) = TEMPLATES[name], _EFFECTS[sentence]
    transition, event = (
        tuple(text.format(s=survival, p=detection).replace("+i", "") for text in texts)
        for texts in (template.transition, template.event)
    )
    return ModelOptions(pattern=name, transition=transition, event=event)


def _true_rows(fit: Fit, truth: Array) -> Array:
    """The true values of the reduced set, with hidden classes numbered as the fit happens to number them."""
    design, parameters = fit.design, fit.parameters
    values, candidates = fit.probabilities.values(fit.likelihood.coordinates(truth)), []
    for order in relabellings(design):
        parts = []
        for step, entries in zip(design.steps, order, strict=True):
            slot, entry = np.divmod(step.class_cell[step.class_fixed != 0], len(entries))
            parts.append(parameters.values_of(step, slot * len(entries) + entries[entry]))
        candidates.append(values[np.concatenate(parts)])
    return min(candidates, key=lambda rows: abs(rows - fit.reduced["estimate"]).sum())


def audit(name: str, sentence: str, size: str, intervals: int, kernel: str = "numba") -> Counter[str]:
    """Counts of rows by their fate, over as many studies as give about this many rows."""
    rng, counts = np.random.default_rng(zlib.crc32(f"{name} {sentence} {size}".encode())), Counter[str]()
    layout, request = _layout(TEMPLATES[name], sentence, size), _request(name, sentence)
    typical = compile_design(resolve(replace(request, init=TEMPLATES[name].typical), layout), layout)
    design = compile_design(resolve(request, layout), layout)
    abundances = design.beta_blocks(layout).abundances.places
    while counts["rows"] < intervals:
        truth = design.true_betas(typical.start + rng.normal(0, _NOISE, len(design.free)))
        fit = fit_design(design, simulate(design, truth, layout, rng), RunSettings(kernel=kernel, workers=1))
        sizes = np.bincount(layout.group, layout.count)[: len(abundances)]
        true = np.append(_true_rows(fit, truth), sizes)
        status, lower, upper = (
            np.append(fit.reduced[column], getattr(fit.abundance, column)) for column in ("status", "lower", "upper")
        )
        generic = fit.probabilities.jacobian(fit.identifiability.x)[fit.parameters.values(fit.parameters.reduced)]
        redundant = np.append(fit.is_redundant(generic), fit.redundant[abundances])
        held, estimated = (lower <= true) & (true <= upper), status == "estimated"
        of_size = np.arange(len(true)) >= len(true) - len(sizes)
        counts.update(
            studies=1,
            rows=int((status != "fixed").sum()),
            estimated=int(estimated.sum()),
            held=int((estimated & held).sum()),
            sizes=int((estimated & of_size).sum()),
            sizes_held=int((estimated & held & of_size).sum()),
            boundary=int((status == "boundary").sum()),
            redundant=int(((status == "not estimable") & redundant).sum()),
            unknown=int((np.isin(status, ("not estimable", "not at an optimum")) & ~redundant).sum()),
        )
    return counts


def _row(job: tuple[str, str, int]) -> dict[str, Any]:
    name, sentence, intervals = job
    row: dict[str, Any] = {"template": name, "sentence": sentence}
    for size in SIZES:
        counts = audit(name, sentence, size, intervals)
        shares = {part: counts[part] / counts["rows"] for part in ("estimated", "boundary", "redundant", "unknown")}
        row[f"{size}: studies"] = counts["studies"]
        row[f"{size}: held (N)"] = f"{100 * counts['held'] / counts['estimated']:.1f}"
        if counts["sizes"]:
            row[f"{size}: held (N)"] += f" ({100 * counts['sizes_held'] / counts['sizes']:.0f})"
        row[f"{size}: rows"] = " / ".join(f"{100 * share:.0f}" for share in shares.values())
    print(*row.values(), sep=" | ", file=sys.stderr, flush=True)
    return row


def _population_row(job: tuple[str, str, int]) -> dict[str, Any]:
    name, sentence, intervals = job
    row: dict[str, Any] = {"case": name, "sentence": sentence}
    for size in SIZES:
        counts = audit_population(name, sentence, size, intervals)
        row[f"{size}: studies"] = counts["studies"]
        row[f"{size}: held"] = f"{100 * counts['held'] / counts['estimated']:.1f}"
        for part in ("sizes", "derived"):
            row[f"{size}: {part}"] = f"{100 * counts[f'{part}_held'] / counts[part]:.0f}" if counts[part] else ""
        row[f"{size}: estimated"] = f"{100 * counts['estimated'] / counts['rows']:.0f}"
    print(*row.values(), sep=" | ", file=sys.stderr, flush=True)
    return row


if __name__ == "__main__":
    wanted = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    jobs = [(*case, wanted) for case in product(sys.argv[2:] or [*TEMPLATES, *CASES], SENTENCES)]
    plain = [job for job in jobs if job[0] not in CASES]
    whole = [job for job in jobs if job[0] in CASES and CASES[job[0]].allows(job[1])]
    with ProcessPoolExecutor(cores()) as pool:
        for make_row, own in ((_row, plain), (_population_row, whole)):
            if own:
                print_table(list(pool.map(make_row, own)))
