"""The manual as a site: `sphinx-build -W docs site`."""

import re
import shutil
import subprocess
from pathlib import Path

from esurge_py import __version__

project, release, html_title = "esurge-py", __version__, "esurge-py"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_show_copyright = "furo", False
myst_heading_anchors = 3
autodoc_member_order, autodoc_typehints, default_role = "bysource", "none", "code"
napoleon_use_ivar = True
# Dashes only: curled quotes would not paste as code.
smartquotes_action = "D"

_R_HELP = sorted(
    (Path(__file__).parent.parent / "r" / "man").glob("*.Rd"), key=lambda path: (path.stem != "esurge_fit", path)
)


def _r_page(path: Path) -> str:
    """One of the R package's help pages, as R itself renders it."""
    script = "tools::Rd2HTML(commandArgs(TRUE))"
    page = subprocess.run(["Rscript", "-e", script, path], capture_output=True, encoding="utf-8", check=True).stdout
    title, body = re.search(r"<h2[^>]*>(.*?)</h2>(.*)</body>", page, re.DOTALL).groups()
    return f"## {title}\n\n````{{raw}} html\n{re.sub('</?(div|main)[^>]*>', '', body)}\n````\n"


def _add_r_help(app, name, source):
    if name == "r-reference" and shutil.which("Rscript"):
        source[0] += "\n" + "\n".join(map(_r_page, _R_HELP))


def _hide_constructor(app, what, name, obj, options, signature, returns):
    """Only the functions make results, so the arguments of their classes are private."""
    return ("", None) if what == "class" else None


def setup(app):
    from pygments.lexers.special import TextLexer

    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _add_r_help)
    app.connect("autodoc-process-signature", _hide_constructor)
