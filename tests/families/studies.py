"""Small studies of every family, with made-up records, each beside the formula that its likelihood must equal."""

import math
import random
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import numpy as np

from esurge_py.api.inputs import read_and_design
from esurge_py.api.options import DesignOptions
from esurge_py.api.reporter import Reporter
from tests.families import formulas
from tests.families.formulas import Record, sightings
from tests.helpers import write

NODES = 5


@dataclass(frozen=True)
class Study:
    """Every term of a sentence in `vary` is one column. `histories` are all that can occur."""

    pattern: str
    formula: Callable
    histories: list
    intervals: tuple
    vary: dict
    options: dict = field(default_factory=dict)
    losses: bool = False
    dots: tuple = ((), ())

    def but(self, **changes):
        return replace(self, **changes | {"vary": self.vary | changes.get("vary", {})})

    def records(self, seed, number=40):
        """In two groups, each with its own visits that were not made."""
        rng, records = random.Random(seed), []
        while len(records) < number:
            history, group = rng.choice(self.histories), len(records) % 2 + 1
            if self.dots[group - 1]:
                history = "".join("." if t in self.dots[group - 1] else c for t, c in enumerate(history, 1))
                if not sightings(history) and "occupancy" not in self.pattern:
                    continue
            ends_alive = self.losses and (self.pattern not in PAIRED or sightings(history)[-1] % 2 == 1)
            lost = ends_alive and rng.random() < 0.2
            records.append(Record(history, group, round(rng.uniform(-1, 1), 2), rng.randint(1, 4), lost))
        return records

    def simulated(self, seed=0, number=500):
        """Records that are drawn in proportion to their probabilities, so that a fit lies off the boundaries."""
        values = {
            "survival": 0.6,
            "fidelity": 0.8,
            "seniority": 0.7,
            "growth": 1.05,
            "recruitment": 0.4,
            "detection": 0.5,
        }
        possible = [Record(h, group, x) for h in self.histories for group in (1, 2) for x in (-0.5, 1.0)]
        parts = [self.formula(one, lambda name, **_: values.get(name, 0.2), self.intervals) for one in possible]
        drawn = Counter(random.Random(seed).choices(possible, [own / divisor for own, divisor in parts], k=number))
        return [record._replace(count=count) for record, count in drawn.items()]

    def file(self, records):
        if self.pattern == "nest":
            lines = {1: ["Nest Survival Group=1;"], 2: ["Nest Survival Group=2;"]}
            for one in records:
                lines[one.group].append(f"{' '.join(map(str, one.history))} {one.count} {one.x};")
            return write("study.inp", "\n".join(lines[1] + lines[2]))
        counts = [[(-one.count if one.lost else one.count) * (one.group == g) for g in (1, 2)] for one in records]
        lines = [f"{one.history} {a} {b} {one.x};" for one, (a, b) in zip(records, counts, strict=True)]
        return write("study.inp", "\n".join(lines))

    @property
    def request(self):
        timed = {} if self.pattern in ("nest", "huggins") else {"intervals": self.intervals}
        return {"pattern": self.pattern, "groups": 2, "vary": self.vary, "nodes": NODES} | timed | self.options

    @property
    def flags(self):
        request = self.request
        words = [f"--vary={name}={sentence}" for name, sentence in request.pop("vary").items()]
        return words + [f"--{key}={' '.join(map(str, np.ravel(value)))}" for key, value in request.items()]

    def compiled(self, records):
        return read_and_design(self.file(records), DesignOptions(**self.request), Reporter())

    def random_betas(self, design, seed):
        """Where the model needs it, growth stays above survival, and survival and recovery add up to less than 1."""
        betas = np.random.default_rng(seed).uniform(-0.25, 0.25, len(design.free))
        for name, shift in {"growth": 1.0, "recovery": -3.0 * (self.pattern == "brownie")}.items():
            betas[_places(design, name)[:1]] += shift
        return betas

    def parameters(self, design, betas, record, u=0.0):
        """`P` for one animal, whose individual effect is `u`."""

        def probability(name, **where):
            sentence = self.vary[name]
            if not isinstance(sentence, str):
                return sentence
            own, eta = iter(betas[_places(design, name)]), 0.0
            for term, beta in zip(sentence.split("+"), own, strict=True):
                eta += beta**2 * u if term == "ind" else beta * self.column(term, name, record, where)
            return math.exp(eta) if name in ("recruitment", "growth") else 1 / (1 + math.exp(-eta))

        return probability

    def column(self, term, name, record, where):
        if term == "i":
            return 1
        if "." in term:
            return math.prod(self.column(part, name, record, where) for part in term.split("."))
        if term == "recapture":
            return where[term]
        if term == "xind(1)":
            return record.x
        word, inside = re.fullmatch(r"(\w+)\((.*)\)", term).groups()
        if (word, inside) == ("linear", "t"):
            gaps = self.intervals if name == "detection" else [gap for gap in self.intervals if gap]
            return sum(gaps[: where["t"] - 1])
        if word == "linear":
            return where[inside] - 1
        bounds = [int(number) for number in inside.split(":")]
        return bounds[0] <= (where | {"g": record.group})[word] <= bounds[-1]

    def deviance(self, design, betas, records):
        nodes, weights = np.polynomial.hermite_e.hermegauss(NODES if design.effects.count else 1)
        total, parameters_of = 0.0, partial(self.parameters, design, betas)
        for record in records:
            parts = [self.formula(record, parameters_of(record, u), self.intervals) for u in nodes]
            probability, divisor = weights @ np.array(parts)
            total += record.count * math.log(probability / divisor)
        if design.spec.abundance:
            strata = product((1, 2), range(1, len(formulas.sessions(self.intervals)) + 1), range(1, self.states + 1))
            logs = betas[[beta.kind == "abundance" for beta in design.free_betas]]
            unseen = dict(zip(strata, np.exp(logs), strict=True))
            total += formulas.robust_unseen(records, parameters_of, self.intervals, unseen)
        return -2 * total

    @property
    def states(self):
        return int(self.pattern.partition(":")[2] or 1)


