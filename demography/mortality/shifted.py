"""The deaths of a year, those shifted out of it, and their timing (Wegner-Siegmundt 2013, chapter 5).

Frames are sorted by `table` and `age`, with `survival` (of real cohorts) and `qx`, which is 1 at the last age.
"""

import polars as pl

from ..series import accumulate, attach, per, ratio, starts
from .life_table import mid_age_expectancy

survival, qx, shifted = pl.col("survival"), pl.col("qx"), pl.col("shifted")
is_first, is_last = starts("table"), starts("table").shift(-1, fill_value=True)
# In a stationary population, rounding leaves shifted deaths of about 1e-17, whose mean age would be noise.
_ROUNDING = 1e-14


def with_deaths(cells: pl.DataFrame) -> pl.DataFrame:
    """Add deaths i, stationary deaths i* and shifted deaths g (eq. 2 and 6)."""
    stationary = survival - pl.when(is_last).then(0.0).otherwise(survival.shift(-1))
    difference = stationary - survival * qx
    return cells.with_columns(
        deaths=survival * qx,
        stationary=stationary,
        shifted=pl.when(difference.abs() > _ROUNDING).then(difference).otherwise(0.0),
    )


def with_origins(grid: pl.DataFrame, ages: int) -> pl.DataFrame:
    """Split shifted deaths into those `carried` from younger ages and those `new` at this one (eq. 8)."""
    last_year = survival.shift(ages)
    return grid.with_columns(carried=(survival - last_year) * (1 - qx), new=last_year * (qx.shift(ages) - qx))


def expected_deaths(cells: pl.DataFrame, deaths: pl.Expr, probabilities: pl.Expr = qx) -> pl.Series:
    """Return by age when the shifted `deaths` occur under a schedule of probabilities (eq. 16)."""
    closed = pl.when(is_last).then(1.0).otherwise(probabilities)
    waiting = accumulate(cells, is_first, 0.0, 1 - closed, deaths)
    return cells.select(closed * waiting).to_series()


def with_expected(cells: pl.DataFrame) -> pl.DataFrame:
    """Split shifted deaths into postponed and preponed, and add the ages at which each are expected to occur."""
    cells = cells.with_columns(postponed=shifted.clip(lower_bound=0), preponed=shifted.clip(upper_bound=0))
    groups = {f"expected_{name}": expected_deaths(cells, pl.col(name)) for name in ("postponed", "preponed")}
    return cells.with_columns(**groups).with_columns(
        expected=pl.col("expected_postponed") + pl.col("expected_preponed")
    )


def years_lived() -> pl.Expr:
    """Return the years from the table's first age to the middle of each age."""
    return pl.col("age") - pl.when(is_first).then("age").forward_fill() + 0.5


def timing(cells: pl.DataFrame) -> pl.DataFrame:
    """Return the intensity and mean age of each kind of death in each table (eq. 9–12, 17, 21 and 22)."""
    kinds = ["deaths", "stationary", "postponed", "preponed", "expected_postponed", "expected_preponed"]
    terms = cells.select(
        "table", "survival", "shifted", *kinds, *((pl.col(k) * years_lived()).alias(f"aged_{k}") for k in kinds)
    )
    sums = per(terms, "table").agg(pl.all().sum(), last_age=pl.len() - 0.5)

    def mean_age(kind: str) -> pl.Expr:
        """Return the mean years lived before one kind of death."""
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
        **{
            f"alt_{group}": pl.col(f"aged_expected_{group}") - pl.col(f"aged_{group}")
            for group in ("postponed", "preponed")
        },
        e_delay=mean_age("stationary") + shifted,
        e_optimistic=pl.col("aged_deaths") + shifted * pl.col("last_age"),
    )


def measures_under(cells: pl.DataFrame, probabilities: pl.Expr) -> pl.DataFrame:
    """Return each table's measures. `e_assumed` is its life expectancy if shifted deaths occur with `probabilities`."""
    cells = cells.with_columns(survival / survival.first().over("table"), qx=pl.when(is_last).then(1.0).otherwise(qx))
    cells = with_expected(with_deaths(cells))
    later = expected_deaths(cells, shifted, probabilities)
    lived = per(cells.select("table", e_assumed=(pl.col("deaths") + later) * years_lived()), "table").sum()
    measures = attach(attach(mid_age_expectancy(cells, e=qx), timing(cells), "table"), lived, "table")
    return measures.with_columns(alt=pl.col("e") - pl.col("mahd"))
