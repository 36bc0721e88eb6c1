"""What a POSIX shell does to a command's words, and the shells of Windows leave to the program."""

import glob
import os
import re
from collections.abc import Iterator

import click

from esurge_py.base.errors import InputError, shorten

_IN_SINGLE_QUOTES = re.compile(r"'[^']+'")
_OPENS_QUOTES = re.compile(r"(--[\w-]+=)?'[^']*")
# Here quotes can belong to the value: the sentence 'age' is the column, and age is the keyword.
_KEEPS_QUOTES = re.compile("SENTENCE|COLUMN")


def as_meant(command: click.Command, words: list[str]) -> list[str]:
    """Drop the single quotes that cmd.exe passes on, and expand the patterns that stand for files, and no others."""
    _refuse_split_quotes(words)
    meant = []
    for parameter, flag, word in _with_parameters(command, words):
        metavar = (parameter and parameter.metavar) or ""
        if _IN_SINGLE_QUOTES.fullmatch(word) and not _KEEPS_QUOTES.match(metavar) and not os.path.lexists(word):
            word = word[1:-1]
        is_path = parameter and (isinstance(parameter.type, click.Path) or "FILE" in metavar or metavar == "DIR")
        meant += _files(word) if is_path and not flag else [flag + word]
    return meant


def _with_parameters(command: click.Command, words: list[str]) -> Iterator[tuple[click.Parameter | None, str, str]]:
    """Each word with the parameter whose value it is, if any. A leading `--flag=` is set apart."""
    options = [option for option in command.params if isinstance(option, click.Option) and not option.is_flag]
    by_flag = {flag: option for option in options for flag in option.opts}
    arguments = [argument for argument in command.params if isinstance(argument, click.Argument)]
    awaited = None
    for word in words:
        flag, equals, value = word.partition("=")
        if awaited:
            yield awaited, "", word
            awaited = None
        elif equals and flag in by_flag:
            yield by_flag[flag], flag + equals, value
        elif word.startswith("-") or not arguments:
            yield None, "", word
            awaited = by_flag.get(word)
        else:
            yield arguments[0] if arguments[0].nargs < 0 else arguments.pop(0), "", word


def _files(word: str) -> list[str]:
    if os.path.lexists(word):
        return [word]
    pattern = os.path.expandvars(os.path.expanduser(word))  # noqa: PTH111
    return sorted(glob.glob(pattern, recursive=True)) or [pattern]  # noqa: PTH207


def _refuse_split_quotes(words: list[str]) -> None:
    opened = None
    for index, word in enumerate(words):
        if opened is not None and word.endswith("'") and word.count("'") == 1:
            typed = shorten(" ".join(words[opened : index + 1]))
            remedy = typed.replace("'", '"')
            raise InputError(f"{typed} was split at its spaces, as cmd.exe knows only double quotes. Write {remedy}.")
        if _OPENS_QUOTES.fullmatch(word) and not os.path.lexists(word):
            opened = index
        elif word.startswith("--"):
            opened = None
