"""`Net.convert`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from petrimaint.api.values import FilePath

if TYPE_CHECKING:
    from petrimaint.api.net import Net


def convert(net: Net, path: FilePath) -> tuple[str, ...]:
    """Writes the net as .yaml, .pnml or .pnpro, and returns a warning for each loss."""
    from petrimaint.formats.exchange.writing import write_net

    return tuple(map(str, write_net(net._model, net._source, net._origin, Path(path))))
