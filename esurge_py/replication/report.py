"""Running a published study, and its report as text, JSON and files."""

import logging
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from esurge_py.base.filesets import changing
from esurge_py.base.tables import records
from esurge_py.output import html
from esurge_py.output.xlsx import sheets, write_xlsx
from esurge_py.replication.session import Session
from esurge_py.storage.sections import Plot, Section


@dataclass(frozen=True, eq=False)
class Report:
    session: Session
    sections: list[Section]

    @property
    def _origin(self) -> str:
        if self.session.field:
            return f"Run on your data: {', '.join(path.name for path in self.session.field)}."
        return f"All data here are simulated (seed {self.session.seed}), so these are not the paper's results."

    def text(self) -> str:
        parts = [f"== {section.title}\n{section.text(list(section.tables)[:1], 12)}" for section in self.sections]
        return "\n\n".join([self._origin, *parts, *map(str, self.session.notes)])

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
        with changing(session.folder) as files:
            html.write_html(files.staged(page), title, session.notes, self.sections, ("png", "pdf"), lead)
            write_xlsx(files.staged(workbook), sheets([about, *self.sections]))
        for note in files.notes:
            logging.getLogger("esurge_py").warning(note)
        return [files.place_of(page), files.place_of(workbook), figures]


def replicate(session: Session) -> Report:
    study = import_module(f"esurge_py.replication.{session.name.replace('-', '_')}")
    try:
        return Report(session, list(study.replicate(session)))
    finally:
        session.save_models()


def _stamp_as_simulated(plot: Plot) -> None:
    """A figure travels without its report, so it says for itself what it shows."""
    crosses = any(line.get_marker() == "x" for axes in plot.figure.axes for line in axes.lines)
    stamp = "Simulated data; × is the true value" if crosses else "Simulated data"
    plot.figure.suptitle(stamp, x=0.99, ha="right", size=7, color="#666666")
