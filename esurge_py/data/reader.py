"""The way in: a data file to `Histories`. Its content decides the format, because extensions lie."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from esurge_py.base import limits
from esurge_py.base.errors import InputError, Note
from esurge_py.base.files import read_bytes
from esurge_py.base.naming import column_named
from esurge_py.base.options import options_of
from esurge_py.data.assemble import assemble
from esurge_py.data.datafile import DataFile
from esurge_py.data.dismissible import check_dismissed
from esurge_py.data.formats import choose_format
from esurge_py.data.frames import unwrapped
from esurge_py.data.groups import with_factors
from esurge_py.data.histories import Histories
from esurge_py.data.logs.reading import read_log
from esurge_py.data.options import DataOptions
from esurge_py.data.recoding import erases_a_code, parse_rules, recode_histories, recode_wide
from esurge_py.data.study_kinds import with_kind_of_study
from esurge_py.data.text_table import TextTable
from esurge_py.data.visits import without_blank_visits
from esurge_py.data.with_header import read_wide

_FOR_LOGS = ("per", "window", "periods", "date_order", "gaps", "sessions", "state", "repeats", "recoveries", "changing")
_NOT_FOR_LOGS = ("occasions", "live_dead", "entry", "last_alive", "last_check", "fate")
_ALSO_FOR_FATES = ("per", "window", "date_order")


def read_data(path: Path, options: DataOptions | None = None) -> Histories:
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: this is a study file, not data. Run it with 'esurge select', or give its data file.")
    return parse_data(read_bytes(path, limits.DATA_BYTES), str(path), options or DataOptions())


def parse_data(content: bytes, source: str, options: DataOptions) -> Histories:
    check_dismissed(options)
    _check_log_options(options, () if options.when else _ALSO_FOR_FATES)
    content = unwrapped(content, source, options.sheet, options.encoding)
    if options.when:
        data = assemble(read_log(content, source, options), options)
    else:
        file = DataFile(content, source, options)
        data = with_kind_of_study(assemble(_read_histories(file, options), options), file.comments)
    if data.removed.any() and not options.when and erases_a_code(parse_rules(options.recode)):
        text = "a loss on capture counts at the last encounter that --recode leaves. Check that none was erased."
        data = replace(data, notes=(*data.notes, Note(f"{source}: {text}")))
    return without_blank_visits(with_factors(data, options.factor), options.require)


def _check_log_options(options: DataOptions, allowed: tuple[str, ...] = ()) -> None:
    if options.when and not options.id:
        raise InputError("a log needs --id too: the column that names the animal.")
    for name in _NOT_FOR_LOGS if options.when else _FOR_LOGS:
        if getattr(options, name) and name not in allowed:
            remedy = "has no effect on a log. Leave it out." if options.when else "is for a log. Add --id and --when."
            raise InputError(f"{options_of(DataOptions)[name].flags[0]} {remedy}")
    if options.when and (options.data_format or "log").lower() != "log":
        raise InputError("--when means that the data are a log. Leave out --format.")


def _read_histories(file: DataFile, options: DataOptions) -> TextTable:
    rules = parse_rules(options.recode)
    chosen = choose_format(file)
    if chosen.name != "fates":
        _check_log_options(options)
    if rules and chosen.name in ("wide", "table", "log") and file.top.has_header and recode_wide(file.columns, rules):
        table = read_wide(file)
    else:
        table = chosen.read(file)
        if rules and not table.records:
            recode_histories(table, rules)
    table.notes += file.decoded.notes
    table.guessed = file.decoded.guessed
    if options.id and table.ids is None:
        purpose, remedy = " for --id beside the histories", " If the file is a log, give --when too."
        column = column_named(options.id[0], table.names or (), table.source, purpose, remedy)
        table.ids = np.array(table.columns[column], object)
    return table
