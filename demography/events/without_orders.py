"""An estimate of adjusted fertility from rates by age alone. The method is ours.

The pooled adjustment fails because fewer high-order births lower the mean age. The mothers' mean number of
earlier births, P, shows that change of mix.
"""

import polars as pl

from ..flags import flag, merged
from ..series import added, attach, central_difference, per, ratio, step
from ..tempo import remove_tempo
from .chance import limit_with_chance, standard_error
from .second_kind import IS_LATEST, looking_back

_AGES = range(12, 56)
# Years of mean age that go with one more earlier birth; fitted to HFD's adjusted TFR.
_SPACING = 3
# The levels and the tempo rates from which the estimate was hardly tested, and above which it is null.
_HIGH_TFR, _HIGHEST_TFR = 2.6, 4
_LARGE_RATE, _LARGEST_RATE = 0.35, 0.5
_UNUSUAL_RATE = 0.25
# The smooth estimate weighs the changes into the years around its own.
_WEIGHTS = {-2: 1, -1: 2, 0: 4, 1: 4, 2: 2, 3: 1}
_FEWEST_YEARS = 4
# Beyond these it was not shown to beat no adjustment: the changes' scatter, P's yearly fall, and a modelled tfr.
_UNEVEN, _FAST_DECLINE, _HIGH_MODELLED_TFR = 0.05, -0.04, 2.2

# A modelled mean age that moves by less in a year was held fixed.
_FIXED = 0.004
# What cohorts have had is carried across a gap of so many years, and is understated in a run's first ones.
_LONGEST_GAP, _SHORT_RUN = 5, 10

rate, age, tfr = pl.col("rate"), pl.col("age"), pl.col("tfr")
# The mean age without what the mix of orders adds to it.
_timing = pl.col("mean_age") - _SPACING * pl.col("earlier_births")


def years_since_start(*series: str) -> pl.Expr:
    """Count, in rows sorted by year, the years since a series began, or began again after a long gap."""
    year = pl.col("year")
    starts = (year.diff() > _LONGEST_GAP + 1).fill_null(True)
    return (year - pl.when(starts).then(year).forward_fill()).over(series)


