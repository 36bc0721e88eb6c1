"""From what the user gives to histories, and to a compiled model."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from esurge_py.api.options import DesignOptions, StudyKind
from esurge_py.api.reporter import Reporter
from esurge_py.base.errors import InputError, listing
from esurge_py.base.options import changed, options_of, part
from esurge_py.data.frames import as_csv
from esurge_py.data.groups import with_factors
from esurge_py.data.histories import Histories
from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data, read_data
from esurge_py.data.visits import without_blank_visits
from esurge_py.design.compiler import compile_design, needed_factors, needed_series
from esurge_py.design.model import Design
from esurge_py.design.validation import check_intervals
from esurge_py.families.options import ModelOptions
from esurge_py.families.registry import family_named, reading_for, suited
from esurge_py.families.request import resolve
from esurge_py.language.statement import PLAIN_FAMILY

if TYPE_CHECKING:
    from esurge_py.selection.entries import Entry


def is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def is_study(source: Any) -> bool:
    return is_file(source) and Path(source).suffix.lower() == ".toml"


def read(source: Any, options: DataOptions, reporter: Reporter) -> Histories:
    """`source` is a path, a DataFrame, an array, or histories that are read already.

    A warning that one of the options answers is not told.
    """
    pattern = getattr(options, "pattern", None)
    family = family_named(pattern)
    reading = reading_for(part(options, DataOptions), family)
    if isinstance(source, Histories):
        refuse_given(options, [DataOptions], "These data are read already. Give it to read() instead.")
        data = source
    elif is_file(source):
        data = read_data(Path(source), reading)
    else:
        data = _read_table(source, reading)
    data = suited(data, family)
    if isinstance(options, StudyKind) and options.intervals:
        check_intervals(options.intervals, data)
        data = replace(data, intervals=options.intervals)
    name = family.name if family else PLAIN_FAMILY if pattern else ""
    reporter.tell(n for n in data.notes if not getattr(options, n.settled_by, None) and name not in n.families)
    return data


def _read_table(source: Any, options: DataOptions) -> Histories:
    """As the CSV file that it would be saved as, so that it is read by the same rules, with the same line numbers."""
    import pandas as pd

    if not isinstance(source, pd.DataFrame | pd.Series | np.ndarray | list | tuple):
        given = "a fitted model" if hasattr(source, "model") else type(source).__name__
        raise InputError(f"data must be a file's path, a DataFrame or an array, not {given}.")
    if not len(source):
        raise InputError("data must hold at least one row.")
    if isinstance(source, pd.Series) and any(source.index.names):
        source = source.to_frame(source.name or "count")
    if isinstance(source, np.ma.MaskedArray):
        source = np.where(np.ma.getmaskarray(source), None, source.data)  # type: ignore[call-overload]
    is_frame = isinstance(source, pd.DataFrame)
    try:
        table = pd.DataFrame(source if is_frame else np.asarray(source))
    except ValueError:
        raise InputError("data must be an array of animals by occasions, with rows of one length.") from None
    has_header = not isinstance(table.columns, pd.RangeIndex)
    is_bare = not has_header and not options.when
    if is_bare and table.shape[1] == 1:
        options = replace(options, data_format=options.data_format or "histories")
    elif is_bare and options.groups is None and options.occasions is None:
        options = replace(options, data_format="matrix", occasions=table.shape[1], groups=0)
    blank = "." if is_bare and table.shape[1] > 1 else ""
    return parse_data(as_csv(table, has_header, blank), "the DataFrame" if is_frame else "the array", options)


def design_for(
    data: Histories, options: ModelOptions, reporter: Reporter, folder: Path = Path()
) -> tuple[Histories, Design]:
    """The data come back in the groups that the model's factors form."""
    model = part(options, ModelOptions)
    spec = resolve(model, data, folder)
    grouped = with_factors(data, needed_factors(spec, data))
    design = compile_design(spec if grouped is data else resolve(model, grouped, folder), grouped)
    if series := needed_series(design, grouped):
        grouped = without_blank_visits(grouped, series)
        design = compile_design(resolve(model, grouped, folder), grouped)
    reporter.tell([*grouped.notes[len(data.notes) :], *design.notes])
    return grouped, design


def read_and_design(source: Any, options: DesignOptions, reporter: Reporter) -> tuple[Histories, Design]:
    return design_for(read(source, options, reporter), options, reporter)


def design_of_entry(entry: "Entry", folder: Path) -> tuple[Histories, Design]:
    """One model of a study, on its own."""
    family = family_named(entry.model.pattern, folder)
    data = suited(read_data(entry.data, reading_for(entry.reading, family)), family)
    return design_for(data, entry.model, Reporter(), folder)


def without_effect(options: object, group: type, remedy: str) -> str:
    """What to say of this group's options, where a file or an object brings their answers. Empty if none was given."""
    given = [options_of(group)[name] for name in changed(options, group)]
    names = listing(option.flags[0] if option.flags else option.name for option in given)
    return f"{names} has no effect here. {remedy}" if given else ""


def refuse_given(options: object, groups: list[type], remedy: str) -> None:
    for group in groups:
        if problem := without_effect(options, group, remedy):
            raise InputError(problem)


def name_of(source: Any) -> str:
    return Path(source).stem if is_file(source) else "model"
