"""The table `headline`, from the tables in a folder: the stored results, a candidate or a release."""

from pathlib import Path

import polars as pl

from ..demography.best_figures import best_of, figures_by_source
from ..schemas.declaring import USUAL_WINDOW
from ..schemas.flag_meanings import FLAG_MEANINGS, flags_on
from ..schemas.polars_io import read_table
from ..schemas.tables import HEADLINE, TABLES
from ..warehouse.building.stored_tables import table_path


def _bearing(table: str, name: str) -> dict[str, str]:
    column = next(column for column in TABLES[table].measures if column.name == name)
    return {flag: FLAG_MEANINGS[flag].quality for flag in flags_on(TABLES[table], column)}


def figures_in(folder: Path, populations: list[str] | None = None, window: int = USUAL_WINDOW) -> pl.DataFrame:
    """Each source's own best figures."""
    figures = figures_by_source(lambda name: read_table(folder, TABLES[name], populations).collect(), _bearing, window)
    if window == USUAL_WINDOW:
        return figures
    # The margins of a provisional figure come from the back-test, which knows only the usual window.
    is_untested = (pl.col("event") == "divorce") & (pl.col("method") == "provisional")
    return figures.with_columns(pl.when(~is_untested).then(pl.col(end)).alias(end) for end in ("low", "high"))


def headline_of(folder: Path) -> pl.DataFrame:
    return best_of(figures_in(folder))


def released_headline(release: Path) -> pl.DataFrame:
    """A release from before the table has what it is made of."""
    has_table = table_path(release, HEADLINE.name).exists()
    return read_table(release, HEADLINE).collect() if has_table else headline_of(release)
