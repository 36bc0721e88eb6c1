"""A statement of method for a paper. Each sentence is drawn from what a result records, so none claims more."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from esurge_py.base import tables
from esurge_py.base.errors import listing, plural
from esurge_py.data.histories import Histories
from esurge_py.design.model import Design
from esurge_py.families.family import BuiltIn
from esurge_py.families.registry import family_of
from esurge_py.fitting.health import Verdict, health
from esurge_py.fitting.result import Fit
from esurge_py.fitting.uncertainty import PROFILE, WIDENED
from esurge_py.language import conditioning
from esurge_py.language.statement import KINDS, ModelSpec
from esurge_py.likelihood.inclusion import derives_abundance
from esurge_py.output.answer import fixed_line
from esurge_py.output.text_report import data_summary
from esurge_py.sampling.settings import SampleSettings
from esurge_py.storage.sections import Section
from esurge_py.version import __version__

if TYPE_CHECKING:
    from esurge_py.sampling.posterior import Sampled

_LIKELIHOODS = {
    conditioning.FIRST_CAPTURE: "was conditional on first capture",
    conditioning.FIRST_STATE: "was conditional on first capture and on the event seen then",
    conditioning.FIRST_SESSION: "was conditional on the session of first capture",
    conditioning.FIRST_OCCASION: "covered each history from the first occasion",
    conditioning.SEEN: "was conditional on being seen at least once",
}


def _data(design: Design, data: Histories) -> str:
    words = [f"The data ({data.source}) held {data_summary(design, data)}"]
    if data.occasion_names:
        words.append(f", from {data.occasion_names[0]} to {data.occasion_names[-1]}")
    if data.removed.any() and data.notation.marks_losses:
        words.append(f"; {data.count[data.removed].sum():,.10g} were not released after their last encounter")
    if len(lengths := set(design.spec.intervals) - {0}) > 1:
        words.append(f". Intervals between occasions ran from {min(lengths):g} to {max(lengths):g}")
    return "".join(words) + "."


def _study(design: Design, data: Histories) -> str:
    return " ".join(filter(None, [_data(design, data), *_model(design), fixed_line(design, data)]))


def _model(design: Design) -> Iterator[str]:
    spec, family = design.spec, family_of(design.spec)
    sizes = f"{design.patterns.states} states and {design.patterns.events} events"
    about = family.description.partition(" Needs")[0].rstrip(".") if isinstance(family, BuiltIn) else ""
    # A description with an N tells what the template can do, such as hidden classes, and not what this model did.
    about = f" ({about})" if about and not re.search(r"\bN\b", about) else ""
    yield f"We used a multievent model (Pradel 2005) with {sizes}, from {spec.pattern_source}{about}."
    yield f"The likelihood {_LIKELIHOODS[spec.condition]}."
    if derives_abundance(design):
        yield "Abundance was derived by Horvitz and Thompson's estimator."
    elif spec.abundance:
        yield "Abundance was a parameter, through a term of the likelihood for the animals that were not seen."
    steps = [
        f"{step.label}, {' '.join(step.sentence.split())}"
        + ("" if step.link == "generalised-logit" else f" ({step.link} link)")
        for step in design.steps
        if step.cells.step.has_parameters
    ]
    yield f"In GEMACO's notation (Choquet 2008), its steps were: {'; '.join(steps)}."
    yield shortcuts_line([spec])


def shortcuts_line(specs: Iterable[ModelSpec]) -> str:
    """What the names in these models' sentences stand for."""
    meanings: dict[str, None] = {}
    for spec in specs:
        found = set[str]()
        texts = [sentence for kind in KINDS for sentence in spec.sentences(kind)]
        for text in texts:  # It grows, since one shortcut may hold another.
            for name, phrase in spec.shortcuts.items():
                if name not in found and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text, re.IGNORECASE):
                    found.add(name)
                    texts.append(phrase)
                    meanings[f"{name} = {phrase}"] = None
    return f"Here {'; '.join(meanings)}." if meanings else ""


