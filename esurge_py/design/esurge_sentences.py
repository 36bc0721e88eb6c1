"""A compiled model's sentences and betas again, in E-SURGE's own words and numbered levels.

A sentence keeps its operators and shortcuts, and each word becomes a phrase with the same columns. So the betas stay
the same, in the same order. The one exception is a step with implied zeros: cells that the data's layout sets to 0, as
at the last occasion of live-dead pairs. They leave the other betas, and get one of their own that is fixed to 0.
"""

import re
from dataclasses import dataclass, replace
from unicodedata import normalize

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.data.histories import Histories
from esurge_py.design.cells import Cells
from esurge_py.design.columns import Column, Columns
from esurge_py.design.compiler import context_of
from esurge_py.design.context import Scope, SentenceContext
from esurge_py.design.keywords import SPELLINGS
from esurge_py.design.model import Beta, Design, StepDesign
from esurge_py.design.sentences import sentence_scope
from esurge_py.design.spelling import Speller, UnspellableError, joined, level_list, region
from esurge_py.language.gemaco import Operation, Phrase, Word
from esurge_py.language.levels import by_number
from esurge_py.language.statement import KINDS

_WITHOUT_LEVELS = ("i", "firste", "nexte", "others", "ind")
_WITH_LEVELS = ("f", "to", "t", "a", "g", "c")


@dataclass(frozen=True)
class PlainSentences:
    """A model's sentences, with all that they refer to.

    Attributes:
        sentences: By kind, one for each step.
        shortcuts: Each comes after those that it uses.
        external, individual: The covariates, as in `Speller`.
        meanings: For a new shortcut or external covariate, what the user wrote.
    """

    sentences: dict[str, list[str]]
    shortcuts: dict[str, str]
    external: list[tuple[float, ...]]
    individual: list[int]
    meanings: dict[str, str]


def plain_sentences(design: Design, data: Histories) -> PlainSentences:
    writer = _Writer(context_of(design, data))
    sentences = {kind: [writer.sentence(step, design) for step in design.of(kind)] for kind in KINDS}
    speller = writer.speller
    return PlainSentences(sentences, writer.shortcuts, speller.external, speller.individual, writer.meanings)


def ascii_word(text: str) -> str:
    """Its letters and digits, from the first letter on and without accents. It may be empty."""
    return re.sub("[^A-Za-z0-9]", "", normalize("NFKD", text)).lstrip("0123456789")


class _Writer:
    def __init__(self, context: SentenceContext) -> None:
        self._context, self._vocabulary = context, context.vocabulary
        self.speller = Speller(context.multipliers)
        self.shortcuts: dict[str, str] = {}
        self.meanings: dict[str, str] = {}
        self._names: dict[tuple[str, str], str] = {}

    def sentence(self, step: StepDesign, design: Design) -> str:
        cells = step.cells
        if not cells.step.has_parameters:
            return "i"
        tree = self._context.sentences[cells.kind, cells.number]
        text = self._phrase(tree, sentence_scope(cells, self._context), summand=True)
        zero = np.isin(step.cell_class.ravel(), _implied_zeros(step, design))
        if not zero.any():
            return text
        cells, free = _plain_cells(cells), np.flatnonzero(cells.free)
        if sampled := region(cells, ~zero, free):
            sampled = joined(".", [text, self._named("sampled", sampled, "what the data can record")])
        return joined("+", [sampled, self._named("unsampled", region(cells, zero, free), "what they cannot")])

    def _phrase(self, phrase: Phrase, scope: Scope, summand: bool = False) -> str:
        """It gives the phrase's columns, perhaps less the empty ones. If all are empty, it may be so too."""
        if isinstance(phrase, Word) and (keyword := self._vocabulary.keyword(phrase)) in _WITHOUT_LEVELS:
            return str(keyword)
        if isinstance(phrase, Operation) and phrase.operator == "+":
            return self._sum(phrase, scope if summand else replace(scope, taken=np.zeros_like(scope.taken)))
        columns = scope.columns_of(phrase, scope)
        if not len(columns.cell):
            return ""
        if isinstance(phrase, Word):
            return self._word(phrase, scope, summand)
        # Only `&` itself can put an individual covariate into part of a column, so there it stays.
        is_uneven = phrase.operator == "&" and not columns.multiplier.any() and not _line_up(phrase.operands, scope)
        if phrase.operator == "*" or is_uneven:
            return self._spelt(phrase, scope)
        return joined(phrase.operator, [self._phrase(operand, scope) for operand in phrase.operands])

    def _sum(self, phrase: Operation, scope: Scope) -> str:
        terms = []
        for operand in phrase.operands:
            terms.append(self._phrase(operand, scope, summand=True))
            scope = replace(scope, taken=scope.taken | scope.columns_of(operand, scope).covered())
        return joined("+", terms)

    def _word(self, word: Word, scope: Scope, summand: bool) -> str:
        if self._vocabulary.is_shortcut(word):
            return self._shortcut(word, scope, summand)
        keyword = self._vocabulary.keyword(word) or ""
        if keyword == "random":
            return f"{word.name.lower()}({self._phrase(word.phrase, scope)})"
        factor = keyword if keyword in _WITH_LEVELS else ""
        is_split = factor == "g" and len(self._context.data.own_groups.levels) != scope.cells.groups
        if factor and not is_split and not word.has_names:
            is_own = word.inside or (scope.cells.levels(factor) != scope.cells.shown(factor)).any()
            return self._spelt(word, scope, factor) if is_own else factor
        text = self._spelt(word, scope, factor)
        if not all(column.is_plain for column in scope.columns_of(word, scope).columns):
            return text
        stem = str(word.span) if re.search(r"[^\W\d_]", str(word.inside or "")) else word.name
        return self._named(stem, text, str(word.span))

    def _shortcut(self, word: Word, scope: Scope, summand: bool) -> str:
        definition = self._vocabulary.definition(word)
        if word.inside and not _line_up((definition,), scope):
            return self._named(word.name, self._spelt(word, scope), str(word.span))
        text = self._phrase(definition, scope, summand)
        name = self._named(word.name, text, word.name) if text else ""
        if word.inside:
            return f"{name}({level_list([level.number for level in lump] for lump in by_number(word))})"
        return name

    def _spelt(self, phrase: Phrase, scope: Scope, factor: str = "") -> str:
        try:
            text = self.speller.phrase(scope.columns_of(phrase, scope), _plain_cells(scope.cells), factor)
        except UnspellableError:
            raise phrase.span.error("E-SURGE's words cannot say this. Export a model without it.") from None
        for covariate in re.findall(r"x\([0-9]+\)", text):
            self.meanings.setdefault(covariate, f"{phrase.span} in {scope.cells.place}")
        return text

    def _named(self, stem: str, phrase: str, meaning: str) -> str:
        """A shortcut for it. One word may need several, since steps differ in their levels."""
        if (meaning, phrase) not in self._names:
            stem = name = ascii_word(stem)[:20] or "term"
            taken, number = SPELLINGS | {known.lower() for known in self.shortcuts}, 0
            while name.lower() in taken:
                number += 1
                name = f"{stem}{number}"
            self._names[meaning, phrase], self.shortcuts[name], self.meanings[name] = name, phrase, meaning
        return self._names[meaning, phrase]


