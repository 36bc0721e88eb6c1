"""Fixed and initial values: reading `KIND[.STEP]:WHICH=VALUE`, and applying it to the betas."""

import re
from dataclasses import dataclass, replace

import numpy as np

from esurge_py.base.errors import InputError, plural, shorten, suggestion
from esurge_py.base.text import plain, to_number
from esurge_py.design.columns import DEVIATION, PENALISED
from esurge_py.design.context import SentenceContext
from esurge_py.design.model import Beta, StepDesign, esurge_order
from esurge_py.design.parameter_names import find_parameter
from esurge_py.design.sentences import evaluate
from esurge_py.design.steps import Draft
from esurge_py.design.unsampled import unsampled_cells
from esurge_py.language.gemaco import Phrase, parse_sentence
from esurge_py.language.gepat import Patterns
from esurge_py.language.statement import KINDS, LINKS, ModelSpec
from esurge_py.legacy.ivfv import parse_ivfv

_FLAGS = ("fix", "fix_beta", "init", "init_beta")
_IVFV_FLAGS = {0: "init_beta", 1: "fix_beta", 2: "fix"}


@dataclass(frozen=True, kw_only=True)
class Setting:
    """One fixed or initial value. `phrase` is None where `which` is a number, `last` or `others`.

    Those choose among the betas that reach into `part`, if the parameter that was named is only part of its step.
    """

    flag: str
    place: str
    kind: str
    step: int
    which: str
    phrase: Phrase | None
    part: Phrase | None
    value: float


def parse_links(spec: ModelSpec, patterns: Patterns) -> dict[tuple[str, int], str]:
    links = {}
    for text in spec.link:
        place = f"link '{shorten(text)}'"
        step, _, name = text.partition("=")
        name = name.strip().lower().replace("generalized", "generalised")
        if name not in LINKS:
            hint = suggestion(name, LINKS)
            raise InputError(f"{place}: write KIND[.STEP]=LINK, with one of {', '.join(LINKS)}.{hint}")
        target = find_parameter(step, spec, patterns, place)
        if target.part:
            raise InputError(f"{place}: a link is for a whole step. Write {target.kind}.{target.step}.")
        links[target.kind, target.step] = name
    return links


def parse_settings(spec: ModelSpec, patterns: Patterns) -> list[Setting]:
    return [parse_setting(flag, text, spec, patterns) for flag in _FLAGS for text in getattr(spec, flag)]


def parse_setting(flag: str, text: str, spec: ModelSpec, patterns: Patterns, place: str = "") -> Setting:
    place = place or f"{flag.replace('_', '-')} '{shorten(text)}'"
    parts = re.fullmatch(r"([^:=]+):([^=]+)=([^=]+)", plain(text))
    value = to_number(parts[3].strip()) if parts else None
    if not parts or value is None:
        raise InputError(f"{place}: write KIND[.STEP]:WHICH=VALUE, as in event:firste=1 or transition.2:3=0.")
    target = find_parameter(parts[1], spec, patterns, place)
    kind, step = target.kind, target.step
    if spec.arrangement.is_rate(kind, step) and flag in ("fix", "init"):
        if value < 0:
            raise InputError(f"{place}: a rate is 0 or more. For its log, use --{flag}-beta.")
        value /= 1 + value
    if flag == "fix" and not 0 <= value <= 1:
        raise InputError(f"{place}: a probability lies between 0 and 1. For the real axis, use --fix-beta.")
    if flag == "init" and not 0 < value < 1:
        raise InputError(f"{place}: an initial probability lies strictly between 0 and 1. Or use --init-beta.")
    which = parts[2].strip()
    direct = re.fullmatch(r"[0-9]{1,9}|last|others", which, re.IGNORECASE)
    phrase = None if direct else parse_sentence(which if target.by_kind else target.within(which), place)
    part = None if target.by_kind or target.within("i") == "i" else parse_sentence(target.within("i"), place)
    value += 0.0  # Turns -0 into 0.
    return Setting(
        flag=flag, place=place, kind=kind, step=step, which=which.lower(), phrase=phrase, part=part, value=value
    )


