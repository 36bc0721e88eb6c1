"""A `TextTable` of text to `Histories`."""

from collections import Counter

import numpy as np

from esurge_py.base import limits
from esurge_py.base.arrays import Array
from esurge_py.base.errors import InputError, Note, listing, plural, shorten
from esurge_py.base.naming import column_named
from esurge_py.base.text import THOUSANDS_OR_DECIMAL, maybe_thousands, to_number
from esurge_py.data.appearance import BLANKS
from esurge_py.data.counts import leading_counts
from esurge_py.data.events import letter_notes, parse_events
from esurge_py.data.groups import split_groups, two_spellings
from esurge_py.data.histories import Histories
from esurge_py.data.lookalikes import check_not_labels, check_one_row_each
from esurge_py.data.notation import Codes
from esurge_py.data.notations.choice import notation_for, notation_of
from esurge_py.data.options import DataOptions
from esurge_py.data.pairs import deaths_as_ones
from esurge_py.data.text_table import TextTable


def assemble(table: TextTable, options: DataOptions) -> Histories:
    table.options = options
    check_not_labels(table)
    if table.records:
        notation = notation_of(table.records, options.lead_in, table.codes)
    else:
        notation = notation_for(options, table.from_recoveries, table.codes)
    if table.events is None:
        written, symbols = parse_events(table, needs_zeros=not notation.kind)
        events, codes = notation.to_events(written, symbols, table)
        notation = notation_of(notation.kind, options.lead_in, codes)
        table.notes += letter_notes(table.source, codes)
        if notation.kind:
            # The headings were those of the pairs' digits.
            table.occasion_names = ()
    else:
        events, codes = notation.with_lead_in(table.events), table.codes
    numbers = [_numbers(table, column) for column in range(len(table.columns))]
    counts = _count_columns(table, numbers, options.groups)
    rest = [k for k in range(len(numbers)) if k not in counts and k != table.censored]
    names = {k: table.names[k] if table.names else str(place) for place, k in enumerate(rest, 1)}
    if repeated := [name for name, times in Counter(names.values()).items() if times > 1]:
        raise InputError(f"{table.source}: two columns are called '{shorten(repeated[0])}'. Rename one in the header.")
    row, group, count = _animals(table, numbers, counts)
    removed = count < 0
    if table.censored is not None:
        removed |= np.nan_to_num(_numeric(table, numbers, table.censored, "mark of loss"))[row] != 0
    released = np.unique(row[~removed])
    if table.lost is not None:
        removed |= table.lost[row]
    if table.events is None:
        kept, removed = notation.settled(events[row], removed, row, table)
        row, group, count, removed = row[kept], group[kept], count[kept], removed[kept]
        notation.check_lookalikes(deaths_as_ones(written[row], symbols), abs(count), table)
    group_names = tuple(table.names[k] if table.names else str(g) for g, k in enumerate(counts, 1))
    if len(counts) <= 1:
        group_names = ("1",)
    limits.check(len(group_names), limits.GROUPS, f"{table.source}, groups", "Use an individual covariate instead.")
    splits = [_group_column(table, wanted, names, row) for wanted in options.group_by]
    covariates, factors = _covariates(table, numbers, names)
    if table.lost is None:
        check_one_row_each(table, released)
    how = Note(
        f"{table.source}: read as {table.layout}{notation.read_as(events.shape[1], named=not table.records)}, "
        f"{plural(len(counts), 'count column')} and {plural(len(names), 'individual covariate')}."
    )
    data = Histories(
        events=events[row],
        group=group,
        count=abs(count),
        removed=removed,
        covariates=covariates[row],
        line=np.array(table.lines)[row],
        codes=codes,
        group_names=group_names,
        covariate_names=tuple(names.values()),
        factors=factors,
        ids=None if table.ids is None else table.ids[row],
        occasion_names=notation.with_lead_in_name(table.occasion_names),
        intervals=(1.0, *table.intervals) if notation.lead_in and table.intervals else table.intervals,
        session_names=table.session_names,
        account=table.account,
        notation=notation,
        source=table.source,
        notes=(how, *table.notes, *notation.reading_notes()),
        options=options,
    )
    for name, level, levels in splits:
        data = split_groups(data, name, level, levels)
    return data


def _numbers(table: TextTable, index: int) -> Array | None:
    """NaN for a blank; None for a column of text."""
    column = table.columns[index]
    values = {word: np.nan if word.lower() in BLANKS else to_number(word) for word in dict.fromkeys(column)}
    if None not in values.values():
        _check_thousands(table, index, ",")
        return np.array([values[word] for word in column], float)
    # Under a heading, a column of a few remarks among blanks is no column of numbers.
    filled = column if table.names is None else [word for word in column if word.lower() not in BLANKS]
    if 2 * sum(values[word] is None for word in filled) <= len(filled):
        word = next(word for word, value in values.items() if value is None)
        error = table.error(column.index(word), f"'{shorten(word)}' stands in a column of numbers. Correct it.")
        if table.names is None:
            raise error
        # No warning: a sentence that uses this column as a number is refused.
        table.notes.append(Note(f"{error} Until then, '{shorten(table.names[index])}' is text."))
    return None


