"""Which models are special cases of which, found from their designs, and carrying betas between them."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import logit

from esurge_py.base.arrays import Array, distinct
from esurge_py.design.ages import depends_on_age
from esurge_py.design.beta_blocks import Deviations
from esurge_py.design.cells import Cells
from esurge_py.design.columns import Multiplier
from esurge_py.design.model import Design, StepDesign
from esurge_py.design.splines import Curved
from esurge_py.language.arrangement import Arrangement

# Past this many entries in a dense design, steps count as nested only if they are identical.
_LARGEST_COMPARISON = 20_000_000
_BOUNDARY = 25.0


@dataclass(frozen=True, eq=False)
class Shape:
    """What one step allows. `matrices` holds, for each multiplier, classes by (free betas and one offset).

    `is_sd` marks the free betas of random effects, and `external` the slopes on external covariates.
    """

    cells: Cells
    cell_class: Array
    fixed: Array
    link: str
    matrices: dict[Multiplier, sparse.csr_array]
    _: KW_ONLY
    is_sd: Array
    external: Array

    @property
    def size(self) -> int:
        return len(self.is_sd)


@dataclass(frozen=True, eq=False)
class Outline:
    """Only models of one `family` share a pattern and can be nested. `stepwise_places` is the design's."""

    family: str
    shapes: tuple[Shape, ...]
    stepwise_places: Array

    @property
    def size(self) -> int:
        return len(self.stepwise_places)


def _hash(*parts: object) -> str:
    return hashlib.sha256(
        b"|".join(p.tobytes() if isinstance(p, np.ndarray) else repr(p).encode() for p in parts)
    ).hexdigest()


def structure(design: Design) -> str:
    """The pattern without its letters and labels."""
    return _hash(
        [[["p" if cell not in "-*" else cell for cell in row] for row in s.cells.step.rows] for s in design.steps],
        [s.cells.kind for s in design.steps],
    )


class Outliner:
    """Models that share a step share its `Shape`."""

    def __init__(self) -> None:
        self._shapes: dict[str, Shape] = {}

    def outline(self, design: Design) -> Outline:
        shapes = []
        for step in design.steps:
            key = _step_hash(design, step)
            if key not in self._shapes:
                self._shapes[key] = _shape(design, step)
            shapes.append(self._shapes[key])
        return Outline(_family(design), tuple(shapes), design.without_effects.stepwise_places)


def fingerprint(design: Design, has_gaps: bool) -> str:
    """Alike for designs that give the same fit, however they are worded."""
    steps = [_step_hash(design, step) for step in design.steps]
    # Step by step, as the keys of saved fits have always been made.
    spec, start = design.spec, design.start[np.argsort(design.free)]
    # Added only where they change the likelihood, so that other stored fits keep their keys.
    if spec.ages_from_capture and depends_on_age(design):
        steps.append("ages from capture")
    if spec.capture_steps and has_gaps:
        steps.append(f"capture steps {spec.capture_steps}")
    return _hash(_family(design), steps, start, design.effects, spec.conditioning, spec.abundance, spec.nodes)


def _family(design: Design) -> str:
    timed = design.survival_position is not None
    key = _hash(structure(design), (design.spec.intervals, design.spec.interval_step) if timed else None)
    # Added only where there is one, so that other stored fits keep their keys.
    arrangement = replace(design.spec.arrangement, refused={})
    return key if arrangement == Arrangement() else _hash(key, arrangement)


def _own_betas(design: Design, step: StepDesign) -> list[int]:
    return [k for k, beta in enumerate(design.betas) if (beta.kind, beta.step) == (step.cells.kind, step.cells.number)]


def _step_hash(design: Design, step: StepDesign) -> str:
    own, terms = _own_betas(design, step), step.terms
    betas, first = [design.betas[k] for k in own], min(own, default=0)
    held: list[object] = [
        (beta.fixed, beta.fixed and beta.value, beta.column.random, beta.column.clusters) for beta in betas
    ]
    multipliers = [design.multipliers[multiplier] for multiplier in terms.multiplier.tolist()]
    # Which effects share an SD, and whose clusters those are. Other models' keys stay as they were.
    sets = design.deviation_of_effects[np.isin(design.effect_betas, own)] - first
    if len(sets) or design.effects.column is not None:
        held.append((sets.tolist(), design.effects.column))
    place = (step.cells.kind, step.cells.number, step.cells.ages, step.cells.step.rows, step.link)
    return _hash(
        place, step.cell_class, step.class_fixed, terms.start, terms.beta - first, terms.value, multipliers, held
    )


