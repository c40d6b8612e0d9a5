"""Years of war, famine or epidemic, in which deaths come early and no schedule shifts."""

import polars as pl

from ..flags import flag

# In years of life expectancy.
_LEAST_FALL, _DEEP_FALL = 1, 4


def shocks(years: pl.DataFrame, expectancy: str) -> pl.DataFrame:
    """`shock` and `after_shock` for each `table`, from runs of years that have the `family` of their sexes.

    A shock is a fall below the level around it by three times the usual yearly change, in either sex.
    """
    e = pl.col(expectancy)
    # A series that starts by rising fast is below the years around it, but has not fallen.
    around = e.rolling_median(15, min_samples=1, center=True).clip(upper_bound=e.rolling_max(8, min_samples=1))
    # At the end of a rising series, the window holds only lower years.
    fall = pl.max_horizontal(around, e.shift(1).rolling_median(3, min_samples=1)) - e
    usual = e.diff().abs().rolling_median(21, min_samples=1, center=True)
    years = years.with_columns(fall=fall.over("run"), usual=usual.over("run").fill_null(0))
    is_shock = pl.col("fall") > pl.max_horizontal(_LEAST_FALL, 3 * pl.col("usual"))
    is_deep = (is_shock & (pl.col("fall") > _DEEP_FALL)).cast(pl.Int8)
    years = years.with_columns(
        shock=is_shock.any().over("family", "year"),
        after=is_deep.shift(1).rolling_max(10, min_samples=1).over("run") > 0,
    )
    return years.select(
        "table",
        shock=flag("shock", pl.col("shock")),
        after_shock=flag("after_shock", pl.col("after") & ~pl.col("shock")),
    )