def _check_thousands(table: TextTable, index: int, mark: str) -> None:
    column = table.columns[index]
    if word := maybe_thousands(column, mark):
        raise table.error(column.index(word), f"'{word}' {THOUSANDS_OR_DECIMAL}")


def _count_columns(table: TextTable, numbers: list[Array | None], asked: int | None) -> list[int]:
    if asked == 1 and not table.counts and (table.names is not None or not numbers or numbers[0] is None):
        return []
    if table.names is not None:
        if asked not in (None, len(table.counts)):
            raise InputError(
                f"{table.source}: its header gives {plural(len(table.counts), 'count column')}, not "
                f"{asked}. Leave out --groups; --group-by forms groups from a named column."
            )
        return table.counts
    groups = leading_counts(table, numbers) if asked is None else asked
    if not 0 <= groups <= len(numbers):
        raise table.error(
            0,
            f"--groups {groups} asks for that many count columns, but the history is followed by "
            f"{plural(len(numbers), 'column')}. Lower it; 0 means one animal a row.",
        )
    return list(range(groups))


def _numeric(table: TextTable, numbers: list[Array | None], column: int, role: str) -> Array:
    values = numbers[column]
    if values is None or (role == "count" and np.isnan(values).any()):
        row = next(row for row, word in enumerate(table.columns[column]) if to_number(word) is None)
        word = shorten(table.columns[column][row])
        raise table.error(row, f"the {role} '{word}' is not a number. Correct it, or check --groups.")
    return values


def _animals(table: TextTable, numbers: list[Array | None], columns: list[int]) -> tuple[Array, Array, Array]:
    """The row, group and signed count of each entry that holds animals."""
    counts = np.column_stack([_numeric(table, numbers, k, "count") for k in columns] or [np.ones(len(table.lines))])
    for column in columns:
        _check_thousands(table, column, ".")
    row, group = counts.nonzero()
    if not len(row):
        raise table.error(0, "every count is 0, so there are no animals. Check the file and --groups.")
    table.refuse(abs(counts) > 1e12, "this count is past 10^12. Check --groups.")
    if empty := int(np.count_nonzero(~counts.any(axis=1))):
        table.note(f"{plural(empty, 'row')} with a count of 0 left out.")
    if (counts % 1).any():
        _check_fractions(table, counts)
    return row, group, counts[row, group]


def _check_fractions(table: TextTable, counts: Array) -> None:
    """Expected numbers are counts too. A measurement taken for one varies little, or stands beside whole counts."""
    fractional, sizes = counts % 1 != 0, abs(counts[counts != 0])
    row, text = int(fractional.any(axis=1).argmax()), "some counts are not whole numbers."
    declared = table.options.groups is not None or table.layout == "HEADED"
    like_expected = table.layout == "MARK .inp" and counts.min() >= 0 and sizes.max() > 100 * sizes.min()
    if (declared or like_expected) and fractional.any(axis=0).all():
        table.note(text, row)
    else:
        advice = "If they are covariates, give fewer --groups (0 for one animal a row)."
        table.doubt("fractional-counts", f"{text} {advice}", "the counts are right", row)


def _levels(column: list[str]) -> tuple[Array, tuple[str, ...]]:
    """Each entry's level, in numerical or else alphabetical order; -1 for a blank."""
    words = {word for word in column if word.lower() not in BLANKS}
    numeric = all(to_number(word) is not None for word in words)
    levels = sorted(words, key=lambda word: (to_number(word) if numeric else 0, word.lower(), word))
    place = {word: index for index, word in enumerate(levels)}
    return np.array([place.get(word, -1) for word in column]), tuple(levels)


def _group_column(table: TextTable, wanted: str, names: dict[int, str], row: Array) -> tuple[str, Array, Codes]:
    """Its name, each entry's level, and the levels. It is taken out of the covariates' `names`."""
    column = list(names)[column_named(wanted, list(names.values()), table.source, " to form groups from")]
    name = names.pop(column)
    level, levels = _levels(table.columns[column])
    if (level[row] < 0).any():
        raise table.error(row[level[row].argmin()], f"'{name}' is blank, so this animal has no group. Fill it in.")
    if twins := two_spellings(levels, table.guessed, table.options.encoding or "cp1252"):
        problem = f"'{name}' is written both '{twins[0]}' and '{twins[1]}'. Use one spelling for each group."
        if table.guessed.intersection(twins[1]):
            problem += " If they do differ, give the file's --encoding."
        raise table.error(table.columns[column].index(twins[1]), problem)
    table.note(f"'{name}' forms the groups {listing(map(shorten, levels), 20)}, in this order.")
    return name, level[row], levels


def _covariates(
    table: TextTable, numbers: list[Array | None], names: dict[int, str]
) -> tuple[Array, dict[str, tuple[str, ...]]]:
    covariates, factors = np.empty((len(table.lines), len(names))), {}
    for place, (column, name) in enumerate(names.items()):
        values = numbers[column]
        if values is None or column in table.factors:
            level, factors[name] = _levels(table.columns[column])
            values = np.where(level < 0, np.nan, level)
        covariates[:, place] = values
    return covariates, factors
