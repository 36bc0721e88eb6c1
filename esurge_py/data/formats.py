"""Every format of data file, and the ranking that chooses one. A new format is a module and a line in `FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass

from esurge_py.base.errors import InputError, listing, shorten, suggestion
from esurge_py.data import biomeco, headed, headerless, inp, mark_records, recovery_matrices, with_header
from esurge_py.data.datafile import DataFile, Match
from esurge_py.data.fates import reading as fate_table
from esurge_py.data.logs import recognition
from esurge_py.data.text_table import TextTable


@dataclass(frozen=True)
class Format:
    """A format that is known but cannot be fitted has a `read` that refuses it."""

    name: str
    description: str
    recognise: Callable[[DataFile], Match]
    read: Callable[[DataFile], TextTable]


FORMATS = (
    Format("mark-records", "MARK's nest or known-fate records", mark_records.recognise, mark_records.read),
    Format("fates", "a table of nests or known fates", fate_table.recognise, fate_table.read),
    Format("recovery-matrix", "recovery matrices", recovery_matrices.recognise, recovery_matrices.read),
    Format("inp", "MARK .inp", inp.recognise, inp.read),
    Format("headed", "HEADED", headed.recognise, headed.read),
    Format("biomeco", "BIOMECO", biomeco.recognise, biomeco.read),
    Format("table", "a header over a column of histories", with_header.recognise_table, with_header.read_table),
    Format("wide", "a header over a column for each occasion", with_header.recognise_wide, with_header.read_wide),
    Format("log", "a log of captures", recognition.recognise, recognition.refuse),
    Format("histories", "histories without a header", headerless.recognise_histories, headerless.read_histories),
    Format("matrix", "a matrix of events without a header", headerless.recognise_matrix, headerless.read_matrix),
)


def choose_format(file: DataFile) -> Format:
    """The one that the user names, else the first that is certain, else the best. A tie is put to the user."""
    if file.options.data_format is not None:
        return _named(file.options.data_format)
    matches = {}
    for candidate in FORMATS:
        matches[candidate] = candidate.recognise(file)
        if matches[candidate] is Match.CERTAIN:
            return candidate
    best = [candidate for candidate, match in matches.items() if match == max(matches.values())]
    if len(best) > 1:
        choices = ", or ".join(f"--format {candidate.name} for {candidate.description}" for candidate in best)
        problem = f"from this row on, the file can be read in more than one way. Give {choices}."
        raise file.grid.error(file.top.titles, problem)
    return best[0]


def _named(name: str) -> Format:
    known = {candidate.name: candidate for candidate in FORMATS}
    if name.lower() not in known:
        raise InputError(
            f"there is no data format '{shorten(name)}'.{suggestion(name, known)} Leave out --format, or give one of "
            f"{listing(known, len(known))}."
        )
    return known[name.lower()]
