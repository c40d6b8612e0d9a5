"""An estimate of adjusted fertility from rates by age alone. The method is ours.

The pooled adjustment fails because fewer high-order births lower the mean age. The mothers' mean number of
earlier births, P, shows that change of mix.
"""

import polars as pl

from ..flags import flag, merged
from ..series import attach, central_difference, per, ratio, with_runs
from ..tempo import remove_tempo
from .second_kind import IS_LATEST, looking_back

_AGES = range(12, 56)
# Years of mean age that go with one more earlier birth; fitted to HFD's adjusted TFR.
_SPACING = 3
# The levels and the tempo rates from which the estimate was hardly tested, and above which it is null.
_HIGH_TFR, _HIGHEST_TFR = 2.6, 4
_LARGE_RATE, _LARGEST_RATE = 0.35, 0.5

rate, age, tfr = pl.col("rate"), pl.col("age"), pl.col("tfr")
# The mean age without what the mix of orders adds to it.
_timing = pl.col("mean_age") - _SPACING * pl.col("earlier_births")


def earlier_births(squares: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """P for each of `years`, from what each cohort has had by the middle of its square."""
    grid = with_runs(years.select("series", "year"), "year").with_columns(
        is_first=pl.col("year") == pl.col("year").min().over("run")
    )
    grid = grid.join(pl.DataFrame({"age": _AGES}, {"age": pl.Int32}), how="cross", maintain_order="left_right")
    grid = attach(grid, squares.select("series", "year", "age", "rate"), "series", "year", "age").fill_null(0)
    # In a run's first year, a cohort's unseen past is taken to be that year's younger ages.
    entering = pl.when("is_first").then(rate.cum_sum().over("series", "year")).when(age == _AGES[0]).then(rate / 2)
    grid = grid.with_columns(step=entering.otherwise(rate), cohort=pl.col("year") - age)
    grid = grid.with_columns(births=(pl.col("step").cum_sum().over("run", "cohort") - rate / 2) * rate)
    sums = per(grid, "series", "year").agg(pl.col("births", "rate").sum())
    return sums.select("series", "year", earlier_births=ratio(pl.col("births"), rate))


def with_estimate(years: pl.DataFrame, squares: pl.DataFrame) -> pl.DataFrame:
    """To runs of years that have `nth`, for the series of all orders."""
    of_all = pl.col("nth").is_null()
    years = attach(years, earlier_births(squares.filter(of_all), years.filter(of_all)), "series", "year")
    tempo_rate = pl.when(IS_LATEST).then(looking_back(_timing)).otherwise(central_difference(_timing))
    return years.with_columns(
        estimate_flags=merged(
            flag("high_fertility", of_all & (tfr > _HIGH_TFR)),
            flag("large_estimate", (tempo_rate.abs() > _LARGE_RATE) & (tfr <= _HIGHEST_TFR)),
        ),
        tfr_adj_estimate=_estimate(central_difference(_timing)),
        tfr_adj_estimate_provisional=pl.when(IS_LATEST).then(estimate_looking_back()),
    )


def _estimate(tempo_rate: pl.Expr) -> pl.Expr:
    return pl.when(tfr <= _HIGHEST_TFR, tempo_rate.abs() <= _LARGEST_RATE).then(remove_tempo(tfr, tempo_rate))


def estimate_looking_back() -> pl.Expr:
    return _estimate(looking_back(_timing))
