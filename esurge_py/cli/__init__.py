"""The `esurge` command. Commands import what they need when they run, so that --help is instant."""

import gc
import io
import sys
from typing import Any

import click

from esurge_py.base.errors import EsurgeError, InputError
from esurge_py.cli import analysing, console, exporting, fitting, inspecting, replicating, simulating, studies
from esurge_py.version import __version__

_SECTIONS = {
    "Start here": [fitting.example, replicating.replicate],
    "Look at data and models": [
        inspecting.inspect,
        analysing.gof,
        inspecting.template,
        inspecting.design,
        simulating.simulate,
    ],
    "Fit": [fitting.fit, studies.init, studies.select, fitting.sample],
    "Work from a saved fit": [
        analysing.report,
        analysing.derive,
        analysing.predict,
        analysing.profile,
        analysing.posthoc,
        analysing.decode,
    ],
    "Come from E-SURGE, or go back": [fitting.rerun, studies.import_, inspecting.convert, exporting.export],
}


class _Esurge(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        # Loading the libraries creates many objects and no garbage; the default pace wastes a fifth of that time.
        gc.set_threshold(50_000)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")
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
                formatter.write_dl([(f"{command.name:<10}", command.get_short_help_str(70)) for command in commands])


@click.group(
    cls=_Esurge,
    commands=[command for commands in _SECTIONS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="esurge-py")
def main() -> None:
    """Fit multievent capture-recapture models, from E-SURGE's patterns and sentences.

    'esurge COMMAND --help' explains each command.
    """
