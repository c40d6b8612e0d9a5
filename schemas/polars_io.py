"""A declared table as a Polars frame."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from .declarations import FORMULA_START, Table
from .places import Place, by_source
from .publishers import PUBLISHERS

_TYPES = {"string": pl.String(), "integer": pl.Int32(), "number": pl.Float64(), "boolean": pl.Boolean()}


def schema_of(table: Table) -> pl.Schema:
    return pl.Schema({column.name: _TYPES[column.type] for column in table.columns})


def scan_files(paths: Path | list[Path]) -> pl.LazyFrame:
    """Scan Parquet files, taking their paths as they are: a home's name may hold `*`, `[` or `=`."""
    return pl.scan_parquet(paths, glob=False, hive_partitioning=False)


def read_table(folder: Path, table: Table, populations: list[str] | None = None) -> pl.LazyFrame:
    """Scan a table in a folder with today's columns. An older release may lack some, or the whole table."""
    schema, path = schema_of(table), folder / f"{table.name}.parquet"
    rows = scan_files(path) if path.exists() else pl.LazyFrame(schema=schema)
    rows = rows if populations is None else rows.filter(pl.col("population").is_in(populations))
    present = rows.collect_schema()
    return rows.select(name if name in present else pl.lit(None, dtype).alias(name) for name, dtype in schema.items())


def in_places(places: Iterable[Place]) -> pl.Expr:
    """Return the condition that a row is of one of these places."""
    sources = (
        (pl.col("source") == source) & pl.col("population").is_in(codes) for source, codes in by_source(places).items()
    )
    return pl.any_horizontal(False, *sources)


def with_publishers_flags(rows: pl.DataFrame) -> pl.DataFrame:
    """Add to each row the flag that its source puts on all results, such as `modelled`."""
    for source in rows["source"].unique():
        if source in PUBLISHERS and (flag := PUBLISHERS[source].flag):
            marked = (pl.col("flags") + f",{flag}").str.strip_chars(",")
            rows = rows.with_columns(flags=pl.when(source=source).then(marked).otherwise("flags"))
    return rows


def as_csv(frame: pl.DataFrame) -> bytes:
    """Write CSV in which a spreadsheet takes text for text, even if it starts like a formula."""
    return (
        frame.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'$0").replace("", None)).write_csv().encode()
    )
