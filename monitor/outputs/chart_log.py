"""Chart points kept in a temporary database, so that memory does not grow with their number."""

import math
import sqlite3
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from operator import attrgetter
from typing import Any

from monitor.errors import InputError
from monitor.records import ChartPoint

FIELDS = tuple(field.name for field in fields(ChartPoint))
_BATCH_POINTS = 5_000
# About two for each pixel of a plot's width.
MOST_DRAWN = 1_500
_DECISIONS = ("raised", "cleared", "anemometer")


class ChartLog:
    """Takes points in any order, as a late turbine's come after those of the others."""

    def __init__(self) -> None:
        self._db = sqlite3.connect("")  # without a name, SQLite spills to a file that it deletes itself
        self._db.execute(f"CREATE TABLE chart ({', '.join(FIELDS)})")
        self._db.execute("CREATE INDEX by_turbine ON chart (turbine, time)")
        self._counts = Counter[str]()

    def close(self) -> None:
        self._db.close()

    def add(self, points: Sequence[ChartPoint]) -> None:
        with _room(), self._db:
            insert = f"INSERT INTO chart VALUES ({', '.join('?' * len(FIELDS))})"
            self._db.executemany(insert, map(attrgetter(*FIELDS), points))
        self._counts.update(point.turbine for point in points)

    def batches(self) -> Iterator[list[ChartPoint]]:
        """Every point, by time and then turbine."""
        return self._select("ORDER BY time, turbine, rowid", (), _BATCH_POINTS)

    def thinned(self, turbine: str) -> list[ChartPoint]:
        """At most `MOST_DRAWN` of a turbine's points: its first and last, and the worst of each stretch.

        Beyond those it keeps each point that decided something, as the factor's plot marks them.
        """
        count, clause = self._counts[turbine], "WHERE turbine = ? ORDER BY time, rowid"
        if count <= MOST_DRAWN:
            return [point for points in self._select(clause, (turbine,), MOST_DRAWN) for point in points]
        size = math.ceil(count / ((MOST_DRAWN - 2) // 3))
        kept: list[ChartPoint] = []
        for number, points in enumerate(self._select(clause, (turbine,), size)):
            chosen = [
                max(points, key=lambda point: point.klf),
                max(points, key=lambda point: point.klf / point.threshold),
                min(points, key=lambda point: point.performance_ratio),
            ]
            if number == 0:
                chosen.append(points[0])
            if (number + 1) * size >= count:
                chosen.append(points[-1])
            kept += [point for point in points if point.verdict in _DECISIONS or any(point is one for one in chosen)]
        return kept

    def _select(self, clause: str, values: tuple[str, ...], size: int) -> Iterator[list[ChartPoint]]:
        with _room():
            cursor = self._db.execute(f"SELECT * FROM chart {clause}", values)
            while rows := cursor.fetchmany(size):
                yield [_point(row) for row in rows]


def _point(row: tuple[Any, ...]) -> ChartPoint:
    # SQLite stores NaN as NULL.
    values: list[Any] = [math.nan if value is None else value for value in row]
    return ChartPoint(**dict(zip(FIELDS, values, strict=True)))


@contextmanager
def _room() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise InputError(f"cannot write a temporary file: {error}; set TMPDIR to a folder with room") from None
