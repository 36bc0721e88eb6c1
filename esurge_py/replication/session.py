"""A study folder: its files, its data, and the steps that are taken in it.

Each step calls the Python interface, and adds to commands.txt the command that does the same in that folder.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

import esurge_py as es
from esurge_py.api.options import Watcher
from esurge_py.api.truth import Dating, Truth, simulate_study
from esurge_py.base import limits
from esurge_py.base.errors import Note, shorten
from esurge_py.base.files import read_bytes, safe_name, shipped, write_new, write_text
from esurge_py.base.shell import command_line, flags
from esurge_py.data.histories import Histories
from esurge_py.data.reader import read_data
from esurge_py.selection.entries import one_model
from esurge_py.storage.studies import Keys

Size = Literal["reduced", "default", "full"]
# Entered for each step, with its command. It gives the function that hears of that step's progress.
Announcer = Callable[[str], AbstractContextManager[Watcher | None]]
AnyResult = es.Result | es.Posterior

_WARNING = "Warning: "


class Session:
    """With `field` data, 'simulated' in names and titles becomes 'field'.

    Attributes:
        truth: What the data set in hand was simulated from. None for field data.
        notes: The warnings of all steps, each once.
        recoveries: The counts of each comparison with true values.
    """

    def __init__(
        self, name: str, folder: Path, field: Sequence[Path], seed: int, size: Size, announce: Announcer
    ) -> None:
        self.name, self.folder, self.field, self.seed, self.size = name, folder, field, seed, size
        self.data_kind = "field" if field else "simulated"
        self.rng = np.random.default_rng(seed)
        self.truth: Truth | None = None
        self.commands: list[str] = []
        self.notes: list[Note] = []
        self.recoveries: list[dict[str, object]] = []
        self._announce, self._supplied = announce, 0
        # Each result's .json, as a command in the study folder names it.
        self._unsaved: dict[AnyResult, str] = {}

    def begin(self, data_sets: int) -> None:
        if len(self.field) > data_sets:
            raise es.InputError(f"the {self.name} study takes --data at most {'once' if data_sets == 1 else 'twice'}.")
        for path in self.field:
            read_bytes(path, limits.DATA_BYTES)
        for path in sorted((shipped("fixtures") / self.name).iterdir()):
            text = path.read_text(encoding="utf-8")
            if path.suffix == ".toml":
                text = text.replace("simulated", self.data_kind)
            write_new(self.folder / path.name, text)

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
    ) -> None:
        """Write the next data set: the user's, or one simulated from this model at these values."""
        # The work on the last data set is done, and that on this one may take hours.
        self.save_models()
        entry = one_model(self.folder / study, model)
        self._supplied += 1
        if not self.field:
            self.truth = simulate_study(entry, layout, values, betas, self.rng, dating)
            return
        source = self.field[self._supplied - 1]
        found = read_data(source, entry.reading)
        if found.occasions != layout.occasions:
            has, needs = (found.notation.written_occasions(data.occasions) for data in (found, layout))
            raise es.InputError(
                f"{source} has {has} occasions, but the {self.name} study has "
                f"{needs}. For another design, edit {self.folder / study} and use "
                "'esurge select'."
            )
        write_new(entry.data, read_bytes(source, limits.DATA_BYTES))

    def has_more_data(self, part: str) -> bool:
        if self.field and self._supplied == len(self.field):
            self.notes.append(
                Note(f"{part} is left out: it needs a second file, given with another --data.", warning=True)
            )
            return False
        return True

    def gof_by_cohort(self, file: str, groups: int) -> es.GoodnessOfFit:
        """Of all groups pooled."""
        options: Keys = {"groups": groups, "by_cohort": True, "pool_groups": True}
        with self._step("gof", file, **options):
            found = es.gof(self.folder / file, **options)
        self._warn(file, warnings_among(found.notes))
        return found

    def select(self, study: str, c_hat: float | None = None) -> es.Ranking:
        out = f"{Path(study).stem}-results"
        options: Keys = {"c_hat": c_hat and round(c_hat, 3), "starts": 1 if self.size == "reduced" else None}
        with self._step("select", study, out=out, **options | {"c_hat": c_hat and f"{c_hat:.3f}"}) as progress:
            ranking = es.select(self.folder / study, out=self.folder / out, progress=progress, **options)
        if len(ranking.failed):
            first = ranking.failed.iloc[0]
            raise es.FitError(f"{study}: '{first['name']}' failed: {first['error']}")
        self._warn(study, warnings_among(ranking.notes))
        return ranking

    def model(self, ranking: es.Ranking, name: str) -> es.Result:
        """One of the ranked models, to be analysed and then saved."""
        model, file = ranking[name], ranking.models.set_index("name")["file"][name]
        self._unsaved[model] = f"{ranking.folder.name}/{file}"
        return model

    def sample(
        self, study: str, chains: int, warmup: int, draws: int, checks: int
    ) -> tuple[es.Posterior, es.GoodnessOfFit]:
        """The posterior of a study's only model, and its predictive checks."""
        file = f"results/{safe_name(one_model(self.folder / study, None).name)}.json"
        if (self.folder / file).exists():
            raise es.InputError(f"{self.folder / file} exists already. Remove it, or give another --out.")
        options: Keys = {"chains": chains, "warmup": warmup, "draws": draws, "checks": checks, "seed": self.seed}
        with self._step("sample", study, **options, out="results") as progress:
            options["checks"] = 0
            posterior = es.sample(self.folder / study, progress=progress, **options)
            self._unsaved[posterior] = file
            # The same checks as `sample` would make, but this way we get their tables.
            checked = es.gof(posterior, bootstrap=checks, seed=self.seed, progress=progress)
        health = posterior.health
        flagged = health[(health["flag"] != "") & ~health["check"].isin(["data", "model"])]
        self._warn(study, [*warnings_among(posterior.notes), *flagged["message"]])
        return posterior, checked

    def derive(self, model: AnyResult, *expressions: str, scale: str | None = None) -> pd.DataFrame:
        with self._step("derive", self._unsaved[model], *expressions, scale=scale):
            return self._heeded(model, model.derive(*expressions, scale=scale or "probability"))

    def predict(self, model: es.Result, at: str) -> pd.DataFrame:
        with self._step("predict", self._unsaved[model], at=at):
            return self._heeded(model, model.predict(at))

    def backward_regression(self, model: es.Result, parameters: str, covariates: str) -> pd.DataFrame:
        with self._step("posthoc", self._unsaved[model], parameters, covariates=covariates, backward=True):
            return self._heeded(model, model.posthoc(parameters, self.folder / covariates, backward=True))

    def save_models(self) -> None:
        """Each once, with all its analyses, since drawing its page is slow."""
        for model in list(self._unsaved):
            file = self.folder / self._unsaved.pop(model)
            model.save(file.parent if isinstance(model, es.Posterior) else None)

    @contextmanager
    def _step(self, *words: str, **options: object) -> Iterator[Watcher | None]:
        command = f"esurge {command_line([*words, *flags(options)])}"
        self.commands.append(command)
        write_text(self.folder / "commands.txt", "\n".join(self.commands) + "\n")
        try:
            with self._announce(command) as progress:
                yield progress
        except es.EsurgeError as error:
            raise type(error)(f"in {self.folder}, '{shorten(command)}' failed: {error}") from None

    def _heeded(self, model: AnyResult, table: pd.DataFrame) -> pd.DataFrame:
        """An analysis repeats the warnings on its model, so only new ones are kept."""
        for text in warnings_among(table.attrs["notes"]):
            if not any(note.text.endswith(text) for note in self.notes):
                self._warn(self._unsaved[model], [text])
        return table

    def _warn(self, file: str, texts: Iterable[str]) -> None:
        for text in texts:
            if (note := Note(f"{file}: {text}", warning=True)) not in self.notes:
                self.notes.append(note)


def warnings_among(notes: Iterable[str]) -> list[str]:
    return [note.removeprefix(_WARNING) for note in notes if note.startswith(_WARNING)]


def without_warnings(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if not note.startswith(_WARNING)]
