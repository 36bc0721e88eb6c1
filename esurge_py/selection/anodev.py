"""Analysis of deviance: how much of the variation among years, say, an external covariate explains."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse
from scipy.special import fdtrc

from esurge_py.base.arrays import distinct_rows
from esurge_py.base.errors import InputError, Note, listing, shorten
from esurge_py.design.compiler import compile_design
from esurge_py.selection.batch import Finished
from esurge_py.selection.nesting import Outliner, Shape, are_alike
from esurge_py.selection.ranking import Row, cautions
from esurge_py.selection.study import Study, StudyModel


def anodev(study: Study, results: Sequence[Finished], order: list[int]) -> tuple[list[Row], list[Note]]:
    """A row for each step with slopes, and one for all such steps together, if the study has the two other models.

    The baseline is the model less those slopes. The general model has a beta for each level that they run over.
    """
    finder, rows, lacking = _Finder(study, order), list[Row](), []
    for middle in order:
        shapes, before = study.models[middle].outline.shapes, len(rows)
        sloped = [step for step, shape in enumerate(shapes) if shape.external.any()]
        choices = [[step] for step in sloped]
        for steps in [*choices, sloped] if len(sloped) > 1 else choices:
            below, above = finder.baseline(middle, steps), finder.general(middle, steps)
            if below is None or above is None:
                continue
            trio = (below, middle, above)
            names = [study.models[k].name for k in trio]
            row: Row = dict(zip(("constant", "covariate", "general"), names, strict=True))
            row["step"] = ", ".join(f"{shapes[step].cells.kind}.{shapes[step].cells.number}" for step in steps)
            note = " ".join(cautions(study, results, trio))
            rows += [row | test | {"note": note} for test in _f_test(*(results[k] for k in trio))]
        # A random effect has a test of its own, in the model's files.
        if sloped and len(rows) == before and not any(shapes[step].is_sd.any() for step in sloped):
            lacking.append(f"'{shorten(study.models[middle].name)}'")
    text = (
        f"there is no ANODEV for {listing(lacking, 3)}. It needs converged fits of two more models, otherwise alike: "
        "one without the slopes, and a larger one with their factor in full. For g+t*x, these are g and g+t."
    )
    return rows, [Note(text)] if lacking else []


class _Finder:
    """Looks among the tested models. Models share their shapes, so each shape is worked on once."""

    def __init__(self, study: Study, order: list[int]) -> None:
        self._study, self._order = study, order
        self._alike, self._without_slopes = cache(are_alike), cache(_without_slopes)
        self._full: dict[Shape, Shape] = {}

    def baseline(self, middle: int, steps: list[int]) -> int | None:
        shapes = list(self._study.models[middle].outline.shapes)
        for step in steps:
            shapes[step] = self._without_slopes(shapes[step])
        return self._first([k for k in self._order if self._study.nesting.strictly[k, middle]], shapes)

    def general(self, middle: int, steps: list[int]) -> int | None:
        model = self._study.models[middle]
        shapes = list(model.outline.shapes)
        for step in steps:
            if shapes[step] not in self._full:
                self._full[shapes[step]] = _in_full(model, step)
            shapes[step] = self._full[shapes[step]]
        return self._first([k for k in self._order if self._study.nesting.strictly[middle, k]], shapes)

    def _first(self, candidates: list[int], shapes: list[Shape]) -> int | None:
        models = self._study.models
        return next((k for k in candidates if all(map(self._alike, shapes, models[k].outline.shapes))), None)


def _without_slopes(shape: Shape) -> Shape:
    kept = np.flatnonzero(~shape.external)
    matrices = {source: matrix[:, np.append(kept, shape.size)] for source, matrix in shape.matrices.items()}
    return replace(shape, matrices=matrices, is_sd=shape.is_sd[kept], external=shape.external[kept])


def _in_full(model: StudyModel, step: int) -> Shape:
    """The step with each slope replaced by a beta for each level that it runs over.

    Ties and zeros in a covariate hide those levels, so they are read from the design for random covariates.
    """
    rng, shape = np.random.default_rng(0), model.outline.shapes[step]
    covariates = tuple(tuple(rng.uniform(1, 2, len(values)).tolist()) for values in model.spec.covariates)
    try:
        design = compile_design(replace(model.spec, covariates=covariates), model.data)
    except InputError:  # A slope that the real covariates make redundant shifts the numbers of the fixed betas.
        return shape
    generic, free = Outliner().outline(design).shapes[step], shape.cell_class >= 0
    pairs = np.column_stack([shape.cell_class[free], generic.cell_class[free]])
    first, place = distinct_rows(pairs)
    own, theirs = pairs[first].T
    slopes = generic.matrices[()][theirs][:, np.flatnonzero(generic.external)].toarray()
    levels = [slope == value for slope in slopes.T for value in np.unique(slope[slope != 0])]
    added = sparse.csr_array(np.array(levels, float).reshape(-1, len(own)).T)
    matrices = {
        source: sparse.hstack([added if source == () else added * 0, matrix[own]], "csr")
        for source, matrix in shape.matrices.items()
    }
    cell_class, plain = shape.cell_class.copy(), np.zeros(len(levels), bool)
    cell_class[free] = place
    is_sd, external = np.append(plain, shape.is_sd), np.append(plain, shape.external)
    return Shape(shape.cells, cell_class, shape.fixed[own], shape.link, matrices, is_sd=is_sd, external=external)


def _f_test(constant: Finished, covariate: Finished, general: Finished) -> Iterator[Row]:
    """F is a ratio of deviances, so c-hat cancels."""
    explained, left = max(constant.deviance - covariate.deviance, 0), covariate.deviance - general.deviance
    df1, df2 = covariate.rank - constant.rank, general.rank - covariate.rank
    if min(df1, df2, left) > 0:
        f = (explained / df1) / (left / df2)
        yield {
            "F": f,
            "df1": df1,
            "df2": df2,
            "p": float(fdtrc(df1, df2, f)),
            "r_squared": explained / (explained + left),
        }
