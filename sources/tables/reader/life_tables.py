"""A life table's probabilities of dying, or its survivors, as death rates. Rows hold one number each."""

import polars as pl

from ....demography.mortality.life_table import infant_wait
from ...text.grid import refuse
from ..headings import OF_LIFE_TABLES
from .age_labels import SCHEDULE

# Rounding leaves little of q where fewer than this share survive.
_FEWEST_SURVIVORS = 0.001
_STEEPEST = 0.25

age, value, q, m = pl.col("age"), pl.col("value"), pl.col("q"), pl.col("m")
# A cohort's life table has each age in another year.
_TABLE = [*SCHEDULE[:-1], pl.when(shape="cohort_age").then(pl.col("year") - age).otherwise("year")]
width = pl.col("last_age").fill_null(age) - age + 1


def as_death_rates(rows: pl.DataFrame) -> pl.DataFrame:
    """Convert probabilities of dying, or survivors, to death rates.

    The open age says nothing, since all die in it; the old-age model closes the table in its place.
    """
    is_of_table = pl.col("quantity").is_in(OF_LIFE_TABLES)
    table = rows.filter(is_of_table, value.is_not_null()).sort(*_TABLE, "age")
    if table.is_empty():
        return rows
    is_survivors, later = pl.col("quantity") == "survivors", value.shift(-1).over(_TABLE)
    has_next = (age.shift(-1).over(_TABLE) == age + width) & (later >= _FEWEST_SURVIVORS * value.first().over(_TABLE))
    table = table.with_columns(q=pl.when(~is_survivors).then(value).when(has_next).then(1 - later / value))
    refuse(table, q < 0, "the survivors rise after age {age}")
    table = table.filter(q < 1, ~pl.col("open_age")).with_columns(m=-(1 - q).log() / width)
    for _ in range(4):
        table = table.with_columns(m=q / (width - (width - _years_lived_by_the_dying()) * q))
    # Those who reach age 0 in a year are at risk for only half of it.
    is_newborn = (pl.col("shape") == "cohort_year") & (age == 0)
    table = table.with_columns(m=pl.when(is_newborn).then(2 * m).otherwise(m))
    rates = table.with_columns(value=m, quantity=pl.lit("rate", rows.schema["quantity"])).select(rows.columns)
    return pl.concat([rows.filter(~is_of_table), rates])


def _years_lived_by_the_dying() -> pl.Expr:
    """Return a(x): as our own life tables have it for single ages, and by Greville's formula in a group."""
    middle, log_rate = age + width / 2, pl.when(m > 0).then(m.log())
    slopes = [((log_rate.shift(k) - log_rate) / (middle.shift(k) - middle)).over(_TABLE) for k in (-1, 1)]
    slope = pl.coalesce((slopes[0] + slopes[1]) / 2, *slopes, 0).clip(-_STEEPEST, _STEEPEST)
    in_group = (width / 2 - width**2 / 12 * (m - slope)).clip(width / 5, width)
    return pl.when(width > 1).then(in_group).when(age == 0).then(infant_wait(m, pl.col("sex"))).otherwise(0.5)
