"""The README of an export: what to enter where in E-SURGE, and what E-SURGE cannot do."""

import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from esurge_py.base.shell import command_line
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.data.writers import format_number
from esurge_py.design.compiler import context_of
from esurge_py.design.esurge_sentences import PlainSentences
from esurge_py.design.model import Design
from esurge_py.families.registry import family_of
from esurge_py.language.conditioning import FIRST_CAPTURE, FIRST_OCCASION, FIRST_STATE, SEEN
from esurge_py.language.gemaco import parse_sentence
from esurge_py.language.statement import KINDS
from esurge_py.output.export import STUDY, Export, has_ages
from esurge_py.version import __version__

README = "README.txt"
_CONDITIONALITY = {
    FIRST_CAPTURE: "on the first capture (E-SURGE's default)",
    FIRST_STATE: "on the first capture (E-SURGE's default), but see below",
    FIRST_OCCASION: "none: every history starts at occasion 1",
    SEEN: "from occasion 1, on being seen at least once",
}


def readme(
    export: Export, design: Design, data: Histories, plain: PlainSentences, expected: str, cautions: list[str]
) -> str:
    """`expected` is a paragraph on the deviance."""
    commands = [f"esurge select {STUDY}"]
    if arguments := export.fit_arguments(Path()):
        commands.append(f"esurge fit {command_line(arguments)}")
    sections = {
        f"{export.name}: input for E-SURGE": _wrapped(
            f"Written by esurge-py {__version__}, which read these files back and found the original model's deviance. "
            f"They follow E-SURGE's formats, but have not been opened in it. {expected}"
        ),
        "What to enter": list(_steps(export, design, data, plain)),
        "What the numbers and names stand for": list(_legend(design, data, plain)),
        "Cautions": [line for text in cautions for line in _wrapped(text, "- ")],
        "To fit these files with esurge-py, in this folder": commands,
    }
    return "\n".join("\n".join([title, "-" * len(title), *lines, ""]) for title, lines in sections.items() if lines)


def expected_deviance(deviance: float, is_fitted: bool) -> str:
    if is_fitted:
        return f"The initial values are the estimates, so expect a deviance of {deviance:.4f}."
    at_start = f" At the initial values, the deviance is {deviance:.4f}." if np.isfinite(deviance) else ""
    return f"The model has not been fitted.{at_start} For the minimum, fit it as shown at the end."


def _wrapped(text: str, bullet: str = "") -> list[str]:
    return textwrap.wrap(text, 100, initial_indent=bullet, subsequent_indent=" " * len(bullet), break_on_hyphens=False)


def _steps(export: Export, design: Design, data: Histories, plain: PlainSentences) -> Iterator[str]:
    keys, patterns = export.keys, design.patterns

    def entry(place: str, text: object) -> str:
        return f"{place:<24}{text}"

    layout = "MARK" if keys["data"].endswith(".inp") else "HEADED"
    yield entry("Load data", f"{keys['data']}, in {layout} format; individual covariates: {len(plain.individual)}")
    yield entry(
        "Modify",
        f"occasions: {data.occasions}, groups: {data.groups}, states: {patterns.states}, events: {patterns.events}, "
        f"age classes: {design.age_classes}",
    )
    if "intervals" in keys:
        lengths = " ".join(map(format_number, keys["intervals"]))
        yield entry("Unequal intervals", f"{lengths}, for transition step {keys['interval_step']}")
    yield entry("Conditionality", _CONDITIONALITY[design.spec.condition])
    yield entry("Link function", "; ".join([*keys.get("link", ()), "generalised logit"]))
    for place, key in (
        ("Order of quadrature", "nodes"),
        ("c-hat", "c_hat"),
        ("GEPAT", "pattern"),
        ("Shortcuts", "shortcut_file"),
        ("External variables", "covariates"),
    ):
        if key in keys:
            yield entry(place, keys[key])
    yield "GEMACO"
    for kind in KINDS:
        for step, sentence in zip(design.of(kind), plain.sentences[kind], strict=True):
            yield entry(f"  {step.cells.place}", sentence)
    counts = export.files[keys["ivfv"]].split()[: len(KINDS)]
    betas = ", ".join(f"{kind}: {count}" for kind, count in zip(KINDS, counts, strict=True))
    yield entry("IVFV", f"{keys['ivfv']}; GEMACO should give these numbers of betas: {betas}")


