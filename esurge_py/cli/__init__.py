"""The `esurge` command. Commands import what they need when they run, so that --help is instant."""

import gc
import io
import os
import sys
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

import click

from esurge_py.base import shell
from esurge_py.base.errors import EsurgeError, InputError
from esurge_py.cli.windows import as_meant
from esurge_py.version import __version__

# Each command's module and function, and the first line of its help.
_SECTIONS = {
    "Start here": {
        "example": ("fitting:example", "Fit a simulated example, and leave its files to play with."),
        "replicate": ("replicating:replicate", "Replicate a published study on simulated data, or on yours."),
    },
    "Look at data and models": {
        "inspect": ("inspecting:inspect", "Show how a data file is read: groups, codes, releases, m-array."),
        "gof": ("analysing:gof", "Test goodness of fit: U-CARE's tests, and a bootstrap for a fit."),
        "template": ("inspecting:template", "List the built-in patterns, or print one as a .pat file to edit."),
        "design": ("inspecting:design", "List a model's betas and the cells that they drive."),
        "simulate": ("writing:simulate", "Simulate data from a fit, or from given values, as .inp."),
    },
    "Fit": {
        "fit": ("fitting:fit", "Fit one model, and write E-SURGE's workbook."),
        "init": ("studies:init", "Write a commented study file to start from."),
        "select": ("studies:select", "Fit and rank the models of a study file."),
        "sample": ("fitting:sample", "Sample a model's posterior with NUTS."),
    },
    "Work from a saved fit": {
        "report": ("analysing:report", "Write a saved fit's HTML report, with its plots."),
        "derive": ("analysing:derive", "Estimate any arithmetic on the parameters, with its SE."),
        "predict": ("analysing:predict", "Give the estimates at any values of the individual covariates."),
        "profile": ("analysing:profile", "Give profile-likelihood intervals, even on the boundary."),
        "posthoc": ("analysing:posthoc", "Regress estimates on covariates, by generalised least squares."),
        "decode": ("analysing:decode", "Give each animal's most likely states, and their probabilities."),
    },
    "Come from E-SURGE, or go back": {
        "rerun": ("fitting:rerun", "Refit the model in E-SURGE's .out or .xls, or in our files."),
        "import": ("studies:import_", "Turn E-SURGE's .mod, .def, .out or .xls files into a study file."),
        "convert": ("writing:convert", "Write any data file as .inp or HEADED that E-SURGE reads, or as a..."),
        "export": ("writing:export", "Write a model as plain E-SURGE input, to check it there."),
    },
    "For other programs": {"call": ("calling:call", "Answer a request from the R package.")},
}
_PLACES = {name: place for commands in _SECTIONS.values() for name, (place, _) in commands.items()}


class _Commands(Mapping[str, click.Command]):
    """Each is loaded when it is asked for."""

    def __getitem__(self, name: str) -> click.Command:
        module, function = _PLACES[name].split(":")
        return getattr(import_module(f"esurge_py.cli.{module}"), function)

    def __iter__(self) -> Iterator[str]:
        return iter(_PLACES)

    def __len__(self) -> int:
        return len(_PLACES)


class _Esurge(click.Group):
    def main(self, *args: Any, **settings: Any) -> Any:
        # On Windows click would take every word for a pattern of files, and turn the sentence t*x into tits.xlsx.
        settings["windows_expand_args"] = False
        return super().main(*args, **settings)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, words = super().resolve_command(ctx, args)
        return name, command, as_meant(command, words) if command and shell.ON_WINDOWS else words

    def invoke(self, ctx: click.Context) -> Any:
        from esurge_py.cli import console

        # Loading the libraries creates many objects and no garbage; the default pace wastes a fifth of that time.
        gc.set_threshold(50_000)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                # Windows would write to a file or pipe in its code page, and lose the other letters of names.
                to_utf8 = shell.ON_WINDOWS and not stream.isatty() and "PYTHONIOENCODING" not in os.environ
                stream.reconfigure(encoding="utf-8" if to_utf8 else None, errors="replace")
        console.hear_the_log()
        try:
            return super().invoke(ctx)
        except EsurgeError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            click.echo("Error: out of memory. Use fewer workers, age classes or quadrature nodes.", err=True)
            ctx.exit(1)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{name:<10}", summary) for name, (_, summary) in commands.items()])


@click.group(
    cls=_Esurge,
    commands=_Commands(),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="esurge-py")
def main() -> None:
    """Fit multievent capture-recapture models, from E-SURGE's patterns and sentences.

    'esurge COMMAND --help' explains each command.
    """
