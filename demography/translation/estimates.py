"""Each method's estimate of a cohort from periods, or of a period from cohorts, beside what was observed."""

import polars as pl

from ..flags import merged, without
from ..moments import moments
from ..series import attach, central_difference, ratio, read_at, resample, with_runs
from ..tempo import remove_tempo
from .keilman import COHORT_TO_PERIOD, PERIOD_TO_COHORT, translated_moments

tfr, cfr, mean_age, tempo_rate = pl.col("tfr"), pl.col("cfr"), pl.col("mean_age"), pl.col("tempo_rate")
sd_age = pl.col("sd_age")

Estimates = dict[tuple[str, str], pl.Expr]  # by method and measure
COLUMNS = ["series", "method", "direction", "measure", "year", "cohort", "estimate", "observed", "flags"]
_OF_SMOOTH_ESTIMATE = (
    "uneven_timing",
    "fast_decline",
    "high_modelled_fertility",
    "large_smooth_estimate",
    "large_effect",
)


def ever_from_rate_sum(rate_sum: pl.Expr, slope: pl.Expr) -> pl.Expr:
    """Estimate the share of a cohort that ever has the event, from a period's rates of the 1st kind.

    See Keilman, eq. 2′ and 8.
    """
    return pl.when(slope > -1).then(1 - (-rate_sum * (1 + slope)).exp())


def translate(squares: pl.DataFrame, cohorts: pl.DataFrame, period: pl.DataFrame, cohort: pl.DataFrame) -> pl.DataFrame:
    """Return every method's estimates in both directions, each beside what was observed."""
    period = with_runs(period.drop_nulls("tfr"), "year")
    cohort = with_runs(cohort.drop_nulls("cfr"), "cohort").with_columns(tempo_rate=central_difference(mean_age))
    to_cohort = pl.concat([*_to_cohort(squares, period), _by_series(squares, period, PERIOD_TO_COHORT)])
    to_period = pl.concat([_to_period(cohort), _by_series(cohorts, cohort, COHORT_TO_PERIOD)])
    both = [
        _beside(to_cohort, cohort, "cohort", quantum=cfr, mean_age=mean_age, sd_age=sd_age, tempo_rate=tempo_rate),
        _beside(
            to_period,
            period,
            "year",
            quantum=tfr,
            mean_age=mean_age,
            sd_age=sd_age,
            table_quantum=pl.col("table_quantum"),
        ),
    ]
    rows = attach(pl.concat(both), period.select("series", "year", year_flags="flags"), "series", "year")
    rows = attach(rows, cohort.select("series", "cohort", cohort_flags="flags"), "series", "cohort")
    keys = ["method", "year_flags", "cohort_flags"]
    kinds = rows.select(keys).unique().with_columns(merged(_flags_on_method(pl.col("year_flags")), "cohort_flags"))
    return rows.join(kinds, keys, nulls_equal=True).select(COLUMNS).sort(COLUMNS[:6])


def _flags_on_method(of_year: pl.Expr) -> pl.Expr:
    """Keep those of a year's flags that concern a row's own method."""
    method, of_year = pl.col("method"), without(of_year, "kp_diverged", "implausible_shifting", "large_pooled")
    return (
        pl.when(method == "estimate")
        .then(without(of_year, *_OF_SMOOTH_ESTIMATE))
        .when(method == "estimate_smooth")
        .then(without(of_year, "large_estimate"))
        .otherwise(without(of_year, "high_fertility", "large_estimate", *_OF_SMOOTH_ESTIMATE))
    )


def _to_cohort(squares: pl.DataFrame, period: pl.DataFrame) -> list[pl.DataFrame]:
    """Return the estimates of cohorts from periods, but for Keilman's series."""
    estimates: Estimates = {
        ("unadjusted", "quantum"): tfr,
        ("unadjusted", "mean_age"): mean_age,
        ("unadjusted", "sd_age"): sd_age,
        ("unadjusted", "tempo_rate"): tempo_rate,
        ("bongaarts_feeney", "quantum"): pl.col("tfr_adj"),
        ("estimate", "quantum"): pl.col("tfr_adj_estimate"),
        ("estimate_smooth", "quantum"): pl.col("tfr_adj_estimate_smooth"),
        ("kohler_philipov", "quantum"): pl.col("tfr_kp"),
        ("tfrp", "quantum"): pl.col("tfrp_adj"),
        ("zeng_land", "quantum"): remove_tempo(tfr, tempo_rate),
        ("zeng_land", "tempo_rate"): remove_tempo(tempo_rate, tempo_rate),
        ("keilman_linear", "quantum"): tfr * (1 + tempo_rate),
    }
    hazards = with_runs(moments(squares.filter(pl.col("nth") == 1), "year", "hazard"), "year")
    by_hazard: Estimates = {
        ("keilman_hazard", "quantum"): ever_from_rate_sum(pl.col("quantum"), central_difference(mean_age))
    }
    return [_at_mean_age(period, estimates, PERIOD_TO_COHORT), _at_mean_age(hazards, by_hazard, PERIOD_TO_COHORT)]


