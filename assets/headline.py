"""The table `headline`, from the tables in a folder: the stored results, a candidate or a release."""

from pathlib import Path

import polars as pl

from ..demography.best_figures import best_of, figures_by_source
from ..schemas.flag_meanings import FLAG_MEANINGS, flags_on
from ..schemas.polars_io import read_table
from ..schemas.tables import TABLES


def _bearing(table: str, name: str) -> dict[str, str]:
    column = next(column for column in TABLES[table].measures if column.name == name)
    return {flag: FLAG_MEANINGS[flag].quality for flag in flags_on(TABLES[table], column)}


def figures_in(folder: Path) -> pl.DataFrame:
    return figures_by_source(lambda name: read_table(folder, TABLES[name]).collect(), _bearing)


def headline_of(folder: Path) -> pl.DataFrame:
    return best_of(figures_in(folder))
