"""A verb's keyword arguments, which follow from its options; and messages that name them in place of the flags."""

import inspect
import json
import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, Protocol, TypeVar

from esurge_py.api.options import VERB_OPTIONS, Watcher
from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import EsurgeError, InputError, suggestion
from esurge_py.base.options import Choice, Option, Switch, Whole, Within, options_of

P = ParamSpec("P")
Options = TypeVar("Options")
Source = TypeVar("Source", contravariant=True)
Returned = TypeVar("Returned", covariant=True)
Work = Callable[[Options, Reporter, Source], Returned]

_BY_FLAG = {flag: option for group in VERB_OPTIONS for option in options_of(group).values() for flag in option.flags}
# Single quotes are found in the notes of older saved fits, and where `shell.quoted` has no other way.
_VALUE = r"""'[^']*'|"(?:[^"]|"")*"|[\w:=+/-]*[\w+](?:\.[\w:=+/-]*\w)*"""
_FLAG = re.compile(rf"(?<![\w-])(--[a-z]+(?:-[a-z]+)*)(?: ({_VALUE}))?")
_COMMAND = re.compile("'esurge (decode|derive|fit|gof|predict|profile|select)'")
# A flag that is repeated becomes a list.
_TWICE = re.compile(r'\b(\w+)=("[^"]*") \1=("[^"]*")')
_PROGRESS = "A function to call with the name of a task, the work done and the work in all."
_KEEPS_FLAGS = ContextVar("keeps_flags", default=False)
# Words with which a sentence goes on after a flag.
_NOT_VALUES = re.compile(
    "a|an|and|are|as|at|beside|both|changes|chooses|for|forms|from|gives|has|holds|if|in|is|it|lists|means|must|names|"
    "needs|of|once|or|says|so|takes|that|the|to|too|which|with"
)


def in_python(message: str) -> str:
    """'Give --group-by sex' as 'Give group_by="sex"', and 'esurge profile' as profile()."""
    if _KEEPS_FLAGS.get():
        return message
    return _TWICE.sub(r"\1=[\2, \3]", _COMMAND.sub(r"\1()", _FLAG.sub(_as_argument, message)))


@contextmanager
def naming_flags() -> Iterator[None]:
    """For a command that calls the public functions: their messages name flags, not arguments."""
    token = _KEEPS_FLAGS.set(True)
    try:
        yield
    finally:
        _KEEPS_FLAGS.reset(token)


def _as_argument(found: re.Match[str]) -> str:
    flag, word = found[1], found[2] or ""
    rest = found[0].removeprefix(flag)
    if flag not in _BY_FLAG:
        return found[0]
    option = _BY_FLAG[flag]
    if isinstance(option, Switch):
        return option.name + rest if word == "must" else f"{option.name}=True{rest}"
    if isinstance(option, Whole | Within):
        return f"{option.name}={word}" if re.fullmatch(r"[0-9.]+|N", word) else option.name + in_python(rest)
    if isinstance(option, Choice):
        is_value = word in option.choices
    else:
        is_value = bool(word) and not word.startswith("--") and not _NOT_VALUES.fullmatch(word)
    return f"{option.name}={_as_string(word)}" if is_value else option.name + in_python(rest)


def _as_string(word: str) -> str:
    if word.startswith('"'):
        word = word[1:-1].replace('""', '"')
    elif word.startswith("'"):
        word = word[1:-1]
    return json.dumps(word, ensure_ascii=False)


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(f"{name} must be a path, not {type(value).__name__}.")
    return Path(value)


@contextmanager
def python_errors() -> Iterator[None]:
    """Also a decorator."""
    try:
        yield
    except EsurgeError as error:
        error.args = (in_python(str(error)),)
        raise


class Verb(Protocol[Source, P, Returned]):
    def __call__(self, data: Source = ..., *args: P.args, **kwargs: P.kwargs) -> Returned: ...


def takes(group: Callable[P, Options]) -> Callable[[Work[Options, Source, Returned]], Verb[Source, P, Returned]]:
    """Turn `verb(options, reporter, data)` into `verb(data, *, groups=None, ...)`, for type checkers and `help` too."""
    names = [field.name for field in fields(group)]  # type: ignore[arg-type]
    declared = options_of(group)  # type: ignore[arg-type]

    def decorate(verb: Work[Options, Source, Returned]) -> Any:
        signature = inspect.signature(verb)
        source = list(signature.parameters.values())[-1]

        @wraps(verb)
        def with_keywords(data: Any = source.default, /, **given: Any) -> Returned:
            if data is source.default and (data := given.pop(source.name, data)) is inspect.Parameter.empty:
                raise TypeError(f"{verb.__name__}() missing its argument '{source.name}'")
            for name in given.keys() - set(names):
                hint = suggestion(name, names)
                raise TypeError(f"{verb.__name__}() got an unexpected keyword argument '{name}'.{hint}")
            with python_errors():
                return verb(group(**given), Reporter(given.get("progress")), data)  # type: ignore[call-arg]

        keywords = [_parameter(name, declared.get(name)) for name in names]
        with_keywords.__signature__ = signature.replace(parameters=[source, *keywords])  # type: ignore[attr-defined]
        with_keywords.__annotations__ = {one.name: one.annotation for one in (source, *keywords)}
        with_keywords.__annotations__["return"] = signature.return_annotation
        helps = {name: in_python(option.help) for name, option in declared.items()} | {"progress": _PROGRESS}
        lines = "\n".join(f"{name}: {helps[name]}" for name in names)
        with_keywords.__doc__ = f"{inspect.getdoc(verb)}\n\nArgs:\n{textwrap.indent(lines, '    ')}\n"
        return with_keywords

    return decorate


def _parameter(name: str, option: Option[Any, Any] | None) -> inspect.Parameter:
    default, given = (option.default, option.given) if option else (None, Watcher | None)
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=given)
