"""Every command that we document or print can be pasted into cmd.exe, PowerShell and a POSIX shell."""

import ast
import re
import shlex
from pathlib import Path, PureWindowsPath

import pytest

from esurge_py.base import shell
from esurge_py.cli import main
from esurge_py.cli.windows import as_meant
from tests.helpers import EXAMPLE, ROOT, refusal, run, write

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("fixtures/*/*.md")]
# A flag's value in single quotes, or bare with a character that some shell acts on.
BAD_VALUE = re.compile(r"(?<![\w-])--[a-z][a-z-]*[ =](?:'|[\w:=+.-]+[,;(*&<>$]\w)")


def pastes(command):
    """Placeholders such as FILE|NAME are not commands, and are not given to this."""
    quoted = re.findall(r'"[^"]*"', command)
    return not re.search(r"""['"`#\\&|<>$%*,;(){}\[\]^]""", re.sub(r'"[^"]*"', "", command)) and not any(
        re.search(r"[$`]", word) for word in quoted
    )


def strings(path):
    """A part that is filled in stands as X."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def test_the_manual_pastes():
    commands = []
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for block in re.findall(r"^```(?:sh|bash)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
            # The README's lines with python3 are for macOS and Linux alone.
            commands += [line for line in block.splitlines() if not line.startswith("python3 ")]
        commands += [span for span in re.findall(r"`((?:esurge |--[a-z])[^`\n]*)`", text) if "\\|" not in span]
    assert len(commands) > 100
    assert [command for command in commands if not pastes(command)] == []


def test_messages_and_help_paste():
    sources = [path for path in ROOT.glob("esurge_py/**/*.py") if path.name != "shell.py"]
    texts = [text for path in sources for text in strings(path)]
    texts += [run(name, "--help").output for name in main.commands]
    assert [found[0] for text in texts for found in BAD_VALUE.finditer(text)] == []
    examples = [line for text in texts for line in re.findall(r"^ +(esurge [a-z]+ .*)", text, re.MULTILINE)]
    assert examples and [line for line in examples if not pastes(line)] == []
    assert [path.name for path in sources if "import shlex" in path.read_text(encoding="utf-8")] == []


@pytest.mark.parametrize(
    ("words", "line"),
    [
        (["--vary", "survival=sex+t", "é.csv", "-1"], "--vary survival=sex+t é.csv -1"),
        (["a,b", "t(1)", "t*x", "a&b", "a>b", "5%", "@a", "-1.5"], '"a,b" "t(1)" "t*x" "a&b" "a>b" "5%" "@a" "-1.5"'),
        (["'age'+t", "a\\b", PureWindowsPath("C:\\my data\\a")], '''"'age'+t" "a\\b" "C:/my data/a"'''),
        (["--name", ""], "--name="),
    ],
)
def test_words_are_written_one_way_for_all_shells(words, line):
    assert shell.command_line(words) == line


def test_other_words_are_written_for_this_machine(monkeypatch):
    words = ["$a", 'a "b"', "a\\", "`a`", "a!b"]
    monkeypatch.setattr(shell, "ON_WINDOWS", False)
    assert shell.command_line(words) == shlex.join(words)
    monkeypatch.setattr(shell, "ON_WINDOWS", True)
    assert shell.command_line(words) == '"$a" "a ""b""" "a\\\\" "`a`" "a!b"'


@pytest.mark.parametrize(
    ("command", "typed", "meant"),
    [
        ("fit", "t*x --transition t*x --name t*", "tits.xlsx --transition t*x --name t*"),
        ("derive", "a.json t*x", "a.json t*x"),
        ("import", "*.mod none*.def", "a.mod b.mod none*.def"),
        ("fit", "'a.inp' --report --out 'x' --vary='survival=t'", "a.inp --report --out x --vary=survival=t"),
        ("fit", "'kept' --transition 'age' --id 'a' --recode 'a'='b'", None),
    ],
)
def test_words_on_windows(command, typed, meant):
    for name in ("tits.xlsx", "a.mod", "b.mod", "'kept'"):
        write(name, "")
    assert as_meant(main.commands[command], typed.split()) == (meant or typed).split()


def test_single_quotes_in_cmd(monkeypatch):
    monkeypatch.setattr(shell, "ON_WINDOWS", True)
    assert 'Write "1 11 1".' in refusal("fit", EXAMPLE, "--intervals", "'1", "11", "1'")
    assert "cmd.exe needs double quotes" in refusal("design", EXAMPLE, "--transition", "'g+t'", "--transition", "f")
    run("template", "cjs", "--out", "'x.pat'")
    assert Path("x.pat").exists()
