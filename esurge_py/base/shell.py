"""Commands written so that they can be pasted into cmd.exe, PowerShell and a POSIX shell alike."""

import re
import shlex
import sys
from collections.abc import Iterable, Mapping
from pathlib import PurePath

ON_WINDOWS = sys.platform == "win32"
# PowerShell splits a bare word such as -1.5:2 at the dot or colon.
_BARE = re.compile(r"(?!-[^-].*[.:])[\w./:=+-]+")
# What one shell or another still acts on between double quotes. PowerShell takes typographic quotes for plain ones.
_ACTIVE = re.compile(r'["`“”„]|\$(?! |$)|!(?![ =])|\\(?=\\|\$|$)')


def quoted(word: object) -> str:
    """Bare if it can be, or else in double quotes. Paths get forward slashes, which Windows accepts too.

    A word that no spelling carries through all three shells is written for this machine's own: cmd.exe, or POSIX.
    cmd.exe has no way to hide %NAME%, but leaves it alone unless there is such a variable.
    """
    text = word.as_posix() if isinstance(word, PurePath) else str(word)
    if _BARE.fullmatch(text):
        return text
    if not _ACTIVE.search(text):
        return f'"{text}"'
    if not ON_WINDOWS:
        return shlex.quote(text)
    # Backslashes count double before a quote, and a doubled quote keeps cmd.exe inside the quotation.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""') + '"'


def command_line(words: Iterable[object]) -> str:
    """An empty value is joined to its flag by '=', because PowerShell 5 drops an empty word."""
    written: list[str] = []
    for word in words:
        if word == "" and written and re.fullmatch(r"--[\w-]+", written[-1]):
            written[-1] += "="
        else:
            written.append(quoted(word))
    return " ".join(written)


def flags(options: Mapping[str, object]) -> list[str]:
    """The words that give these options. A list repeats its flag.

    >>> flags({"c_hat": 2, "seed": None, "lead_in": True, "fix": ["a", "b"]})
    ['--c-hat', '2', '--lead-in', '--fix', 'a', '--fix', 'b']
    """
    words: list[str] = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        for item in value if isinstance(value, list | tuple) else [value]:
            if item is not None and item is not False:
                words += [flag] if item is True else [flag, str(item)]
    return words
