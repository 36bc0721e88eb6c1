"""What each request is answered with.

A request is {"format": 1, "verb": ..., "given": {...}}, where `given` holds the keywords of one function here. The
answer holds `value`; or `error`, with its `kind` and `message`. Bulky parts are files in the request's folder.
"""

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from esurge_py.api import verbs
from esurge_py.api.arguments import in_python
from esurge_py.api.calls.json_values import decoded, encoded, refuse_unknown, suited
from esurge_py.api.calls.model_lists import DATA_FILE, write_study
from esurge_py.api.display import frame, spoken
from esurge_py.api.fitted import Fitted
from esurge_py.api.options import FitOptions, GofOptions, SelectOptions, Watcher
from esurge_py.api.reporter import Reporter
from esurge_py.api.results import Result
from esurge_py.base import limits
from esurge_py.base.errors import EsurgeError, FitError, InputError, Note
from esurge_py.base.files import read_bytes, write_text
from esurge_py.base.options import options_of
from esurge_py.base.settings import Extras
from esurge_py.data.summary import by_occasion
from esurge_py.output.save import whole_document
from esurge_py.storage.documents import Document, to_json

FORMAT = 1
_DOTS_PER_INCH = 200
_RUN_ARGUMENTS = ("c_hat", "starts", "seed", "workers", "scheduler", "plots")
# These are large, or are loaded on request.
_LEFT_OUT = ("parameters", "covariance", "best")


def answer(request: Path, progress: Watcher) -> None:
    """Write answer.json beside the request."""
    calls = _Calls(request.parent, progress)
    verb, given = _read(request, calls)
    try:
        reply = {"value": verb(**given)}
    except EsurgeError as error:
        kind = "input" if isinstance(error, InputError) else "fit"
        reply = {"error": {"kind": kind, "message": in_python(str(error))}}
    # That file is gone by the time that anyone reads its name.
    passing_name = json.dumps(str(request.with_name(DATA_FILE))).strip('"')
    text = json.dumps(reply, default=encoded, allow_nan=False).replace(passing_name, "the DataFrame")
    write_text(request.with_name("answer.json"), text)


def _read(path: Path, calls: "_Calls") -> tuple[Callable[..., Document], Document]:
    try:
        request = json.loads(read_bytes(path, limits.DATA_BYTES), object_hook=decoded)
        if request["format"] != FORMAT:
            raise InputError(f"{path}: this request is for another release. Upgrade esurge-py and the R package.")
        return getattr(calls, request["verb"]), dict(request["given"])
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: this is not a request as the R package writes them.") from None


def _attributes(result: object) -> Document:
    """The public ones, so that R has whatever Python has."""
    names = (name for name in dir(result) if not name.startswith("_") and name not in _LEFT_OUT)
    return {name: value for name in names if not callable(value := getattr(result, name))} | {"text": repr(result)}


def _loaded(path: str) -> Result:
    """A posterior is refused, as it has no likelihood to report."""
    return Result(Fitted.load(Path(path)), Reporter())


class _Calls:
    def __init__(self, folder: Path, progress: Watcher) -> None:
        self._folder, self._progress = folder, progress

    def fit(self, data: Any, arguments: Document, out: str | None, report: bool, plots: list[str]) -> Document:
        Extras(plots=plots)  # Checked before the work, not after it.
        with warnings.catch_warnings():
            # They are all in the result's notes and health.
            warnings.simplefilter("ignore", UserWarning)
            result = verbs.fit(data, progress=self._progress, **suited(arguments, options_of(FitOptions)))
        files: list[Path] = []
        try:
            files = result.save(out, report=report, plots=plots) if out else []
        except EsurgeError as error:
            result.notes.append(str(Note(f"the fit is returned, but its files are not all saved: {error}", True)))
        return self._described(result) | {"files": files}

    def load(self, path: str) -> Document:
        return self._described(_loaded(path))

    def _described(self, result: Result) -> Document:
        """fit.json is all that later requests need. The covariance is written as doubles, which is quick and exact."""
        fitted = result._fitted
        write_text(self._folder / "fit.json", to_json(whole_document(fitted.output, result.name)))
        result.covariance.to_numpy("<f8").tofile(self._folder / "covariance.bin")
        size, data, spec = fitted.fit.sample_size, fitted.fit.data, fitted.fit.design.spec
        return _attributes(result) | {
            "sample_size": size.n,
            "sample_unit": size.unit,
            # Unlike the data's hash, these do not change with the groups that a model forms.
            "by_occasion": frame(by_occasion(data)),
            "likelihood": spec.conditioning + (f", with abundance in {data.groups} groups" if spec.abundance else ""),
            "headline": fitted.output.headline(),
        }

    def gof(self, data: Any, arguments: Document) -> Document:
        return _attributes(verbs.gof(data, progress=self._progress, **suited(arguments, options_of(GofOptions))))

    def select(self, study: Any, arguments: Document, out: str, models: Any, grid: Any) -> Document:
        run = suited(
            {name: value for name, value in arguments.items() if name in _RUN_ARGUMENTS}, options_of(SelectOptions)
        )
        if models or grid:
            shared = {name: value for name, value in arguments.items() if name not in run}
            study = write_study(self._folder, study, shared, models, grid)
        elif isinstance(study, str):
            refuse_unknown(arguments, _RUN_ARGUMENTS)
        else:
            raise InputError("give models or grid with the data, or else give a study file.")
        ranking = verbs.select(study, out=out, progress=self._progress, **run)
        if ranking.models.empty:
            raise FitError(" ".join(["no model could be fitted.", *ranking.notes]))
        return _attributes(ranking) | {"folder": ranking.folder.absolute()}

    def derive(self, path: str, expressions: list[str], scale: str) -> Document:
        table = verbs.load(path).derive(expressions, scale=scale)
        return {"table": table, **table.attrs}

    def predict(self, path: str, at: Any) -> Document:
        """A DataFrame is taken row by row. Anything else is `at` as Python takes it."""
        result = _loaded(path)
        if not isinstance(at, pd.DataFrame):
            table = result.predict(at or ())
            return {"table": table, **table.attrs}
        if at.empty or at.isin(["NA"]).any(axis=None):
            raise InputError("newdata must have at least one row, and no missing values.")
        parts = [result.predict(row) for row in at.to_dict("records")]
        table = pd.concat(parts, keys=range(1, len(parts) + 1), names=["row"]).reset_index("row")
        return {"table": table, "notes": spoken(dict.fromkeys(note for part in parts for note in part.attrs["notes"]))}

    def plot(self, path: str) -> Document:
        """Each figure is a file of RGBA pixels, which R can draw without a package to read images."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        figures = []
        for number, figure in enumerate(verbs.load(path).plot()):
            figure.set_dpi(_DOTS_PER_INCH)
            pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()
            (self._folder / f"{number}.rgba").write_bytes(pixels)
            figures.append({"name": figure.get_label(), "file": f"{number}.rgba", "width": width, "height": height})
        return {"figures": figures}
