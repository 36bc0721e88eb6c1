"""The manual's commands run, in the example's folder, and its links and figures hold."""

import re
import runpy
import shlex
from importlib.util import find_spec

import pytest

from esurge_py.base import limits
from esurge_py.cli import main
from esurge_py.families.registry import TEMPLATES
from esurge_py.version import __version__
from tests.helpers import ROOT, run, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if "```sh" in p.read_text(encoding="utf-8")], ids=lambda p: p.name)
def test_commands_run(page):
    if page.name == "bayesian.md" and not find_spec("nutpie"):
        pytest.skip("needs the bayes extra")
    run("example", "--out", "esurge-example" if page == PAGES[0] else ".")
    for language, text in blocks(page):
        if language in ("toml", "csv"):
            name, _, content = text.partition("\n")
            write(name.removeprefix("# "), content)
        elif language == "python":
            runpy.run_path(write("snippet.py", text))
        elif language == "sh":
            assert all(run(*shlex.split(line)[1:]).output for line in text.splitlines())


def test_the_citation_and_the_readme_name_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"esurge_py-{__version__}-" in PAGES[0].read_text(encoding="utf-8")


@pytest.mark.draws
def test_the_readme_shows_real_output():
    run("example")
    command = next(text for language, text in blocks(PAGES[0]) if language == "sh")
    assert dict(blocks(PAGES[0]))["text"] in run(*shlex.split(command)[1:]).stdout


def anchors(page):
    return re.sub("[',?.`]", "", page.read_text(encoding="utf-8")).lower().replace(" ", "-")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_flags_exist(page):
    text = page.read_text(encoding="utf-8")
    for target, heading in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", text):
        path = page.parent / target if target else page
        assert path.is_file()
        assert not heading or f"#-{heading}\n" in anchors(path)
    flags = {flag for command in main.commands.values() for parameter in command.params for flag in parameter.opts}
    assert set(re.findall(r"`(--[a-z-]+)", text)) <= flags | {"--help"}


def test_the_lists_of_limits_templates_and_packages_are_whole():
    def page(name):
        return (ROOT / "docs" / name).read_text(encoding="utf-8")

    stated = [int(number.replace(",", "")) for number in re.findall(r"\| ([0-9,]+) \|", page("limits.md"))]
    assert stated == [value for name, value in vars(limits).items() if name.isupper()]
    assert all(f"| `{name}` |" in page("models.md") for name in TEMPLATES)
    assert all(
        f"`esurge_py/{path.parent.name}/`" in page("architecture.md") for path in ROOT.glob("esurge_py/*/__init__.py")
    )
