"""Evaluating a GEMACO tree over the cells of one step."""

from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, listing, plural, shorten, suggestion
from esurge_py.design.cells import Cells
from esurge_py.design.columns import Column, Columns, Sources
from esurge_py.language.gemaco import Call, Level, Operation, Phrase, Word
from esurge_py.language.spans import Span
from esurge_py.language.vocabulary import Vocabulary

_FACTORS = {"f": "row", "to": "column", "g": "group", "t": "time", "a": "age class", "c": "cohort"}


@dataclass
class Context:
    """What all the sentences of a model share."""

    vocabulary: Vocabulary
    external: tuple[tuple[float, ...], ...]
    individual: tuple[str, ...]
    factors: tuple[str, ...] = ()
    strict: bool = False
    sources: Sources = field(default_factory=Sources)
    notes: list[Note] = field(default_factory=list)
    _empty_terms: dict[str, InputError] = field(default_factory=dict)

    def note(self, text: str, warning: bool = False, flag: str = "") -> None:
        if Note(text, warning, flag) not in self.notes:
            self.notes.append(Note(text, warning, flag))

    def empty_term(self, span: Span, cells: Cells, problem: str) -> None:
        """It is ignored, as in E-SURGE, but is more likely a slip than meant."""
        self.note(f"{cells.place}, '{shorten(str(span))}': {problem}", warning=True, flag="empty term")
        self._empty_terms.setdefault(cells.place, span.error(problem))

    def empty_step(self, span: Span, cells: Cells, problem: str) -> None:
        """A new model is refused, at the term that is to blame if there is one. A stored one must still open."""
        if self.strict:
            raise self._empty_terms.get(cells.place) or span.error(problem)
        self.empty_term(span, cells, problem)


def evaluate(sentence: Phrase, cells: Cells, context: Context) -> Columns:
    """The sentence's columns over all cells, the `*` cells included."""
    context.vocabulary.words(sentence)
    return _Evaluator(cells, context).columns(sentence, np.zeros(len(cells), bool), True).compact()