def _places(design, name):
    steps = {(step.cells.kind, step.cells.number) for step in design.steps if step.cells.step.label.lower() == name}
    return [place for place, beta in enumerate(design.free_betas) if (beta.kind, beta.step) in steps]


def strings(codes, length):
    return ["".join(one) for one in product(codes, repeat=length)]


def seen(length):
    return strings("01", length)[1:]


def paired(first, second, pairs, allowed=".*"):
    """Marked alive, and never met after death."""
    every = ("".join(one) for one in product([a + b for a in first for b in second], repeat=pairs))
    return [h for h in every if re.fullmatch("(00)*(?=[^0])(.[02])*(.1(00)*)?", h) and re.fullmatch(allowed, h)]


PAIRED = ("burnham", "barker", "live-dead:2")
UNEVEN = (1.0, 2.0, 0.5, 1.5)
VISITS = (0, 1.5, 0, 0, 0.5, 2, 0)
BY_ANIMAL = "i+t(2)+a(2:100)+g(2)+xind(1)"
SIGHTING = "i+t(3)+a(3:100)+g(2)+xind(1)"
BY_VISIT = "i+t(4)+session(2)+visit(2)+recapture+g(2)"
WHOLE = "i+t(2)+linear(t)+g(2)+xind(1)"
SEEN = {"conditioning": "seen"}
_robust = Study(
    "robust",
    formulas.robust_full,
    seen(8),
    VISITS,
    {"survival": BY_ANIMAL + "+linear(t)", "emigration": "i+f(2)+session(2)+a(1)+xind(1)", "detection": BY_VISIT},
    losses=True,
)
_huggins_form = _robust.but(formula=formulas.robust_huggins, options=SEEN)
_one_state_a_session = [a + b for a in ("00", "10", "01", "11", "20", "02", "22") for b in strings("012", 1)]
_two_states = Study(
    "robust:2",
    partial(formulas.robust_full, n=2),
    [a + b[:2] for a in _one_state_a_session for b in _one_state_a_session[::3]][1:],
    (0, 1.5, 0.5, 0),
    {
        "survival": BY_ANIMAL + "+f(2)",
        "movement": "i+f(2)+t(2)",
        "emigration": "i+f(2)+f(3)+f(4)+g(2)",
        "detection": "i+f(2)+recapture+session(2)+g(2)",
    },
    losses=True,
)
_recoveries = {"survival": BY_ANIMAL, "recovery": BY_ANIMAL, "detection": SIGHTING}
_burnham = Study(
    "burnham", formulas.burnham, paired("01", "01", 4), UNEVEN, _recoveries | {"fidelity": BY_ANIMAL}, losses=True
)
_reports = dict.fromkeys(("fidelity", "resighting", "resighting_dead"), BY_ANIMAL) | {"return": "i+t(3)+g(2)"}
_brownie = Study(
    "brownie",
    formulas.brownie,
    paired("01", "01", 4, "(00)*1.(0.)*"),
    UNEVEN,
    {"survival": BY_ANIMAL, "recovery": BY_ANIMAL + "+t(4)"},
)
_known_fate = Study(
    "known-fate",
    formulas.known_fate,
    paired("01", "01", 4, "(00|10|11)*"),
    UNEVEN,
    {"survival": BY_ANIMAL + "+linear(t)+a(3)"},
)
_nests = [(i, j, k, int(k > j)) for i, j, k in product(range(1, 8), repeat=3) if i <= j <= k and i < k]
_nest = Study("nest", formulas.nest, _nests, (1,) * 6, {"survival": BY_ANIMAL + "+linear(t)+linear(a)"})
_huggins = Study(
    "huggins", formulas.huggins, seen(5), (0,) * 4, {"detection": "i+t(2)+recapture+g(2)+xind(1)"}, losses=True
)
_occupancy = Study(
    "dynamic-occupancy",
    formulas.dynamic_occupancy,
    strings("01", 8),
    VISITS,
    {
        "occupancy": "i+g(2)+xind(1)",
        "colonisation": WHOLE,
        "extinction": "i+session(3)+xind(1)",
        "detection": BY_VISIT + "+xind(1)+linear(visit)",
    },
)