def picked(setting: Setting, draft: Draft, context: SentenceContext) -> list[int]:
    """The indices, among all the model's betas, of those that the setting names."""
    columns = draft.columns.columns
    own = parameters = [beta for beta, column in zip(draft.betas, columns, strict=True) if column.random != PENALISED]
    if setting.part is not None:
        mask = evaluate(setting.part, draft.cells, context).touched() & ~unsampled_cells(draft.cells, context)
        own = (draft.first_beta + np.unique(draft.columns.column[mask[draft.columns.cell]])).tolist()
        own = [beta for beta in own if beta in parameters]
    if setting.phrase is not None:
        chosen = _picked_by_phrase(setting.phrase, draft, context)
    elif setting.which == "others":
        chosen = [beta for beta, column in zip(draft.betas, columns, strict=True) if column.others and beta in own]
    elif setting.which == "last":
        chosen = own[-1:]
    else:
        chosen = [beta for number, beta in enumerate(parameters, 1) if number == int(setting.which)]
        if chosen and chosen[0] not in own:
            raise InputError(
                f"{setting.place}: numbers count within {draft.cells.place}, where beta {setting.which} is "
                f"'{columns[chosen[0] - draft.first_beta].label}' and no part of this parameter. Give a phrase, or "
                "the number that 'esurge design' lists."
            )
    if not chosen and setting.which == "others":
        raise InputError(
            f"{setting.place}: this picks none, as '{shorten(draft.sentence)}' has no beta for 'others'. "
            "Name the betas."
        )
    if not chosen:
        problem = (
            f"{setting.place}: this picks none of the {plural(len(parameters), 'beta')} of {draft.cells.place} "
            f"('{shorten(draft.sentence)}'). A phrase picks the betas whose cells all lie inside it. "
            "'esurge design' lists each beta with its number and cells."
        )
        if len(parameters) < len(columns):
            problem += " To fix one level beside a random effect or smooth, give it a term, as in i+t(2)+random(t)."
        raise InputError(problem)
    return chosen


def _picked_by_phrase(phrase: Phrase, draft: Draft, context: SentenceContext) -> list[int]:
    """A phrase of covariates or random effects picks only such betas, and a plain one none of them."""
    wanted = evaluate(phrase, draft.cells, context)
    # Penalised columns stand for their SD, and so does a smooth's slope.
    penalised = wanted.is_penalised().any()
    sorts = {(False, DEVIATION)} if penalised else {(column.covariate, column.random) for column in wanted.columns}
    penalties = {column.penalty.split(".")[-1] for column in wanted.columns}
    slopes = {column.label.split(".")[-1] for column in wanted.columns if column.covariate}
    chosen = []
    for beta in draft.inside(wanted.touched()):
        column = draft.columns.columns[beta - draft.first_beta]
        if penalised and column.penalty.split(".")[-1] not in penalties:
            continue
        if (column.covariate, column.random) in sorts and (
            not column.covariate or slopes & set(column.label.split("."))
        ):
            chosen.append(beta)
    return chosen


def warn_if_partial(setting: Setting, step: StepDesign, context: SentenceContext) -> None:
    """A reference level, or a cell that shares its beta with others, has no beta that a phrase could pick."""
    if setting.flag != "fix" or setting.phrase is None:
        return
    moving = np.isnan(np.append(step.class_fixed, 0)[step.cell_class.ravel()])
    missed = np.flatnonzero(moving & evaluate(setting.phrase, step.cells, context).touched())
    if len(missed):
        context.note(
            f"{setting.place} leaves {plural(len(missed), 'cell')} free that it names (the first: "
            f"{step.cells.describe(missed[0])}), as no beta drives only them. To fix them too, give them a term "
            "of their own in the sentence.",
            flag="partly fixed",
        )


