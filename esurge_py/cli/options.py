"""Flags from the options that the lower layers declare, and those that only the command line has."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from esurge_py.api.options import Naming, Releases, StudyKind
from esurge_py.base.options import Choice, Choices, Option, Switch, T, Texts, Whole, Within, options_of
from esurge_py.base.settings import Extras
from esurge_py.data.options import DataOptions
from esurge_py.families.options import ModelOptions, Shortcuts, Variations

Flags = dict[str, Any]
Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

_HEADINGS: dict[click.Parameter, str] = {}
_FIRST, _LAST = "What most people need", "Other options"
_MOST_NEEDED = ("pattern", "vary", "id", "when", "per", "covariates", "c_hat", "report", "out")
_LOG = ("window", "periods", "date_order", "gaps", "sessions", "state", "repeats", "recoveries", "changing")
_FATES = ("entry", "last_alive", "last_check", "fate")
_VALUES = ("fix", "fix_beta", "init", "init_beta", "ivfv")
_AS_IN_ESURGE = ("initial", "transition", "event", "shortcuts", "shortcut_file", "definition")
# These headings take their flags out of the group that declares them.
_TOPICS = {
    _FIRST: _MOST_NEEDED,
    "More on a log of captures": _LOG,
    "A table of nests or known fates": _FATES,
    "The model, as E-SURGE states it": _AS_IN_ESURGE,
    "Fixed and initial values": _VALUES,
}


class Sectioned(click.Command):
    """A command whose many flags are listed under headings: those of `_TOPICS`, or else those that `together` gave."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        topics = {name: topic for topic, names in _TOPICS.items() for name in names}
        sections: dict[str, list[tuple[str, str]]] = {}
        order = {name: place for place, name in enumerate(_MOST_NEEDED)}
        for flag in sorted(self.get_params(ctx), key=lambda flag: order.get(flag.name or "", len(order))):
            if isinstance(flag, click.Option) and (record := flag.get_help_record(ctx)):
                sections.setdefault(topics.get(flag.name or "") or _HEADINGS.get(flag, _LAST), []).append(record)
        for heading in sorted(sections, key=lambda heading: heading == _LAST):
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
        settings |= {"multiple": True, "type": click.Choice(option.choices) if isinstance(option, Choices) else None}
    elif isinstance(option, Choice | Whole | Within):
        settings["type"] = click.Choice(option.choices) if isinstance(option, Choice) else option.number
        if option.default is not None and not help:
            settings["help"] += f" Default: {option.default}."
    return click.option(*option.flags, option.name, **settings)


def flags_of(*groups: type) -> list[Decorator]:
    return [flag(option) for group in groups for option in options_of(group).values() if option.flags]


def one_of(group: type, name: str, help: str = "") -> Decorator:
    return flag(options_of(group)[name], help)


def out(default: Path, what: str = "") -> Decorator:
    return click.option("--out", type=FOLDER, default=default, metavar="DIR", help=f"{what}Default: {default}.")


def build(group: type[T], flags: Flags) -> T:
    return group(**{name: flags.get(name) for name in options_of(group)})


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead of text.")
plots = one_of(Extras, "plots")
data = together("Reading the data", *flags_of(DataOptions))
data_alone = together("Reading the data", *flags_of(DataOptions, StudyKind))
data_and_model = together("The model", data, *flags_of(ModelOptions))
saving = together(
    "Output",
    out(Path("esurge-results"), "Folder for the results. "),
    *flags_of(Naming, Extras),
    click.option("--no-save", is_flag=True, help="Write no files."),
    as_json,
)
