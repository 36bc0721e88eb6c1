"""A study's page: the ranking, the best model, the averages and tests, and what a paper needs of them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from esurge_py.base import tables
from esurge_py.base.errors import Note, plural
from esurge_py.base.tables import Hyperlink, Number, Table
from esurge_py.fitting import views
from esurge_py.fitting.health import health, input_doubts
from esurge_py.fitting.result import Fit
from esurge_py.output import answer, methods, paper
from esurge_py.output.fit_figures import fit_figures
from esurge_py.output.fit_page import fit_sections
from esurge_py.output.html import write_html
from esurge_py.selection.store import Store
from esurge_py.selection.study import StudyModel
from esurge_py.storage.sections import Section

if TYPE_CHECKING:
    from esurge_py.selection.conclusions import Selection

# A model within this of the best is commonly taken to be as well supported.
_CLOSE = 2
_COLUMNS = (
    "'rank' counts the parameters that the data can tell apart, 'delta' is the distance from the best model, and "
    "'weight' its share of the support. Click a heading to sort, or a name for that model's page."
)


def write_page(selection: "Selection", path: Path, store: Store, plots: Sequence[str]) -> None:
    study, ranking = selection.study, selection.ranking
    shortcuts = methods.shortcuts_line(model.spec for model in study.models)
    words = list(filter(None, (_COLUMNS, shortcuts, views.health_key(selection.table["health"]))))
    sections, last = [Section("Ranking", words, {"": ranking_table(selection)})], []
    notes = [*selection.notes, *study.notes]
    if ranking.order and (record := store.record(best := study.models[ranking.order[0]])):
        fit = best.restored(best.design(), record)
        listed = input_doubts(fit.design, fit.data)
        notes += [Note(f"Best model: {v.message}", warning=True) for v in health(fit) if v.flag and v not in listed]
        own = fit_sections(fit, fit_figures(fit, title := f"Best model: {best.name}"), title)
        sections += [section for section in own if not section.folded]
        last = [_for_a_paper(selection, fit), *(section for section in own if section.folded)]
    notes.sort(key=lambda note: not note.warning)
    sections += [*_comparisons(selection), *last]
    write_html(path, study.title, notes, sections, plots, selection.heading, _verdict(selection))


def ranking_table(selection: "Selection") -> Table:
    rows, criterion = selection.ranking.rows, selection.ranking.criterion
    models = [selection.study.models[index] for index in selection.ranking.order]

    def figures(key: str, places: int) -> list[Number]:
        return [Number(f"{row[key]:z.{places}f}", row[key]) for row in rows]

    return {
        "model": [Hyperlink(model.name, f"models/{model.stem}.html") for model in models],
        **_sentences(models),
        "rank": [row["rank"] for row in rows],
        "deviance": figures("deviance", 2),
        criterion: figures(criterion.lower(), 2),
        "delta": figures("delta", 2),
        "weight": figures("weight", 3),
        "health": [row["health"] for row in rows],
    }


def _sentences(models: Sequence[StudyModel]) -> Table:
    """A column for each parameter, or for those in which the models differ if any do."""
    stated = [model.sentences for model in models]
    names = dict.fromkeys(name for own in stated for name in own)
    columns = {name: [own.get(name, "") for own in stated] for name in names}
    return {name: column for name, column in columns.items() if len(set(column)) > 1} or columns


def _verdict(selection: "Selection") -> str:
    if not (rows := selection.ranking.rows):
        return "No model could be fitted."
    close = sum(row["delta"] < _CLOSE for row in rows[1:])
    return (
        f"Of {plural(len(rows), 'model')}, the best is '{rows[0]['name']}', with {rows[0]['weight']:.0%} of the weight"
        + (f"; {plural(close, 'other')} came within {_CLOSE} of it." if close else ".")
        + ("" if rows[0]["health"] == "ok" else f" It is flagged: {rows[0]['health']}.")
    )


def _comparisons(selection: "Selection") -> Iterator[Section]:
    explained = {
        "Model-averaged abundance": ("Over all the models that can estimate it.", views.readable(selection.abundance)),
        "Model-averaged estimates": (
            "The SEs include the uncertainty of choosing a model. 'weight' is the share of the models' weight that "
            "could estimate the row.",
            views.readable(selection.averaged),
        ),
        "Likelihood-ratio tests": (
            "Differences in deviance between nested models, divided by c-hat. A test of a random effect allows "
            "for its SD lying on the boundary. Where the reduced model lies on another boundary, such as a "
            "probability of 1, p is too large.",
            tables.from_records(selection.tests),
        ),
        "Analysis of deviance": (
            "How much of the variation that the general model finds is explained by the covariate. 'constant' is "
            "the covariate model less its slopes.",
            tables.from_records(selection.anodev),
        ),
    }
    for title, (text, table) in explained.items():
        if table:
            yield Section(title, (text,), {"": table}, folded=title != "Model-averaged abundance")


def _for_a_paper(selection: "Selection", best: Fit) -> Section:
    ranking, (data, search) = selection.ranking, methods.of_fit(best)
    compared = (
        f"We ranked {plural(len(ranking.rows), 'model')} by {ranking.criterion}, with a sample size of "
        f"{ranking.sample_size.n:,.10g} {ranking.sample_size.unit}"
        + (f"; {len(selection.failed)} more could not be fitted" if selection.failed else "")
        + f". What follows is of the best, '{ranking.rows[0]['name']}'."
    )
    table = {name: column for name, column in ranking_table(selection).items() if set(column) != {"ok"}}
    table["model"] = [row["name"] for row in ranking.rows]
    return paper.paper_section([compared, data, search], {"Models": table, **answer.main_estimates(best)}, best.design)
