"""Warnings on a compiled model that would be fitted without complaint, but not as it was meant.

Each becomes a flagged line of the fit's health, so each names a remedy and stops once that is applied.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from esurge_py.base.arrays import Array, distinct_rows
from esurge_py.base.errors import Note, listing, plural
from esurge_py.base.shell import quoted
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.design import first_encounters
from esurge_py.design.ages import depends_on_age
from esurge_py.design.model import STAR, Design, StepDesign
from esurge_py.design.roles import Role, mortal_roles, roles
from esurge_py.design.schedule import Schedule

_MOST_GROUPS = 12


def doubts(design: Design, data: Histories) -> Iterator[Note]:
    yield from _no_unseen(design, data)
    yield from _dots_until_marked(design, data)
    yield from _ages(design)
    yield from _sessions_ignored(design, data)
    if design.spec.arrangement.coupling and design.spec.condition.given_seen and data.removed.any():
        yield Note("growth is that of a population from which nobody is removed, so it differs a little from MARK's.")
    yield from _timed_step_is_not_survival(design)
    for role, step in zip(roles(design.patterns), design.of("transition"), strict=True):
        yield from _not_per_unit_of_time(design, data, role, step)
        yield from _captures_in_gaps(design, data, role, step)


def uncovered_cells(design: Design, step: StepDesign, covered: Array) -> Iterator[Note]:
    """`covered` marks the cells to which the sentence gives a beta."""
    cells = step.cells
    bare = cells.free & ~covered
    if bare.any() and (bare := bare & _in_play(design, step)).any():
        first = cells.describe(int(bare.argmax()))
        text = (
            f"{cells.place}: no term covers {plural(bare.sum(), 'cell')} (the first: {first}), "
            "which stay at 0 on the link scale. Add '+others' to give them a beta."
        )
        yield Note(text, warning=True, flag="cells left out")


def one_group(place: str, data: Histories) -> Note:
    few_values = [
        name
        for name, values in zip(data.covariate_names, data.covariates.T, strict=True)
        if 1 < len(np.unique(values[~np.isnan(values)])) <= _MOST_GROUPS
    ]
    columns = [name for name, levels in data.factors.items() if len(levels) > 1] or few_values
    remedy = "Check --groups, or take 'g' out of the sentence."
    if formed := data.grouping_columns:
        remedy = f"Write {formed[0]} in its place."
    elif columns:
        others = f" (or {listing(columns[1:], 4)})" if columns[1:] else ""
        remedy = f"Form groups with --group-by {quoted(columns[0])}{others}, or take 'g' out of the sentence."
    return Note(f"{place}: the data have one group, so 'g' is a constant. {remedy}", warning=True, flag="one group")


def _in_play(design: Design, step: StepDesign) -> Array:
    """The cells that are not fixed, in the rows that an animal can reach."""
    cells, patterns = step.cells, design.patterns
    if design.is_unused(step):
        return np.zeros(len(cells), bool)
    rows = cells.levels("f") - 1
    reached = first_encounters.rows_ever(cells, patterns)[rows]
    if design.spec.condition.from_first_occasion:
        if cells.kind == "initial":
            reached &= cells.levels("t") == 1
    elif cells.kind == "event" and design.spec.condition.from_first_capture:
        reached &= (cells.levels("a") > 1) | first_encounters.rows_at_first(cells, patterns)[rows]
    return reached & np.isnan(step.row_fixed[step.locate(np.arange(len(cells)))])


def _no_unseen(design: Design, data: Histories) -> Iterator[Note]:
    if not design.spec.counts_unseen or (data.events[data.last < 0] == 0).any():
        return
    # With no second encounter, these are only the releases of a study to be simulated.
    if data.seen.sum(axis=1).max() < 2:
        return
    never = replace(data, events=np.minimum(data.events, 0))
    rows = distinct_rows(np.column_stack([data.group, never.events]))[0]
    if any(first_encounters.impossible_at(design, never, row) is None for row in rows):
        text = (
            "first-occasion takes the data for everyone there was, seen or not, but they hold no all-zero history, "
            "so the estimates are pushed towards 1. If only those that were seen are listed, use --conditioning seen, "
            "or --abundance. Otherwise add the all-zero histories."
        )
        yield Note(text, warning=True, flag="no unseen")


def _dots_until_marked(design: Design, data: Histories) -> Iterator[Note]:
    """Dots that stand for 'not yet marked' follow from the captures, and hide every miss before the first."""
    if not design.spec.condition.from_first_occasion:
        return
    unmarked = (np.arange(data.occasions) < data.first[:, None]) | (data.last < 0)[:, None]
    sampled = np.zeros((data.groups, data.occasions), bool)
    np.logical_or.at(sampled, data.group, data.seen)
    before = data.events[unmarked & sampled[data.group]]
    if len(before) and (before == UNOBSERVED).all():
        text = (
            f"every occasion before a first encounter is a '.', so under {design.spec.conditioning} no animal was ever "
            "missed before it was marked, and the estimates are BIASED. Write 0 wherever an unmarked animal could "
            "have been caught, or use --conditioning first-capture."
        )
        yield Note(text, warning=True, flag="dots until marked")


def _ages(design: Design) -> Iterator[Note]:
    if not design.spec.condition.from_first_occasion or design.spec.arrangement.sessions or not depends_on_age(design):
        return
    if not design.spec.ages_from_capture:
        text = (
            "ages are counted from occasion 1 here, so 'a', 'c', 'firste' and 'nexte' say nothing of an animal's first "
            "capture. If time was meant, write 't'. For age since first capture, fit the model anew with 'esurge fit'."
        )
        yield Note(text, warning=True, flag="age means time")
        return
    yield Note("age is counted from first capture. Until then an animal has the parameters of age 1 ('firste').")
    for step in design.of("event"):
        cells = step.cells
        missable = first_encounters.missable(cells, design.patterns)
        missed = step.matrix_support[step.slot_matrix][:, cells.entry_from[missable], cells.entry_to[missable]]
        unmarked = cells.slot_levels["a"] == 1
        if missed[~unmarked].any() and not missed[unmarked].any():
            text = (
                f"{cells.place}: detection at age 1 ('firste') is fixed to 1, so no animal is ever missed before its "
                f"first capture. Under {design.spec.conditioning}, leave it free. For the first occasion, fix t(1)."
            )
            yield Note(text, warning=True, flag="never missed")


def _sessions_ignored(design: Design, data: Histories) -> Iterator[Note]:
    """A pattern of the user's own may be a robust design already."""
    spec, lengths = design.spec, design.spec.intervals or data.intervals
    if 0 in lengths and any(lengths) and not spec.has_own_pattern and not spec.arrangement.sessions:
        meant = "dynamic-occupancy" if spec.counts_unseen else "robust"
        text = (
            f"intervals of 0 join occasions into sessions, but {spec.pattern_source} takes no account of those. "
            f"Give --pattern {meant}, or pool each session's visits into one occasion."
        )
        yield Note(text, warning=True, flag="sessions ignored")


