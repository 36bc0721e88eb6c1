"""The way in: a data file to `Histories`. Its content decides the format, because extensions lie."""

from pathlib import Path

from esurge_py.base import limits
from esurge_py.base.errors import InputError
from esurge_py.base.files import read_bytes
from esurge_py.base.spreadsheets import is_workbook
from esurge_py.base.text import decode, plain
from esurge_py.data import delimited
from esurge_py.data.assemble import assemble
from esurge_py.data.datafile import DataFile
from esurge_py.data.dismissible import check_dismissed
from esurge_py.data.formats import choose_format
from esurge_py.data.groups import with_factors
from esurge_py.data.histories import Histories
from esurge_py.data.options import DataOptions


def read_data(path: Path, options: DataOptions | None = None) -> Histories:
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: this is a study file, not data. Run it with 'esurge select', or give its data file.")
    return parse_data(read_bytes(path, limits.DATA_BYTES), str(path), options or DataOptions())


def parse_data(content: bytes, source: str, options: DataOptions) -> Histories:
    check_dismissed(options)
    file = DataFile(content, source, options)
    table = choose_format(file).read(file)
    table.notes += file.decoded.notes
    table.guessed = file.decoded.guessed
    return with_factors(assemble(table, options), options.factor)


def parse_grid(content: bytes, source: str) -> delimited.Grid:
    """Any table, from text or a workbook."""
    if is_workbook(content):
        return delimited.from_workbook(content, source, None)
    return delimited.from_text(plain(decode(content, source)), source)