def _to_period(cohort: pl.DataFrame) -> pl.DataFrame:
    """Return the estimates of periods from cohorts, but for Keilman's series."""
    # Keilman's eq. 7 looks back by M₂/M₁, which is σ²/M₁ further than the mean age.
    earlier = read_at(cohort, pl.col("cohort") - ratio(pl.col("variance"), mean_age), cohort, "cohort", "cfr")
    can_be_had_once = (pl.col("nth") == 1) & (cfr < 1)
    estimates: Estimates = {
        ("unadjusted", "quantum"): cfr,
        ("unadjusted", "mean_age"): mean_age,
        ("unadjusted", "sd_age"): sd_age,
        ("ryder", "quantum"): cfr * (1 - tempo_rate),
        ("ryder", "mean_age"): mean_age * ratio(pl.col("earlier"), cfr),
        # In its local form, Keilman's eq. 4b is Ryder's rule.
        ("keilman_linear", "quantum"): cfr * (1 - tempo_rate),
        ("keilman_hazard", "table_quantum"): pl.when(can_be_had_once).then(
            ever_from_rate_sum(-(1 - cfr).log(), -tempo_rate)
        ),
    }
    return _at_mean_age(cohort.with_columns(earlier=earlier), estimates, COHORT_TO_PERIOD)


def _at_mean_age(known: pl.DataFrame, estimates: Estimates, direction: str) -> pl.DataFrame:
    """Give each estimate to the cohort, or year, that it meets at the mean age."""
    time, target, sign = ("year", "cohort", -1) if direction == PERIOD_TO_COHORT else ("cohort", "year", 1)
    columns = {"/".join(key): value for key, value in estimates.items()}
    known = known.with_columns(pl.col(time).cast(pl.Float64), **columns)
    met = resample(known, pl.col(time) + sign * mean_age, target, [time, *columns])
    return _long(met.with_columns(pl.col(time).round().cast(pl.Int32)), direction)


def _by_series(cells: pl.DataFrame, known: pl.DataFrame, direction: str) -> pl.DataFrame:
    """Return the quantum, mean age and spread by Keilman's series, in one direction."""
    quantum = pl.col("moment_0")
    mean = pl.col("moment_1") / quantum
    # A difference of large numbers, which an erratic stretch can take to nothing. A shift of ±0.5 changes it less.
    spread = (pl.col("moment_2") / quantum - mean**2).clip(0).sqrt()
    columns = {
        "keilman_series/quantum": pl.when(quantum >= 0).then(quantum),
        "keilman_series/mean_age": pl.when(quantum > 0).then(mean),
        "keilman_series/sd_age": pl.when(quantum > 0, spread.is_between(sd_age / 2, 2 * sd_age)).then(spread),
    }
    time = "year" if direction == PERIOD_TO_COHORT else "cohort"
    met = attach(
        translated_moments(cells, direction, highest=2), known.select("series", time, "sd_age"), "series", time
    )
    return _long(met.select("series", "year", "cohort", **columns), direction)


def _long(wide: pl.DataFrame, direction: str) -> pl.DataFrame:
    """Stack columns named `method/measure` into a row for each estimate."""
    rows = wide.unpivot(index=["series", "year", "cohort"], value_name="estimate").drop_nulls("estimate")
    parts = pl.col("variable").str.split_exact("/", 1).struct.rename_fields(["method", "measure"]).struct.unnest()
    return rows.select("series", "year", "cohort", "estimate", parts, direction=pl.lit(direction))


def _beside(estimates: pl.DataFrame, target: pl.DataFrame, time: str, **measures: pl.Expr) -> pl.DataFrame:
    """Add to each estimate the `observed` value of its measure."""
    observed = target.select("series", time, **measures).unpivot(
        index=["series", time], variable_name="measure", value_name="observed"
    )
    return attach(estimates, observed, "series", time, "measure")
