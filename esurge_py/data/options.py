"""The user's answers to what a data file leaves open."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from esurge_py.base.options import Choice, Location, Switch, Text, Texts, Whole


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    groups: Whole[int | None] = Whole(
        None, "Count columns in the data; later ones are covariates. 0: one animal a row."
    )
    group_by: Texts = Texts("Form groups from this column, by name or covariate number. Repeatable.", "COLUMN")
    factor: Texts = Texts("A column of numbers that sentences use as a factor, by its name. Repeatable.", "COLUMN")
    occasions: Whole[int | None] = Whole(
        None, "How many columns are occasions; or, for histories that lost their leading zeros, their length.", least=1
    )
    live_dead: Switch = Switch("The histories are MARK's live-dead pairs.")
    records: Choice[str | None] = Choice(
        None, "The kind of records, where no --pattern says so.", ("known-fate", "nest", "barker", "sites")
    )
    lead_in: Switch = Switch("Put an unobserved occasion first, for templates that ask for it.")
    sheet: Text = Text(None, "The sheet of a workbook, or the data frame of an R file, that holds the data.", "NAME")
    data_format: Text = Text(
        None,
        "The data's format, such as inp, table, wide or matrix. Default: the one that fits best.",
        "NAME",
        flags=["--format", "--data-format"],
    )
    encoding: Text = Text(None, "The data's encoding, such as cp1250 or mac-roman.", "NAME")
    dismiss: Texts = Texts("A warning about the data that you have checked, by its name. Repeatable.", "WARNING")
    recode: Texts = Texts(
        'What values mean, as in "TRUE,yes=seen", "blank=unseen" or, in a log, "fate:shot=dead". Repeatable.',
        "VALUES=MEANING",
    )
    id: Texts = Texts("The column that names the animal. Repeat it if the recoveries call it otherwise.", "COLUMN")
    when: Texts = Texts(
        'The data are a log, with its dates or occasions in this column, or in "year,month,day". Repeat it if the '
        "recoveries call it otherwise.",
        "COLUMN",
    )
    per: Choice[str | None] = Choice(None, "The length of a log's occasions.", ("year", "month", "week", "day"))
    window: Text = Text(None, "The part of each year that counts, as in 12-01:05-31.", "MM-DD:MM-DD")
    periods: Location = Location(None, "A table of a log's occasions: name, start and end; or just names.", "FILE")
    date_order: Choice[str | None] = Choice(None, "The order within dates such as 03/04/05.", ("dmy", "mdy", "ymd"))
    gaps: Choice[str | None] = Choice(
        None,
        "What a period without rows is. Default: skip, unless --periods lists it.",
        ("skip", "unobserved", "unseen"),
    )
    sessions: Text = Text(
        None, "Group a log's visits into sessions: year, month, week, or the column that names them.", "UNIT|COLUMN"
    )
    require: Texts = Texts(
        "A visit whose value in this series of columns is blank counts as not made. Repeatable.", "SERIES"
    )
    state: Texts = Texts("The log's column that gives the event.", "COLUMN")
    repeats: Text = Text(
        None,
        "Where states disagree within an occasion: first (the default), last, commonest, unknown, or the states in "
        "order of priority.",
        "RULE",
    )
    recoveries: Location = Location(None, "A second log, of animals that were found dead.", "FILE")
    changing: Texts = Texts(
        "A log's column that gives a covariate for each occasion; COLUMN:carry fills the gaps. Repeatable.", "COLUMN"
    )
    entry: Text = Text(None, "In a table of fates, the day on which a nest was found or an animal entered.", "COLUMN")
    last_alive: Text = Text(None, "In a table of fates, the last day known alive or active.", "COLUMN")
    last_check: Text = Text(None, "In a table of fates, the day of the last check, death or censoring.", "COLUMN")
    fate: Text = Text(None, "In a table of fates, the column that tells the dead or failed from the rest.", "COLUMN")

    @property
    def of_sites(self) -> bool:
        return self.records == "sites"

    def with_files(self, find: Callable[[str, str], object]) -> Self:
        """With each further file where `find` puts it, given its path and its flag."""
        moved: dict[str, Any] = {}
        for name in ("periods", "recoveries"):
            if location := getattr(self, name):
                path = split_sheet(location)[0]
                moved[name] = f"{find(path, f'--{name}')}{location.removeprefix(path)}"
        return replace(self, **moved)


def split_sheet(location: str) -> tuple[str, str | None]:
    """'book.xlsx#found' is a file and its sheet."""
    path, _, sheet = location.rpartition("#")
    return (path, sheet) if path.lower().endswith((".xlsx", ".xls", ".rda", ".rdata")) else (location, None)