class _Evaluator:
    def __init__(self, cells: Cells, context: Context) -> None:
        self.cells = cells
        self.context = context
        self.everywhere = np.ones(len(cells), bool)
        self._open_shortcuts = 0

    def columns(self, phrase: Phrase, left: Array, summand: bool = False) -> Columns:
        """`left` marks the cells that `others` must leave alone. A sum inside a product starts afresh."""
        if isinstance(phrase, Word):
            definition = self.context.vocabulary.shortcut(phrase)
            if definition:
                self._open_shortcuts += 1
                whole = self.columns(definition, left, summand)
                self._open_shortcuts -= 1
                return self._shortcut(phrase, whole)
            return self._keyword(phrase, left)
        if isinstance(phrase, Call):
            return self._call(phrase, left)
        if phrase.operator == "+":
            return self._sum(phrase, left if summand else ~self.everywhere)
        if phrase.operator == "*":
            return reduce(self._scaled, phrase.operands[1:], self.columns(phrase.operands[0], left))
        parts = [self.columns(operand, left) for operand in phrase.operands]
        if sum(part.is_random().any() for part in parts) > (phrase.operator != "&"):
            raise phrase.span.error("random effects cannot be combined in this way. Add them with '+'.")
        if phrase.operator == "&":
            return reduce(Columns.union, parts)
        if phrase.operator == ">":
            if not parts[1].is_random().all():
                raise phrase.operands[1].span.error("'>' must be followed by a random effect, as in f(1)>ind.")
            parts[0] = Columns.indicator(parts[0].covered(), Column(f"[{phrase.operands[0].span}]"))
        return reduce(lambda a, b: a.product(b, self.context.sources), parts)

    def _sum(self, phrase: Operation, left: Array) -> Columns:
        parts: list[Columns] = []
        spanned = False
        for operand in phrase.operands:
            part = self.columns(operand, left, True).compact()
            if not part.columns:
                self._empty_term(operand)
            if part.spans_intercept():
                if spanned or (len(parts) > 1 and Columns.side_by_side(parts).spans_intercept()):
                    part = self._without_first(part, parts)
                spanned = True
            parts.append(part)
            left = left | part.covered()
        return Columns.side_by_side(parts)

    def _empty_term(self, term: Phrase) -> None:
        """`others` may vanish, and so may part of a shortcut, which can serve steps of several shapes."""
        vocabulary = self.context.vocabulary
        keywords = [vocabulary.keyword(word) for word in vocabulary.words(term) if not vocabulary.is_shortcut(word)]
        if not self._open_shortcuts and "others" not in keywords:
            problem = "this term covers nothing, as the step has no such cell. Correct its levels, or take it out."
            self.context.empty_term(term.span, self.cells, problem)

    def _without_first(self, part: Columns, before: list[Columns]) -> Columns:
        rest = part.select(np.arange(1, len(part.columns)))
        if rest.columns and rest.spans_intercept():
            joined = Columns.side_by_side([*before, rest, part.select(np.arange(1))])
            if len(joined.columns) - 1 in joined.independent():
                self.context.note(
                    f"{self.cells.place}: both sides of a '+' hold the intercept, so, as in E-SURGE, the "
                    f"right side loses its first column, {part.columns[0].label}, which was not redundant. "
                    "Remove the brackets, or reorder the terms, to keep it.",
                    warning=True,
                    flag="column lost",
                )
        return rest

    def _shortcut(self, word: Word, whole: Columns) -> Columns:
        if word.levels is None:
            if len(whole.columns) > 1 or whole.is_random().any():
                return whole
            return replace(whole, columns=tuple(replace(c, label=word.name) for c in whole.columns))
        for level in (level for lump in word.levels for level in lump):
            if level.number > len(whole.columns):
                has = plural(len(whole.columns), "column")
                raise level.span.error(f"the shortcut '{word.name}' has {has} here. Choose among those.")
        lumps = [[level.number - 1 for level in lump] for lump in word.levels]
        merged = [reduce(Column.times, (whole.columns[index] for index in lump)) for lump in lumps]
        labels = [_label(word.name, [index + 1 for index in lump]) for lump in lumps]
        return whole.lumped(lumps, [replace(c, label=text) for c, text in zip(merged, labels, strict=True)])

    def _keyword(self, word: Word, left: Array) -> Columns:
        keyword = self.context.vocabulary.keyword(word)
        if keyword in _FACTORS:
            return self._factor(keyword, word)
        if keyword == "xind":
            return Columns.side_by_side([self._individual(index) for index in self._covariate_numbers(word)])
        if keyword == "x":
            raise word.span.error("an external covariate needs a factor and '*' before it, as in t*x(1).")
        if keyword == "random":
            raise word.span.error(
                f"'{word.name}' needs a phrase, as in {word.name}(g). If it is your own name, define the shortcut."
            )
        if word.levels is not None:
            raise word.span.error(f"'{word.name}' has no levels. Remove the list, or add a '.' and a factor.")
        if keyword in ("firste", "nexte"):
            if self.cells.kind != "event":
                raise word.span.error(f"'{word.name}' belongs in event sentences. For ages here, use a(...).")
            return Columns.indicator((self.cells.levels("a") == 1) == (keyword == "firste"), Column(keyword))
        if keyword == "others":
            return Columns.indicator(~left, Column("others", others=True))
        return Columns.indicator(self.everywhere, Column(keyword, random="ind" if keyword == "ind" else ""))

    def _factor(self, factor: str, word: Word) -> Columns:
        count, cell = self.cells.level_count(factor), np.arange(len(self.cells))
        if factor == "c" and self.cells.kind != "initial" and self.cells.ages < self.cells.times:
            raise word.span.error("cohorts need full age dependence. Leave out the number of age classes.")
        columns = tuple(Column(f"{factor}({level})") for level in range(1, count + 1))
        level = self.cells.levels(factor) - 1
        separate = Columns(len(cell), columns, cell, level, np.ones(len(cell)), np.zeros_like(cell))
        if word.levels is None:
            return separate
        lumps = [[n for level in lump for n in self._levels(factor, level, count)] for lump in word.levels]
        self._check_missing_levels(factor, word, lumps)
        labels = [Column(_label(factor, lump)) for lump in lumps]
        return separate.lumped([[number - 1 for number in lump] for lump in lumps], labels)

    def _levels(self, factor: str, level: Level, count: int) -> list[int]:
        if level.number <= count:
            return [level.number]
        if factor in ("t", "a", "c"):
            return []
        digits = [int(digit) for digit in str(level.number)]
        typed_alone = str(level.span) == str(level.number)
        if factor != "g" and typed_alone and len(set(digits) & set(range(1, count + 1))) == len(digits):
            spaced = " ".join(map(str, digits))
            self.context.note(f"{self.cells.place}: read {factor}({level.number}) as {factor}({spaced}).")
            return digits
        owner = "the data have" if factor == "g" else f"{self.cells.place} has"
        raise level.span.error(
            f"there is no {_FACTORS[factor]} {level.number}: {owner} {plural(count, _FACTORS[factor])}. "
            "Correct the number, or put back a lost space or comma."
        )

    def _check_missing_levels(self, factor: str, word: Word, lumps: list[list[int]]) -> None:
        assert word.levels is not None
        cells = self.cells
        lost = [min(x.number for x in typed) for typed, lump in zip(word.levels, lumps, strict=True) if not lump]
        if factor == "a" and cells.kind != "initial" and min(lost, default=np.inf) <= cells.times:
            text = f"{cells.place}: age {min(lost)} is past the last age class and is ignored. Raise --age-classes."
            self.context.note(text, warning=True, flag="age ignored")
            return
        # A shortcut that also serves the events may name the last occasion, at which no transition starts.
        serves_events = self._open_shortcuts and cells.kind == "transition" and cells.times + 1 in lost
        if not any(lumps) and not serves_events:
            count = plural(cells.level_count(factor), "level")
            problem = (
                f"this covers nothing: {_FACTORS[factor]} has {count} in {cells.place}, counted from 1 whatever the "
                "data call them. Correct the numbers, or take it out."
            )
            self.context.empty_term(word.span, cells, problem)

    def _call(self, call: Call, left: Array) -> Columns:
        keyword = self.context.vocabulary.keyword(call) if not self.context.vocabulary.is_shortcut(call) else ""
        if keyword == "xind":
            return Columns.side_by_side([self._individual(index) for index in self._covariate_numbers(call)])
        if keyword != "random":
            raise call.phrase.span.error(f"'{call.name}' takes numbers, as in {call.name}(1 2,3).")
        levels = self.columns(call.phrase, left).compact()
        if levels.is_random().any():
            raise call.phrase.span.error("this is a random effect already. Write it alone.")
        if levels.columns and levels.source.all():
            # A random slope: each animal has a coefficient of its own.
            own = Columns.indicator(self.everywhere, Column("ind", random="ind"))
            return levels.product(own, self.context.sources)
        group = self.cells.levels("g")[levels.cell] - 1
        clusters = np.full(self.cells.groups, -1)
        clusters[group] = levels.column
        if (clusters[group] != levels.column).any() or len(levels.columns) < 2 or levels.source.any():
            raise call.phrase.span.error(
                "a random effect needs two or more levels, with each group of animals in one level only, as "
                "in random(g) or random(nexte.g). Effects that cut across animals, such as time, are not fitted."
            )
        column = Column(f"random({call.phrase.span})", random="group", clusters=tuple(clusters.tolist()))
        return Columns.indicator(levels.covered(), column)

    def _individual(self, index: int) -> Columns:
        column = Column(f"xind({self.context.individual[index]})", covariate=True)
        return Columns.indicator(self.everywhere, column, self.context.sources.number((index,)))

    def _covariate_numbers(self, word: Word | Call) -> list[int]:
        indices = self._named_covariates(word)
        for name in (self.context.individual[index] for index in indices):
            if name in self.context.factors:
                raise word.span.error(
                    f"the covariate '{name}' holds text, not numbers. Make groups of it with --group-by "
                    f"{name} and use 'g', or correct the column."
                )
        return indices

    def _named_covariates(self, word: Word | Call) -> list[int]:
        names = self.context.individual
        have = f"The data have {listing(names)}." if names else "The data have none: check --groups."
        if isinstance(word, Call):
            typed = str(word.phrase.span)
            matches = [index for index, name in enumerate(names) if name.lower() == typed.lower()]
            if len(matches) != 1:
                raise word.phrase.span.error(f"unknown individual covariate.{suggestion(typed, names)} {have}")
            return matches
        return _chosen(word, len(names), "individual", have)

    def _scaled(self, factor: Columns, covariate: Phrase) -> Columns:
        """`factor*x(k)` and `factor*xind(...)`: one slope across the factor's columns."""
        is_keyword = not isinstance(covariate, Operation) and not self.context.vocabulary.is_shortcut(covariate)
        keyword = self.context.vocabulary.keyword(covariate) if is_keyword else ""  # type: ignore[arg-type]
        if factor.is_random().any():
            raise covariate.span.error("a random effect cannot stand before '*'. Use '.' instead.")
        if keyword == "xind" and not isinstance(covariate, Operation):
            indices = self._covariate_numbers(covariate)
            factor = self._matching(factor, len(indices), covariate, "individual covariates are listed")
            source = np.array([self.context.sources.number((index,)) for index in indices])[factor.column]
            label = f"slope on xind({' '.join(self.context.individual[index] for index in indices)})"
            return _summed(replace(factor, source=self.context.sources.product(factor.source, source)), label)
        if keyword != "x" or not isinstance(covariate, Word):
            raise covariate.span.error("'*' is for covariates, as in t*x(1). To cross two factors, use '.'.")
        count = len(self.context.external)
        have = f"The covariate file has {count}." if count else "Give their file with --covariates."
        slopes = []
        for index in _chosen(covariate, count, "external", have):
            values = np.array(self.context.external[index])
            part = self._matching(factor, len(values), covariate, f"values are in covariate {index + 1}")
            slopes.append(_summed(replace(part, value=part.value * values[part.column]), f"x({index + 1})"))
        return Columns.side_by_side(slopes)

    def _matching(self, factor: Columns, length: int, covariate: Phrase, what: str) -> Columns:
        for candidate in (factor.compact(), factor):
            if len(candidate.columns) == length:
                return candidate
        raise covariate.span.error(
            f"{length} {what}, but the factor before '*' has {plural(len(factor.compact().columns), 'level')} "
            f"in {self.cells.place}. Give one for each level, or list the levels, as in t(2_7)*x(1)."
        )


def _chosen(word: Word, count: int, sort: str, have: str) -> list[int]:
    levels = [level for lump in word.levels for level in lump] if word.levels else [Level(1, word.span)]
    for level in levels:
        if level.number > count:
            raise level.span.error(f"there is no {sort} covariate {level.number}. {have}")
    return [level.number - 1 for level in levels]


def _summed(parts: Columns, label: str) -> Columns:
    return replace(parts, columns=(Column(label, covariate=True),), column=np.zeros_like(parts.column))


def _label(name: str, levels: list[int]) -> str:
    consecutive = len(levels) > 2 and levels == list(range(levels[0], levels[0] + len(levels)))
    return f"{name}({levels[0]}:{levels[-1]})" if consecutive else f"{name}({' '.join(map(str, levels))})"
