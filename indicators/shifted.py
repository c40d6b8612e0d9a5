"""The deaths of a year, those shifted out of it, and their timing (Wegner-Siegmundt 2013, chapter 5).

Frames are sorted by `table` and `age`, with `survival` (of real cohorts) and `qx`, which is 1 at the last age.
"""

import polars as pl

from .series import accumulate, per, ratio, starts

survival, qx, shifted = pl.col("survival"), pl.col("qx"), pl.col("shifted")
is_first, is_last = starts("table"), starts("table").shift(-1, fill_value=True)
# In a stationary population, rounding leaves shifted deaths of about 1e-17, whose mean age would be noise.
_ROUNDING = 1e-14


def with_survival(grid: pl.DataFrame, ages: int) -> pl.DataFrame:
    """Multiply 1 − q along each cohort (eq. 3). The past before a run's first year borrows that year's rates.

    `grid` has `ages` rows for each year, so a cohort's last step lies `ages` + 1 rows back.
    """
    in_first_year = pl.col("history") == 0
    first_year = grid.filter(in_first_year).select((1 - qx).cum_prod().shift(1, fill_value=1).over("table")).to_series()
    entering = pl.ones(grid.height, eager=True).scatter((grid["history"] == 0).arg_true(), first_year)
    cohort = pl.col("run").cast(pl.Int64) * 10_000 + pl.col("year") - pl.col("age")
    leaving = (survival * (1 - qx)).cum_prod().over(cohort)
    return grid.with_columns(survival=entering).with_columns(
        survival=pl.when(in_first_year | is_first).then(survival).otherwise(leaving.shift(ages + 1))
    )


def with_deaths(cells: pl.DataFrame) -> pl.DataFrame:
    """Deaths i, stationary deaths i* and shifted deaths g (eq. 2 and 6)."""
    stationary = survival - pl.when(is_last).then(0.0).otherwise(survival.shift(-1))
    difference = stationary - survival * qx
    return cells.with_columns(
        deaths=survival * qx,
        stationary=stationary,
        shifted=pl.when(difference.abs() > _ROUNDING).then(difference).otherwise(0.0),
    )


def with_origins(grid: pl.DataFrame, ages: int) -> pl.DataFrame:
    """Shifted deaths as `carried` from younger ages and `new` at this one (eq. 8)."""
    last_year = survival.shift(ages)
    return grid.with_columns(carried=(survival - last_year) * (1 - qx), new=last_year * (qx.shift(ages) - qx))


def expected_deaths(cells: pl.DataFrame, deaths: pl.Expr, probabilities: pl.Expr = qx) -> pl.Series:
    """The ages at which shifted `deaths` occur under a schedule of probabilities (eq. 16)."""
    closed = pl.when(is_last).then(1.0).otherwise(probabilities)
    waiting = accumulate(cells, is_first, 0.0, 1 - closed, deaths)
    return cells.select(closed * waiting).to_series()


def with_expected(cells: pl.DataFrame) -> pl.DataFrame:
    cells = cells.with_columns(postponed=shifted.clip(lower_bound=0), preponed=shifted.clip(upper_bound=0))
    groups = {f"expected_{name}": expected_deaths(cells, pl.col(name)) for name in ("postponed", "preponed")}
    return cells.with_columns(**groups).with_columns(
        expected=pl.col("expected_postponed") + pl.col("expected_preponed")
    )


def years_lived() -> pl.Expr:
    """From the table's first age to the middle of each age."""
    return pl.col("age") - pl.when(is_first).then("age").forward_fill() + 0.5


def timing(cells: pl.DataFrame) -> pl.DataFrame:
    """The intensity and mean age of each kind of death in each table (eq. 9–12, 17, 21 and 22)."""
    kinds = ["deaths", "stationary", "postponed", "preponed", "expected_postponed", "expected_preponed"]
    terms = cells.select(
        "table", "survival", "shifted", *kinds, *((pl.col(k) * years_lived()).alias(f"aged_{k}") for k in kinds)
    )
    sums = per(terms, "table").agg(pl.all().sum(), last_age=pl.len() - 0.5)

    def mean_age(kind: str) -> pl.Expr:
        return ratio(pl.col(f"aged_{kind}"), pl.col(kind))

    return sums.select(
        "table",
        tmr="deaths",
        mad=mean_age("deaths"),
        cal=survival - pl.col("deaths") / 2,
        tsdr="shifted",
        tsdr_postponed="postponed",
        tsdr_preponed="preponed",
        masd_postponed=mean_age("postponed"),
        masd_preponed=mean_age("preponed"),
        mahd=mean_age("stationary"),
        mad_expected_postponed=mean_age("expected_postponed"),
        mad_expected_preponed=mean_age("expected_preponed"),
        e_delay=mean_age("stationary") + shifted,
        e_optimistic=pl.col("aged_deaths") + shifted * pl.col("last_age"),
    )
