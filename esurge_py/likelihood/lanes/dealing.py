"""Dealing the terms out to the lanes, and writing the program that they need."""

from functools import cache

import numpy as np

from esurge_py.base.arrays import Array, expand, offsets
from esurge_py.data.histories import UNOBSERVED
from esurge_py.design.ages import depends_on_age
from esurge_py.design.model import Design
from esurge_py.design.schedule import event_ages
from esurge_py.design.splines import multiplier_values
from esurge_py.likelihood.kernel_choice import alike_groups
from esurge_py.likelihood.lanes import loops
from esurge_py.likelihood.lanes.assembler import Assembler
from esurge_py.likelihood.lanes.route_writer import Course, RouteWriter, leaks
from esurge_py.likelihood.lanes.row_writer import RowWriter, ShiftedRows
from esurge_py.likelihood.lanes.running import LaneBlock, Machine
from esurge_py.likelihood.lanes.vectors import WIDTH
from esurge_py.likelihood.quadrature import Rules, normals
from esurge_py.likelihood.terms import Terms

# Histories in a block: its scores must be small, and there must be blocks for several threads.
_MOST_SCORES, _MOST_HISTORIES = 2_000_000, 10_240
# An instruction on a whole register takes as long as about this many multiplications of a circuit.
_WORK = 6


def make_lane_blocks(design: Design, terms: Terms, rules: Rules, basis: Array | None) -> list[LaneBlock]:
    """`courses` is (terms, the fields of a `Course`). Terms that agree in the first `alike` may share a batch."""
    data, own, spec = terms.data, terms.schedule, design.spec
    origin = own.age_origin if depends_on_age(design) else own.start
    # An animal that is not yet found has not been captured.
    origin = np.where(terms.any_sighting & spec.ages_from_capture, data.occasions, origin)
    columns = {
        "group": alike_groups(design)[data.group[terms.row]],
        "start": own.start,
        "age_origin": origin,
        "state": own.state,
        "any_sighting": terms.any_sighting,
        "end": own.end,
    }
    courses = np.column_stack(list(columns.values()))
    multipliers, centres = _multipliers(design, data.covariates, data.covariate_means)
    recaptures = bool(spec.arrangement.sessions) and depends_on_age(design, "event")
    # A batch can run on past an animal's end only if that loses no probability.
    alike = len(columns) if leaks(design.steps) else len(columns) - 1
    routes, parts = dict[tuple[int, ...], int](), []
    for rows in _blocks(courses[: terms.histories], alike, len(design.free)):
        block = terms.of_rows(rows)
        members, lane, shared = _dealt(courses[terms.numbers(rows)], alike)
        batches = loops.Batches(
            events=_in_lanes(_events(design, block, recaptures), members),
            multipliers=_in_lanes(multipliers[rows][block.row], members),
            route=np.array([routes.setdefault(tuple(course), len(routes)) for course in shared.tolist()], np.int64),
        )
        parts.append((rows, block, batches, lane))
    effects = np.hstack([np.ones((rules.nodes, design.covariates)), normals(*rules)])
    nodes = np.column_stack([effects[:, list(multiplier)].prod(axis=1) for multiplier in design.multipliers])
    largest = np.maximum(multipliers.max(axis=0), -multipliers.min(axis=0)) * abs(nodes).max(axis=0)
    has_gaps = bool((data.events == UNOBSERVED).any())
    average = np.append(data.covariate_means, np.zeros(design.effects.count))
    distinct_courses = [Course(**dict(zip(columns, course, strict=True))) for course in routes]

    @cache
    def written(kind: type[RowWriter]) -> Machine:
        assembler = Assembler()
        writer = kind(design, assembler, centres)
        chain = RouteWriter(design, assembler, writer, has_gaps, recaptures)
        routines = [chain.route(course) for course in distinct_courses]
        slopes = writer.slopes(basis)
        return Machine(
            program=assembler.finish(routines, slopes),
            registers=assembler.registers,
            slopes=slopes,
            constants=np.array(assembler.constants),
            reach=writer.reach(largest),
            nodes=nodes.reshape(len(rules.group), len(rules.individual), -1),
            node_weights=np.exp(rules.individual.log_weights),
            link=writer.link(average, basis),
        )

    machine = written(RowWriter)
    # How many instructions precede each route's own stops, and its end.
    _, before, after = offsets(np.diff(machine.program.spans.astype(np.int64)).ravel())[machine.program.routes].T
    work = (after - before) * len(nodes) * _WORK
    return [
        LaneBlock(
            rows=rows,
            terms=block,
            links=[machine.link] if number == 0 else [],
            name="numba",
            work=int(work[batches.route].sum()),
            size=machine.registers * 4,
            machine=machine,
            shifted=lambda: written(ShiftedRows),
            batches=batches,
            lane=lane,
        )
        for number, (rows, block, batches, lane) in enumerate(parts)
    ]


