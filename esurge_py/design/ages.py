"""How much of age a model uses: the fewest classes that give the same model as full age dependence, or none."""

from collections.abc import Iterable

import numpy as np

from esurge_py.design.context import SentenceContext
from esurge_py.design.keywords import KEYWORDS
from esurge_py.design.model import Design
from esurge_py.language.gemaco import Phrase


def fewest_age_classes(phrases: Iterable[tuple[str, Phrase]], context: SentenceContext) -> int:
    """`phrases` pairs each sentence, and each phrase that picks betas, with its kind.

    Events have one more age than there are classes, so `a(1,2:100)` needs two in a transition but one in events.
    """
    needed = 1
    for kind, phrase in phrases:
        if kind == "initial":
            continue
        by_interval = "interval" in context.vocabulary.keywords_in(phrase)
        for word in context.vocabulary.words(phrase):
            name = context.vocabulary.keyword(word)
            extras = [1, *([0] if by_interval else [])] if kind == "event" else [0]
            if name == "trueage" and kind == "transition" and context.spec.capture_steps:
                extras.append(1)  # Such a step takes the age at the event.
            if name and (oldest_age := KEYWORDS[name].oldest_age):
                for extra in extras:
                    needed = max(needed, oldest_age(word, context.data.occasions - 1 + extra, context) - extra)
    # Ages in sessions follow from the visit of first capture, which only full age dependence knows.
    return context.data.occasions - 1 if context.spec.arrangement.sessions and needed > 1 else needed


def depends_on_age(design: Design, kind: str = "") -> bool:
    """Whether any matrix, or any of this kind, differs between two ages at the same time."""
    for step in design.of(kind) if kind else design.steps:
        time, group = (step.cells.slot_levels[factor] - 1 for factor in "tg")
        if (step.slot_matrix != step.slot_matrix[step.cells.slot(time, np.zeros_like(time), group)]).any():
            return True
    return False
