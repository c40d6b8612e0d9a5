"""The Parquet files of a release in the making, written and checked one batch at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from ...schemas.declaring import Table
from ...schemas.polars_io import scan_files, schema_of


def table_path(folder: Path, name: str) -> Path:
    return folder / f"{name}.parquet"


def scan(folder: Path, name: str) -> pl.LazyFrame:
    return scan_files(table_path(folder, name))


def write_tables(folder: Path, tables: Iterable[Table], frames: Iterable[tuple[str, pl.DataFrame]]) -> dict[str, int]:
    """Append each frame to its table's file; a table without frames is written empty. Gives the row counts."""
    rows: Counter[str] = Counter()
    with ExitStack() as files:
        writers = {}
        for table in tables:
            writer = pq.ParquetWriter(
                table_path(folder, table.name),
                pl.DataFrame(schema=schema_of(table)).to_arrow().schema,
                compression="zstd",
                use_dictionary=[column.name for column in table.columns if column.type != "number"],  # pyright: ignore[reportArgumentType]
                store_schema=False,
            )
            writers[table.name] = files.enter_context(writer)
        for name, frame in frames:
            if frame.height:
                writers[name].write_table(frame.rechunk().to_arrow())
                rows[name] += frame.height
    return {name: rows[name] for name in writers}


def batches_of(folder: Path, name: str) -> Iterator[pl.DataFrame]:
    """The file in the parts in which it was written, none of which splits a population."""
    metadata = pq.read_metadata(table_path(folder, name))
    start = 0
    for group in range(metadata.num_row_groups):
        rows = metadata.row_group(group).num_rows
        yield scan(folder, name).slice(start, rows).collect()
        start += rows


def with_synthetic_flag(frame: pl.DataFrame) -> pl.DataFrame:
    if not (frame["source"] == "demo").any():
        return frame
    flagged = (pl.col("flags") + ",synthetic").str.strip_chars(",")
    return frame.with_columns(flags=pl.when(source="demo").then(flagged).otherwise("flags"))
