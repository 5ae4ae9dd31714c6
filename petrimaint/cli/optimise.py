"""The `optimise` command."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from petrimaint.cli.options import (
    CheckpointOption,
    ClusterOption,
    JsonOption,
    MeasureOption,
    NetArgument,
    ScenarioOption,
    SetOption,
    assignments,
    net_origin,
    option,
    print_json,
    print_warnings,
)
from petrimaint.cli.simulate import MaxInstantFirings, MaxMemory, Seed, Until, Warmup, Workers
from petrimaint.model.diagnostics import Diagnostic, InputError, Span

if TYPE_CHECKING:
    from petrimaint.formats.checkpoint import Checkpoint
    from petrimaint.results.optimum import Optimisation

_INFEASIBLE = 2

_Minimise = Annotated[
    list[str] | None,
    typer.Option(
        "--minimise",
        "--minimize",
        metavar="EXPR",
        help="A measure or a formula, in place of the net's objectives. Several ask for a front.",
    ),
]
_Maximise = Annotated[
    list[str] | None, typer.Option("--maximise", "--maximize", metavar="EXPR", help="Likewise.")
]
_Vary = Annotated[
    list[str] | None,
    option(
        "--vary",
        "NAME=LOW:HIGH[:STEP]",
        "Add a variable, or change its range. A single value holds it there. Repeatable.",
    ),
]
_SubjectTo = Annotated[
    list[str] | None,
    option("--subject-to", "CONDITION", "Add a constraint: 'availability >= 0.95'. Repeatable."),
]
_Method = Annotated[
    str | None,
    option(
        "--method",
        "NAME",
        "exact or simulation; or a search on simulations: exhaustive, nelder-mead, genetic, nsga2 "
        "or random.",
    ),
]
_Evaluations = Annotated[int | None, option("--evaluations", "N", "The most points to try.")]
_TimeLimit = Annotated[
    str | None, option("--time-limit", "TIME", "The longest to search, such as 90s, 10m or 2h.")
]
_Replications = Annotated[
    int | None,
    option(
        "--replications",
        "N",
        "For each point of the search. By default the net's, or fewer if it is large.",
    ),
]
_FinalReplications = Annotated[
    int | None,
    option(
        "--final-replications",
        "N",
        "For the reported points, on fresh seeds. By default at least 4 times the search's.",
    ),
]
_Plot = Annotated[
    Path | None, option("--plot", "FILE", "Plot the convergence or the front: .png, .svg or .pdf.")
]
_Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the result: .csv, .xlsx, .json or .html. Repeatable.",
    ),
]
_Write = Annotated[
    Path | None,
    option("--write", "FILE", "Write the net with the result as a scenario. FILE may be NET."),
]
_WriteAs = Annotated[str | None, option("--write-as", "NAME", "That scenario's name (optimum).")]


def optimise(
    path: NetArgument,
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    measures: MeasureOption = None,
    minimise: _Minimise = None,
    maximise: _Maximise = None,
    vary: _Vary = None,
    subject_to: _SubjectTo = None,
    method: _Method = None,
    evaluations: _Evaluations = None,
    time_limit: _TimeLimit = None,
    until: Until = None,
    warmup: Warmup = None,
    replications: _Replications = None,
    final_replications: _FinalReplications = None,
    seed: Seed = None,
    workers: Workers = None,
    cluster: ClusterOption = None,
    checkpoint: CheckpointOption = None,
    plot: _Plot = None,
    outputs: _Outputs = None,
    write: _Write = None,
    write_as: _WriteAs = None,
    as_json: JsonOption = False,
    max_instant_firings: MaxInstantFirings = None,
    max_memory: MaxMemory = None,
) -> None:
    """Find the best values of a net's parameters, exactly or by simulation."""
    from petrimaint.formats.net_file import read_source
    from petrimaint.formats.scenario_file import check_scenario_file, write_optimum_scenarios
    from petrimaint.studies.optimise import study
    from petrimaint.studies.optimise.problem import Options, plan_problem
    from petrimaint.views.progress import progress_bar

    outputs, name = outputs or [], "optimum" if write_as is None else write_as
    _check_files(outputs, plot, write, checkpoint)
    source = read_source(path)
    if write:
        check_scenario_file(source, write, name)
    elif write_as is not None:
        raise InputError(Diagnostic("--write-as needs a file", remedy="add --write FILE"))
    asked = {
        "minimise": minimise or None,
        "maximise": maximise or None,
        "vary": _ranges(vary) or None,
        "subject_to": subject_to or None,
        "method": method,
        "evaluations": evaluations,
        "replications": replications,
    }
    options = Options(
        until, warmup, seed, final_replications, time_limit, max_instant_firings, max_memory
    )
    problem = plan_problem(source, net_origin(path, settings, measures, scenario), asked, options)
    print_warnings(problem.net.warnings)
    with problem.pool(workers, cluster) as pool:
        store = problem.checkpoint(checkpoint)
        with _told_what_is_kept(store), progress_bar("evaluations") as progress:
            result = study.optimise(problem, pool, store, progress)

    # Files come first, so that a closed pipe cannot lose them.
    written = _written(result, outputs, plot)
    if write and result.feasible:
        first, *others = write_optimum_scenarios(result, source, write, name)
        names = f"scenarios `{first}` to `{others[-1]}`" if others else f"scenario `{first}`"
        written.append(f"{write}, with the {names}")
    store.finish()
    _show(result, written, as_json)


