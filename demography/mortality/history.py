"""Following real cohorts through the years, and how much of their past that takes.

A grid has a row for each `table` and `age`; `history` counts the years without a gap before a table's own.
"""

import polars as pl

from ..ages import OPEN_AGE
from ..flags import flag
from ..series import starts

# Cohorts up to this age need their whole history; older ones may borrow the first year's rates.
_WHOLE_HISTORY_TO = 100

history, survival, qx = pl.col("history"), pl.col("survival"), pl.col("qx")


def has_history(from_age: int) -> pl.Expr:
    """Return the condition that a year has enough years before it to follow cohorts from this age."""
    return history >= _WHOLE_HISTORY_TO - from_age


def borrowed(from_age: int) -> pl.Expr:
    """Flag the years whose oldest cohorts borrow the first year's rates."""
    return flag("borrowed_history", has_history(from_age) & (history < OPEN_AGE - from_age))


def with_survival(grid: pl.DataFrame, from_age: int, first_year: pl.Series | None = None) -> pl.DataFrame:
    """Multiply 1 − q along each cohort (Wegner-Siegmundt 2013, eq. 3).

    Unless the survival in each run's `first_year` is given, the unseen past borrows that year's rates.
    """
    grid, in_first_year = grid.filter(pl.col("age") >= from_age), history == 0
    if first_year is None:
        stationary = (1 - qx).cum_prod().shift(1, fill_value=1).over("table")
        first_year = grid.filter(in_first_year).select(stationary).to_series()
    entering = pl.ones(grid.height, eager=True).scatter((grid["history"] == 0).arg_true(), first_year)
    cohort = pl.col("run").cast(pl.Int64) * 10_000 + pl.col("year") - pl.col("age")
    # A cohort's last step lies a year's rows and one more back.
    left_last_year = (survival * (1 - qx)).cum_prod().over(cohort).shift(OPEN_AGE - from_age + 2)
    return grid.with_columns(survival=entering).with_columns(
        survival=pl.when(in_first_year | starts("table")).then(survival).otherwise(left_last_year)
    )