def _shape(design: Design, step: StepDesign) -> Shape:
    """A set of penalised effects counts as one column, their SD's, on a multiplier of its own: a random sum of them."""
    own, terms = _own_betas(design, step), step.terms
    free = [k for k in own if not design.without_effects.betas[k].fixed]
    column, weight = np.full(len(design.betas), len(free)), np.ones(len(design.betas))
    column[free] = np.arange(len(free))
    for k in set(own) - set(free):
        weight[k] = design.betas[k].held
    for deviation in set(design.deviation_of_effects.tolist()) & set(own):
        effects = design.effect_betas[design.deviation_of_effects == deviation]
        column[effects] = column[deviation]
        weight[effects] = weight[deviation] * _generic_weights(step, effects)
    matrices, penalised = {}, np.isin(terms.beta, design.effect_betas)
    for multiplier, is_effect in {(0, False), *zip(terms.multiplier.tolist(), penalised.tolist(), strict=True)}:
        which = (terms.multiplier == multiplier) & (penalised == is_effect)
        entries = ((terms.value * weight[terms.beta])[which], (terms.owner[which], column[terms.beta[which]]))
        matrices[(*_local_name(design, step, multiplier), *([-2] if is_effect else []))] = sparse.csr_array(
            entries, (len(step.class_cell), len(free) + 1)
        )
    is_sd = np.array([design.betas[k].block is Deviations for k in free], bool)
    slopes = [k for k in free if design.betas[k].column.covariate]
    external = np.isin(free, np.intersect1d(slopes, terms.beta[terms.multiplier == 0]))
    return Shape(step.cells, step.cell_class, step.class_fixed, step.link, matrices, is_sd=is_sd, external=external)


def _generic_weights(step: StepDesign, effects: Array) -> Array:
    """(effects,). A random number for each, which depends only on where it acts, whatever the age classes.

    So the years of `g.random(t)` match those of `random(g.t)`, but not those that the groups share in `random(t)`.
    """
    cells = np.flatnonzero(np.isnan(np.append(step.class_fixed, 0)[step.cell_class.ravel()]))
    levels = {factor: step.cells.levels(factor)[cells].astype(np.int64) for factor in "tag"}
    place = (levels["g"] * (step.cells.times + 1) + levels["t"]) * step.cells.entries + cells % step.cells.entries
    by_class = sparse.csr_array(
        (np.ones(len(cells)), (step.cell_class.ravel()[cells], np.arange(len(cells)))),
        (len(step.class_cell), len(cells)),
    )
    weights, repeats = [], Counter[str]()
    for effect in effects.tolist():
        own = by_class[step.terms.owner[step.terms.beta == effect]].indices
        key = _hash(np.unique(place[own]), int(levels["a"][own].min(initial=step.cells.times)))
        # A smooth's columns all act in the same cells.
        repeats[key] += 1
        weights.append(1 + int(_hash(key, repeats[key])[:8], 16) / 16**8)
    return np.array(weights)


def _local_name(design: Design, step: StepDesign, multiplier: int) -> Multiplier:
    """With the step's random effects numbered among themselves, whatever effects the other steps have."""
    used, first_group = design.variables_in(step), design.covariates + design.effects.individual
    individual = sorted(index for index in used if design.covariates <= index < first_group)
    group = sorted(index for index in used if index >= first_group)
    name: list[int] = []
    for index in design.multipliers[multiplier]:
        if index in group:
            name += [-1, group.index(index), *design.effects.clusters]
            if design.effects.column is not None:
                name += [-3, design.effects.column]
        else:
            name.append(design.covariates + individual.index(index) if index in individual else index)
    if isinstance(curved := design.multipliers[multiplier], Curved):
        name += [-4, curved.covariate, len(curved.spline.weights), curved.number]
    return tuple(name)


