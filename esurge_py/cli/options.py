"""Flags that several commands share, and their conversion to the package's own types."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click
from click.core import ParameterSource

from esurge_py.cli import console
from esurge_py.language.statement import CONDITIONINGS

if TYPE_CHECKING:
    from esurge_py.data.histories import Histories
    from esurge_py.design.model import Design

T = TypeVar("T")
Flags = dict[str, Any]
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


def together(heading: str, *decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
            _HEADINGS.setdefault(command.__click_params__[-1], heading)
        return command

    return apply


def _repeatable(flag: str, metavar: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, multiple=True, metavar=metavar, help=text)


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead of text.")
seed = click.option("--seed", type=click.IntRange(0), default=1, show_default=True, metavar="N", help="Random seed.")
workers = click.option("--workers", type=click.IntRange(1), metavar="N", help="Cores to use. Default: all.")
c_hat = click.option("--c-hat", type=float, metavar="X", help="Overdispersion: scales the SEs and the QAIC.")
covariates = click.option("--covariates", metavar="FILE", help="External covariates, for x(k).")
intervals = click.option("--intervals", metavar="'1 11 1'", help="Lengths of the intervals between occasions.")

plots = click.option(
    "--plots",
    type=click.Choice(["png", "svg", "pdf"]),
    multiple=True,
    help="Also save the report's figures as files. Repeatable.",
)

data = together(
    "Reading the data",
    click.option(
        "--groups",
        type=click.IntRange(0),
        metavar="N",
        help="Count columns in the data; later ones are covariates. 0: one animal a row.",
    ),
    _repeatable("--group-by", "COLUMN", "Form groups from this column, by name or covariate number. Repeatable."),
    click.option(
        "--occasions",
        type=click.IntRange(1),
        metavar="N",
        help="How many columns are occasions; or, for histories that lost their leading zeros, their length.",
    ),
    click.option("--live-dead", is_flag=True, help="The histories are MARK's live-dead pairs."),
    click.option("--lead-in", is_flag=True, help="Put an unobserved occasion first, for templates that ask for it."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook that holds the data."),
    click.option(
        "--format",
        "--data-format",
        "data_format",
        metavar="NAME",
        help="The data's format, such as inp, table, wide or matrix. Default: the one that fits best.",
    ),
    click.option("--encoding", metavar="NAME", help="The data's encoding, such as cp1250 or mac-roman."),
    _repeatable("--dismiss", "WARNING", "A warning about the data that you have checked, by its name. Repeatable."),
)

model = together(
    "The model",
    click.option("--pattern", metavar="FILE|NAME", help="A GEPAT file, or a template: see 'esurge template'."),
    click.option("--def", "definition", metavar="FILE", help="E-SURGE's .def file: patterns, sentences and shortcuts."),
    _repeatable("--initial", "SENTENCE", "GEMACO sentence for the initial states; once for each step."),
    _repeatable("--transition", "SENTENCE", "The same for transitions."),
    _repeatable("--event", "SENTENCE", "The same for events."),
    _repeatable("--shortcut", "NAME=PHRASE", "A name for a phrase. Repeatable."),
    click.option("--shortcut-file", metavar="FILE", help="E-SURGE's file of shortcuts."),
    _repeatable(
        "--fix",
        "KIND[.STEP]:WHICH=P",
        "Fix a probability, as in event:firste=1. WHICH is a beta's number, last, others or a phrase. Repeatable.",
    ),
    _repeatable("--fix-beta", "...=BETA", "Like --fix, on the real axis."),
    _repeatable("--init", "...=P", "Like --fix, for an initial value."),
    _repeatable("--init-beta", "...=BETA", "Like --init, on the real axis."),
    click.option("--ivfv", metavar="FILE", help="E-SURGE's file of initial and fixed values."),
    _repeatable("--link", "KIND[.STEP]=LINK", "generalised-logit (default), logit or identity."),
    covariates,
    click.option("--age-classes", type=int, metavar="N", help="Default: as many as the sentences need."),
    intervals,
    click.option(
        "--interval-step", type=int, metavar="N", help="The transition step that is survival. Default: found."
    ),
    click.option(
        "--conditioning",
        type=click.Choice(CONDITIONINGS),
        help="Default: first-capture, as in E-SURGE. first-state is MARK's.",
    ),
    click.option("--abundance", is_flag=True, help="Also estimate each group's number of animals never seen."),
    click.option(
        "--nodes", type=int, default=29, metavar="N", help="Quadrature nodes for random effects. Default: 29."
    ),
)

saving = together(
    "Output",
    click.option(
        "--out",
        type=FOLDER,
        default=DEFAULT_OUT,
        metavar="DIR",
        help=f"Folder for the results. Default: {DEFAULT_OUT}.",
    ),
    click.option("--name", metavar="NAME", help="Name of the model and its files."),
    click.option("--report", "--html", is_flag=True, help="Also write the HTML report."),
    plots,
    click.option("--no-save", is_flag=True, help="Write no files."),
    as_json,
)

run = together(
    "Fitting",
    c_hat,
    click.option(
        "--starts",
        type=int,
        metavar="N",
        help=(
            "Exactly N starts: the first from the initial values, the rest random. Default: a search that stops "
            "early if its starts agree, and goes on if not."
        ),
    ),
    seed,
    click.option("--evaluate", is_flag=True, help="Do not optimise: report the model at the initial values."),
    click.option("--max-iterations", type=int, default=5000, metavar="N", help="For each start. Default: 5000."),
    click.option(
        "--kernel",
        type=click.Choice(["auto", "numpy", "numba"]),
        default="auto",
        help="Default: by the size of the job.",
    ),
    workers,
    saving,
)


def build(cls: type[T], flags: Flags, **extra: Any) -> T:
    """A dataclass from the flags that share its fields' names."""
    given = {f.name: flags[f.name] for f in fields(cls) if flags.get(f.name) is not None}  # type: ignore[arg-type]
    return cls(**{**given, **extra})


def read_histories(path: Path, flags: Flags) -> Histories:
    from esurge_py.data.options import DataOptions
    from esurge_py.data.reader import read_data

    histories = read_data(path, build(DataOptions, flags))
    console.tell(note for note in histories.notes if not flags.get(note.settled_by))
    return histories


def compile_model(histories: Histories, flags: Flags) -> Design:
    from esurge_py.design.compiler import compile_design
    from esurge_py.families.options import ModelOptions
    from esurge_py.families.request import resolve

    design = compile_design(resolve(build(ModelOptions, flags, shortcuts=flags["shortcut"]), histories), histories)
    console.tell(design.notes)
    return design


def refuse_model_flags(context: click.Context, message: str) -> None:
    """Where a file brings the data and model, a flag that would change them must not pass unnoticed."""
    describing = click.command()(data(model(lambda: None))).params
    if any(context.get_parameter_source(str(flag.name)) is not ParameterSource.DEFAULT for flag in describing):
        raise click.UsageError(message)