def _legend(design: Design, data: Histories, plain: PlainSentences) -> Iterator[str]:
    def numbered(title: str, names: Iterable[str], first: int = 1) -> list[str]:
        pairs = [(str(number), name) for number, name in enumerate(names, first)]
        if all(name in (number, f"code {number}") for number, name in pairs):
            return []
        return [f"{title}:", *(f"  {number} = {name}" for number, name in pairs)]

    spec = design.spec
    yield from numbered("Groups", (spec.name_of("groups", g) for g in range(1, data.groups + 1)))
    yield from numbered("Occasions", (spec.name_of("occasions", t) for t in range(1, data.occasions + 1)))
    yield from numbered("States", (spec.name_of("states", s) for s in range(1, design.patterns.states + 1)))
    yield from numbered("Codes in the histories", spec.names["events"], first=0)
    if data.notation.lead_in:
        yield "Occasion 1 is an empty one, put before the study's first."
    if data.notation.kind:
        meaning = data.notation.legend or _meaning(data)
        yield from _wrapped(f"The {data.notation.name} have become one code for each occasion: {meaning}.")
    if spec.arrangement.sessions:
        yield "Each visit is an occasion. Between the visits of a session, the transitions are fixed to 0."
    yield "Sentences, as they were written:"
    yield from (f"  {step.cells.place} ({step.label}): {step.sentence}" for step in design.steps)
    if plain.shortcuts:
        yield "Shortcuts:"
    for name, phrase in plain.shortcuts.items():
        yield f"  {name} = {phrase}" + ("" if plain.meanings[name] == name else f"    for {plain.meanings[name]}")
    if plain.external or plain.individual:
        yield "Covariates:"
    yield from (f"  x({k}) is for {plain.meanings[f'x({k})']}" for k in range(1, len(plain.external) + 1))
    yield from (f"  xind({k}) is {data.covariate_names[index]}" for k, index in enumerate(plain.individual, 1))
    if np.isnan(data.covariates[:, plain.individual]).any():
        yield "  Blanks, which the model does not need, are written as 0."


def _meaning(data: Histories) -> str:
    dead = len(data.codes) - 1
    alive = "1 is seen alive" if dead <= 2 else f"1 to {dead - 1} are seen alive in that state"
    return f"{alive}, {max(dead, 2)} found dead since the last"


def why_no_export(design: Design, data: Histories) -> str:
    """Why no pattern and sentences give this model's likelihood, if so."""
    spec, vocabulary = design.spec, context_of(design, data).vocabulary
    if spec.condition.from_first_session:
        return "a robust design is conditional on each animal's first session, and E-SURGE has no such conditionality"
    if spec.arrangement.coupling:
        first, second = (step.label.lower() for step in design.of("transition")[:2])
        return f"its probabilities mix {first} and {second}, where each of E-SURGE's steps stands on its own"
    times = np.arange(data.occasions)
    between = (times > data.first[:, None]) & (times < data.last[:, None])
    if spec.arrangement.waits_in_gaps and (gaps := ((data.events == UNOBSERVED) & between).any(axis=1)).any():
        return (
            f"E-SURGE cannot skip the time before an animal's return ({data.source}, "
            f"{data.who(np.flatnonzero(gaps))}). Give each spell of follow-up a record of its own"
        )
    trees = (parse_sentence(step.sentence, "") for step in design.of("event") if step.cells.step.has_parameters)
    if spec.arrangement.sessions and any("recapture" in vocabulary.keywords_in(tree) for tree in trees):
        return "E-SURGE has no word for a recapture within a session. Leave out 'recapture'"
    return ""


def beyond_esurge(design: Design, data: Histories) -> Iterator[str]:
    """What E-SURGE cannot express, so that it will not give the same deviance. `data` are as they are written."""
    spec = design.spec
    if (data.events == UNOBSERVED).any():
        yield "E-SURGE has no code for the '.' in some histories. A 0 in its place gives another deviance."
    if spec.abundance:
        yield (
            "E-SURGE does not estimate abundance, so its deviance will differ. Nor has the IVFV file a place for it: "
            "esurge-py estimates it anew."
        )
    if spec.condition is FIRST_STATE and any(step.cells.step.has_parameters for step in design.of("initial")):
        yield (
            "E-SURGE cannot condition on the first state. Its deviance adds -2 ln of the probabilities of the first "
            "events. If first states are known, the transition and event estimates are the same."
        )
    if spec.ages_from_capture and has_ages(design):
        yield "Here age counts from first capture. E-SURGE counts it from occasion 1, which is another model."
    if len({step.link for step in design.steps if step.cells.step.has_parameters}) > 1:
        yield "The steps have different links, but E-SURGE's results record only one for a model."


def own_readings(design: Design, data: Histories, plain: PlainSentences) -> Iterator[str]:
    """Where E-SURGE may differ, because we have no output of it to go by."""
    phrases = [*plain.shortcuts.values(), *(text for texts in plain.sentences.values() for text in texts)]
    if design.spec.condition.from_first_occasion:
        yield "We have seen no E-SURGE run that starts at occasion 1. Take the conditionality that gives this deviance."
    if len(plain.external) > 1:
        yield (
            "We have seen E-SURGE's covariate files with one covariate only. This one has all the lengths on line 2; "
            "if E-SURGE refuses that, put each length on the line before its values."
        )
    has_product = any(sum(index < design.covariates for index in product) > 1 for product in design.multipliers)
    if has_product or any("*xind" in phrase for phrase in phrases):
        yield "A product of individual covariates, and t*xind for one that changes, are our own readings of GEMACO."
    if design.effects.count:
        yield "Random effects are integrated numerically, and E-SURGE's rule may give a slightly different deviance."
    if any(((step.class_fixed > 0) & (np.diff(step.terms.start) > 1)).any() for step in design.steps):
        yield (
            "A beta that is fixed as a probability shares cells with others. We hold those cells at that probability; "
            "E-SURGE may add the other betas to it."
        )
    if family_of(design.spec).sample_size(design.spec, data).n != data.captures:
        yield "The original's QAICc has another sample size than the number of captures, which these files give."