def set_value(betas: list[Beta], index: int, flag: str, value: float, place: str) -> None:
    """Apply `fix`, `fix_beta` or `init_beta` to one beta. An initial value never undoes a fixed one."""
    beta = betas[index]
    fixed = {"fix": "probability", "fix_beta": "real"}.get(flag, "")
    if fixed == "probability" and not beta.column.is_plain:
        raise InputError(f"{place}: '{beta.name}' is not a probability. Fix it on the real axis (--fix-beta).")
    if beta.fixed and fixed and (beta.fixed, beta.value) != (fixed, value):
        raise InputError(f"{place}: '{beta.name}' is already fixed to {beta.value:g}. Fix it once only.")
    if not beta.fixed:
        betas[index] = replace(beta, fixed=fixed, value=value)


def start_from_probabilities(draft: Draft, betas: list[Beta], wanted: dict[int, float], fixed: np.ndarray) -> None:
    """Set initial values so that the cells of these betas come as near the probabilities as they can.

    `fixed` is each cell's fixed probability or NaN. A row's other open cells share the remainder equally.
    So 0.5 for one of two letters in a row leaves 0.25 for the `*`, and the generalised logit is log(0.5 / 0.25). The
    betas are the least-squares solution for such predictors, given the other betas.
    """
    from scipy.sparse.linalg import lsqr

    cells, columns = draft.cells, draft.columns.entries(draft.columns.multiplier == 0)
    chosen = [index for index in wanted if not betas[index].fixed]
    target = np.full(len(cells), np.nan)
    for index in chosen:
        target[columns.cell[columns.column == index - draft.first_beta]] = wanted[index]
    target[~np.isnan(fixed)] = np.nan
    aimed = np.flatnonzero(~np.isnan(target))
    row = np.repeat(np.arange(cells.slots), cells.entries) * cells.step.shape[0] + cells.levels("f")
    taken = np.bincount(row, np.nan_to_num(target) + np.nan_to_num(fixed))[row[aimed]]
    if (taken >= 1).any():
        raise InputError(f"{cells.place}: the initial values of a row sum to 1 or more. Lower them.")
    share = (1 - taken) / np.bincount(row, np.isnan(target) & np.isnan(fixed))[row[aimed]]
    goal = target[aimed]
    if draft.link == "logit":
        goal = np.log(goal / (1 - goal))
    elif draft.link != "identity":
        goal = np.log(goal / share)
    matrix = columns.matrix()[aimed]
    current = np.array([0.0 if i in chosen or betas[i].fixed == "probability" else betas[i].value for i in draft.betas])
    local = np.array(chosen, np.int64) - draft.first_beta
    solution = lsqr(matrix[:, local], goal - matrix @ current, atol=1e-14, btol=1e-14)[0]
    for index, value in zip(chosen, solution, strict=True):
        betas[index] = replace(betas[index], value=float(value))


def apply_ivfv(text: str, betas: list[Beta], context: SentenceContext) -> None:
    source = context.spec.origins.get("ivfv", "the IVFV file")
    values = parse_ivfv(text, source)
    parameters = [index for index in esurge_order(betas) if betas[index].column.random != PENALISED]
    for kind in KINDS:
        own = [index for index in parameters if betas[index].kind == kind]
        if len(own) != len(values[kind]):
            raise InputError(
                f"{source}, line 1: it has {plural(len(values[kind]), kind + ' beta')}, but the sentences give "
                f"{len(own)}. It belongs to another model: 'esurge design --write-ivfv' writes one for this."
            )
        for index, (flag, value) in zip(own, values[kind], strict=True):
            set_value(betas, index, _IVFV_FLAGS[flag], value, source)
        if dict(zip(own, values[kind], strict=True)) != dict(zip(sorted(own), values[kind], strict=True)):
            context.note(
                f"{source} is read as E-SURGE writes it, with random effects after all the {kind} steps. "
                "If it was made for esurge-py 0.1, move their lines to the end of that section."
            )