def _multipliers(design: Design, covariates: Array, means: Array) -> tuple[Array, Array]:
    """(rows, multipliers): the covariates' part of each, less its centre; and the centres. A blank is never used."""
    values, centres = np.empty((len(covariates), len(design.multipliers))), np.zeros(len(design.multipliers))
    profiles = np.hstack(
        [np.where(np.isnan(covariates), means, covariates), np.ones((len(covariates), design.effects.count))]
    )
    for number, multiplier in enumerate(design.multipliers):
        values[:, number] = multiplier_values(multiplier, profiles)
        if all(index < design.covariates for index in multiplier):
            centres[number] = values[:, number].mean()
    return values - centres, centres


def _events(design: Design, terms: Terms, recaptures: bool) -> Array:
    """(terms, occasions + 1), as `Batches` hold them."""
    events, times = terms.data.events[terms.row].astype(np.int16), np.arange(design.occasions)
    events[terms.any_sighting] = np.minimum(events[terms.any_sighting], 0)
    if recaptures:
        row, time = np.nonzero(events != UNOBSERVED)
        events[row, time] += design.patterns.events * event_ages(design.spec, events, row, time, time)
    events[times > terms.schedule.end[:, None]] = UNOBSERVED
    return np.column_stack([events, terms.schedule.last.astype(np.int16)])


def _sorted(courses: Array, alike: int) -> tuple[Array, Array]:
    """Their order, and whether each differs from the one before in its first `alike` columns."""
    order = np.lexsort(courses.T[::-1])
    return order, np.append(True, np.diff(courses[order, :alike], axis=0).any(axis=1))


def _blocks(courses: Array, alike: int, betas: int) -> list[Array]:
    """The histories of each. A new course may leave a whole batch of lanes idle, and those have scores too."""
    order, is_new = _sorted(courses, alike)
    lanes = np.cumsum(np.where(is_new, WIDTH, 1))
    count = -(-lanes[-1] // np.clip(_MOST_SCORES // max(betas, 1), 8 * WIDTH, _MOST_HISTORIES))
    return np.split(order, np.flatnonzero(np.diff((lanes - 1) * count // lanes[-1])) + 1)


def _dealt(courses: Array, alike: int) -> tuple[Array, Array, Array]:
    """The term in each of (batches, WIDTH); each term's lane; and each batch's course, with its latest end."""
    order, is_new = _sorted(courses, alike)
    firsts = np.flatnonzero(is_new)
    sizes = np.diff(firsts, append=len(order))
    kind, batch = expand(0 * sizes, -(-sizes // WIDTH))
    within = batch[:, None] * WIDTH + np.arange(WIDTH)
    members = order[firsts[kind, None] + np.minimum(within, sizes[kind, None] - 1)]
    lane = np.empty(len(order), np.int64)
    lane[order] = np.flatnonzero(within < sizes[kind, None])
    return members, lane, courses[members[:, -1]]


def _in_lanes(table: Array, members: Array) -> Array:
    """From (terms, columns) to (batches, columns, WIDTH)."""
    return np.ascontiguousarray(table[members].transpose(0, 2, 1))
