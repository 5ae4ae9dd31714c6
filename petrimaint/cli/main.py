"""The `petrimaint` command: its subcommands, and how a failure reaches the user."""

import atexit
import errno
import gc
import io
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from petrimaint.cli.budget import budget
from petrimaint.cli.check import check
from petrimaint.cli.compare import compare
from petrimaint.cli.compile import compile_command
from petrimaint.cli.convert import convert
from petrimaint.cli.examples import examples
from petrimaint.cli.fit import fit
from petrimaint.cli.limits import LIMITS_HELP, split_limits
from petrimaint.cli.optimise import optimise
from petrimaint.cli.options import diagnostic_json, print_json
from petrimaint.cli.policy import policy
from petrimaint.cli.render import render
from petrimaint.cli.report import report
from petrimaint.cli.schema import schema
from petrimaint.cli.serve import serve
from petrimaint.cli.simulate import simulate
from petrimaint.cli.solve import solve
from petrimaint.cli.states import states
from petrimaint.cli.step import step
from petrimaint.cli.sweep import sweep
from petrimaint.model.diagnostics import Diagnostic, InputError, Span
from petrimaint.model.limits import NESTING, limits
from petrimaint.version import VERSION

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _print_errors_as_json(diagnostics: tuple[Diagnostic, ...]) -> None:
    print_json(
        {
            "errors": [diagnostic_json(d) for d in diagnostics if d.severity == "error"],
            "warnings": [diagnostic_json(d) for d in diagnostics if d.severity == "warning"],
        }
    )


class _Commands(TyperGroup):
    """Turns what a command raises into a message and an exit status."""

    def invoke(self, ctx: Any) -> Any:
        as_json = "--json" in ctx.args
        try:
            ctx.args, asked = split_limits(ctx.args)
            with limits(**asked):
                outcome = super().invoke(ctx)
            sys.stdout.flush()  # A closed pipe must show here, not as the interpreter exits.
            return outcome
        except InputError as error:
            status, diagnostics = BAD_INPUT, error.diagnostics
        except KeyboardInterrupt:
            status, diagnostics = INTERRUPTED, (Diagnostic("interrupted"),)
        except RecursionError:
            cause = "the input is nested too deeply to be worked through"
            status, diagnostics = BAD_INPUT, (Diagnostic(cause, remedy=NESTING.remedy()),)
        except MemoryError:
            status, diagnostics = FAILED, (Diagnostic("the machine ran out of memory"),)
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise  # Typer ends quietly.
            span = Span(str(error.filename)) if error.filename else None
            status, diagnostics = FAILED, (Diagnostic(error.strerror or str(error), span),)
        except Exception as error:
            # Typer prints its own usage errors, whose class it does not export.
            if as_json and hasattr(error, "format_message"):
                _print_errors_as_json((Diagnostic(error.format_message()),))
            raise
        print("\n\n".join(map(str, diagnostics)), file=sys.stderr)
        if as_json:
            _print_errors_as_json(diagnostics)
        raise typer.Exit(status)


app = typer.Typer(
    cls=_Commands,
    epilog=LIMITS_HELP,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"petrimaint {VERSION}")
        raise typer.Exit


@app.callback()
def _petrimaint(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Hierarchical coloured Petri nets for maintenance modelling."""


# The commands, in the order that --help lists them.
app.command()(check)
app.command()(simulate)
app.command()(render)
app.command()(step)
app.command()(states)
app.command()(solve)
app.command()(compare)
app.command()(sweep)
app.command()(optimise)
app.command()(report)
app.command()(serve)
app.command()(fit)
app.command()(policy)
app.command()(budget)
app.command()(convert)
app.command()(examples)
app.command()(schema)
app.command("compile")(compile_command)


def main() -> None:
    # Loading makes many objects and little garbage. Searching them, also at exit, is time lost.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # Names may be in any script, and a console's encoding may lack some of it.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="petrimaint")