def _search(fit: Fit, version: str) -> str:
    if not fit.starts:
        return f"The model was evaluated at given values with esurge-py {version}, and not optimised."
    moves = sum(start.is_move for start in fit.starts)
    words = [
        f"The likelihood was maximised with esurge-py {version} from {plural(len(fit.starts) - moves, 'start')}"
        + (f" and {plural(moves, 'restart')} near their optima" if moves else "")
        + f" (seed {fit.settings.seed}); the lowest deviance, {fit.deviance:.2f}, was reached "
        + ("once." if fit.optima[0].reached == 1 else f"{fit.optima[0].reached} times.")
    ]
    if fit.design.effects.count:
        words.append(f"Effects of individuals or clusters were integrated out on {fit.design.spec.nodes} nodes.")
    if len(fit.design.effect_betas):
        words.append("The coefficients of random or smooth terms were integrated out by Laplace's method.")
    return " ".join(words)


def _uncertainty(fit: Fit) -> str:
    c_hat, methods = fit.settings.c_hat, fit.values.methods()
    words = [
        f"The model had {plural(fit.rank, 'identifiable parameter')}.",
        f"Variances were multiplied by a c-hat of {c_hat:g}." if c_hat != 1 else "No overdispersion was allowed for.",
        "SEs are by the delta method, and 95% intervals are Wald's on the scale of the link"
        + (", or from the likelihood's profile where marked." if np.isin(methods, (PROFILE, WIDENED)).any() else "."),
    ]
    if fit.design.spec.abundance or derives_abundance(fit.design):
        words.append("For abundance, that scale is the log of the number unseen.")
    if len(fit.design.effect_betas):
        words.append("Intervals were widened where needed to allow for uncertainty in the SDs of those terms.")
    return " ".join([*words, *_flagged(health(fit))])


def _flagged(verdicts: Iterable[Verdict]) -> list[str]:
    flags = dict.fromkeys(verdict.flag for verdict in verdicts if verdict.flag)
    return [f"The fit was flagged: {', '.join(flags)}."] if flags else []


def _sampling(settings: SampleSettings, version: str) -> str:
    return (
        f"The posterior was sampled with esurge-py {version}, by nutpie's No-U-Turn sampler: "
        f"{plural(settings.chains, 'chain')} of {settings.warmup:,} warm-up and {settings.draws:,} kept draws (seed "
        f"{settings.seed}). Priors were {listing(settings.priors, 8) + ', and otherwise ' if settings.priors else ''}"
        "the defaults, as the table of priors lists them. Estimates are posterior means, with central 95% intervals."
    )


def _checks(analyses: Sequence[Section]) -> str:
    """The tests of fit that were saved with a result."""
    words = []
    for section in analyses:
        for row in tables.records(section.tables.get("U-CARE tests", {})):
            if row["test"] == "overall" and row.get("p") is not None:
                words.append(
                    f"U-CARE's overall test (Choquet et al. 2009) gave a chi-square of {row['statistic']:.2f} with "
                    f"{row['df']:g} df (p = {row['p']:.3g})."
                )
        if section.kind == "checks":
            words.append(f"{section.title}: {section.paragraphs[0]}")
    return " ".join(words) or "No test of fit was saved with this model."


def of_fit(fit: Fit, analyses: Sequence[Section] = (), version: str = __version__) -> list[str]:
    """`version` is that of the release that fitted it."""
    return [_study(fit.design, fit.data), f"{_search(fit, version)} {_uncertainty(fit)} {_checks(analyses)}"]


def of_posterior(
    posterior: "Sampled", verdicts: Iterable[Verdict], analyses: Sequence[Section], version: str
) -> list[str]:
    words = [_sampling(posterior.settings, version), *_flagged(verdicts), _checks(analyses)]
    return [_study(posterior.design, posterior.data), " ".join(words)]