class _Space:
    """The shapes that one step takes in a family, on the coarsest partition of cells that serves them all."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        self.shapes = list(shapes)
        self._cells = max((shape.cells for shape in shapes), key=lambda cells: cells.ages)
        self._multipliers = sorted({multiplier for shape in shapes for multiplier in shape.matrices})
        free = np.flatnonzero(self._cells.free)
        joint = np.zeros(len(free), np.int64)
        for shape in shapes:
            joint = distinct(joint * len(shape.fixed) + self._classes(shape, free))[1]
        row_lengths = np.bincount(self._cells.entry_from)[self._cells.entry_from]
        binomial = np.tile(row_lengths == 2, self._cells.slots)[free]
        first = np.unique(joint * 2 + binomial, return_index=True)[1]
        self._examples, self._binomial = free[first], binomial[first]

    def _classes(self, shape: Shape, cells: Array) -> Array:
        return shape.cell_class.ravel()[shape.cells.counterparts(self._cells, cells)]

    def _design(self, shape: Shape) -> tuple[Array, Array, Array]:
        """The dense design and its offset, with a block of rows for each multiplier; and the fixed probabilities."""
        classes = self._classes(shape, self._examples)
        blank = sparse.csr_array((len(shape.fixed), shape.size + 1))
        whole = np.vstack(
            [shape.matrices.get(multiplier, blank)[classes].toarray() for multiplier in self._multipliers]
        )
        return whole[:, :-1], whole[:, -1], np.tile(shape.fixed[classes], len(self._multipliers))

    def _predictors(self, shape: Shape, linear: Array) -> tuple[Array, Array]:
        """A fixed probability becomes the predictor that would give it, or NaN if none would."""
        matrix, offset, fixed = self._design(shape)
        target = fixed if shape.link == "identity" else np.clip(logit(fixed), -_BOUNDARY, _BOUNDARY)
        target[~np.tile(self._binomial, len(self._multipliers))] = np.nan
        target[len(self._examples) :] *= 0
        return np.where(np.isnan(fixed), matrix @ linear + offset, target), fixed

    def _solve(self, shape: Shape, predictors: Array) -> tuple[Array, Array]:
        """The betas that come closest to each column of predictors, and by how much they miss."""
        matrix, offset, fixed = self._design(shape)
        matrix, goal = matrix[np.isnan(fixed)], (predictors - offset[:, None])[np.isnan(fixed)]
        scale = np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
        betas = np.linalg.lstsq(matrix / scale, np.nan_to_num(goal), rcond=None)[0] / scale[:, None]
        return betas, abs(matrix @ betas - goal).max(axis=0, initial=0)

    @cached_property
    def inside(self) -> Array:
        """`inside[a, b]`: shape b can do whatever shape a does. One random point of a settles it."""
        result, rng = np.eye(len(self.shapes), dtype=bool), np.random.default_rng(0)
        entries = len(self._examples) * len(self._multipliers) * max(len(self.shapes), *(s.size for s in self.shapes))
        if len(self.shapes) == 1 or entries > _LARGEST_COMPARISON:
            return result
        points = []
        for shape in self.shapes:
            spread = np.maximum(abs(self._design(shape)[0]).max(axis=0, initial=0), 1e-300)
            points.append(self._predictors(shape, rng.uniform(0.5, 1.5, shape.size) / spread))
        predictors, fixed = (np.column_stack(part) for part in zip(*points, strict=True))
        links = np.array([shape.link for shape in self.shapes])
        for b, shape in enumerate(self.shapes):
            same_fixed = (fixed == fixed[:, [b]])[~np.isnan(fixed[:, b])].all(axis=0)
            result[:, b] |= same_fixed & (links == shape.link) & (self._solve(shape, predictors)[1] < 1e-10)
        return result

    def carry(self, small: Shape, large: Shape, betas: Array) -> Array:
        if small is large:
            return betas
        predictors = self._predictors(small, np.where(small.is_sd, Deviations.coefficient(betas), betas))[0]
        linear = self._solve(large, predictors[:, None])[0][:, 0]
        return np.where(large.is_sd, Deviations.beta_at(abs(linear)), linear)


def are_alike(a: Shape, b: Shape) -> bool:
    """Whether two shapes of one step allow the same things."""
    return a is b or bool(_Space([a, b]).inside.all())


class Nesting:
    """`inside[a, b]` is true where model a is a special case of model b, or the same model."""

    def __init__(self, outlines: Sequence[Outline]) -> None:
        self._outlines = outlines
        self._spaces: dict[str, list[_Space]] = {}
        self.inside = np.zeros((len(outlines), len(outlines)), bool)
        for family in dict.fromkeys(outline.family for outline in outlines):
            members = [k for k, outline in enumerate(outlines) if outline.family == family]
            block, self._spaces[family] = np.ones((len(members), len(members)), bool), []
            for shapes in zip(*(outlines[k].shapes for k in members), strict=True):
                numbers = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
                self._spaces[family].append(space := _Space(list(numbers)))
                index = [numbers[shape] for shape in shapes]
                block &= space.inside[np.ix_(index, index)]
            self.inside[np.ix_(members, members)] = block
        sizes = np.array([outline.size for outline in outlines])
        self.strictly = self.inside & (sizes[:, None] < sizes)

    def equivalent_pairs(self) -> list[tuple[int, int]]:
        """Each repeated model with the first one that it repeats."""
        first = (self.inside & self.inside.T).argmax(axis=0).tolist()
        return [(a, b) for b, a in enumerate(first) if a != b]

    def carry(self, small: int, large: int, betas: Array) -> Array:
        """The betas at which the larger model equals the smaller one."""
        a, b = self._outlines[small], self._outlines[large]
        by_step = betas[np.argsort(a.stepwise_places)]
        *parts, stepless = np.split(by_step, np.cumsum([shape.size for shape in a.shapes]))
        steps = zip(self._spaces[a.family], a.shapes, b.shapes, parts, strict=True)
        carried = [space.carry(own, wider, part) for space, own, wider, part in steps]
        return np.concatenate([*carried, stepless])[b.stepwise_places]

    def vanishing_deviations(self, small: int, large: int) -> list[int]:
        """The free betas of the larger model's random effects that are 0 wherever it equals the smaller one."""
        outline = self._outlines[large]
        sds = np.flatnonzero(np.concatenate([shape.is_sd for shape in outline.shapes]))
        if not len(sds):
            return []
        carried = self.carry(small, large, np.ones(self._outlines[small].size))
        return np.flatnonzero(np.isin(outline.stepwise_places, sds) & (carried < 1e-3)).tolist()