def _ranges(texts: Iterable[str] | None) -> dict[str, object]:
    """`LOW..HIGH` works too, as in `sweep`, and so do the forms of a net's file."""
    ranges: dict[str, object] = {}
    for name, text in assignments("--vary", texts, "tau=100:2000").items():
        parts = re.split(r":|\.\.", text)
        if text.startswith(("[", "{")) or not re.search(r":|\.\.|^[^(]*,", text):
            ranges[name] = text
        elif len(parts) in (2, 3) and all(map(str.strip, parts)):
            ranges[name] = dict(zip(("from", "to", "step"), parts, strict=False))
        else:
            remedy = f"write {name}=LOW:HIGH or {name}=LOW:HIGH:STEP; `sweep` takes lists of values"
            raise InputError(Diagnostic(f"`{text}` is no range", remedy=remedy))
    return ranges


def _check_files(
    outputs: Sequence[Path], plot: Path | None, write: Path | None, checkpoint: Path | None
) -> None:
    """Finds out before the search what would lose its result after."""
    from petrimaint.formats.output import check_writable
    from petrimaint.views.figures import FIGURE_SUFFIXES
    from petrimaint.views.optimum_report import OPTIMUM_SUFFIXES

    others = dict.fromkeys(FIGURE_SUFFIXES, "--plot") | {".yaml": "--write", ".yml": "--write"}
    for output in outputs:
        if flag := others.get(output.suffix.lower()):
            cause = "-o writes tables and reports"
            raise InputError(Diagnostic(cause, Span(str(output)), f"give {flag} {output}"))
        check_writable(output, OPTIMUM_SUFFIXES)
    if plot:
        check_writable(plot, FIGURE_SUFFIXES)
    if checkpoint and any(
        f and f.resolve() == checkpoint.resolve() for f in (*outputs, plot, write)
    ):
        cause = "the checkpoint and the result would go to the same file"
        raise InputError(Diagnostic(cause, Span(str(checkpoint)), "give each a name of its own"))


@contextmanager
def _told_what_is_kept(store: Checkpoint) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, ConnectionError):
        if store.path and len(store):
            print(
                f"{len(store):,} evaluations are kept: the same command goes on.", file=sys.stderr
            )
        raise


def _written(result: Optimisation, outputs: Iterable[Path], plot: Path | None) -> list[str]:
    from petrimaint.views.figures import save_figure
    from petrimaint.views.optimum_plot import optimum_plot
    from petrimaint.views.optimum_report import save_optimum

    written = [str(file) for output in outputs for file in save_optimum(result, output)]
    if plot:
        save_figure(optimum_plot(result), plot)
        written.append(str(plot))
    return written


def _show(result: Optimisation, written: Iterable[str], as_json: bool) -> None:
    from petrimaint.formats.optimum_file import optimum_json
    from petrimaint.views.optimum_summary import optimum_text

    if as_json:
        print_json(optimum_json(result))
    else:
        print(optimum_text(result), *(f"Wrote {file}" for file in written), sep="\n")
    sys.stdout.flush()
    print_warnings(result.warnings)
    if not result.feasible:
        print(result.infeasibility, file=sys.stderr)
        raise typer.Exit(_INFEASIBLE)
