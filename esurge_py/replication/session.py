"""A study folder: its files, its data, the commands that are run in it, and its report."""

import io
import json
import shlex
from collections.abc import Sequence
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import click
import numpy as np

from esurge_py.base import limits
from esurge_py.base.errors import EsurgeError, FitError, InputError, Note, shorten
from esurge_py.base.files import read_bytes, shipped, write_new, write_text
from esurge_py.base.tables import records
from esurge_py.data.histories import Histories
from esurge_py.data.reader import read_data
from esurge_py.output import html
from esurge_py.output.xlsx import sheets, write_xlsx
from esurge_py.replication.truth import Dating, Truth, simulate_study
from esurge_py.selection.study import one_model
from esurge_py.storage.sections import Section

Json = dict[str, Any]


class Session:
    """`size` is "", "reduced" or "full". With `field` data, 'simulated' in names and titles becomes 'field'."""

    def __init__(
        self, name: str, folder: Path, field: Sequence[Path], seed: int, size: str, main: click.Command
    ) -> None:
        self.name, self.folder, self.size, self.seed = name, folder, size, seed
        self.rng = np.random.default_rng(seed)
        self.notes: list[Note] = []
        self.recoveries: list[Json] = []
        self._field, self._supplied, self._main = list(field), 0, main
        self._word = "field" if field else "simulated"
        self._commands: list[str] = []

    def begin(self, data_sets: int) -> None:
        if len(self._field) > data_sets:
            raise InputError(f"the {self.name} study takes --data at most {('once', 'twice')[data_sets - 1]}.")
        for path in self._field:
            read_bytes(path, limits.DATA_BYTES)
        for path in sorted((shipped("fixtures") / self.name).iterdir()):
            text = path.read_text(encoding="utf-8")
            write_new(
                self.folder / path.name, text.replace("simulated", self._word) if path.suffix == ".toml" else text
            )

    def animals(self, number: float) -> int:
        return round(number / (4 if self.size == "reduced" else 1))

    def supply(
        self,
        study: str,
        model: str,
        layout: Histories,
        values: Sequence[str],
        betas: Sequence[str] = (),
        dating: Dating | None = None,
    ) -> Truth | None:
        """Write the next data set: the user's, or one simulated from this model at these values."""
        entry = one_model(self.folder / study, model)
        path, options, request = entry.data, entry.reading, entry.model
        self._supplied += 1
        if not self._field:
            return simulate_study(path, options, request, layout, values, betas, self.rng, dating)
        source = self._field[self._supplied - 1]
        found = read_data(source, options)
        if found.occasions != layout.occasions:
            has, needs = (found.notation.written_occasions(data.occasions) for data in (found, layout))
            raise InputError(
                f"{source} has {has} occasions, but the {self.name} study has "
                f"{needs}. For another design, edit {self.folder / study} and use "
                "'esurge select'."
            )
        write_new(path, read_bytes(source, limits.DATA_BYTES))
        return None

    def has_more_data(self, part: str) -> bool:
        if self._field and self._supplied == len(self._field):
            self.notes.append(
                Note(f"{part} is left out: it needs a second file, given with another --data.", warning=True)
            )
            return False
        return True

    def data_of(self, study: str, model: str) -> tuple[Path, Histories]:
        entry = one_model(self.folder / study, model)
        return entry.data, read_data(entry.data, entry.reading)

    def run(self, *arguments: object) -> Json:
        """One command in the folder, whose JSON is returned and whose warnings are kept."""
        words = [str(argument) for argument in arguments]
        self._commands.append(f"esurge {shlex.join(words)}")
        click.echo(f"$ {shorten(self._commands[-1], 110)}", err=True)
        write_text(self.folder / "commands.txt", "\n".join(self._commands) + "\n")
        printed, told = io.StringIO(), io.StringIO()
        with chdir(self.folder), redirect_stdout(printed), redirect_stderr(told):
            status = self._main.main([*words, "--json"], "esurge", standalone_mode=False)
        if status and not printed.getvalue():
            error: type[EsurgeError] = InputError if status == 2 else FitError
            raise error(
                f"in {self.folder}, '{shorten(self._commands[-1])}' failed: "
                f"{told.getvalue().partition('Error: ')[2].strip()}"
            )
        for line in told.getvalue().splitlines():
            # A command that reads a fit repeats its warnings.
            repeated = words[1].endswith(".json") and any(note.text.endswith(line[9:]) for note in self.notes)
            note = Note(f"{words[1]}: {line[9:]}", True)
            if line.startswith("Warning: ") and not repeated and note not in self.notes:
                self.notes.append(note)
        return json.loads(printed.getvalue())

    def select(self, study: str, c_hat: float | None = None) -> Json:
        """The ranking. Each model's `file` is made relative to the folder."""
        out = f"{Path(study).stem}-results"
        flags = ["--c-hat", f"{c_hat:.3f}"] if c_hat else []
        ranking = self.run("select", study, "--out", out, *flags, *["--starts", 1] * (self.size == "reduced"))
        if ranking["failed"]:
            raise FitError(f"{study}: '{ranking['failed'][0]['name']}' failed: {ranking['failed'][0]['error']}")
        for row in ranking["models"]:
            row["file"] = f"{out}/{row['file']}"
        return ranking

    def result(self, file: str) -> Json:
        return json.loads((self.folder / file).read_bytes())

    @property
    def lead(self) -> str:
        if self._field:
            return f"Run on your data: {', '.join(path.name for path in self._field)}."
        return (
            f"All data here are simulated (seed {self.seed}), so these are not the paper's results. Crosses "
            "mark true values."
        )

    def text(self, sections: Sequence[Section]) -> str:
        parts = [f"== {section.title}\n{section.text(list(section.tables)[:1], 12)}" for section in sections]
        return "\n\n".join([self.lead.partition(" Crosses")[0], *parts, *map(str, self.notes)])

    def document(self, sections: Sequence[Section]) -> Json:
        return {
            "study": self.name,
            "simulated": not self._field,
            "seed": self.seed,
            "recovery": self.recoveries,
            "tables": {name: records(table) for section in sections for name, table in section.tables.items()},
            "commands": self._commands,
            "notes": [str(note) for note in self.notes],
        }

    def save(self, sections: Sequence[Section]) -> list[Path]:
        paths = [self.folder / name for name in ("report.html", "tables.xlsx", "report-plots")]
        title = (self.folder / "README.md").read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        # A figure travels without its report, so it says for itself what it shows.
        for plot in (plot for section in sections for plot in section.plots if not self._field):
            crosses = any(line.get_marker() == "x" for axes in plot.figure.axes for line in axes.lines)
            stamp = "Simulated data; × is the true value" if crosses else "Simulated data"
            plot.figure.suptitle(stamp, x=0.99, ha="right", size=7, color="#666666")
        html.write_html(paths[0], f"{title} ({self._word} data)", self.notes, sections, ("png", "pdf"), self.lead)
        write_xlsx(paths[1], sheets([Section("About", (), {"About": {"about": [self.lead]}}), *sections]))
        return paths
