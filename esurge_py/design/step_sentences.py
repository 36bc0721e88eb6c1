"""Giving every step its sentence: the user's own, one from `--vary`, or a default."""

import re
from dataclasses import replace

from esurge_py.base.errors import InputError, Note, listing, plural, shorten
from esurge_py.base.text import to_number
from esurge_py.design.parameter_names import Target, crossed, find_parameter, has_first_encounter
from esurge_py.language.gemaco import Phrase, parse_sentence
from esurge_py.language.gepat import Patterns
from esurge_py.language.levels import by_number
from esurge_py.language.statement import KINDS, ModelSpec
from esurge_py.language.vocabulary import Vocabulary

_VARIED = "vary "


def with_every_sentence(spec: ModelSpec, patterns: Patterns, vocabulary: Vocabulary) -> tuple[ModelSpec, list[Note]]:
    """The same model with a sentence for each step and nothing left in `vary`, and notes on the defaults."""
    sentences = {kind: list(_sentences(kind, spec, patterns)) for kind in KINDS}
    origins, fixed = dict(spec.origins), list(spec.fix)
    varied: dict[Target, str] = {}
    for name, sentence in spec.vary.items():
        place = f"{_VARIED}'{shorten(name)}'"
        target = _varied_target(name, spec, patterns, place, list(varied))
        if to_number(sentence) is None:
            phrase = parse_sentence(sentence, place)
            if target.after_first and not target.is_recovery:
                _check_ages(phrase, vocabulary)
        else:
            fixed.append(f"{target.kind}.{target.step}:{target.within('i')}={sentence}")
        varied[target] = sentence if to_number(sentence) is None else "i"
        step = target.place
        is_shared = sum(other.place == target.place for other in varied) > 1
        origins[step] = f"{origins[step]} and '{shorten(name)}'" if is_shared else place
    for target in varied:
        sentences[target.kind][target.step - 1] = _step_sentence(target, varied, spec)
    notes = []
    for kind in KINDS:
        if not spec.sentences(kind) and any(step.has_parameters for step in patterns.of(kind)):
            left = [s for number, s in enumerate(sentences[kind], 1) if f"{kind} step {number}" not in origins]
            which = f"no {kind} sentence" if len(left) == len(sentences[kind]) else f"no other {kind} sentence"
            notes += [Note(f"{which} was given, so each parameter is constant: {listing(left)}.")] if left else []
    places = {target.place for target in varied}
    initial, transition, event = (tuple(sentences[kind]) for kind in KINDS)
    spec = replace(spec, initial=initial, transition=transition, event=event, vary={}, fix=tuple(fixed))
    own = tuple(place for place in spec.template_steps if place not in places)
    return replace(spec, origins=origins, template_steps=own), notes


def is_varied(spec: ModelSpec, step: str) -> bool:
    """Whether the sentence of a step, such as 'event step 1', came from `vary`."""
    return spec.origins.get(step, "").startswith(_VARIED)


def _varied_target(name: str, spec: ModelSpec, patterns: Patterns, place: str, earlier: list[Target]) -> Target:
    target = find_parameter(name, spec, patterns, place)
    step = target.place
    if not patterns.of(target.kind)[target.step - 1].has_parameters:
        raise InputError(f"{place}: {step} has no parameter. Leave it out.")
    if spec.sentences(target.kind) and step not in spec.template_steps:
        raise InputError(f"{place}: {step} has a sentence already. Give all its kind's steps by name, or none.")
    for other in earlier:
        if other.place == target.place and (other.part == target.part or "" in (other.part, target.part)):
            raise InputError(f"{place}: {step} is varied under two names. Keep one.")
    return target


def _check_ages(sentence: Phrase, vocabulary: Vocabulary) -> None:
    """In MARK, the first age of detection is the first recapture. Here a(1,2:100) would be a constant."""
    if "firste" in vocabulary.keywords_in(sentence):
        return
    for word in vocabulary.words(sentence):
        lumps = by_number(word) if word.inside and vocabulary.keyword(word) == "a" else ()
        if any({level.number for level in lump} == {1} for lump in lumps):
            raise word.span.error(
                "in events, a(1) is the first encounter, which is no part of this parameter. The occasion after it is "
                "a(2), so set that apart with a(2,3:100)."
            )


def _step_sentence(target: Target, varied: dict[Target, str], spec: ModelSpec) -> str:
    """Those parts of the step that are not varied are constant."""
    sentence, prefix = varied[target], f"{target.kind}.{target.step}:"
    if target.part:
        given = {other.part: other.timed(text) for other, text in varied.items() if other.place == target.place}
        parts = [where.removeprefix(prefix) for where in spec.parameters.values() if where.startswith(prefix)]
        sentence = "+".join(crossed(part, given.get(part, "i")) for part in parts)
    elif re.search(r"\bfirste\b", sentence, re.IGNORECASE):
        return sentence
    return f"firste+{crossed('nexte', sentence)}" if target.after_first else sentence


def _sentences(kind: str, spec: ModelSpec, patterns: Patterns) -> tuple[str, ...]:
    """One sentence for each step. Steps without parameters may be left out; so may a whole kind."""
    steps, given = patterns.of(kind), spec.sentences(kind)
    if len(given) == len(steps):
        return given
    if len(given) == sum(step.has_parameters for step in steps):
        remaining = iter(given)
        return tuple(next(remaining) if step.has_parameters else "i" for step in steps)
    if given:
        raise InputError(
            f"{plural(len(given), kind + ' sentence')} given, but the pattern has {plural(len(steps), 'step')} "
            f"({listing(step.label for step in steps)}). Give --{kind} once for each step, in order."
        )
    numbers = range(1, len(steps) + 1)
    return tuple("firste+nexte.f.to" if has_first_encounter(kind, n, spec, patterns) else "f.to" for n in numbers)
