"""The user's answers to what a data file leaves open."""

from dataclasses import dataclass

from esurge_py.base.options import Switch, Text, Texts, Whole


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
    lead_in: Switch = Switch("Put an unobserved occasion first, for templates that ask for it.")
    sheet: Text = Text(None, "The sheet of a workbook that holds the data.", "NAME")
    data_format: Text = Text(
        None,
        "The data's format, such as inp, table, wide or matrix. Default: the one that fits best.",
        "NAME",
        flags=["--format", "--data-format"],
    )
    encoding: Text = Text(None, "The data's encoding, such as cp1250 or mac-roman.", "NAME")
    dismiss: Texts = Texts("A warning about the data that you have checked, by its name. Repeatable.", "WARNING")
