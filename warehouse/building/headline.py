"""The tables `headline` and `headline_cohort`, from those in a folder: the stored results, a candidate or a release."""

from pathlib import Path

import polars as pl

from ...demography.headline_figures.best_cohorts import best_cohorts, cohorts_by_source
from ...demography.headline_figures.best_figures import best_of, figures_by_source
from ...demography.headline_figures.quality import Read
from ...schemas.declarations import USUAL_WINDOW, Table
from ...schemas.flag_meanings import qualities_under
from ...schemas.polars_io import read_table
from ...schemas.publishers import SOURCE_RANKS
from ...schemas.tables import HEADLINE, TABLES
from .stored_tables import table_path


def _reader(folder: Path, populations: list[str] | None) -> Read:
    """Return a function that reads these populations' rows of any table in a folder."""
    return lambda name: read_table(folder, TABLES[name], populations).collect()


def figures_in(folder: Path, populations: list[str] | None = None, window: int = USUAL_WINDOW) -> pl.DataFrame:
    """Return each source's own best figure for each year."""
    return figures_by_source(_reader(folder, populations), qualities_under, window)


def cohorts_in(folder: Path, populations: list[str] | None = None, window: int = USUAL_WINDOW) -> pl.DataFrame:
    """Return each source's own figure for each cohort."""
    return cohorts_by_source(_reader(folder, populations), qualities_under, window)


def headline_of(folder: Path, table: Table) -> pl.DataFrame:
    """Compute `headline` or `headline_cohort` from the tables in a folder."""
    best, candidates = (best_of, figures_in) if table is HEADLINE else (best_cohorts, cohorts_in)
    return best(candidates(folder), SOURCE_RANKS).select(table.column_names)


def released_headline(release: Path, table: Table) -> pl.DataFrame:
    """Read a release's headline table, or compute it if the release is from before that table."""
    has_table = table_path(release, table.name).exists()
    return read_table(release, table).collect() if has_table else headline_of(release, table)