def _pradel(form):
    vary = {"survival": WHOLE, form: "i+t(3)+g(2)+xind(1)", "detection": "i+t(1)+t(3)+g(2)+xind(1)"}
    return Study("pradel", partial(formulas.pradel, form=form), seen(5), UNEVEN, vary, losses=True)


STUDIES = {
    "robust": _robust,
    "robust, visits not made": _robust.but(dots=((1, 4), (5, 8))),
    "robust, a session not made": _robust.but(dots=((3, 4, 5), (6,))),
    "robust, no emigration": _robust.but(vary={"emigration": 0}),
    "robust, survival of 1": _robust.but(vary={"survival": 1}),
    "robust, Huggins": _huggins_form,
    "robust, Huggins by a covariate": _huggins_form.but(options={}, vary={"detection": BY_VISIT + "+xind(1)"}),
    "robust, Huggins, a session not made": _huggins_form.but(dots=((3, 4, 5), (1, 8))),
    "robust, ind in detection": _huggins_form.but(options={}, vary={"detection": BY_VISIT + "+ind"}),
    "robust, ind in survival": _robust.but(vary={"survival": "i+ind"}),
    "robust:2": _two_states,
    "robust:2, a state with nobody seen": _two_states.but(
        histories=[history for history in _two_states.histories if "2" not in history[:2]]
    ),
    "robust:2, Huggins": _two_states.but(formula=partial(formulas.robust_huggins, n=2), options=SEEN),
    "burnham": _burnham,
    "burnham, ind": _burnham.but(vary={"survival": "i+ind"}),
    "barker": Study("barker", formulas.barker, paired("01", "012", 4), UNEVEN, _recoveries | _reports, losses=True),
    "brownie": _brownie,
    "brownie, ind": _brownie.but(vary={"survival": "i+t(2)+ind"}),
    "brownie, survival fixed": _brownie.but(vary={"survival": 0.6}),
    "live-dead:2": Study(
        "live-dead:2",
        formulas.live_dead_with_two_states,
        paired("012", "01", 4),
        UNEVEN,
        {name: f"{own}+f(2)" for name, own in (_recoveries | {"movement": BY_ANIMAL}).items()},
        losses=True,
    ),
    "known-fate": _known_fate,
    "known-fate, ind": _known_fate.but(vary={"survival": "i+t(2)+ind"}),
    "nest": _nest,
    "nest, ind": _nest.but(vary={"survival": "i+linear(t)+ind"}),
    "huggins": _huggins,
    "huggins, visits not made": _huggins.but(dots=((1,), (3, 5))),
    "huggins, ind": _huggins.but(vary={"detection": "i+recapture+ind"}),
    "dynamic-occupancy": _occupancy,
    "dynamic-occupancy, a season not surveyed": _occupancy.but(dots=((1, 2), (3, 4, 5, 8))),
    **{f"pradel, {form}": _pradel(form) for form in ("recruitment", "growth", "seniority")},
    "pradel, occasions not made": _pradel("recruitment").but(dots=((2,), (1, 5))),
    "pradel, ind in detection": _pradel("seniority").but(vary={"detection": "i+ind"}),
    "pradel, growth of 1": _pradel("growth").but(vary={"growth": 1}),
    "pradel, growth of 1.3": _pradel("growth").but(vary={"growth": 1.3}),
    "pradel, no recruitment": _pradel("recruitment").but(vary={"recruitment": 0}),
    "pradel, survival of 1": _pradel("recruitment").but(vary={"survival": 1}),
    "pradel, seniority of 0.8": _pradel("seniority").but(vary={"seniority": 0.8}),
}
