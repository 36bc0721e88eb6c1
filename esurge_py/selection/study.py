"""A study file to its data and its models, every one compiled."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, listing, plural, shorten
from esurge_py.base.files import safe_name
from esurge_py.base.naming import find_name
from esurge_py.base.options import changed
from esurge_py.base.text import read_text
from esurge_py.data.groups import with_factors
from esurge_py.data.histories import UNOBSERVED, Histories
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import read_data
from esurge_py.data.visits import without_blank_visits
from esurge_py.design.compiler import compile_design, needed_factors, needed_series
from esurge_py.design.model import Design
from esurge_py.families.family import Family
from esurge_py.families.options import ModelOptions
from esurge_py.families.registry import family_named, reading_for, suited
from esurge_py.families.request import resolve
from esurge_py.fitting.health import input_doubts
from esurge_py.fitting.settings import RunSettings
from esurge_py.language.conditioning import SEEN
from esurge_py.language.gepat import parse_patterns
from esurge_py.language.statement import ModelSpec
from esurge_py.selection.entries import model_entries
from esurge_py.selection.jobs import StatedModel
from esurge_py.selection.nesting import Nesting, Outline, Outliner, fingerprint
from esurge_py.selection.old_studies import import_doubts, ivfv_doubts
from esurge_py.storage.migrations import spec_from_format_1
from esurge_py.storage.studies import Keys, StudyText, from_keys
from esurge_py.storage.study_fits import read_record, record_path

_ALWAYS_IN_KEY, _NEVER_IN_KEY = ("starts", "seed", "evaluate", "max_iterations"), ("c_hat", "kernel", "workers")


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyModel(StatedModel):
    """`key` changes when the fit would.

    `data` are the study's, with the notes from this model's own reading of them. `notes` are all that stand on the
    data and the model, and `doubts` the flags among them.
    """

    key: str
    outline: Outline
    notes: tuple[Note, ...]
    doubts: tuple[str, ...]
    effects: int

    @property
    def stepwise_places(self) -> Array:
        """Of all that its record holds. Penalised effects follow the betas."""
        return np.append(self.outline.stepwise_places, self.outline.size + np.arange(self.effects))

    @property
    def sentences(self) -> dict[str, str]:
        """By the label of their step."""
        patterns = parse_patterns(self.spec.pattern)
        steps = [(kind, n, step.label) for kind, n, step in patterns.numbered() if step.has_parameters]
        uses, sentences = Counter(label for _, _, label in steps), {}
        for kind, n, label in steps:
            name = label if uses[label] == 1 else f"{label} ({kind}.{n})"
            sentences[name] = " ".join(self.spec.sentences(kind)[n - 1].split())
        return sentences


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    title: str
    data: Histories
    c_hat: float
    models: list[StudyModel]
    nesting: Nesting
    notes: list[Note]
    xls: bool


def digest(*things: object) -> str:
    return hashlib.sha256(json.dumps(things, sort_keys=True).encode()).hexdigest()[:24]


def read_study(path: Path, overrides: Keys | None = None, fits: Path | None = None) -> Study:
    """`overrides` are flags from the command line, which win over the file. `fits` is the folder of its saved fits."""
    written = read_text(path)
    text = StudyText(written, str(path))
    overrides = {key: value for key, value in (overrides or {}).items() if value is not None}
    c_hat = float(overrides.get("c_hat", text.contents.get("c_hat", 1.0)))
    reader, models, errors = _Reader(written, path.parent, fits, c_hat), [], []
    entries = model_entries(text)
    reader.find_factors([keys for _, keys in entries.values()])
    for name, (place, keys) in entries.items():
        try:
            models.append(reader.model(name, keys | overrides))
        except InputError as error:
            errors.append((str(error), f"{place}: model '{shorten(name)}'"))
            if reader.data is None or len(errors) == 20:
                break
    if errors:
        first_places = dict(reversed(errors))
        lines = [f"{place}: {error}" for error, place in reversed(first_places.items())]
        raise InputError("\n".join([*lines, "Nothing was fitted."]))
    assert reader.data is not None
    forms = {model.spec.abundance for model in models}
    if len(forms) > 1 and all(model.spec.condition.from_first_session for model in models):
        study = read_study(path, overrides | {"conditioning": SEEN.name, "abundance": False}, fits)
        return replace(study, notes=[*study.notes, Note("some models have Huggins' form, so all are given it.")])
    _check_comparable(models, path)
    nesting = Nesting([model.outline for model in models])
    notes = [*_notes(models), *_equivalents(models, nesting)]
    return Study(
        title=text.contents.get("title", path.stem),
        data=reader.data,
        c_hat=c_hat,
        models=_with_distinct_stems(models),
        nesting=nesting,
        notes=notes,
        xls=text.contents.get("xls", False),
    )


class _Reader:
    """Compiles one model after another, keeping only their outlines, so that memory stays flat."""

    def __init__(self, text: str, folder: Path, fits: Path | None, c_hat: float) -> None:
        self.data: Histories | None = None
        self._text, self._folder, self._fits, self._c_hat = text, folder, fits, c_hat
        self._written: dict[tuple[str, DataOptions], Histories] = {}
        self._readings: dict[tuple[str, DataOptions, Family | None], Histories] = {}
        self._factors: list[str] = []
        self._series: list[str] = []
        self._outliner = Outliner()

    def find_factors(self, models: list[Keys]) -> None:
        """All models share the groups and visits that any of them needs, to be ranked and averaged."""
        for keys in models:
            # The error comes again, with the model's name, when that is compiled.
            with suppress(InputError):
                options, data = from_keys(DataOptions, keys), self._as_written(keys)
                self._factors += options.factor
                self._series += options.require
                if data.covariate_names:
                    data = with_factors(data, options.factor)
                    model = from_keys(ModelOptions, keys)
                    factors = needed_factors(resolve(model, data, self._folder), data)
                    self._factors += factors
                    if data.options.of_sites:
                        data = with_factors(data, factors)
                        self._series += needed_series(compile_design(resolve(model, data, self._folder), data), data)
            if not self._written:
                return
        order = next(iter(self._written.values())).covariate_names
        self._factors = sorted(dict.fromkeys(self._factors), key=lambda name: find_name(name, order) or 0)

    def _as_written(self, keys: Keys) -> Histories:
        family = family_named(keys.get("pattern"), self._folder)
        file, options = keys["data"], reading_for(replace(from_keys(DataOptions, keys), factor=(), require=()), family)
        if (file, options) not in self._written:
            located = options.with_files(lambda other, flag: self._folder / other)
            self._written[file, options] = read_data(self._folder / file, located)
        return suited(self._written[file, options], family)

    def model(self, name: str, keys: Keys) -> StudyModel:
        data = self._read(keys)
        settings = from_keys(RunSettings, keys | {"c_hat": self._c_hat})
        spec = resolve(from_keys(ModelOptions, keys), data, self._folder)
        design = self._as_first_fitted(spec, data, settings) or compile_design(spec, data)
        design = design.with_notes(import_doubts(self._text, design))
        return StudyModel(
            name=name,
            stem=safe_name(name),
            key=_key(design, data, settings),
            spec=design.spec,
            settings=settings,
            outline=self._outliner.outline(design),
            data=data,
            notes=tuple(design.notes_with(data)),
            doubts=tuple(verdict.flag for verdict in input_doubts(design, data)),
            added_notes=design.added_notes,
            effects=len(design.free) - len(design.without_effects.free),
        )

    def _as_first_fitted(self, spec: ModelSpec, data: Histories, settings: RunSettings) -> Design | None:
        """The design with its IVFV file read as format 1 read it, if that differs and its fit is in the folder."""
        if not (spec.ivfv and self._fits and self._fits.is_dir()):
            return None
        try:
            if (old := spec_from_format_1(spec, data)) == spec:
                return None
            design = compile_design(old, data)
        except InputError:  # Then it was never fitted so.
            return None
        path = record_path(self._fits, _key(design, data, settings))
        record = read_record(path, design.stepwise_places)
        if not (record and record.inherited):
            return None
        return design.with_notes(ivfv_doubts(design, settings.evaluate, path))

    def _read(self, keys: Keys) -> Histories:
        reading = (keys["data"], from_keys(DataOptions, keys), family_named(keys.get("pattern"), self._folder))
        if reading not in self._readings:
            data = without_blank_visits(with_factors(self._as_written(keys), self._factors), self._series)
            if self.data and data.digest != self.data.digest:
                if data.notation.lead_in != self.data.notation.lead_in:
                    raise InputError("lead_in changes the occasions. Set it for all models, at the top of the study.")
                raise InputError(
                    "its data differ from the first model's, and models fitted to different data cannot be ranked. "
                    "Put them in separate studies."
                )
            self.data = self.data or data
            self._readings[reading] = replace(self.data, notes=data.notes)
        return self._readings[reading]


def _key(design: Design, data: Histories, settings: RunSettings) -> str:
    run = [getattr(settings, name) for name in _ALWAYS_IN_KEY]
    # Any other setting counts only where it is given, so that a new one leaves the keys of saved fits as they are.
    run += [(k, v) for k, v in changed(settings, RunSettings).items() if k not in (*_ALWAYS_IN_KEY, *_NEVER_IN_KEY)]
    has_gaps = bool((data.events[:, 1:] == UNOBSERVED).any())
    return digest(data.digest, data.covariate_names, fingerprint(design, has_gaps), run)


def _notes(models: list[StudyModel]) -> Iterator[Note]:
    """Each note once, with the models for which it stands."""
    holders: dict[Note, list[StudyModel]] = {}
    for model in models:
        for note in dict.fromkeys(model.notes):
            holders.setdefault(note, []).append(model)
    for note, own in holders.items():
        if len(own) < len(models):
            yield replace(note, text=f"{listing((shorten(model.name) for model in own), 3)}: {note.text}")
        else:
            yield note if note in own[0].data.notes else replace(note, text=f"every model: {note.text}")


def _check_comparable(models: list[StudyModel], path: Path) -> None:
    def likelihood(model: StudyModel) -> str:
        return f"{model.spec.conditioning} with abundance" if model.spec.abundance else model.spec.conditioning

    if len({model.spec.arrangement.sessions for model in models if model.spec.condition.from_first_session}) > 1:
        raise InputError(f"{path}: the models have different sessions, so they cannot be ranked. Give one 'intervals'.")

    for model in models:
        if likelihood(model) != likelihood(models[0]):
            raise InputError(
                f"{path}: the conditioning of '{shorten(models[0].name)}' is {likelihood(models[0])} and that of "
                f"'{shorten(model.name)}' is {likelihood(model)}. Their deviances measure different things and cannot "
                "be ranked. Put them in separate studies."
            )


def _equivalents(models: list[StudyModel], nesting: Nesting) -> list[Note]:
    pairs = [f"'{shorten(models[a].name)}' and '{shorten(models[b].name)}'" for a, b in nesting.equivalent_pairs()]
    text = (
        f"{plural(len(pairs), 'pair')} of models are the same model, which is then weighted twice: {listing(pairs, 3)}."
    )
    return [Note(text, warning=True)] if pairs else []


def _with_distinct_stems(models: list[StudyModel]) -> list[StudyModel]:
    counts = Counter(model.stem.casefold() for model in models)
    return [m if counts[m.stem.casefold()] == 1 else replace(m, stem=f"{m.stem}-{digest(m.name)[:8]}") for m in models]