def _rates_across_gaps(squares: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Return a rate for every age and year of each run. Those of a short gap are interpolated."""
    year = pl.col("year")
    given = years.select("series", "year").sort("series", "year")
    given = given.with_columns(run=(years_since_start("series") == 0).cum_sum(), is_given=True)
    grid = per(given, "series", "run").agg(year=pl.int_range(year.min(), year.max() + 1, dtype=pl.Int32))
    grid = attach(grid.explode("year"), given.drop("run"), "series", "year")
    grid = grid.with_columns(is_first=year == year.min().over("run"))
    grid = grid.join(pl.DataFrame({"age": _AGES}, {"age": pl.Int32}), how="cross", maintain_order="left_right")
    grid = attach(grid, squares.select("series", "year", "age", "rate"), "series", "year", "age")
    grid = grid.with_columns(rate=pl.when("is_given").then(rate.fill_null(0)))
    return grid.with_columns(rate.interpolate().over("run", "age")) if grid["rate"].has_nulls() else grid


def earlier_births(squares: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Return P for each of `years`, from what each cohort has had by the middle of its square."""
    grid = _rates_across_gaps(squares, years)
    # In a run's first year, a cohort's unseen past is taken to be that year's younger ages.
    entering = pl.when("is_first").then(rate.cum_sum().over("series", "year")).when(age == _AGES[0]).then(rate / 2)
    grid = grid.with_columns(step=entering.otherwise(rate), cohort=pl.col("year") - age)
    grid = grid.with_columns(births=(pl.col("step").cum_sum().over("run", "cohort") - rate / 2) * rate)
    sums = per(grid, "series", "year").agg(pl.col("births", "rate").sum())
    return sums.select("series", "year", earlier_births=ratio(pl.col("births"), rate))


def with_estimate(years: pl.DataFrame, squares: pl.DataFrame) -> pl.DataFrame:
    """Add the estimates and their flags for the births of all orders, to runs of years with `nth` and `is_modelled`."""
    of_all = pl.col("nth").is_null()
    years = attach(years, earlier_births(squares.filter(of_all), years.filter(of_all)), "series", "year")
    tempo_rate = pl.when(IS_LATEST).then(looking_back(_timing)).otherwise(central_difference(_timing))
    # Chance in r stands in for that in r − 3ΔP, which is somewhat less.
    variance = pl.col("var_tempo_rate")
    is_large = tempo_rate.abs() > limit_with_chance(_LARGE_RATE, variance).clip(upper_bound=_LARGEST_RATE)
    error = standard_error(tempo_rate, variance)
    years = years.with_columns(
        estimate_flags=merged(
            flag("high_fertility", of_all & (tfr > _HIGH_TFR)),
            flag("large_estimate", is_large & (tfr <= _HIGHEST_TFR)),
            flag("short_run", of_all & (years_since_start("series") < _SHORT_RUN) & (tfr <= _HIGHEST_TFR)),
        ),
        tfr_adj_estimate=_estimate(central_difference(_timing)),
        tfr_adj_estimate_provisional=pl.when(IS_LATEST).then(estimate_looking_back()),
        tfr_adj_estimate_se=pl.when(_estimate(tempo_rate).is_not_null()).then(error),
    )
    return _with_smooth_estimate(years)


def _with_smooth_estimate(years: pl.DataFrame) -> pl.DataFrame:
    """Add the smooth estimate and its flags.

    A model's single years are noise or its own smoothing, so the tempo rate is taken over seven.
    """
    smooth_rate, earlier = pl.col("smooth_rate"), pl.col("earlier_births")
    years = years.with_columns(
        timing_change=_timing - step(_timing, -1),
        earlier_change=earlier - step(earlier, -1),
        is_fixed=((pl.col("mean_age") - step(pl.col("mean_age"), -1)).abs() < _FIXED).cast(pl.Float64),
    )
    changes = _around(pl.col("timing_change"))
    years = years.with_columns(smooth_rate=pl.when(pl.len().over("run") >= _FEWEST_YEARS).then(_weighted_mean(changes)))
    scatter = _weighted_mean([(change - smooth_rate).abs() for change in changes])
    is_given = smooth_rate.is_not_null() & (tfr <= _HIGHEST_TFR)
    warnings = {
        "uneven_timing": scatter > limit_with_chance(_UNEVEN, pl.col("var_mean_age")),
        "fast_decline": _weighted_mean(_around(pl.col("earlier_change"))) < _FAST_DECLINE,
        "high_modelled_fertility": pl.col("is_modelled") & (tfr > _HIGH_MODELLED_TFR),
        "fixed_pattern": pl.col("is_modelled") & (_weighted_mean(_around(pl.col("is_fixed"))) >= 0.5),
        "large_smooth_estimate": smooth_rate.abs() > _LARGE_RATE,
        "large_effect": smooth_rate.abs().is_between(_UNUSUAL_RATE, _LARGE_RATE),
    }
    return years.with_columns(
        tfr_adj_estimate_smooth=_estimate(smooth_rate),
        estimate_flags=merged("estimate_flags", *(flag(name, is_given & holds) for name, holds in warnings.items())),
    )


def _around(change: pl.Expr) -> list[pl.Expr]:
    """Return the changes into the six years around each."""
    return [step(change, offset) for offset in _WEIGHTS]


def _weighted_mean(values: list[pl.Expr]) -> pl.Expr:
    """Return the weighted mean of those of the six values that lie within the run."""
    terms = list(zip(values, _WEIGHTS.values(), strict=True))
    total = added(value.fill_null(0) * weight for value, weight in terms)
    return ratio(total, added(value.is_not_null() * weight for value, weight in terms))


def _estimate(tempo_rate: pl.Expr) -> pl.Expr:
    """Adjust the tfr by a tempo rate, or give null where either is beyond what was tested."""
    return pl.when(tfr <= _HIGHEST_TFR, tempo_rate.abs() <= _LARGEST_RATE).then(remove_tempo(tfr, tempo_rate))


def estimate_looking_back() -> pl.Expr:
    """Return the estimate whose tempo rate needs no later year."""
    return _estimate(looking_back(_timing))
