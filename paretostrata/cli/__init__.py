"""The command line: arguments in, text or JSON out.

Commands import the library inside their bodies, so that `--help` stays quick.
"""

from typing import Annotated

import typer

from paretostrata._version import __version__
from paretostrata.cli.allocate import allocate
from paretostrata.cli.audit import audit
from paretostrata.cli.command import command
from paretostrata.cli.compare import compare
from paretostrata.cli.example import example
from paretostrata.cli.frames import draw, summarize
from paretostrata.cli.front import front
from paretostrata.cli.goals import goals
from paretostrata.cli.report import report
from paretostrata.cli.stress import stress

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"paretostrata {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Pareto fronts, compromise allocations and dominance audits for stratified surveys.

    Exit status: 0 done, 1 dominated (with --fail-if-dominated), 2 bad input, 3 no feasible plan.
    """


for _function in (
    example,
    report,
    front,
    allocate,
    audit,
    compare,
    summarize,
    draw,
    stress,
    goals,
):
    app.command()(command(_function))


def main() -> None:
    app(prog_name="paretostrata")
