"""Grouping by asset on disk, so that memory does not grow with the number of assets."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TypeAlias

# The replication, the kind of asset and its key.
Owner: TypeAlias = tuple[int, int, int]


class Spool:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, pieces: Iterable[tuple[Owner, bytes | memoryview]]) -> None:
        rows = ((*owner, text) for owner, text in pieces)
        self._database.executemany("INSERT INTO pieces VALUES (?, ?, ?, ?)", rows)

    def __iter__(self) -> Iterator[tuple[Owner, bytes]]:
        """The pieces by owner, and then in the order in which they came."""
        query = "SELECT * FROM pieces ORDER BY replication, kind, key, rowid"
        for replication, kind, key, text in self._database.execute(query):
            yield (replication, kind, key), text


@contextmanager
def open_spool(path: Path) -> Iterator[Spool]:
    try:
        with closing(sqlite3.connect(path)) as database:
            database.executescript(
                """
                PRAGMA journal_mode = OFF;
                PRAGMA synchronous = OFF;
                CREATE TABLE pieces (replication INTEGER, kind INTEGER, key INTEGER, text BLOB);
                CREATE INDEX owners ON pieces (replication, kind, key);
                """
            )
            yield Spool(database)
    except sqlite3.OperationalError as failure:
        raise OSError(
            f"cannot group the trace on disk in {path.parent.parent}: {failure}"
        ) from None
