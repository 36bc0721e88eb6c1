"""Flags from the options that the lower layers declare, and those that only the command line has."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from esurge_py.api.options import Naming, Releases, StudyKind
from esurge_py.base.options import Choice, Option, Positive, Switch, T, Texts, Whole, options_of
from esurge_py.data.options import DataOptions
from esurge_py.families.options import ModelOptions, Shortcuts, Variations

Flags = dict[str, Any]
Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)
DEFAULT_OUT = Path("esurge-results")

_HEADINGS: dict[click.Parameter, str] = {}


class Sectioned(click.Command):
    """A command whose many flags are listed under the headings that `together` gave them."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for flag in self.get_params(ctx):
            if isinstance(flag, click.Option) and (record := flag.get_help_record(ctx)):
                sections.setdefault(_HEADINGS.get(flag, "Other options"), []).append(record)
        for heading in sorted(sections, key=lambda heading: heading == "Other options"):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])


def together(heading: str, *decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
            _HEADINGS.setdefault(command.__click_params__[-1], heading)
        return command

    return apply


def flag(option: Option[Any, Any], help: str = "") -> Decorator:
    """A flag that is left out gives None, so that the option's own default applies."""
    settings: dict[str, Any] = {"metavar": option.metavar or None, "help": help or option.help}
    if isinstance(option, Switch):
        settings["is_flag"] = True
    elif isinstance(option, Texts | Shortcuts | Variations | Releases):
        settings["multiple"] = True
    elif isinstance(option, Choice | Whole | Positive):
        settings["type"] = click.Choice(option.choices) if isinstance(option, Choice) else option.number
        if option.default is not None and not help:
            settings["help"] += f" Default: {option.default}."
    return click.option(*option.flags, option.name, **settings)


def flags_of(*groups: type) -> list[Decorator]:
    return [flag(option) for group in groups for option in options_of(group).values() if option.flags]


def one_of(group: type, name: str, help: str = "") -> Decorator:
    return flag(options_of(group)[name], help)


def build(group: type[T], flags: Flags) -> T:
    return group(**{name: flags.get(name) for name in options_of(group)})


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead of text.")
plots = click.option(
    "--plots",
    type=click.Choice(["png", "svg", "pdf"]),
    multiple=True,
    help="Also save the report's figures as files. Repeatable.",
)
xls = click.option("--xls", is_flag=True, help="Also write the workbook as E-SURGE's .xls.")
data = together("Reading the data", *flags_of(DataOptions))
data_alone = together("Reading the data", *flags_of(DataOptions, StudyKind))
model = together("The model", *flags_of(ModelOptions))
saving = together(
    "Output",
    click.option(
        "--out",
        type=FOLDER,
        default=DEFAULT_OUT,
        metavar="DIR",
        help=f"Folder for the results. Default: {DEFAULT_OUT}.",
    ),
    *flags_of(Naming),
    click.option("--report", "--html", is_flag=True, help="Also write the HTML report."),
    plots,
    xls,
    click.option("--no-save", is_flag=True, help="Write no files."),
    as_json,
)
