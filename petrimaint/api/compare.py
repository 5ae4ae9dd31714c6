"""`Net.compare`, and its result."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from petrimaint.api.result import Result
from petrimaint.api.study_result import StudyResult, listed
from petrimaint.api.values import FilePath, plain, unknown
from petrimaint.results import comparison
from petrimaint.results.comparison import Difference, RankTest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from petrimaint.api.net import Net
    from petrimaint.formats.tables import Table


def compare(
    net: Net,
    *scenarios: str | Net | Mapping[str, Any] | Iterable[str],
    only: str | Iterable[str] = (),
    independent: bool = False,
    until: float | None = None,
    warmup: float | None = None,
    replications: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    cluster: object = None,
    checkpoint: FilePath | None = None,
    series: str | Iterable[str] | Mapping[str, str] = (),
    every: float | None = None,
    logs: bool = True,
    interpret: bool = False,
    max_instant_firings: int | None = None,
    max_memory: int | None = None,
) -> Comparison:
    """As `petrimaint compare` and its flags: `net.compare("corrective", "preventive")`.

    A mapping gives labels to scenarios, settings or other nets:
    `net.compare({"now": {}, "lean": {"crews": 3}, "new": other_net})`.
    """
    from petrimaint.api.scenarios import variants_of
    from petrimaint.studies.scenarios import compare as comparing
    from petrimaint.studies.scenarios.bench import open_bench
    from petrimaint.studies.scenarios.variants import completed
    from petrimaint.views.progress import progress_bar

    variants = completed(net._source, net._origin, list(variants_of(net, scenarios)))
    curves = (
        dict(series) if isinstance(series, Mapping) else {text: text for text in listed(series)}
    )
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
        progress_bar() as bench.progress,
    ):
        found = comparing.compare(
            variants,
            bench,
            paired=not independent,
            only=listed(only),
            series=curves,
            every=every,
            logs=logs,
        )
    for warning in found.warnings:
        warnings.warn(warning.cause, stacklevel=2)
    return Comparison(found)


class Comparison(StudyResult, Mapping[str, Result]):
    """Each scenario's result by its label: `comparison["lean"]["availability"].mean`."""

    def __init__(self, found: comparison.Comparison) -> None:
        self._found = found

    def __getitem__(self, scenario: str) -> Result:
        if scenario not in self._found.runs:
            raise KeyError(unknown("scenario", scenario, self))
        return Result(self._found.runs[scenario])

    def __iter__(self) -> Iterator[str]:
        return iter(self._found.runs)

    def __len__(self) -> int:
        return len(self._found.runs)

    @property
    def differences(self) -> tuple[Difference, ...]:
        """For each measure, each pair of scenarios once."""
        return self._found.differences

    @property
    def tests(self) -> dict[str, RankTest]:
        """Each measure's test of all scenarios at once, if there are more than two."""
        return dict(self._found.overall)

    def difference(self, measure: str, scenario: str, baseline: str | None = None) -> Difference:
        """`scenario` less `baseline`, which by default is the first."""
        found = self._found
        baseline = found.scenarios[0].label if baseline is None else baseline
        if measure not in found.measures:
            raise KeyError(unknown("compared measure", measure, found.measures))
        start, _ = (self[label][measure].mean for label in (baseline, scenario))
        if scenario == baseline:
            raise KeyError(f"`{scenario}` is the baseline: name another")
        if known := found.pairs.get((measure, scenario, baseline)):
            return known
        back = found.pairs[measure, baseline, scenario]
        return replace(
            back,
            scenario=scenario,
            baseline=baseline,
            mean=-back.mean,
            low=-back.high,
            high=-back.low,
            relative=-back.mean / abs(start) if start else float("nan"),
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, with NaN for null."""
        from petrimaint.formats.comparison_file import comparison_json

        return dict(plain(comparison_json(self._found)))

    def save(self, path: FilePath) -> list[Path]:
        """Writes .csv, .xlsx, .json or .html as `-o` does, and returns the files."""
        from petrimaint.views.scenarios.files import save_comparison

        return save_comparison(self._found, Path(path))

    def __repr__(self) -> str:
        from petrimaint.views.scenarios.comparison_summary import comparison_text

        return comparison_text(self._found)

    def _tables(self) -> list[Table]:
        from petrimaint.formats.comparison_file import comparison_tables

        return comparison_tables(self._found)

    def _figure(self, chart: str | None) -> Figure:
        from petrimaint.views.scenarios.comparison_plots import comparison_plot

        return comparison_plot(self._found, chart)

    def _summary_html(self) -> str:
        from petrimaint.views.scenarios.comparison_summary import comparison_html

        return comparison_html(self._found)
