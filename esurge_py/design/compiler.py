"""`ModelSpec` and `Histories` to a `Design`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import plural
from esurge_py.data.histories import Histories
from esurge_py.data.visits import series, series_names
from esurge_py.design import fixed_values
from esurge_py.design.ages import fewest_age_classes
from esurge_py.design.beta_blocks import Abundances
from esurge_py.design.cells import Cells
from esurge_py.design.columns import Column, Columns
from esurge_py.design.constraints import settle_values
from esurge_py.design.context import SentenceContext, parse_sentences
from esurge_py.design.doubts import doubts, one_group, uncovered_cells
from esurge_py.design.elapsed import marking_column
from esurge_py.design.keywords import KEYWORDS
from esurge_py.design.model import Beta, Design
from esurge_py.design.random_effects import assign_dimensions, with_deviations
from esurge_py.design.roles import capture_steps, mortal_roles, survival_positions, survival_step, unscaled_moves
from esurge_py.design.sentences import evaluate
from esurge_py.design.slopes import check_table_values
from esurge_py.design.step_sentences import is_varied, with_every_sentence
from esurge_py.design.steps import Draft
from esurge_py.design.strata import Strata
from esurge_py.design.unsampled import idle_values, unsampled_cells
from esurge_py.design.validation import check_settings
from esurge_py.language.gemaco import Phrase
from esurge_py.language.gepat import parse_patterns
from esurge_py.language.statement import ModelSpec
from esurge_py.language.vocabulary import Vocabulary


def _vocabulary(spec: ModelSpec, data: Histories) -> Vocabulary:
    factors = list(dict.fromkeys((*data.grouping_columns, *data.factors)))
    return Vocabulary(KEYWORDS, spec.shortcuts, spec.origins, factors, data.covariate_names, spec.covariate_names)


def context_of(design: Design, data: Histories) -> SentenceContext:
    """For evaluating a compiled model's phrases again."""
    return SentenceContext(design.spec, design.patterns, data, _vocabulary(design.spec, data))


def needed_factors(spec: ModelSpec, data: Histories) -> list[str]:
    """The columns of the data by which the groups must be split for this model, in the order of the data."""
    if not data.covariate_names:
        return []
    patterns = parse_patterns(spec.pattern, spec.pattern_source)
    vocabulary = _vocabulary(spec, data)
    spec = with_every_sentence(spec, patterns, vocabulary)[0]
    needed: set[str | None] = set()
    sentences, settings = parse_sentences(spec, patterns).values(), fixed_values.parse_settings(spec, patterns)
    for phrase in (*sentences, *(setting.phrase for setting in settings if setting.phrase)):
        needed.update(vocabulary.factors_in(phrase))
        if "trueage" in vocabulary.keywords_in(phrase):
            needed.add(marking_column(spec, data))
    return [name for name in data.covariate_names if name in needed]


def needed_series(design: Design, data: Histories) -> list[str]:
    """In a study of sites, the series of visits' covariates that detection uses. A blank one is a visit not made."""
    used = design.variables_in(*design.of("event"))
    names = series_names(data) if data.options.of_sites else []
    return [name for name in names if used.intersection(series(data, name) or ()) and name not in data.options.require]


