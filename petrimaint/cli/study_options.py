"""What the `compare` and `sweep` commands share."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from petrimaint.cli.options import option
from petrimaint.model.diagnostics import Span
from petrimaint.model.problems import error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from petrimaint.formats.checkpoint import Checkpoint

Only = Annotated[
    list[str] | None,
    option("--only", "MEASURE", "Show and plot this measure or breakdown. Repeatable."),
]
Plot = Annotated[Path | None, option("--plot", "FILE", "Draw the result: .png, .svg or .pdf.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the result: .csv, .xlsx, .json, or a report: .html. Repeatable.",
    ),
]


def check_files(outputs: Sequence[Path], plot: Path | None, checkpoint: Path | None) -> None:
    """Finds out before the run what would lose its result after."""
    from petrimaint.formats.output import check_writable
    from petrimaint.views.figures import FIGURE_SUFFIXES
    from petrimaint.views.scenarios.files import STUDY_SUFFIXES

    for output in outputs:
        if output.suffix.lower() in FIGURE_SUFFIXES:
            remedy = f"for a plot give --plot {output}"
            raise error("-o writes tables and reports", Span(str(output)), remedy)
        check_writable(output, STUDY_SUFFIXES)
    if plot:
        check_writable(plot, FIGURE_SUFFIXES)
    if checkpoint and checkpoint.resolve() in [file.resolve() for file in (*outputs, plot) if file]:
        cause = "the checkpoint and the result would go to the same file"
        raise error(cause, Span(str(checkpoint)), "give each a name of its own")


def write_files(
    outputs: Iterable[Path],
    save: Callable[[Path], list[Path]],
    plot: Path | None,
    draw: Callable[[], Figure],
) -> list[Path]:
    from petrimaint.views.figures import save_figure

    written = [file for output in outputs for file in save(output)]
    if plot:
        save_figure(draw(), plot)
    return [*written, plot] if plot else written


@contextmanager
def telling_what_is_kept(checkpoint: Checkpoint) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, ConnectionError):
        if checkpoint.path and len(checkpoint):
            print("The finished work is kept. The same command goes on from it.", file=sys.stderr)
        raise
