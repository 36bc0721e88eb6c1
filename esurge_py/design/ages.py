"""How much of age a model uses: the fewest classes that give the same model as full age dependence, or none."""

from collections.abc import Iterable

from esurge_py.design.model import Design
from esurge_py.language.gemaco import Phrase, Word
from esurge_py.language.vocabulary import Vocabulary


def fewest_age_classes(phrases: Iterable[tuple[str, Phrase]], vocabulary: Vocabulary, occasions: int) -> int:
    """`phrases` pairs each sentence, and each phrase that picks betas, with its kind."""
    needed = 1
    for kind, phrase in phrases:
        if kind == "initial":
            continue
        extra = kind == "event"
        for word in vocabulary.words(phrase):
            if not vocabulary.is_shortcut(word):
                oldest = _oldest_distinct_age(vocabulary.keyword(word), word, occasions - 1 + extra)
                needed = max(needed, oldest - extra)
    return needed


def depends_on_age(design: Design) -> bool:
    """Whether any matrix differs between two ages at the same time."""
    for step in design.steps:
        time, group = (step.cells.slot_levels[factor] - 1 for factor in "tg")
        if (step.slot_matrix != step.slot_matrix[step.cells.slot(time, 0 * time, group)]).any():
            return True
    return False


def _oldest_distinct_age(keyword: str, word: Word, ages: int) -> int:
    if keyword == "c" or (keyword == "a" and word.levels is None):
        return ages
    if keyword != "a" or word.levels is None:
        return 1
    columns: dict[int, set[int]] = {}
    for column, lump in enumerate(word.levels):
        for level in lump:
            columns.setdefault(level.number, set()).add(column)
    return next((age for age in range(ages, 1, -1) if columns.get(age) != columns.get(age - 1)), 1)
