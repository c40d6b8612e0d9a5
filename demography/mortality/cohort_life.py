"""Life tables of real cohorts, and their link to period measures."""

import polars as pl

from ..ages import OLD_AGE, OPEN_AGE
from ..flags import flag, has, merged, of_group
from ..series import attach, local_derivative, per, ratio, read_at, resample, with_runs
from ..tempo import probability, remove_tempo
from ..translation.estimates import COLUMNS
from ..translation.keilman import PERIOD_TO_COHORT
from .life_table import infant_wait, life_table
from .old_ages import complete_rates

_OBSERVED_TO = 100
_LIFE = ("series", "run", "cohort")

age, cohort, q = pl.col("age"), pl.col("cohort"), pl.col("q")


def cohort_probabilities(cells: pl.DataFrame, grid: pl.DataFrame, families: pl.DataFrame) -> pl.DataFrame:
    """Return q and a at each observed age of the cohorts seen to age 100.

    From age 80, a cell without anyone alive, or beyond the data, takes the period table's rate. A cohort that the
    period tables do not cover takes that of a curve through its own rates.
    """
    cells = cells.filter(~pl.col("open_age"))
    within_periods = _lives_within_periods(grid)
    alone = _lives_alone(cells, within_periods, families)
    lives = pl.concat([within_periods.join(alone, ["series", "cohort"], "anti", maintain_order="left"), alone])
    lives = attach(
        lives.sort("series", "cohort", "run", "age") if alone.height else lives, cells, "series", "cohort", "age"
    )
    lives = attach(lives, families.select("series", "sex"), "series")
    rate = pl.col("rate").fill_null(pl.col("mx"))
    wait = (
        pl.when(age == OPEN_AGE)
        .then(1 / pl.col("mx"))
        .when(age == 0)
        .then(infant_wait(rate, pl.col("sex")))
        .otherwise((2 - pl.col("lower_share").fill_null(0.5)) / 3)
    )
    dying = pl.when(age == OPEN_AGE).then(1.0).otherwise(pl.col("probability").fill_null(probability(rate, wait)))
    flags = pl.when(age < _OBSERVED_TO).then("flags").otherwise("closing_flags")
    return lives.select("series", "run", "cohort", "age", "unseen", q=dying, a=wait, flags=flags)


def _lives_within_periods(grid: pl.DataFrame) -> pl.DataFrame:
    """Return the ages of each cohort that reaches 100 within a run of period tables, with their `mx` from age 80."""
    runs = per(grid.filter(age == 0), "series", "run").agg(first=pl.col("year").min(), last=pl.col("year").max())
    lives = (
        runs.with_columns(
            cohort=pl.int_ranges(pl.col("first") - OLD_AGE, pl.col("last") - _OBSERVED_TO + 1, dtype=pl.Int32)
        )
        .explode("cohort")
        .drop_nulls("cohort")
        .with_columns(age=pl.int_ranges((pl.col("first") - cohort).clip(0), OPEN_AGE + 1, dtype=pl.Int32))
        .explode("age")
        .with_columns(year=pl.min_horizontal(cohort + age, "last"))
    )
    lives = attach(lives, grid.filter(age >= OLD_AGE).select("series", "year", "age", "mx"), "series", "year", "age")
    return lives.select(
        *_LIFE, "age", "mx", unseen=cohort + age >= pl.col("last"), closing_flags=pl.lit(None, pl.String)
    )


def _lives_alone(cells: pl.DataFrame, within_periods: pl.DataFrame, families: pl.DataFrame) -> pl.DataFrame:
    """Return the same for the cohorts that were given as such, and from an earlier age than the periods cover."""
    keys = "series", "cohort"
    given = cells.filter(pl.col("flags") != "split_cells", pl.col("rate").is_not_null() | (age >= OLD_AGE))
    spans = per(given, *keys).agg(first=age.min(), last=age.max(), young_ages=(age < OLD_AGE).sum())
    spans = attach(spans, per(within_periods, *keys).agg(covered_from=age.min()), *keys).filter(
        pl.col("last") >= _OBSERVED_TO - 1,
        pl.col("young_ages") == OLD_AGE - pl.col("first"),
        pl.col("first") < pl.col("covered_from").fill_null(OLD_AGE),
    )
    old = given.join(spans, keys, "semi").filter(age >= OLD_AGE, ~has("split_cells"))
    if old.is_empty():
        return within_periods.clear()
    unknown = pl.lit(None, pl.Float64)
    tables, rates = complete_rates(old.with_columns(year=cohort, events=unknown, exposure=unknown), families, OLD_AGE)
    tables = tables.drop_nulls("table").select("series", cohort="year", closing_flags="flags").join(spans, keys)
    lives = tables.with_columns(age=pl.int_ranges("first", OPEN_AGE + 1, dtype=pl.Int32)).explode("age")
    lives = attach(lives, rates.select("series", "age", "mx", cohort="year"), *keys, "age")
    return lives.with_columns(run=pl.lit(0, pl.UInt32), unseen=False).select(within_periods.columns)


