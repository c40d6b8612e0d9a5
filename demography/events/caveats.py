"""Where an adjustment of births, marriages or divorces should not be trusted. Frames are in runs of years."""

import polars as pl

from ..ages import MAIN_AGES
from ..flags import flag, has, merged, of_group, without
from ..series import central_difference, per, step
from .chance import limit_with_chance
from .second_kind import LOOK_BACK

tfr, mean_age, sd_age = pl.col("tfr"), pl.col("mean_age"), pl.col("sd_age")
var_mean_age, var_tempo_rate = pl.col("var_mean_age"), pl.col("var_tempo_rate")
adjusted_error = pl.coalesce("tfr_adj_se", "tfr_adj_provisional_se")
is_provisional = pl.col("provisional_rate").is_not_null()
# The flags by which one birth order can make the total's figure poor.
FAULTS_OF_AN_ORDER = ("unstable", "age_jump", "above_one", "imprecise")
_IMPRECISE = 0.15  # a standard error, as a share of its figure
_HIGH_AT_THE_END = 1 / 3  # a rate, as a share of its schedule's peak


def with_warnings(years: pl.DataFrame) -> pl.DataFrame:
    """Add the `warnings` of each series on its own, and its largest `jump` in or beside each year, if it has one."""
    spreading = pl.when(is_provisional).then(sd_age - step(sd_age, -1)).otherwise(central_difference(sd_age))
    # In a bell-shaped schedule, the standard deviation has half the sampling variance of the mean.
    var_spreading = pl.when(is_provisional).then(var_mean_age).otherwise(var_tempo_rate / 2)
    bend = (step(mean_age, 1) - 2 * mean_age + step(mean_age, -1)).abs()
    var_bend = step(var_mean_age, 1) + 4 * var_mean_age + step(var_mean_age, -1)
    years = years.with_columns(jump=pl.when(bend > limit_with_chance(0.4, var_bend)).then(bend))
    warnings = merged(
        flag("unstable", pl.coalesce("tempo_rate", "provisional_rate").abs() > limit_with_chance(0.5, var_tempo_rate)),
        flag("shape_change", (spreading.abs() > limit_with_chance(0.02 * sd_age, var_spreading)) & (sd_age > 0)),
        above_one("tfr_adj", "tfr_adj_provisional", error=adjusted_error),
    )
    jump = pl.col("jump")
    return years.with_columns(warnings=warnings, jump=pl.max_horizontal(step(jump, -1), jump, step(jump, 1)))


def with_unexposed_ages_required(cells: pl.DataFrame, time: str) -> pl.DataFrame:
    """Widen the ages that a year or cohort needs, `low` to `high`, to those that have events but no exposure."""
    if not cells.filter(pl.col("rate").is_null()).select(has("unexposed_refused").any()).item():
        return cells
    unexposed = pl.when(pl.col("rate").is_null(), has("unexposed_refused")).then("age")
    return cells.with_columns(
        low=pl.min_horizontal("low", unexposed.min().over("series", time)),
        high=pl.max_horizontal("high", unexposed.max().over("series", time)),
    )


def cut_off(cells: pl.DataFrame, time: str) -> pl.DataFrame:
    """Return the flag `cut_off` of each year or cohort whose ages begin late or end early, where rates are high."""
    age, low, high = pl.col("age"), pl.col("low"), pl.col("high")
    schedules = per(cells.filter("partial"), "series", time).agg(
        youngest=pl.when(low.first() > MAIN_AGES[0]).then(_rate_at_an_end(age - low)),
        oldest=pl.when(high.first() < MAIN_AGES[1]).then(_rate_at_an_end(high - age)),
        peak=pl.col("rate").max(),
    )
    is_high = pl.max_horizontal("youngest", "oldest") > _HIGH_AT_THE_END * pl.col("peak")
    return schedules.select("series", time, cut_off=flag("cut_off", is_high))


def _rate_at_an_end(years_inward: pl.Expr) -> pl.Expr:
    """Return a schedule's rate at one of its ends.

    Age groups are split as if rates came to nothing there, so they take the line through the two outer groups' means.
    """
    rate, is_end = pl.col("rate"), years_inward == 0
    outer, inner = (rate.filter(years_inward.is_between(first, first + 4)).mean() for first in (0, 5))
    is_grouped = has("grouped_ages").filter(is_end).any()
    return pl.when(is_grouped).then(outer - 0.4 * (inner - outer)).otherwise(rate.filter(is_end).max())


