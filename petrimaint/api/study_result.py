"""What the results of `compare` and `sweep` can both do."""

from __future__ import annotations

import base64
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from petrimaint.api.values import FilePath, data_frame, unknown
from petrimaint.views.figures import figure_bytes, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from petrimaint.formats.tables import Table


class StudyResult(ABC):
    @abstractmethod
    def _tables(self) -> list[Table]: ...

    @abstractmethod
    def _figure(self, chart: str | None) -> Figure: ...

    @abstractmethod
    def _summary_html(self) -> str: ...

    def to_frame(self, table: str | None = None) -> Any:
        """A table of the workbook as a pandas data frame: by default the first."""
        tables = self._tables()
        for found in tables:
            if table in (None, found.name):
                return data_frame(found.rows, found.columns)
        raise KeyError(unknown("table", str(table), [found.name for found in tables]))

    def plot(self, path: FilePath | None = None, *, chart: str | None = None) -> Figure:
        """A Matplotlib figure, which is also saved if there is a path. `chart` is as --chart."""
        figure = self._figure(chart)
        if path is not None:
            save_figure(figure, Path(path))
        return figure

    def _repr_html_(self) -> str:
        picture = base64.b64encode(figure_bytes(self.plot(), ".png")).decode()
        image = f'<img alt="The results" width="720" src="data:image/png;base64,{picture}">'
        return self._summary_html() + image


def listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
