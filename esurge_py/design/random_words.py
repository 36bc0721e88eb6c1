"""The keywords `random` and `smooth`.

An effect that belongs to one animal, or to one cluster of animals, is a single column, whose beta gives its SD and
which quadrature integrates out. Any other cuts across animals. Its columns then stay, each with a coefficient that
is penalised, and Laplace's method integrates over those.
"""

from dataclasses import replace

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.shell import quoted
from esurge_py.design import slopes
from esurge_py.design.columns import CLUSTER, INDIVIDUAL, PENALISED, Column, Columns
from esurge_py.design.context import Scope
from esurge_py.design.splines import DEFAULT_FUNCTIONS, FEWEST_FUNCTIONS, Curved, Spline
from esurge_py.language.gemaco import Operation, Word


def random_columns(word: Word, scope: Scope) -> Columns:
    if not word.has_names:
        raise word.span.error(
            f"'{word.name}' needs a phrase, as in {word.name}(t). If it is your own name, define the shortcut."
        )
    label = f"random({word.phrase.span})"
    if column := scope.context.vocabulary.cluster(word):
        return _by_cluster(word, column, label, scope)
    levels = scope.columns_of(word.phrase, scope).compact()
    if levels.is_random().any():
        raise word.phrase.span.error("this is a random effect already. Write it alone.")
    if levels.columns and levels.multiplier.all() and _are_slopes_alone(levels):
        # A random slope: each animal has a coefficient of its own.
        own = Columns.indicator(scope.everywhere, Column("ind", random=INDIVIDUAL))
        return levels.product(own, scope.context.multipliers)
    if len(levels.columns) < 2:
        raise word.phrase.span.error("a random effect needs two or more levels, as in random(t) or random(nexte.g).")
    if (clusters := _clusters_of_groups(levels, scope)) and scope.context.takes_clusters(clusters):
        return Columns.indicator(levels.covered(), Column(label, random=CLUSTER, clusters=clusters))
    return replace(
        levels, columns=tuple(replace(c, covariate=False, random=PENALISED, penalty=label) for c in levels.columns)
    )


def _are_slopes_alone(levels: Columns) -> bool:
    """As in `xind(1,2)`, and not `t.xind(1)`, where the same slope has a column for each year."""
    pairs = np.unique(np.column_stack([levels.multiplier, levels.column]), axis=0)
    return len(pairs) == len(np.unique(pairs[:, 0]))


def _clusters_of_groups(levels: Columns, scope: Scope) -> tuple[int, ...]:
    """Each group's column, or -1; nothing if some group lies in several."""
    group = scope.cells.levels("g")[levels.cell] - 1
    clusters = np.full(scope.cells.groups, -1)
    clusters[group] = levels.column
    is_plain = (levels.value == 1).all() and not levels.multiplier.any()
    return tuple(clusters.tolist()) if is_plain and (clusters[group] == levels.column).all() else ()


def _by_cluster(word: Word, column: str, label: str, scope: Scope) -> Columns:
    """The rest of the phrase, such as `nexte`, says which cells it acts on."""
    context, covered = scope.context, scope.everywhere
    if context.cluster_column != column:
        raise word.span.error(
            f"a model has one column of clusters, which here is '{context.cluster_column}'. If '{column}' has few "
            f"levels, give --group-by {quoted(column)}."
        )
    for operand in word.phrase.operands if isinstance(word.phrase, Operation) else ():
        if not (isinstance(operand, Word) and context.vocabulary.names_clusters(operand)):
            covered = covered & scope.columns_of(operand, scope).covered()
    return Columns.indicator(covered, Column(label, random=CLUSTER))


def smooth_columns(word: Word, scope: Scope, line: Columns) -> Columns:
    """`line` is the slope on the variable, in one column."""
    context, label = scope.context, f"smooth({word.inside})"
    functions = word.size or DEFAULT_FUNCTIONS
    if not FEWEST_FUNCTIONS <= functions <= limits.BASIS_FUNCTIONS:
        raise word.span.error(f"give from {FEWEST_FUNCTIONS} to {limits.BASIS_FUNCTIONS} basis functions.")
    values, counts = _values(line, scope)
    if len(values) < 3:
        raise word.span.error(
            "this has fewer than three different values, so it has no curve. Use a slope or a factor."
        )
    spline = Spline.over(str(word.phrase.span), values, counts, functions)
    slope = replace(line.columns[0], label=f"{label} slope", penalty=label, spline=spline)
    effect = Column(label, random=PENALISED, penalty=label, spline=spline)
    parts = [replace(line, columns=(slope,))]
    for number in range(functions - 2):
        if line.multiplier.any():
            used, place = np.unique(line.multiplier, return_inverse=True)
            curved = [Curved.of(own := context.multipliers.all[m], own[0], spline, number) for m in used]
            multiplier = np.array([context.multipliers.number(one) for one in curved])[place]
            parts.append(replace(line, columns=(effect,), multiplier=multiplier))
        else:
            parts.append(replace(line, columns=(effect,), value=spline.columns(line.value, number)))
    return Columns.side_by_side(parts)


def _values(line: Columns, scope: Scope) -> tuple[Array, Array]:
    """The distinct values that the variable takes, each with its weight."""
    context, cells = scope.context, scope.cells
    if line.multiplier.any():
        columns = [context.multipliers.all[number][0] for number in np.unique(line.multiplier)]
        table = context.data.covariates[:, columns]
        known = ~np.isnan(table)
        values, place = np.unique(table[known], return_inverse=True)
        return values, np.bincount(place, np.broadcast_to(context.data.count[:, None], table.shape)[known])
    used = cells.free[line.cell] & slopes.has_value(line, scope)
    if cells.kind == "event" and context.spec.condition.from_first_capture:
        used &= cells.levels("a")[line.cell] > 1
    values = np.unique(line.value[used])
    return values, np.ones(len(values))
