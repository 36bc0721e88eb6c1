"""The folder of a page's saved figures."""

import re
from pathlib import Path

from esurge_py.base.filesets import FileSet

_OURS = re.compile(
    r"((state-diagram|optima|constant-parameters|(initial|transition|event)-\d+-matrix)(-\d+)?"
    r"|(derived|data|expected|(initial|transition|event)-\d+-by)-[^.]+)\.(png|svg|pdf)"
)


def plots_folder(page: Path) -> Path:
    return page.with_name(f"{page.stem}-plots")


def discard_plots(files: FileSet, page: Path) -> set[str]:
    """Remove the saved figures of a page that is out of date, and return their formats. Other files stay."""
    old = [path for path in plots_folder(page).glob("*") if _OURS.fullmatch(path.name)]
    files.remove(*old)
    return {path.suffix[1:] for path in old}
