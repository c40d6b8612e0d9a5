"""The tables `headline`, `headline_cohort` and `timing`, from the stored results, a candidate or a release."""

from pathlib import Path

import polars as pl

from ...demography.decomposition.timing import timing_table
from ...demography.headline_figures.best_cohorts import best_cohorts, cohorts_by_source
from ...demography.headline_figures.best_figures import best_of, figures_by_source
from ...demography.headline_figures.quality import Read
from ...schemas.declarations import USUAL_WINDOW, WITHIN_YEARS, Table
from ...schemas.flag_meanings import qualities_under
from ...schemas.polars_io import read_table, schema_of
from ...schemas.publishers import SOURCE_RANKS, SOURCES_WITHOUT_RATES
from ...schemas.tables import HEADLINE, TABLES, TIMING
from .stored_tables import table_path


def reader_of(folder: Path, populations: list[str] | None) -> Read:
    """Return a function that reads these populations' rows of any table in a folder."""
    return lambda name: read_table(folder, TABLES[name], populations).collect()


def figures_in(folder: Path, populations: list[str] | None = None, window: int = USUAL_WINDOW) -> pl.DataFrame:
    """Return each source's own best figure for each year."""
    return figures_by_source(reader_of(folder, populations), qualities_under, window)


def cohorts_in(folder: Path, populations: list[str] | None = None, window: int = USUAL_WINDOW) -> pl.DataFrame:
    """Return each source's own figure for each cohort."""
    return cohorts_by_source(reader_of(folder, populations), qualities_under, window)


def headline_of(folder: Path, table: Table) -> pl.DataFrame:
    """Compute `headline` or `headline_cohort` from the tables in a folder."""
    best, candidates = (best_of, figures_in) if table is HEADLINE else (best_cohorts, cohorts_in)
    return best(candidates(folder), SOURCE_RANKS).select(table.column_names)


def released_headline(release: Path, table: Table) -> pl.DataFrame:
    """Read a release's headline table, or compute it if the release is from before that table."""
    has_table = table_path(release, table.name).exists()
    return read_table(release, table).collect() if has_table else headline_of(release, table)


def timing_of(read: Read) -> pl.DataFrame:
    """Compute `timing` from the period tables that `read` gives."""
    rows = timing_table(read, qualities_under, WITHIN_YEARS.levels, SOURCES_WITHOUT_RATES)
    return pl.DataFrame(schema=schema_of(TIMING)) if rows is None else rows.select(TIMING.column_names)


def released_timing(release: Path, populations: list[str]) -> pl.DataFrame:
    """Read some populations' rows of `timing`, or compute them if the release is from before that table."""
    read = reader_of(release, populations)
    return read(TIMING.name) if table_path(release, TIMING.name).exists() else timing_of(read)
