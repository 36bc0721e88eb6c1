"""What a phrase of a sentence is evaluated against, and where its notes go."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, listing, shorten
from esurge_py.data.histories import Histories
from esurge_py.design.cells import Cells
from esurge_py.design.columns import Columns, Multipliers
from esurge_py.design.names import occasion_offset
from esurge_py.language.gemaco import Phrase, Word, parse_sentence
from esurge_py.language.gepat import Patterns
from esurge_py.language.spans import Span
from esurge_py.language.statement import ModelSpec
from esurge_py.language.vocabulary import Vocabulary


def parse_sentences(spec: ModelSpec, patterns: Patterns) -> dict[tuple[str, int], Phrase]:
    """For each step with parameters, by its kind and number."""
    return {
        (kind, number): parse_sentence(spec.sentences(kind)[number - 1], spec.place(f"{kind} step {number}"))
        for kind, number, step in patterns.numbered()
        if step.has_parameters
    }


class SentenceContext:
    """What all the sentences of a model share.

    `spec.strict` says whether a sentence that cannot have been meant is refused. `cluster_column` is that of
    `random(pair)`.
    """

    def __init__(self, spec: ModelSpec, patterns: Patterns, data: Histories, vocabulary: Vocabulary) -> None:
        self.spec, self.patterns, self.data, self.vocabulary = spec, patterns, data, vocabulary
        self.sentences = parse_sentences(spec, patterns)
        clusters = (name for sentence in self.sentences.values() for name in vocabulary.clusters_in(sentence))
        self.cluster_column = next(clusters, None)
        self.multipliers = Multipliers()
        self.notes: list[Note] = []
        self._clusters: tuple[int, ...] = ()
        self._empty_terms: dict[str, InputError] = {}

    @property
    def occasions(self) -> tuple[str, ...]:
        return self.data.occasion_labels(self.spec.names)

    @property
    def intervals(self) -> tuple[float, ...]:
        return self.spec.intervals or self.data.intervals or (1.0,) * (self.data.occasions - 1)

    @property
    def clock(self) -> Array:
        """(occasions,). The time since the first, in the units of the intervals."""
        return np.cumsum([0, *self.intervals])

    def offset(self, cells: Cells) -> int:
        return occasion_offset(self.spec, cells.kind, cells.number)

    def occasion_of(self, cells: Cells) -> Array:
        """(cells,). From 0, the occasion whose label, covariates and ages each cell takes."""
        return cells.shown_times[cells.shown("t") - 1] + self.offset(cells)

    def takes_clusters(self, clusters: tuple[int, ...]) -> bool:
        """Whether quadrature can integrate an effect of these clusters of groups. It serves one way of splitting."""
        if self.cluster_column or self.spec.abundance:
            return False
        self._clusters = self._clusters or clusters
        return clusters == self._clusters

    def note(self, text: str, flag: str = "") -> None:
        """Said once. With a `flag`, it is a warning."""
        note = Note(text, warning=bool(flag), flag=flag)
        if note not in self.notes:
            self.notes.append(note)

    def empty_term(self, span: Span, cells: Cells, problem: str) -> None:
        """It is ignored, as in E-SURGE, but is more likely a slip than meant."""
        self.note(f"{cells.place}, '{shorten(str(span))}': {problem}", flag="empty term")
        self._empty_terms.setdefault(cells.place, span.error(problem))

    def empty_step(self, span: Span, cells: Cells, problem: str) -> None:
        """A new model is refused, at the term that is to blame if there is one. A stored one must still open."""
        if self.spec.strict:
            raise self._empty_terms.get(cells.place) or span.error(problem)
        self.empty_term(span, cells, problem)

    def slopes_dropped(self, cells: Cells, labels: list[str]) -> None:
        self.note(
            f"{cells.place}: {listing(labels)} adds nothing to the terms before it and is dropped, so its effect is "
            "not estimated. Take it out, or simplify those terms, as in i+t*x for t+t*x.",
            flag="slope dropped",
        )


@dataclass(frozen=True, eq=False)
class Scope:
    """Where one phrase stands.

    Attributes:
        taken: (cells,). Those that earlier terms of the sum cover, and that `others` must leave alone.
        columns_of: Evaluates a phrase, for a keyword that has one in its brackets.
    """

    cells: Cells
    context: SentenceContext
    taken: Array
    columns_of: Callable[[Phrase, "Scope"], Columns]
    in_shortcut: bool = False

    @property
    def everywhere(self) -> Array:
        return np.ones(len(self.cells), bool)

    def require_event(self, word: Word) -> None:
        if self.cells.kind != "event":
            raise word.span.error(f"'{word.name}' belongs in the sentence of detection, or of another event step.")
