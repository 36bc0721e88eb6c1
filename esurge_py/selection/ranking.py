"""The ranked table, and the tests between nested models."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from esurge_py.base.errors import Note, listing, shorten
from esurge_py.families.family import SampleSize
from esurge_py.families.registry import family_of
from esurge_py.fitting.result import qaic, qaicc
from esurge_py.language.statement import KINDS
from esurge_py.selection.batch import Finished
from esurge_py.selection.jobs import BEATEN
from esurge_py.selection.study import Study, StudyModel

Row = dict[str, Any]
_ALL_PAIRS_UP_TO = 500


@dataclass(frozen=True)
class RankedModels:
    """`order` holds the indices of the fitted models, best first, and `rows` their lines of the table."""

    criterion: str
    sample_size: SampleSize
    order: list[int]
    rows: list[Row]
    notes: list[Note]


def rank_models(study: Study, results: Sequence[Finished]) -> RankedModels:
    fitted = [index for index, result in enumerate(results) if not result.error]
    plain = {k: qaic(results[k].deviance, results[k].rank, study.c_hat) for k in fitted}
    specs = {model.spec.family: model.spec for model in study.models}.values()
    sizes = sorted({family_of(spec).sample_size(spec, study.data) for spec in specs})
    corrected = {k: qaicc(results[k].deviance, results[k].rank, study.c_hat, sizes[0].n) for k in fitted}
    criterion = "QAIC" if None in corrected.values() else "QAICc"
    scores = {k: plain[k] if criterion == "QAIC" else corrected[k] or 0.0 for k in fitted}
    order = sorted(fitted, key=lambda k: round(scores[k], 5))
    deltas = np.array([scores[k] for k in order]) - min(scores.values(), default=0)
    weights = np.exp(-deltas / 2) / np.exp(-deltas / 2).sum()
    rows = [
        {
            "name": study.models[k].name,
            "deviance": results[k].deviance,
            "rank": results[k].rank,
            "qaic": plain[k],
            "qaicc": corrected[k],
            "delta": float(delta),
            "weight": float(weight),
            "health": _health(study.models[k], results[k]),
            "converged": results[k].converged,
            "reused": results[k].reused,
            "file": f"models/{study.models[k].stem}.json",
            **{kind: " | ".join(study.models[k].spec.sentences(kind)) for kind in KINDS},
        }
        for k, delta, weight in zip(order, deltas, weights, strict=True)
    ]
    beaten = [k for k in order if results[k].beaten]
    notes = [Note(f"{shorten(study.models[k].name)}: {results[k].beaten}", warning=True) for k in beaten]
    if criterion == "QAIC":
        text = f"some models have too few {sizes[0].unit} for QAICc, so the ranking is by QAIC."
        notes.append(Note(text, warning=True))
    elif sizes[0].n != sizes[-1].n:
        text = (
            f"these families count the sample differently: {listing(f'{n:,.10g} {unit}' for n, unit in sizes)}. The "
            "ranking uses the smallest for all, so a model's own files may give another QAICc."
        )
        notes.append(Note(text))
    if any(study.models[k].effects for k in order):
        text = (
            "a model with random effects or smooths is ranked by its marginal likelihood, with them integrated out. "
            "Its rank counts its fixed betas and one for each SD; a smooth counts as two, its slope and its SD."
        )
        notes.append(Note(text))
    return RankedModels(criterion, sizes[0], order, rows, notes)


def _health(model: StudyModel, result: Finished) -> str:
    return ", ".join([*doubts(model, result), *result.flags]) or "ok"


def doubts(model: StudyModel, result: Finished) -> list[str]:
    """The flags that put in doubt whatever is worked out from this fit."""
    flags = list(dict.fromkeys(model.doubts))
    return [*flags, BEATEN] if result.beaten else flags


def cautions(study: Study, results: Sequence[Finished], indices: Sequence[int]) -> Iterator[str]:
    for index in indices:
        if flags := doubts(study.models[index], results[index]):
            yield f"'{shorten(study.models[index].name)}' is flagged: {', '.join(flags)}."


def likelihood_ratio_tests(study: Study, results: Sequence[Finished], order: list[int]) -> list[Row]:
    """For every nested pair; in a large study, only where no other model lies between the two."""
    nested = study.nesting.strictly[np.ix_(order, order)]
    if nested.sum() > _ALL_PAIRS_UP_TO:
        counts = nested.astype(np.float32)
        nested &= counts @ counts == 0
    rows = []
    for small, large in ((order[a], order[b]) for a, b in zip(*nested.nonzero(), strict=True)):
        df = results[large].rank - results[small].rank
        statistic = max(results[small].deviance - results[large].deviance, 0) / study.c_hat
        if df > 0:
            # A redundant SD adds nothing to the rank, so it is no part of the test.
            deviations = set(study.nesting.vanishing_deviations(small, large)) - set(results[large].redundant)
            p, words = _p_value(statistic, df, len(deviations))
            names = {"reduced": study.models[small].name, "general": study.models[large].name}
            note = " ".join([words, *cautions(study, results, (small, large))]).strip()
            rows.append(names | {"statistic": statistic, "df": df, "p": p, "note": note})
    return rows


def _p_value(statistic: float, df: int, deviations: int) -> tuple[float, str]:
    """Given the number of SDs that are tested at 0, the edge of their range.

    For one, the statistic follows an equal mixture of chi-squares with df and df - 1 (Self and Liang 1987). For
    more, the weights depend on the information, and that same mixture bounds p from above (Kodde and Palm 1986).
    """
    p = float(chdtrc(df, statistic))
    if not deviations:
        return p, ""
    if df == 1:
        return p / 2, "An SD is tested on its boundary, 0: p is half that of a chi-square with 1 df."
    p = (p + float(chdtrc(df - 1, statistic))) / 2
    mixture = f"an equal mixture of chi-squares with {df - 1} and {df} df"
    if deviations == 1:
        return p, f"An SD is tested on its boundary, 0: p is from {mixture}."
    return p, f"{deviations} SDs are tested on their boundary, 0: p is an upper bound, from {mixture}."