def _timed_step_is_not_survival(design: Design) -> Iterator[Note]:
    """A stored model does not say whether its step was named, or was step 1 by default."""
    if design.survival_position is None or design.spec.strict:
        return
    mortal = [role.number for role in mortal_roles(design.patterns)]
    if mortal and design.spec.interval_step not in mortal:
        text = (
            f"transition step {design.spec.interval_step} is raised to the intervals as if it were survival, but "
            f"animals die in step {mortal[0]}. Fit the model anew with --interval-step {mortal[0]}."
        )
        yield Note(text, warning=True, flag="wrong step scaled")


def _not_per_unit_of_time(design: Design, data: Histories, role: Role, step: StepDesign) -> Iterator[Note]:
    """One estimate for intervals of different lengths, in a step that is not raised to them."""
    lengths, cells = np.array(design.spec.intervals), step.cells
    if (design.survival_position is None and design.spec.interval_step != 0) or design.is_timed(step):
        return
    if design.is_coupled(step) or not len(lengths):
        return
    # Capture, and what becomes of the dead, happen at an occasion and not over an interval.
    over_time = role.living_rows & ~role.captures.any(axis=1)
    classes = step.cell_class.ravel()
    estimated = np.isin(classes, step.terms.owner[np.isin(step.terms.beta, design.free)]) & (classes != STAR)
    estimated &= _in_play(design, step) & over_time[cells.levels("f") - 1]
    pairs = np.column_stack([classes, lengths[cells.levels("t") - 1]])[estimated]
    if len(np.unique(pairs, axis=0)) == len(np.unique(pairs[:, 0])):
        return
    if cells.sessions:
        lengths = lengths[cells.shown_times]
    by_length = ",".join(" ".join(map(str, np.flatnonzero(lengths == n) + 1)) for n in dict.fromkeys(lengths))
    can_hold_dots = not data.notation.live_dead
    timed = f"only transition step {design.spec.interval_step}" if design.spec.interval_step else "no step"
    text = (
        f"{timed} is per unit of time, but {cells.place} ({cells.step.label}) "
        f"has one estimate for intervals of different lengths. Cross its sentence with t({by_length})."
    )
    if cells.sessions:
        text += " Or put in a session of '.' for each one that was skipped."
    elif can_hold_dots and not (lengths % 1).any() and lengths.min() > 0 and lengths.sum() < 60:
        example = "1" + "".join("." * (int(length) - 1) + "0" for length in lengths)
        text += f" Or write a '.' for each skipped occasion, as in {example}, and leave out --intervals."
        text += " In a log without recoveries, --gaps unobserved does that."
    elif can_hold_dots and lengths.min() > 0:
        text += " Or make the intervals equal with a '.' for each skipped occasion, and leave out --intervals."
    if role.mortal_rows.any() and design.spec.has_own_pattern:
        text += f" If this step is survival, give --interval-step {role.number}."
    yield Note(text, warning=True, flag="unscaled step")