def compile_design(spec: ModelSpec, data: Histories) -> Design:
    """The data's groups must already be split by the `needed_factors`.

    Each step gets a sentence, and the sentences decide the number of age classes. Each is evaluated over its step's
    cells, which gives a `Draft` with a beta for each independent column. Random effects then get their dimensions,
    and `settle_values` applies the fixed and initial values, which turns each draft into a `StepDesign`.
    """
    patterns = parse_patterns(spec.pattern, spec.pattern_source)
    check_settings(spec, patterns, data)
    if spec.capture_steps is None:
        spec = replace(spec, capture_steps=capture_steps(patterns))
    vocabulary = _vocabulary(spec, data)
    spec, notes = with_every_sentence(spec, patterns, vocabulary)
    spec = replace(spec, names={"events": _event_names(data, patterns.events), **spec.names})
    context = SentenceContext(spec, patterns, data, vocabulary)
    context.notes += notes
    settings = fixed_values.parse_settings(spec, patterns)
    phrases = [(kind, sentence) for (kind, _), sentence in context.sentences.items()]
    phrases += [(setting.kind, setting.phrase) for setting in settings if setting.phrase]
    ages = min(spec.age_classes or fewest_age_classes(phrases, context), data.occasions - 1)
    drafts = _drafts(context, ages)
    _note_capture_times(context)
    cluster = data.covariate_names.index(context.cluster_column) if context.cluster_column else None
    drafts, effects = assign_dimensions(drafts, context.multipliers, len(data.covariate_names), cluster)
    if cluster is not None and np.isnan(data.covariates[:, cluster]).any():
        context.note(f"each row in which '{context.cluster_column}' is blank is a cluster of its own.")
    betas = [
        Beta(kind=draft.cells.kind, step=draft.cells.number, number=number, column=column)
        for draft in drafts
        for number, column in enumerate(draft.columns.columns, 1)
    ]
    steps = settle_values(drafts, betas, settings, context)
    if spec.abundance and spec.condition.from_first_session and (effects.group or steps[-1].terms.multiplier.any()):
        spec = replace(spec, abundance=False)
        context.note("detection differs between animals, which the unseen cannot show, so Huggins' form is fitted.")
    if spec.abundance:
        for number, term in enumerate(Strata.of(spec, data, patterns.events).terms(), 1):
            betas.append(Beta(kind=Abundances.word, step=1, number=number, column=Column(f"log unseen, {term}")))
    unseen = data.count[data.last < 0].sum()
    if unseen and not spec.counts_unseen:
        context.note(f"{plural(unseen, 'individual')} with no encounter at all left out of the likelihood.")
    if len(data.own_groups.levels) == 1:
        context.notes += [one_group(place, data) for place in _steps_by_group(context)]
    survival = None
    has_own_intervals = data.intervals and spec.intervals in ((), data.intervals)
    if has_own_intervals and spec.interval_step is None and not mortal_roles(patterns):
        spec = replace(spec, intervals=())
        context.notes += unscaled_moves(patterns)
    if spec.interval_step != 0 and any(length != 1 for length in spec.intervals):
        number = spec.interval_step or survival_step(patterns)
        if number != (spec.interval_step or 1):
            context.note(f"survival is transition step {number}, so that step is per unit of time.")
        spec = replace(spec, interval_step=number)
        survival = survival_positions(steps[len(patterns.initial) + number - 1])
    design = Design(
        spec=spec,
        patterns=patterns,
        occasions=data.occasions,
        groups=data.groups,
        age_classes=ages,
        steps=tuple(steps),
        betas=tuple(betas),
        multipliers=tuple(context.multipliers.all),
        covariates=len(data.covariate_names),
        effects=effects,
        survival_position=survival,
        notes=(),
    )
    for step, draft in zip(steps, drafts, strict=True):
        context.notes += uncovered_cells(design, step, draft.columns.covered())
    return replace(design, notes=(*context.notes, *doubts(design, data)))


def _event_names(data: Histories, events: int) -> tuple[str, ...]:
    codes = [*data.codes, *map(str, range(len(data.codes), events))][:events]
    if not data.options.when:
        return tuple(f"code {code}" for code in codes)
    # A log has no codes, but perhaps states.
    words = {"0": "not seen"} | ({} if data.options.state else {"1": "seen"})
    return tuple(words.get(code, f"code {code}" if code.isdigit() else code) for code in codes)


def pick_betas(design: Design, data: Histories, which: str, place: str) -> list[int]:
    """The betas that `KIND[.STEP]:WHICH` picks, as it does for a fixed value."""
    if which.strip().lower() == Abundances.word:
        return [index for index, beta in enumerate(design.betas) if beta.block is Abundances]
    setting = fixed_values.parse_setting("init_beta", f"{which}=0", design.spec, design.patterns, place)
    context = context_of(design, data)
    drafts = _drafts(context, design.age_classes)
    draft = next(draft for draft in drafts if (draft.cells.kind, draft.cells.number) == (setting.kind, setting.step))
    return fixed_values.picked(setting, draft, context)


def _steps_by_group(context: SentenceContext) -> Iterator[str]:
    """The steps in whose sentence the user wrote `g`, or a shortcut that holds it."""
    for (kind, number), sentence in context.sentences.items():
        place = f"{kind} step {number}"
        if "g" in context.vocabulary.keywords_in(sentence) and place not in context.spec.template_steps:
            yield place


