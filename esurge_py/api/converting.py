"""Data and values as files that E-SURGE reads."""

from dataclasses import replace
from pathlib import Path

from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import InputError, Note
from esurge_py.base.options import File
from esurge_py.data.histories import Histories
from esurge_py.data.notation import Notation
from esurge_py.data.notations.recoveries import LiveDeadPairs
from esurge_py.data.writers import conversion_notes, format_converted
from esurge_py.families.registry import family_named


def convert(
    data: Histories, path: Path | None, layout: str | None, reporter: Reporter, pattern: File | None = None
) -> str:
    """The text, in the `layout` or else as the path's ending asks. The default is .inp."""
    suffix = path.suffix.lower() if path else ""
    if suffix in (".xlsx", ".xls"):
        raise InputError(f"{path}: only text is written. End the name in .inp, .txt for HEADED, or .csv for a table.")
    layout = layout or {".txt": "headed", ".csv": "table"}.get(suffix, "inp")
    if (family := family_named(pattern)) and family.kind == LiveDeadPairs.kind:
        # Such a family reads nothing but pairs.
        data = replace(data, events=data.notation.to_written(data.events), notation=Notation())
        reporter.tell([Note(f"the new file holds live-dead pairs, as MARK does: fit it with --pattern {family.name}.")])
    text = format_converted(data, layout)
    reporter.tell(conversion_notes(data, layout))
    if path and layout == "table" and not text.isascii():
        # Excel needs the byte-order mark to recognise UTF-8.
        return f"\ufeff{text}"
    return text
