"""The `compare` command."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from petrimaint.cli import simulate as run
from petrimaint.cli import study_options as study
from petrimaint.cli.options import (
    CheckpointOption,
    ClusterOption,
    JsonOption,
    MeasureOption,
    SetOption,
    net_origin,
    option,
    print_json,
    print_warnings,
)

_Nets = Annotated[
    list[Path], typer.Argument(metavar="NET...", help="The net's file, or several to compare.")
]
_Scenarios = Annotated[
    list[str] | None,
    option(
        "--scenario",
        "NAME",
        "One of the net's, `base` for none, or one written out: 'lean: crews=3, spares=1'. "
        "Repeatable; the first is the baseline. By default all of the net's.",
    ),
]
_Independent = Annotated[
    bool,
    typer.Option("--independent", help="Give each scenario random numbers of its own."),
]
_Chart = Annotated[
    str | None, option("--chart", "KIND", "What --plot draws: boxes or curves. By default both.")
]


def compare(
    paths: _Nets,
    scenarios: _Scenarios = None,
    settings: SetOption = None,
    measures: MeasureOption = None,
    only: study.Only = None,
    independent: _Independent = False,
    until: run.Until = None,
    warmup: run.Warmup = None,
    replications: run.Replications = None,
    seed: run.Seed = None,
    workers: run.Workers = None,
    cluster: ClusterOption = None,
    checkpoint: CheckpointOption = None,
    series: run.Series = None,
    every: run.Every = None,
    plot: study.Plot = None,
    chart: _Chart = None,
    outputs: study.Outputs = None,
    as_json: JsonOption = False,
    interpret: run.Interpret = False,
    max_instant_firings: run.MaxInstantFirings = None,
    max_memory: run.MaxMemory = None,
) -> None:
    """Simulate scenarios on common random numbers, and test their differences."""
    from petrimaint.formats.comparison_file import comparison_json
    from petrimaint.formats.net_file import read_source
    from petrimaint.formats.tables import TABLE_SUFFIXES
    from petrimaint.studies.scenarios import compare as comparing
    from petrimaint.studies.scenarios.bench import open_bench
    from petrimaint.studies.scenarios.variants import variants_to_compare
    from petrimaint.views.progress import progress_bar
    from petrimaint.views.scenarios.comparison_plots import check_chart, comparison_plot
    from petrimaint.views.scenarios.comparison_summary import comparison_text
    from petrimaint.views.scenarios.files import save_comparison

    outputs, curves = outputs or [], run.labelled_series(series)
    study.check_files(outputs, plot, checkpoint)
    check_chart(chart, bool(curves))
    nets = [(read_source(path), net_origin(path, settings, measures, None)) for path in paths]
    variants = variants_to_compare(nets, scenarios or [])
    experiment = {
        "until": until,
        "warmup": warmup,
        "replications": replications,
        "seed": seed,
        "workers": workers,
        "interpret": interpret,
        "max_instant_firings": max_instant_firings,
        "max_memory": max_memory,
    }
    question = ["compare", independent, curves, every]
    with (
        open_bench(variants, question, experiment, cluster, checkpoint) as bench,
        study.telling_what_is_kept(bench.checkpoint),
    ):
        with progress_bar() as bench.progress:
            found = comparing.compare(
                variants,
                bench,
                paired=not independent,
                only=only or (),
                series=curves,
                every=every,
                logs=any(output.suffix.lower() in TABLE_SUFFIXES for output in outputs),
            )
        save, draw = partial(save_comparison, found), partial(comparison_plot, found, chart)
        written = study.write_files(outputs, save, plot, draw)
    if as_json:
        print_json(comparison_json(found))
    else:
        print(
            comparison_text(found, series=not written), *(f"Wrote {f}" for f in written), sep="\n"
        )
    print_warnings(found.warnings)
