"""`Net.sweep`, and its result."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from petrimaint.api.study_result import StudyResult, listed
from petrimaint.api.values import FilePath, plain
from petrimaint.results.sweep import Point, Sensitivity, Sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from petrimaint.api.net import Net
    from petrimaint.formats.tables import Table


def sweep(
    net: Net,
    vary: Mapping[str, Any] | None = None,
    *,
    tornado: bool = False,
    scenarios: str | Iterable[str] | Mapping[str, Any] = (),
    only: str | Iterable[str] = (),
    until: float | None = None,
    warmup: float | None = None,
    replications: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    cluster: object = None,
    checkpoint: FilePath | None = None,
    interpret: bool = False,
    max_points: int | None = None,
    max_instant_firings: int | None = None,
    max_memory: int | None = None,
) -> SweepResult:
    """As `petrimaint sweep` and its flags: `net.sweep({"crews": [3, 4, 5], "tau": "200:800:50"})`.

    `scenarios` are as in `compare`.
    """
    from petrimaint.api.scenarios import variants_of
    from petrimaint.model.problems import error
    from petrimaint.studies.scenarios import sweep as sweeping
    from petrimaint.studies.scenarios.axes import read_axes
    from petrimaint.studies.scenarios.bench import open_bench
    from petrimaint.studies.scenarios.variants import as_it_stands
    from petrimaint.views.progress import progress_bar

    if not isinstance(vary, Mapping | None):
        raise error("`vary` maps parameters to values", None, 'for example {"crews": [2, 3, 5]}')
    axes = read_axes((vary or {}).items(), tornado, max_points)
    variants = list(variants_of(net, scenarios)) or [as_it_stands(net._source, net._origin)]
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
    with (
        open_bench(variants, ["sweep", axes, tornado], experiment, cluster, checkpoint) as bench,
        progress_bar() as bench.progress,
    ):
        found = sweeping.sweep(variants, axes, bench, tornado=tornado, only=listed(only))
    for warning in found.warnings:
        warnings.warn(warning.cause, stacklevel=2)
    return SweepResult(found)


class SweepResult(StudyResult):
    def __init__(self, found: Sweep) -> None:
        self._found = found

    @property
    def points(self) -> tuple[Point, ...]:
        """Each has its `scenario`, `set`, `measures` and `error`: `point.measures["wait"].mean`."""
        return self._found.points

    @property
    def sensitivities(self) -> tuple[Sensitivity, ...]:
        """Of a tornado: for each measure, the parameter that moves it most comes first."""
        return self._found.sensitivities

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints, with NaN for null."""
        from petrimaint.formats.sweep_file import sweep_json

        return dict(plain(sweep_json(self._found)))

    def save(self, path: FilePath) -> list[Path]:
        """Writes .csv, .xlsx, .json or .html as `-o` does, and returns the files."""
        from petrimaint.views.scenarios.files import save_sweep

        return save_sweep(self._found, Path(path))

    def __repr__(self) -> str:
        from petrimaint.views.scenarios.sweep_summary import sweep_text

        return sweep_text(self._found)

    def _tables(self) -> list[Table]:
        from petrimaint.formats.sweep_file import sweep_tables

        return sweep_tables(self._found)

    def _figure(self, chart: str | None) -> Figure:
        from petrimaint.views.scenarios.sweep_plots import sweep_plot

        return sweep_plot(self._found, chart)

    def _summary_html(self) -> str:
        from petrimaint.views.scenarios.sweep_summary import sweep_html

        return sweep_html(self._found)
