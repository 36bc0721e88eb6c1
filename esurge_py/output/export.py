"""A model as E-SURGE's input files, with the study keys that read them back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from esurge_py.base.shell import flags
from esurge_py.data.histories import Histories
from esurge_py.data.writers import format_headed, format_inp, format_number
from esurge_py.design.ages import depends_on_age
from esurge_py.design.esurge_sentences import PlainSentences, ascii_word
from esurge_py.design.model import Beta, Design, esurge_order
from esurge_py.language.gepat import Patterns, Step, format_patterns
from esurge_py.language.statement import KINDS, LINKS
from esurge_py.legacy.ivfv import format_ivfv
from esurge_py.legacy.writers import format_covariates, format_shortcuts
from esurge_py.storage.studies import STUDY_FORMAT, Keys
from esurge_py.storage.study_writing import toml

STUDY = "study.toml"
_IVFV_FLAGS = {"real": 1, "probability": 2}


@dataclass(frozen=True)
class Export:
    """`files` are texts by file name. `keys` are those of a study file that states the model with them.

    Once the files are checked, `deviance` is that at their initial values, unless those are impossible.
    """

    name: str
    files: dict[str, str]
    keys: Keys
    deviance: float | None = None
    beyond_esurge: Sequence[str] = ()

    def with_study(self) -> "Export":
        lines = [f"# The exported model. Fit it with: esurge select {STUDY}", toml("format", STUDY_FORMAT)]
        lines += [toml(key, value) for key, value in self.keys.items()]
        lines += ["", "[[models]]", toml("name", self.name), ""]
        return replace(self, files=self.files | {STUDY: "\n".join(lines)})

    def fit_arguments(self, folder: Path) -> list[str] | None:
        """What follows `esurge fit`. None if the model needs a key that has no flag."""
        if "ages_from_first_occasion" in self.keys:
            return None
        keys = {key: folder / value if str(value) in self.files else value for key, value in self.keys.items()}
        if "intervals" in keys:
            keys["intervals"] = " ".join(map(format_number, keys["intervals"]))
        return [str(keys.pop("data")), *flags(keys)]


def export_files(
    name: str, design: Design, data: Histories, plain: PlainSentences, betas: Sequence[Beta], c_hat: float
) -> Export:
    """`betas` are those of the plain sentences."""
    data_file, text, reading = _data_file(data, plain.individual)
    files, keys = {data_file: text}, {"data": data_file, **reading}
    for key, file, text, is_needed in (
        ("pattern", "model.pat", format_patterns(plain_patterns(design.patterns)), True),
        ("shortcut_file", "shortcuts.txt", format_shortcuts(plain.shortcuts), plain.shortcuts),
        ("covariates", "covariates.txt", format_covariates(plain.external), plain.external),
        ("ivfv", "ivfv.txt", ivfv_text(betas), True),
    ):
        if is_needed:
            files[file], keys[key] = text, file
    return Export(name, files, keys | plain.sentences | _settings(design, c_hat))


def ivfv_text(betas: Sequence[Beta]) -> str:
    ordered = [betas[index] for index in esurge_order(betas)]
    return format_ivfv({k: [(_IVFV_FLAGS.get(b.fixed, 0), b.value) for b in ordered if b.kind == k] for k in KINDS})


def plain_patterns(patterns: Patterns) -> Patterns:
    """With one ASCII word for each label, and one ASCII letter for each parameter."""

    def plain(step: Step) -> Step:
        rows = tuple(tuple(cell[0] if cell.isascii() else "p" for cell in row) for row in step.rows)
        return Step(ascii_word(step.label) or "step", rows)

    return Patterns(*(tuple(map(plain, patterns.of(kind))) for kind in KINDS))


def _data_file(data: Histories, individual: list[int]) -> tuple[str, str, Keys]:
    """Its name, its text, and the keys that read it.

    A blank covariate becomes 0, since a model that needs it is refused. An .inp has no room for a code past 9.
    """
    data = replace(
        data,
        covariates=np.nan_to_num(data.covariates[:, np.array(individual, np.int64)]),
        covariate_names=tuple(f"xind{number}" for number in range(1, len(individual) + 1)),
        group_names=tuple(str(number) for number in range(1, data.groups + 1)),
        factors={},
    )
    if data.events.max() <= 9:
        return "data.inp", format_inp(data), {"groups": data.groups}
    return "data.txt", format_headed(data), {"group_by": ["group"]} if data.groups > 1 else {}


def has_ages(design: Design) -> bool:
    """With sessions, the events' ages are only those of `recapture`, which is not exported."""
    return not design.spec.arrangement.sessions and depends_on_age(design)


def _settings(design: Design, c_hat: float) -> Keys:
    spec = design.spec
    keys: Keys = {"age_classes": design.age_classes, "conditioning": spec.conditioning}
    if design.survival_position is not None:
        keys |= {"intervals": list(spec.intervals), "interval_step": spec.interval_step}
    if links := [f"{s.cells.kind}.{s.cells.number}={s.link}" for s in design.steps if s.link != LINKS[0]]:
        keys["link"] = links
    if design.effects.count:
        keys["nodes"] = spec.nodes
    if spec.abundance:
        keys["abundance"] = True
    if spec.condition.from_first_occasion and not spec.ages_from_capture and has_ages(design):
        keys["ages_from_first_occasion"] = True
    if c_hat != 1:
        keys["c_hat"] = c_hat
    return keys
