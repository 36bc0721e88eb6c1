"""What a study comes to: the ranking and all that follows from it, as text, JSON and files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from esurge_py.base import tables
from esurge_py.base.errors import Note, listing, shorten
from esurge_py.base.files import write_text
from esurge_py.base.filesets import changing
from esurge_py.fitting import views
from esurge_py.output.plot_files import discard_plots
from esurge_py.output.xlsx import Sheet, write_xlsx
from esurge_py.selection import ranking as ranked
from esurge_py.selection.anodev import anodev
from esurge_py.selection.averaging import average, average_abundance
from esurge_py.selection.batch import Finished
from esurge_py.selection.store import Store
from esurge_py.selection.study import Study
from esurge_py.storage.documents import to_json
from esurge_py.version import __version__

RANKING_FORMAT = 1
_SHOWN = ("name", "deviance", "rank", "qaic", "qaicc", "delta", "weight", "health")


@dataclass(frozen=True, eq=False, kw_only=True)
class Selection:
    """`stuck` names the models that were fitted but did not converge."""

    study: Study
    ranking: ranked.RankedModels
    failed: list[dict[str, str]]
    stuck: list[str]
    reused: int
    averaged: tables.Table
    abundance: tables.Table
    tests: list[ranked.Row]
    anodev: list[ranked.Row]
    notes: list[Note]

    @property
    def table(self) -> tables.Table:
        return {name: [row[name] for row in self.ranking.rows] for name in _SHOWN}

    @property
    def heading(self) -> str:
        data, (n, unit) = self.study.data, self.ranking.sample_size
        return (
            f"{data.source}: {data.summary()}. Ranked by {self.ranking.criterion}, with c-hat {self.study.c_hat:g} "
            f"(n = {n:,.10g} {unit})."
        )

    def text(self) -> str:
        parts = [f"{self.heading}\n{tables.as_text(self.table, 3, 60)}"]
        if self.abundance:
            parts.append(f"Model-averaged abundance\n{tables.as_text(views.readable(self.abundance), 2)}")
        return "\n\n".join(parts)

    def document(self) -> dict[str, Any]:
        return {
            "format": RANKING_FORMAT,
            "kind": "ranking",
            "version": __version__,
            "title": self.study.title,
            "data": {"source": self.study.data.source, "hash": self.study.data.digest},
            "c_hat": self.study.c_hat,
            "criterion": self.ranking.criterion,
            "sample_size": self.ranking.sample_size.n,
            "sample_unit": self.ranking.sample_size.unit,
            "models": self.ranking.rows,
            "failed": self.failed,
            "averaged": tables.records(self.averaged),
            "averaged_abundance": tables.records(self.abundance),
            "likelihood_ratio_tests": self.tests,
            "anodev": self.anodev,
            "notes": [str(note) for note in (*self.study.notes, *self.notes)],
        }


def conclude(study: Study, results: Sequence[Finished], store: Store) -> Selection:
    ranking = ranked.rank_models(study, results)
    failed = [{"name": m.name, "error": r.error} for m, r in zip(study.models, results, strict=True) if r.error]
    notes = [Note(f"'{shorten(model['name'])}' failed: {model['error']}", warning=True) for model in failed]
    unsettled = (study.models[k] for k in ranking.order if not results[k].converged)
    if stuck := [shorten(model.name) for model in unsettled if not model.settings.evaluate]:
        notes.append(Note(f"not converged, so perhaps ranked too low: {listing(stuck)}. Raise max_iterations.", True))
    if strangers := store.strangers():
        notes.append(Note(f"the folder 'models' also holds {listing(strangers, 4)}, from before the study changed."))
    testable = [index for index in ranking.order if results[index].converged]
    averaged, doubts = average(study, ranking, store)
    abundance = average_abundance(study, ranking, store)
    if ranking.order and abundance and (least := abundance["weight"].min()) < 0.99:
        text = (
            f"models that hold {1 - least:.0%} of the weight cannot estimate abundance, and its average "
            "leaves them out."
        )
        notes.append(Note(f"{text} It may be much too low.", warning=True))
    rows = zip(ranking.order, ranking.rows, strict=True)
    if (doubtful := sum(row["weight"] for k, row in rows if ranked.doubts(study.models[k], results[k]))) > 0.01:
        text = f"the doubts flagged on models that hold {doubtful:.0%} of the weight apply to the averages too."
        notes.append(Note(text))
    analyses, lacking = anodev(study, results, testable)
    return Selection(
        study=study,
        ranking=ranking,
        failed=failed,
        stuck=stuck,
        reused=sum(result.reused for result in results),
        averaged=averaged,
        abundance=abundance,
        tests=ranked.likelihood_ratio_tests(study, results, testable),
        anodev=analyses,
        notes=[*notes, *ranking.notes, *doubts, *lacking],
    )


def save_selection(
    selection: Selection, folder: Path, store: Store, plots: Sequence[str]
) -> tuple[list[Path], list[Note]]:
    from esurge_py.selection.page import write_page

    page = folder / "report.html"
    paths = [folder / "ranking.json", folder / "ranking.csv", folder / "ranking.xlsx", page]
    with changing(folder) as files:
        _write_tables(selection, files.staged(folder))
        write_page(selection, files.staged(page), store, sorted({*plots, *discard_plots(files, page)}))
    return [files.place_of(path) for path in paths], files.notes


def _write_tables(selection: Selection, folder: Path) -> None:
    document, everything = selection.document(), tables.from_records(selection.ranking.rows) or selection.table
    write_text(folder / "ranking.json", to_json(document))
    tables.write_csv(folder / "ranking.csv", everything)
    tables.write_csv(folder / "averaged.csv", selection.averaged)
    about = [f"esurge-py {__version__}, ranking format {RANKING_FORMAT}", selection.heading, *document["notes"]]
    sheets = {
        "Ranking": everything,
        "Averaged estimates": selection.averaged,
        "Averaged abundance": selection.abundance,
        "Likelihood-ratio tests": tables.from_records(selection.tests),
        "ANODEV": tables.from_records(selection.anodev),
        "Notes": {"about": about},
    }
    write_xlsx(folder / "ranking.xlsx", [Sheet.of(name, table) for name, table in sheets.items() if table])