def _captures_in_gaps(design: Design, data: Histories, role: Role, step: StepDesign) -> Iterator[Note]:
    """A '.' blanks the event alone. That is not enough in a step that captures, unless it is known to."""
    spec, time = design.spec, np.arange(data.occasions)
    if not role.captures.any():
        return
    own, end = Schedule.of(spec, data), np.where(data.removed, data.last, data.occasions)
    row, gap = np.nonzero((data.events == UNOBSERVED) & (time > own.start[:, None]) & (time < end[:, None]))
    slot = step.cells.slot(gap - 1, np.maximum(gap - 1 - own.age_origin[row], 0), data.group[row])
    capturing = np.any(step.matrix_support[:, role.captures], axis=1)
    gaps = np.unique(gap[capturing[step.slot_matrix[slot]]])
    if not len(gaps):
        return
    place = f"{step.cells.place} ({role.step.label})"
    if spec.captures_in("transition", role.number):
        yield Note(f"{place} does the capturing, so it catches no animal where its history has a '.'.")
        return
    remedy = f"Give that step a beta of its own at t({' '.join(map(str, gaps))}), and fix capture there to 0."
    if role.only_captures:
        remedy += " Or fit the model anew, with the step labelled 'Capture' in the pattern."
    text = (
        f"some histories have a '.' at occasion {listing(gaps + 1)}, where {place} still leads to a state that is "
        f"always seen. If it does the capturing, as in trap dependence, the estimates are BIASED. {remedy} If it does "
        "not, give that state a detection parameter in the event pattern, fixed to 1."
    )
    yield Note(text, warning=True, flag="capture in a gap")