def above_one(*columns: str, error: pl.Expr | None = None) -> pl.Expr:
    """Flag a figure of one closed order that exceeds 1; with a standard `error`, only beyond chance."""
    excess = pl.max_horizontal(columns) - 1
    is_too_much = excess > (0 if error is None else limit_with_chance(0, error**2))
    return flag("above_one", pl.col("nth").is_not_null() & ~pl.col("is_open") & is_too_much)


def imprecise() -> pl.Expr:
    """Flag the years in which chance leaves little of the best figure. The other warnings allow for chance."""
    figure = pl.coalesce("tfr_adj", "tfr_adj_provisional", "tfr_adj_estimate", "tfr_adj_estimate_provisional")
    return flag("imprecise", pl.coalesce(adjusted_error, "tfr_adj_estimate_se") > _IMPRECISE * figure)


def thin_high_order() -> pl.Expr:
    """Flag the years in which only an order above 2 makes the figure by order poor, while the estimate is sound."""
    estimate = pl.coalesce("tfr_adj_estimate", "tfr_adj_estimate_provisional")
    other_faults = pl.any_horizontal(
        *(has(name, column) for name in FAULTS_OF_AN_ORDER for column in ("warnings", "low_order_warnings")),
        pl.max_horizontal("jump", "low_order_jump").is_not_null(),
        pl.max_horizontal("low_order_error", "tfr_adj_estimate_se") > _IMPRECISE * estimate,
        has("high_fertility"),
        has("large_estimate"),
    )
    is_poor = pl.any_horizontal(map(has, FAULTS_OF_AN_ORDER))
    return flag("thin_high_order", is_poor & estimate.is_not_null() & ~other_faults.fill_null(False))


def of_orders() -> dict[str, pl.Expr]:
    """Gather, in a group of orders, the warnings of the first two, and of any other that moves the total by over 1%."""
    is_low, much = pl.col("nth") <= 2, 0.01 * tfr.sum()
    moved = (pl.coalesce("tfr_adj", "tfr_adj_provisional") - tfr).abs()
    has_no_meaning = pl.coalesce("tempo_rate", "provisional_rate") >= 1
    return {
        "order_warnings": of_group(pl.col("warnings").filter(is_low | (moved > much) | has_no_meaning)),
        # A jump adds half its size to r.
        "order_jump": pl.col("jump").filter(is_low | (pl.min_horizontal(moved, tfr * pl.col("jump") / 2) > much)).max(),
        "low_order_warnings": of_group(pl.col("warnings").filter(is_low)),
        "low_order_jump": pl.col("jump").filter(is_low).max(),
        "low_order_error": (adjusted_error.filter(is_low) ** 2).sum().sqrt(),
    }


def reaching(flags: pl.Expr) -> list[pl.Expr]:
    """Return the input's flags in the other years that a year's r uses.

    `spliced` is on both sides of a change already.
    """
    flags = without(flags, "new_basis")
    beside = (without(step(flags, k), "spliced") for k in (-1, 1))
    before = (
        step(flags, -k) if k < LOOK_BACK else without(step(flags, -k), "spliced") for k in range(1, LOOK_BACK + 1)
    )
    return [
        *(pl.when(pl.col("tempo_rate").is_not_null()).then(theirs) for theirs in beside),
        *(pl.when(is_provisional).then(theirs) for theirs in before),
    ]


def with_meant_hazards(rates: pl.DataFrame) -> pl.DataFrame:
    """Make null, and flag, the hazards that are mere noise.

    A birth or two among a handful at risk makes a rate that nobody could mean. At 2, all have the event.
    """
    hazard = pl.col("hazard")
    is_noise = (hazard > 2) | ((hazard > 0.5) & (pl.col("share_at_risk") < 0.001))
    flagged = pl.when(is_noise).then((pl.col("flags") + ",few_at_risk").str.strip_chars(",")).otherwise("flags")
    return rates.with_columns(hazard=pl.when(~is_noise.fill_null(False)).then(hazard), flags=flagged)
