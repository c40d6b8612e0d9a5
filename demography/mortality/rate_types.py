"""The tempo effect on e50 under each type of death rate (Wegner-Siegmundt 2013, chapter 3)."""

import polars as pl

from ..ages import OPEN_AGE
from ..flags import merged
from ..series import PLACE, Keys, attach, per, ratio
from .history import borrowed, has_history, with_survival
from .life_table import dying, mid_age_expectancy
from .old_ages import complete_rates
from .shocks import shocks

_AGE = 50

mx = pl.col("mx")


def rate_type_table(cells: pl.DataFrame) -> pl.DataFrame:
    """Return `death_rate_types`: e50, observed and adjusted, for each year and type of rate."""
    keys = Keys(cells, [*PLACE, "sex", "rate_type"])
    years, grid = complete_rates(keys.number(cells.with_columns(open_age=False)), keys.with_family("sex"), _AGE)
    grid = with_survival(grid.with_columns(ax=0.5).with_columns(qx=dying(mx)), _AGE)
    deaths = per(grid.filter(has_history(_AGE)), "table").agg(tmr=(pl.col("survival") * pl.col("qx")).sum())
    # Type 2 is centred on birthdays, so a year of age lies half under one rate and half under the next.
    is_centred = pl.lit(keys.table["rate_type"][grid["series"]] == 2) & (pl.col("age") < OPEN_AGE)
    grid = grid.with_columns(mx=pl.when(is_centred).then((mx + mx.shift(-1)) / 2).otherwise(mx))
    e50 = mid_age_expectancy(attach(grid, deaths, "table"), e50=dying(mx), e50_adj=dying(ratio(mx, pl.col("tmr"))))
    years = attach(
        attach(years.drop_nulls("table"), e50, "table"), keys.with_family("sex").select("series", "family"), "series"
    )
    years = keys.label(attach(attach(years, shocks(years, "e50"), "table"), deaths, "table"))
    shock = pl.when(pl.col("tmr").is_not_null()).then("shock")
    return years.with_columns(merged("flags", borrowed(_AGE), shock), tempo_effect=pl.col("e50") - pl.col("e50_adj"))
