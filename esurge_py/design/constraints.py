"""Applying the user's fixed and initial values, and those that the model and data imply."""

from dataclasses import replace

import numpy as np

from esurge_py.base.errors import InputError, listing
from esurge_py.design import first_encounters, fixed_values
from esurge_py.design.context import SentenceContext
from esurge_py.design.model import Beta, StepDesign
from esurge_py.design.random_effects import check_effects_act
from esurge_py.design.steps import Draft, finish
from esurge_py.design.unsampled import unsampled_cells
from esurge_py.language.conditioning import FIRST_CAPTURE, FIRST_STATE


def settle_values(
    drafts: list[Draft], betas: list[Beta], settings: list[fixed_values.Setting], context: SentenceContext
) -> list[StepDesign]:
    """Apply every fixed and initial value to `betas`, and finish the steps."""
    spec, data = context.spec, context.data
    if spec.ivfv:
        fixed_values.apply_ivfv(spec.ivfv, betas, context)
    steps = [_settled_step(draft, betas, settings, context) for draft in drafts]
    first_codes = np.unique(data.events[np.arange(len(data.count)), data.first][data.last >= 0])
    if spec.condition is FIRST_STATE and first_encounters.reveal_state(context.patterns, first_codes):
        initial = [index for index, beta in enumerate(betas) if beta.kind == "initial" and not beta.fixed]
        for index in initial:
            betas[index] = replace(betas[index], fixed="unused", value=0.0)
        steps = [replace(s, link="generalised-logit") if s.cells.kind == "initial" else s for s in steps]
        if initial:
            context.note("first states are known and conditioned on, so the initial-state betas drop out.")
    return steps


def _settled_step(
    draft: Draft, betas: list[Beta], settings: list[fixed_values.Setting], context: SentenceContext
) -> StepDesign:
    cells, spec, data = draft.cells, context.spec, context.data
    probabilities = {}
    settings = [setting for setting in settings if (setting.kind, setting.step) == (cells.kind, cells.number)]
    for setting in settings:
        for index in fixed_values.picked(setting, draft, context):
            if setting.flag == "init" and betas[index].column.is_new_deviation:
                raise InputError(
                    f"{setting.place}: '{betas[index].name}' is not a probability. Give the square root of its SD "
                    "with --init-beta."
                )
            if setting.flag == "init":
                probabilities[index] = setting.value
            else:
                fixed_values.set_value(betas, index, setting.flag, setting.value, setting.place)
    if cells.kind == "event" and spec.condition.from_first_capture:
        _fix_first_encounters(draft, betas, context)
    unsampled = unsampled_cells(cells, context)
    if unsampled.any() and (impossible := data.notation.unsampled(data.events)):
        context.note(f"{cells.place}: {impossible.text}")
        for index in draft.inside(unsampled):
            betas[index] = replace(betas[index], fixed="probability", value=0.0)
    step = finish(draft, betas, unsampled, spec.origins.get("ivfv", ""))
    check_effects_act(step, betas, draft.betas)
    for setting in settings:
        fixed_values.warn_if_partial(setting, step, context)
    if probabilities:
        fixed = np.append(step.class_fixed, np.nan)[step.cell_class.ravel()]
        fixed_values.start_from_probabilities(draft, betas, probabilities, fixed)
    return step


def _fix_first_encounters(draft: Draft, betas: list[Beta], context: SentenceContext) -> None:
    """A history that starts at a capture is conditional on it, so its first event must not count as a detection.

    `certain` is (cells,): at age 1, the value that a letter has given that the animal is seen, and otherwise NaN. A
    beta is fixed to it if all its cells agree. Any such cell that is left open, and can be reached, gets the warning.
    """
    cells, columns, spec, patterns = draft.cells, draft.columns, context.spec, context.patterns
    certain = np.tile(first_encounters.certain_at_first(cells, patterns), cells.slots)
    certain[cells.levels("a") > 1] = np.nan
    for value in (1.0, 0.0) if spec.auto_fix else ():
        found = [i for i in draft.inside(certain == value) if betas[i].column.is_plain and not betas[i].fixed]
        for index in found:
            betas[index] = replace(betas[index], fixed="probability", value=value)
        if found:
            names = listing((betas[index].column.label for index in found), 4)
            context.note(f"{cells.place}: fixed {names} to {value:g}, as a first encounter is certain.")
    settled = np.array([betas[index].fixed == "probability" for index in draft.betas], bool)
    certain[columns.cell[settled[columns.column]]] = np.nan
    certain[~first_encounters.rows_at_first(cells, patterns)[cells.levels("f") - 1]] = np.nan
    if spec.condition is FIRST_CAPTURE and not np.isnan(certain).all():
        text = (
            f"{cells.place}: detection at the first encounter is not fixed to 1, so first encounters count as "
            "detections and can bias the estimates. Begin the sentence with 'firste+nexte.'"
        )
        context.note(text, flag="firste not fixed")