def _note_capture_times(context: SentenceContext) -> None:
    """Tables call every transition after the start of its interval, which for a capture is one occasion early."""
    for number in context.spec.capture_steps or ():
        sentence = context.sentences.get(("transition", number))
        keywords = context.vocabulary.keywords_in(sentence) if sentence else []
        if "occasions" in context.spec.names and {"t", "occasion"} & set(keywords):
            context.note(
                f"transition step {number} captures at the end of each interval, so a row's 'time' is the occasion "
                "before the capture. 'occasion' and covariate tables go by the occasion of the capture."
            )


def _drafts(context: SentenceContext, ages: int) -> list[Draft]:
    spec, patterns, data = context.spec, context.patterns, context.data
    links = fixed_values.parse_links(spec, patterns)
    drafts, first_beta = [], 0
    for kind, number, step in patterns.numbered():
        cells = Cells.of(kind, number, step, data.occasions, ages, data.groups, spec.arrangement)
        idle = idle_values(cells, spec.arrangement)
        columns = Columns.indicator(cells.free, Column("i")).compact()
        if step.has_parameters:
            columns = _beta_columns(context.sentences[kind, number], cells, cells.free & np.isnan(idle), context)
        text, link = spec.sentences(kind)[number - 1], links.get((kind, number), "generalised-logit")
        drafts.append(Draft(cells=cells, idle=idle, sentence=text, link=link, columns=columns, first_beta=first_beta))
        first_beta += len(columns.columns)
        remedy = "Simplify the sentences, or fit apart the groups that share no beta."
        limits.check(
            first_beta, limits.BETAS if spec.strict else limits.SAVED_BETAS, f"{cells.place}, betas so far", remedy
        )
    return drafts


def _beta_columns(sentence: Phrase, cells: Cells, free: Array, context: SentenceContext) -> Columns:
    """Keep the free cells and the independent columns, with random effects last."""
    _check_words(sentence, cells, context)
    columns = evaluate(sentence, cells, context)
    unsampled = unsampled_cells(cells, context)
    is_unsampled_effect = columns.is_penalised()[columns.column] & unsampled[columns.cell]
    columns = columns.entries(free[columns.cell] & ~is_unsampled_effect).compact()
    if not columns.covered().any():
        context.empty_step(
            sentence.span,
            cells,
            "this gives none of the step's parameters a beta, so all would stay at 0 on the link scale (0.5, or equal "
            "shares). Name cells that hold a letter in the pattern, or begin with 'i+'.",
        )
    check_table_values(columns.entries(~unsampled[columns.cell]), sentence, cells, context)
    _check_intercept(columns, sentence, cells, context)
    random = columns.is_random()
    kept = columns.entries(~random[columns.column]).independent()
    lost = [c.label for k, c in enumerate(columns.columns) if c.covariate and not c.random and k not in kept]
    if lost:
        context.slopes_dropped(cells, lost)
    return with_deviations(columns.select(np.concatenate([kept, np.flatnonzero(random)])), sentence.span)


def _check_words(sentence: Phrase, cells: Cells, context: SentenceContext) -> None:
    refused = context.spec.arrangement.refused.get(f"{cells.kind}.{cells.number}", {})
    for word in context.vocabulary.words(sentence):
        if reason := refused.get(context.vocabulary.keyword(word) or ""):
            raise word.span.error(f"'{word.name}' makes no sense for {cells.step.label.lower()} here: {reason}")


def _check_intercept(columns: Columns, sentence: Phrase, cells: Cells, context: SentenceContext) -> None:
    """E-SURGE's users know that a slope brings no intercept. Those who write in names expect one, as in R."""
    in_names = any(column.table_columns for column in columns.columns) or is_varied(context.spec, cells.place)
    if in_names or {"linear", "smooth"} & set(context.vocabulary.keywords_in(sentence)):
        plain = np.array([column.is_plain for column in columns.columns], bool)
        if (columns.covered() & ~columns.entries(plain[columns.column]).covered()).any():
            text = "has a slope but no intercept, so it is 0.5 where the covariate is 0. Begin the sentence with 'i+'."
            context.note(f"{cells.place} ({cells.step.label}) {text}", flag="no intercept")