def _plain_cells(cells: Cells) -> Cells:
    """E-SURGE counts every occasion and every row."""
    return replace(cells, sessions=(), alike=())


def _line_up(phrases: tuple[Phrase, ...], scope: Scope) -> bool:
    """Whether they have equally many columns and no empty one, so that a column's number survives the rewriting."""
    parts = [scope.columns_of(phrase, scope) for phrase in phrases]
    return len({len(version.columns) for part in parts for version in (part, part.compact())}) == 1


def _implied_zeros(step: StepDesign, design: Design) -> Array:
    """The classes that are 0 although no beta is fixed so. Idle transitions count too, but not events."""
    is_zero = np.array([(beta.fixed, beta.value) == ("probability", 0) for beta in design.betas], bool)
    zeros = np.where(step.class_idle, step.cells.kind == "transition", step.class_fixed == 0)
    return np.setdiff1d(np.flatnonzero(zeros), step.terms.owner[is_zero[step.terms.beta]])


def plain_betas(design: Design, values: Array) -> list[Beta]:
    """The betas of the plain sentences, step by step, that give the model at these values of its free betas."""
    betas = list(design.betas)
    for index, value in zip(design.free, values, strict=True):
        betas[index] = replace(betas[index], value=float(value))
    result = []
    for step in design.steps:
        own = [k for k, beta in enumerate(betas) if (beta.kind, beta.step) == (step.cells.kind, step.cells.number)]
        zeros = _implied_zeros(step, design)
        step_betas = [betas[index] for index in own]
        result += _with_own_zero(step, step_betas, own[0], zeros) if len(zeros) else step_betas
    return result + [beta for beta in betas if beta.kind not in KINDS]


def _with_own_zero(step: StepDesign, betas: list[Beta], first: int, zeros: Array) -> list[Beta]:
    """Without the zeros' cells, a column may depend on earlier ones. Their betas then take over its value.

    With K the kept columns and L the lost ones, over the classes that remain, the gains g solve K g = L beta_L. So
    K (beta_K + g) gives the same predictors. `betas` are the step's own, of which the first is the model's `first`.
    """
    terms = step.terms
    columns = Columns(
        cells=len(step.class_fixed),
        columns=tuple(beta.column for beta in betas),
        cell=terms.owner,
        column=terms.beta - first,
        value=terms.value,
        multiplier=terms.multiplier,
    ).entries(~np.isin(terms.owner, zeros))
    is_random = columns.is_random()[columns.column]
    plain = columns.entries(~is_random)
    kept = plain.independent()
    lost = np.setdiff1d(plain.column, kept)
    gains = np.zeros(len(kept))
    if len(lost):
        matrix = plain.matrix().toarray()
        gains = np.linalg.lstsq(matrix[:, kept], matrix[:, lost] @ [betas[k].value for k in lost], rcond=None)[0]
    result = [
        betas[k] if betas[k].fixed else replace(betas[k], value=betas[k].value + float(gain))
        for k, gain in zip(kept, gains, strict=True)
    ]
    kind, number = step.cells.kind, step.cells.number
    result.append(Beta(kind=kind, step=number, number=len(kept) + 1, column=Column("unsampled"), fixed="probability"))
    return result + [betas[k] for k in np.unique(columns.column[is_random])]
