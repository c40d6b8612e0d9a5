"""A release's tables in DuckDB: as views on its files, or copied into atlas.duckdb."""

from collections.abc import Sequence
from pathlib import Path

import duckdb

from ..schemas.tables import LEXIS, RELEASED, TABLES
from ..sql import statement
from .files import put_in_place
from .home import Home

# The oldest format that today's clients all read.
_STORAGE_VERSION = "v1.0.0"
_NO_DOWNLOADS = {"autoinstall_known_extensions": False}


def literal(text: object) -> str:
    """A string for the places in SQL that take no parameter."""
    return "'" + str(text).replace("'", "''") + "'"


def parquet_files(paths: Sequence[Path]) -> str:
    # DuckDB reads *, ? and [ in a path as a pattern, unless they stand in brackets.
    names = ("".join(f"[{char}]" if char in "*?[" else char for char in str(path)) for path in paths)
    return f"read_parquet([{', '.join(map(literal, names))}], hive_partitioning = false)"


def _add_tables(db: duckdb.DuckDBPyConnection, folder: Path, kind: str) -> None:
    for table in RELEASED:
        if (path := folder / f"{table.name}.parquet").exists():
            db.execute(f"CREATE {kind} {table.name} AS FROM {parquet_files([path])}")
    db.execute(statement("indicators"))


def _add_lexis(db: duckdb.DuckDBPyConnection, files: str) -> None:
    """Its labels become enums, which load in half the time of text and compare like it."""
    labels = [column.name for column in LEXIS.columns if column.type == "string"]
    distinct = db.sql(f"SELECT DISTINCT {', '.join(labels)} FROM {files}").fetchall()
    casts = (
        f"{name}::ENUM({', '.join(map(literal, sorted(set(values))))}) AS {name}"
        for name, values in zip(labels, zip(*distinct, strict=True), strict=True)
    )
    db.execute(f"CREATE TABLE {LEXIS.name} AS SELECT * REPLACE ({', '.join(casts)}) FROM {files}")


def open_release(folder: Path, previous: Path | None = None) -> duckdb.DuckDBPyConnection:
    """Views on a release's files, and in the catalog `previous` on another's."""
    db = duckdb.connect(config={**_NO_DOWNLOADS})
    if previous:
        db.execute("ATTACH ':memory:' AS previous; USE previous")
        _add_tables(db, previous, "VIEW")
        db.execute("USE memory")
    _add_tables(db, folder, "VIEW")
    return db


def open_atlas(home: Home) -> duckdb.DuckDBPyConnection:
    """atlas.duckdb; or the latest release itself, while the file is absent or another program holds it for writing."""
    try:
        return duckdb.connect(home.atlas, read_only=True, config={**_NO_DOWNLOADS})
    except duckdb.IOException:
        return open_release(home.release())


def build_atlas(home: Home, release: Path, lexis_files: Sequence[Path] = ()) -> Path:
    """A finished database outside its place, where no reader can be in the way."""
    path = home.scratch("atlas") / home.atlas.name
    # Without a limit, DuckDB keeps all that it has written in memory.
    with duckdb.connect(path, config={"storage_compatibility_version": _STORAGE_VERSION, "memory_limit": "1GB"}) as db:
        db.execute("BEGIN")
        _add_tables(db, release, "TABLE")
        if lexis_files:
            _add_lexis(db, parquet_files(lexis_files))
        for name, kind in db.execute("SELECT table_name, table_type FROM information_schema.tables").fetchall():
            table = TABLES[name]
            db.execute(f"COMMENT ON {kind.split()[-1]} {name} IS {literal(table.meaning)}")
            for column in table.columns:
                db.execute(f'COMMENT ON COLUMN {name}."{column.name}" IS {literal(column.description)}')
        db.execute("COMMIT; CHECKPOINT")
    return path


def install_atlas(home: Home, built: Path) -> None:
    # A log left by a client that wrote to the old file would be replayed onto the new one.
    home.atlas.with_suffix(".duckdb.wal").unlink(missing_ok=True)
    put_in_place(built, home.atlas)
