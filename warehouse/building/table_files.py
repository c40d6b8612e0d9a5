"""Writing a table's Parquet file from old rows and new ones. Its bytes depend on its rows alone."""

from collections.abc import Container, Iterator
from pathlib import Path
from typing import Self

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from ...schemas.declarations import Table
from ...schemas.errors import InternalError
from ...schemas.places import Place, place_of
from ...schemas.polars_io import schema_of

_ROWS_IN_A_GROUP = 250_000


def split_by_place(rows: pa.Table) -> Iterator[tuple[Place, pa.Table]]:
    """Cut rows that are sorted by place wherever the place changes, and yield each part with its place."""
    places = pl.DataFrame(rows.select(["source", "population"])).select(pl.struct(pl.all()).rle()).to_series()
    start = 0
    for run in places:
        yield place_of(**run["value"]), rows.slice(start, run["len"])
        start += run["len"]


class TableWriter:
    """Writes one table.

    It takes frames in the order of places, and puts between them the rows of the places `kept` from an `old` file.
    """

    def __init__(self, table: Table, path: Path, old: Path | None = None, kept: Container[Place] = ()) -> None:
        self.rows: dict[Place, int] = {}
        self.table, self._waiting, self._count = table, [], 0
        self._last_added: Place = ""
        self._schema = pl.DataFrame(schema=schema_of(table)).to_arrow().schema
        self._old = self._rows_of(old, kept) if old and kept else iter(())
        self._next_old = next(self._old, None)
        self._file = pq.ParquetWriter(
            path,
            self._schema,
            compression="zstd",
            use_dictionary=[column.name for column in table.columns if column.type != "number"],  # pyright: ignore[reportArgumentType]
            store_schema=False,
        )

    def _rows_of(self, path: Path, places: Container[Place]) -> Iterator[tuple[Place, pa.Table]]:
        """Yield some places' rows from an old file, place by place."""
        with pq.ParquetFile(path) as file:
            for group in range(file.num_row_groups):
                rows = file.read_row_group(group).cast(self._schema)
                yield from (part for part in split_by_place(rows) if part[0] in places)

    def add(self, frame: pl.DataFrame) -> None:
        """Write new rows, each place after the old rows that sort before it."""
        rows = frame.select(self.table.column_names).rechunk().to_arrow()
        for place, part in split_by_place(rows) if self.table.key_names[0] == "source" else [("", rows)]:
            if place < self._last_added:
                raise InternalError(f"the rows of {self.table.name} are not sorted by source and population")
            self._last_added = place
            self._copy_old(before=place)
            self._append(place, part)

    def _copy_old(self, before: Place | None) -> None:
        """Write the kept old rows of the places that sort `before` one, or with None all that are left."""
        while self._next_old and (before is None or self._next_old[0] < before):
            self._append(*self._next_old)
            self._next_old = next(self._old, None)

    def _append(self, place: Place, rows: pa.Table) -> None:
        """Queue one place's rows, and write each row group that is full."""
        self.rows[place] = self.rows.get(place, 0) + rows.num_rows
        self._waiting.append(rows)
        self._count += rows.num_rows
        while self._count >= _ROWS_IN_A_GROUP:
            self._write_group()

    def _write_group(self) -> None:
        """Write one row group from the queue."""
        rows = pa.concat_tables(self._waiting)
        # Pages end where chunks do, so a group is written from one chunk.
        self._file.write_table(rows.slice(0, _ROWS_IN_A_GROUP).combine_chunks())
        self._waiting = [rows.slice(_ROWS_IN_A_GROUP)]
        self._count = self._waiting[0].num_rows

    def finish(self) -> None:
        """Write the remaining rows."""
        self._copy_old(before=None)
        if self._count:
            self._write_group()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        """Write the remaining rows, unless the block failed, and close the file."""
        with self._file:
            if error is None:
                self.finish()
