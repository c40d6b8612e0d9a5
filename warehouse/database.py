"""Connections to a release's tables: as views on its files, or in atlas.duckdb."""

import logging
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import duckdb

from ..schemas.declarations import USUAL_WINDOW, Table
from ..schemas.places import Place, by_source
from ..schemas.publishers import SOURCE_RANKS
from ..schemas.tables import IN_LONG_FORM, RELEASED, TIMING
from ..sql import statement
from .home import Home

_SETTINGS = {"autoinstall_known_extensions": False}

log = logging.getLogger(__name__)


def literal(text: object) -> str:
    """Quote a text as a string of SQL, for where no parameter is allowed."""
    return "'" + str(text).replace("'", "''") + "'"


def parquet_files(paths: Sequence[Path]) -> str:
    """Return the SQL that reads these Parquet files, whatever their paths hold."""
    # DuckDB reads *, ? and [ in a path as a pattern, unless they stand in brackets.
    names = ("".join(f"[{char}]" if char in "*?[" else char for char in str(path)) for path in paths)
    return f"read_parquet([{', '.join(map(literal, names))}], hive_partitioning = false)"


def places_condition(places: Iterable[Place] | None) -> str:
    """Return a condition of SQL that keeps the rows of some places, or with None of all."""
    if places is None:
        return "true"
    sources = by_source(places).items()
    terms = [f"(source = {literal(s)} AND population IN ({', '.join(map(literal, codes))}))" for s, codes in sources]
    return " OR ".join(terms) or "false"


def _add_views(
    db: duckdb.DuckDBPyConnection, folder: Path, places: Collection[Place] | None, tables: Sequence[Table]
) -> None:
    """Create a view on each of the tables that a folder has, limited to `places` if any are given."""
    present = [table for table in tables if (folder / f"{table.name}.parquet").exists()]
    for table in present:
        rows = places_condition(places if "population" in table.key_names else None)
        db.execute(f"CREATE VIEW {table.name} AS FROM {parquet_files([folder / f'{table.name}.parquet'])} WHERE {rows}")
    if set(IN_LONG_FORM) <= set(tables):
        add_long_form(db, present)
    if TIMING in present:
        add_timing_macro(db)


def add_long_form(db: duckdb.DuckDBPyConnection, present: Collection[Table]) -> None:
    """Create the view `indicators` on the yearly and cohort tables that are present. An older release lacks some."""
    selects = (
        f"SELECT *, '{table.name}' AS table_name, '{table.event}' AS event FROM {table.name}"
        for table in IN_LONG_FORM
        if table in present
    )
    db.execute(statement("indicators").replace("$tables", " UNION ALL BY NAME ".join(selects)))


def add_timing_macro(db: duckdb.DuckDBPyConnection) -> None:
    """Create the macro `timing_of_change` on the table `timing`."""
    ranks = " ".join(f"WHEN {literal(source)} THEN {rank}" for source, rank in SOURCE_RANKS.items())
    macro = statement("timing_of_change").replace("$source_rank", f"CASE t.source {ranks} END")
    db.execute(macro.replace("$usual_within_years", str(USUAL_WINDOW)))


def open_release(
    folder: Path,
    previous: Path | None = None,
    places: Collection[Place] | None = None,
    tables: Sequence[Table] = RELEASED,
) -> duckdb.DuckDBPyConnection:
    """Connect to views on a folder of tables, and in the catalog `previous` on another.

    They show all rows, or those of `places`. A caller may name the `tables` that it reads, and must where others may be
    stale or damaged. `indicators` comes with the tables that it shows.
    """
    db = duckdb.connect(config={**_SETTINGS})
    if previous:
        db.execute("ATTACH ':memory:' AS previous; USE previous")
        _add_views(db, previous, places, tables)
        db.execute("USE memory")
    _add_views(db, folder, places, tables)
    return db


def open_atlas(home: Home) -> duckdb.DuckDBPyConnection:
    """Connect to atlas.duckdb; or to the latest release, if the file is absent or another program has written to it."""
    if home.atlas_log.exists():
        log.warning("Another program has written to %s, so the latest release is read instead.", home.atlas.name)
        return open_release(home.release())
    try:
        return duckdb.connect(home.atlas, read_only=True, config={**_SETTINGS})
    except duckdb.IOException:
        return open_release(home.release())
