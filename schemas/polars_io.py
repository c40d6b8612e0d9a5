"""A declared table as a Polars frame."""

from pathlib import Path

import polars as pl

from .declaring import FORMULA_START, Table

_TYPES = {"string": pl.String(), "integer": pl.Int32(), "number": pl.Float64(), "boolean": pl.Boolean()}


def schema_of(table: Table) -> pl.Schema:
    return pl.Schema({column.name: _TYPES[column.type] for column in table.columns})


def scan_files(paths: Path | list[Path]) -> pl.LazyFrame:
    """Parquet files, their paths taken as they are: a home's name may hold `*`, `[` or `=`."""
    return pl.scan_parquet(paths, glob=False, hive_partitioning=False)


def as_csv(frame: pl.DataFrame) -> bytes:
    """CSV in which a spreadsheet takes text for text, even if it starts like a formula."""
    return (
        frame.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'$0").replace("", None)).write_csv().encode()
    )
