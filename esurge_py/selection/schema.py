"""The keys of a study file, and their strict checking."""

import math
import re
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

from esurge_py import limits
from esurge_py.errors import InputError, at_line, listing, shorten, suggestion
from esurge_py.spec import CONDITIONINGS, KINDS, NAMED_THINGS
from esurge_py.text import plain

STUDY_FORMAT = 1
Rule = tuple[Callable[[Any], bool], str]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300 and math.isfinite(value)


def _list_of(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, list) and all(map(test, value))


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _one_of(*choices: str) -> Rule:
    return (lambda value: value in choices, "one of " + ", ".join(f'"{choice}"' for choice in choices))


_TEXT: Rule = (_is_text, "text in quotes")
_TEXTS: Rule = (lambda value: _is_text(value) or _list_of(_is_text)(value), 'a list of texts, as in ["g", "t"]')
_WHOLE: Rule = (lambda value: type(value) is int and 0 <= value < 2**63, "a whole number, 0 or more")
_SWITCH: Rule = (lambda value: isinstance(value, bool), "true or false")
_TABLE: Rule = (lambda value: isinstance(value, dict), "a [table]")

MODEL_KEYS: dict[str, Rule] = {
    **dict.fromkeys(("data", "sheet", "data_format", "encoding"), _TEXT),
    **dict.fromkeys(("pattern", "def", "shortcut_file", "ivfv", "covariates"), _TEXT),
    **dict.fromkeys(
        (*KINDS, "shortcut", "fix", "fix_beta", "init", "init_beta", "link", "group_by", "dismiss"), _TEXTS
    ),
    **dict.fromkeys(("groups", "occasions", "age_classes", "interval_step", "nodes"), _WHOLE),
    **dict.fromkeys(("starts", "seed", "max_iterations"), _WHOLE),
    **dict.fromkeys(("live_dead", "lead_in", "abundance", "evaluate", "ages_from_first_occasion"), _SWITCH),
    **dict.fromkeys(("shortcuts", "names"), _TABLE),
    "intervals": (lambda value: _is_text(value) or _list_of(_is_number)(value), "a list of numbers, as in [1, 11, 1]"),
    "conditioning": _one_of(*CONDITIONINGS),
    "kernel": _one_of("auto", "numpy", "numba"),
}
_STUDY_KEYS: dict[str, Rule] = MODEL_KEYS | {
    "format": _WHOLE,
    "title": _TEXT,
    "c_hat": (lambda value: _is_number(value) and value > 0, "a positive number"),
    "models": (_list_of(lambda value: isinstance(value, dict)), "a series of [[models]] tables"),
    "grid": _TABLE,
}
_ALTERNATIVES: Rule = (
    _list_of(lambda step: bool(step) and _list_of(_is_text)(step)),
    'one list of alternatives for each step, as in [["i", "t"]]',
)
_NAMES: Rule = (_list_of(lambda name: _is_text(name) or type(name) is int), "a list of names")


def _as_typed(text: str) -> str:
    """Undo what word processors do to quotes and spaces, a title on the first line, and a decimal comma."""
    text = plain(text).translate(str.maketrans("“”„‘’", '"""\'\''))
    text = re.sub(r"\A(\s*)([^\s=\[#][^=\n]*\n)", r"\1# \2", text)
    return re.sub(r"(?m)^(\s*c_hat\s*=\s*[0-9]+),([0-9]+)", r"\1.\2", text)


class StudyText:
    """A study file's text and its checked contents."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self._lines = text.split("\n")
        try:
            self.contents = self._parse(text)
        except InputError:
            self.contents = self._parse(_as_typed(text))
        self._check_all()

    def _parse(self, text: str) -> dict[str, Any]:
        try:
            return tomllib.loads(text)
        except RecursionError:
            problem = f"brackets nest past the limit of {limits.BRACKET_DEPTH}. Remove some."
            raise InputError(f"{self.source}: {problem}") from None
        except ValueError as error:
            found = re.search(r"(.*) \(at line (\d+)", str(error))
            cause, line = (found[1], int(found[2])) if found else (str(error), len(self._lines))
            raise at_line(
                self.source,
                line,
                f"this is not valid TOML ({shorten(cause)}). Put text in straight quotes, write paths with / rather "
                "than \\, use a decimal point, and start a title or remark with #.",
            ) from None

    def line_of(self, key: str, start: int = 1) -> int:
        pattern = re.compile(rf"""(^|[{{,.])\s*\[*["']?{re.escape(key)}["']?\s*[=\].]""")
        return next((n for n, line in enumerate(self._lines[start - 1 :], start) if pattern.search(line)), start)

    def model_lines(self) -> list[int]:
        lines = [n for n, line in enumerate(self._lines, 1) if re.match(r"\s*\[\[\s*models\s*\]\]", line)]
        count = len(self.contents.get("models", []))
        return lines if len(lines) == count else [self.line_of("models")] * count

    def _check(self, table: Mapping[str, Any], rules: Mapping[str, Rule], start: int, where: str) -> None:
        for key, value in table.items():
            if key not in rules:
                hint = suggestion(key, rules) or f" The keys are {listing(sorted(rules), 50)}."
                if key in _STUDY_KEYS:
                    hint = " It belongs at the top of the file, above the first [table]."
                raise at_line(self.source, self.line_of(key, start), f"unknown key '{shorten(key)}'{where}.{hint}")
            test, expected = rules[key]
            if not test(value):
                raise at_line(self.source, self.line_of(key, start), f"'{shorten(key)}'{where} must be {expected}.")
        if rules.get("shortcuts") is _TABLE:
            shortcuts = table.get("shortcuts", {})
            self._check(shortcuts, dict.fromkeys(shortcuts, _TEXT), self.line_of("shortcuts", start), " in [shortcuts]")
            names = dict.fromkeys(NAMED_THINGS, _NAMES)
            self._check(table.get("names", {}), names, self.line_of("names", start), " in [names]")

    def _check_all(self) -> None:
        version = self.contents.get("format", STUDY_FORMAT)
        if isinstance(version, str) and version[:1].isalpha():
            problem = (
                f"'format' is the study file's version. For the data's, write data_format = \"{shorten(version)}\"."
            )
            raise at_line(self.source, self.line_of("format"), problem)
        if version != STUDY_FORMAT:
            problem = f"this esurge-py reads 'format = {STUDY_FORMAT}'. If a later one wrote the file, upgrade."
            raise at_line(self.source, self.line_of("format"), problem)
        self._check(self.contents, _STUDY_KEYS, 1, "")
        grid = self.contents.get("grid", {})
        self._check(grid, dict.fromkeys(KINDS, _ALTERNATIVES), self.line_of("grid"), " in [grid]")
        for model, line in zip(self.contents.get("models", []), self.model_lines(), strict=True):
            self._check(model, MODEL_KEYS | {"name": _TEXT}, line, " in [[models]]")