def _with_survivors(lives: pl.DataFrame, from_age: int) -> pl.DataFrame:
    """Return the ages from a starting age, with the share `lx` who reach each and the years that they have `lived`."""
    lives = lives.filter(age >= from_age).with_columns(lx=(1 - q).cum_prod().shift(1, fill_value=1).over(_LIFE))
    return lives.with_columns(lived=pl.col("lx") * (1 - q + pl.col("a") * q))


def cohort_expectancy(lives: pl.DataFrame, from_age: int) -> pl.DataFrame:
    """Return each cohort's remaining years `e`, and the mean age `alpha` of its stationary population."""
    cohorts = per(_with_survivors(lives, from_age), *_LIFE).agg(
        of_group(pl.col("flags")),
        e=pl.col("lived").sum(),
        aged=(pl.col("lived") * (age + 0.5)).sum(),
        whole=q.count() == OPEN_AGE + 1 - from_age,
        alive=(pl.col("unseen") & (pl.col("lx") > 0)).any(),
    )
    return cohorts.filter("whole").select(
        "series",
        "cohort",
        "e",
        merged("flags", flag("not_extinct", pl.col("alive"))),
        alpha=ratio(pl.col("aged"), pl.col("e")),
    )


def cohort_life_tables(lives: pl.DataFrame, from_birth: pl.DataFrame) -> pl.DataFrame:
    """Return the life table of each cohort that has a life expectancy `from_birth`, with that one's flags."""
    cohorts = from_birth.select("series", "cohort", "flags").with_row_index("table")
    cells = lives.select("series", "cohort", "age", qx=q, ax="a").join(
        cohorts, ["series", "cohort"], maintain_order="left"
    )
    return life_table(cells).with_columns(mx=ratio(pl.col("dx"), pl.col("person_years")))


def lagged_expectancy(cohorts: pl.DataFrame, from_age: int) -> pl.DataFrame:
    """Place each cohort's life expectancy in the year of its mean age at death (Rodríguez 2006, eq. 39)."""
    caveats = {"not_extinct": has("not_extinct").cast(pl.Float64), "split_cohort": has("split_cells").cast(pl.Float64)}
    cohorts = with_runs(cohorts, "cohort").with_columns(**caveats)
    return resample(cohorts, cohort + from_age + pl.col("e"), "year", ["e", *caveats]).select(
        "series", "year", lagged_cohort_e="e", cohort_flags=merged(*(flag(name, pl.col(name) > 0) for name in caveats))
    )


def ryder_cal(from_birth: pl.DataFrame, period: pl.DataFrame) -> pl.DataFrame:
    """Estimate cohort life expectancy from CAL at the cohort's mean stationary age (Rodríguez 2006, eq. 20)."""
    cohorts = with_runs(from_birth, "cohort").with_columns(at=cohort + pl.col("alpha"))
    cal = pl.lit(read_at(cohorts, pl.col("at"), period, "year", "cal"))
    rows = cohorts.with_columns(
        method=pl.lit("ryder_cal"),
        direction=pl.lit(PERIOD_TO_COHORT),
        measure=pl.lit("life_expectancy"),
        year=pl.col("at").round().cast(pl.Int32),
        estimate=remove_tempo(cal, local_derivative(pl.col("alpha"), window=21)),
        observed="e",
    )
    return rows.drop_nulls("estimate").select(COLUMNS)


def beside_adult_cohorts(years: pl.DataFrame, cohorts: pl.DataFrame, from_age: int) -> pl.DataFrame:
    """Set each adjusted e30 beside the cohort that reaches its mean age at death then."""
    e30 = pl.col("e30")
    methods = {
        "unadjusted": e30,
        "cohort_history": pl.col("e30_adj"),
        "estimate": pl.col("e30_adj_estimate"),
        "gompertz": e30 - pl.col("tempo_effect_gompertz"),
    }
    years, at = years.select("series", "year", **methods), cohort + from_age + pl.col("e")
    rows = cohorts.with_columns(
        *(read_at(cohorts, at, years, "year", method).alias(method) for method in methods),
        direction=pl.lit(PERIOD_TO_COHORT),
        measure=pl.lit("e30"),
        year=at.round().cast(pl.Int32),
        observed="e",
    )
    rows = pl.concat(rows.with_columns(method=pl.lit(method), estimate=method).select(COLUMNS) for method in methods)
    return rows.drop_nulls("estimate")
