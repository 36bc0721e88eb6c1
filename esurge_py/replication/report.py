"""Running a published study, and its report as text, JSON and files."""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from esurge_py.base.errors import log
from esurge_py.base.filesets import changing
from esurge_py.base.tables import from_records, records
from esurge_py.output import html
from esurge_py.output.xlsx import sheets, write_xlsx
from esurge_py.replication.session import Session
from esurge_py.storage.sections import Plot, Section

# The sections that check the results, and so follow them.
_CHECKS = ("Goodness of fit", "Recovery")


@dataclass(frozen=True, eq=False)
class Report:
    session: Session
    sections: list[Section]

    @property
    def _origin(self) -> str:
        if self.session.field:
            return f"Run on your data: {', '.join(path.name for path in self.session.field)}."
        return f"All data here are simulated (seed {self.session.seed}), so these are not the paper's results."

    @property
    def _verdict(self) -> str:
        """Nothing where the data are real, since the truth is then unknown."""
        found = from_records(self.session.recoveries)
        inside, intervals, without = (sum(found.get(key, ())) for key in ("inside", "intervals", "without_interval"))
        if not intervals + without:
            return ""
        rest = f"; {without} more have no interval" if without else ""
        return f"The 95% interval holds the true value for {inside} of {intervals} estimates{rest}."

    @property
    def _in_order(self) -> list[Section]:
        return sorted(self.sections, key=lambda section: section.title.startswith(_CHECKS))

    def text(self) -> str:
        parts = [f"== {section.title}\n{section.text(list(section.tables)[:1], 12)}" for section in self._in_order]
        return "\n\n".join([f"{self._origin} {self._verdict}".rstrip(), *parts, *map(str, self.session.notes)])

    def document(self) -> dict[str, Any]:
        session = self.session
        return {
            "study": session.name,
            "simulated": not session.field,
            "seed": session.seed,
            "recovery": session.recoveries,
            "tables": {name: records(table) for section in self.sections for name, table in section.tables.items()},
            "commands": session.commands,
            "notes": [str(note) for note in session.notes],
        }

    def save(self) -> list[Path]:
        session, lead = self.session, self._origin
        page, workbook, figures = (session.folder / name for name in ("report.html", "tables.xlsx", "report-plots"))
        title = (session.folder / "README.md").read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        if not session.field:
            lead += " Crosses mark true values."
            for section in self.sections:
                for plot in section.plots:
                    _stamp_as_simulated(plot)
        title, about = f"{title} ({session.data_kind} data)", Section("About", (), {"About": {"about": [lead]}})
        shown = list(map(_folded, self._in_order))
        with changing(session.folder) as files:
            html.write_html(files.staged(page), title, session.notes, shown, ("png", "pdf"), lead, self._verdict)
            write_xlsx(files.staged(workbook), sheets([about, *self.sections]))
        for note in files.notes:
            log(note)
        return [files.place_of(page), files.place_of(workbook), figures]


def replicate(session: Session) -> Report:
    study = import_module(f"esurge_py.replication.{session.name.replace('-', '_')}")
    try:
        return Report(session, list(study.replicate(session)))
    finally:
        session.save_models()


def _folded(section: Section) -> Section:
    """The words and figures of a check stay in sight, and its rows are a click away."""
    return replace(section, folded_tables=list(section.tables)) if section.title.startswith(_CHECKS) else section


def _stamp_as_simulated(plot: Plot) -> None:
    """A figure travels without its report, so it says for itself what it shows."""
    crosses = any(line.get_marker() == "x" for axes in plot.figure.axes for line in axes.lines)
    stamp = "Simulated data; × is the true value" if crosses else "Simulated data"
    plot.figure.suptitle(stamp, x=0.99, ha="right", size=7, color="#666666")
