"""The 90% ranges of the figures that we quote. `make validation` fits and tests every margin here.

Each function gives how far `below` and `above` a figure its range reaches, or null where it was not tested.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import polars as pl

from ..flags import has

# For each band, from its lowest value on: the margin below a figure, and the margin above it.
Margins = dict[float, tuple[float, float]]


class Reach(NamedTuple):
    """How far a range reaches below and above its figure."""

    below: pl.Expr
    above: pl.Expr
    of_chance: pl.Expr | None = None  # the part that needs no back-test, and so stays on a poor figure


def _either_way(margins: dict[float, float]) -> Margins:
    """Use each band's one margin both below and above."""
    return {band: (margin, margin) for band, margin in margins.items()}


# In births a woman, by the observed tfr.
PROVISIONAL: Margins = {0: (0.14, 0.165), 1.5: (0.115, 0.115), 2.6: (0.25, 0.165)}
ESTIMATE: Margins = {0: (0.12, 0.085), 1.5: (0.115, 0.11), 2.2: (0.08, 0.225)}
ESTIMATE_PROVISIONAL: Margins = {0: (0.175, 0.17), 1.5: (0.195, 0.225), 2.2: (0.18, 0.365)}
# The least margins in a run's first ten years, by the years since its start.
SHORT_RUN: Margins = {0: (0.085, 0.25), 5: (0.105, 0.18)}
SHORT_RUN_PROVISIONAL: Margins = {0: (0.11, 0.28), 5: (0.11, 0.22)}
# As a share of the figure by order: how far a single year is from the five around it.
BY_ORDER, FIRST_BIRTHS = 0.05, 0.06
# Of a year's tempo effect in a change, as a share of the observed tfr, by the years that are averaged.
TEMPO_EFFECT = {1: 0.065, 3: 0.055, 5: 0.05}
# As a share of the figure, by the years that follow it in its series.
SMOOTH = _either_way({0: 0.14, 4: 0.11})
# In years of life, by the years of history.
MODELLED_LIFE = _either_way({0: 2.95, 10: 1.7, 20: 0.81, 30: 0.39, 40: 0.15, 50: 0.05})
# Long registered series exist only where mortality fell slowly, so short ones take the margins of the whole world.
REGISTERED_LIFE = MODELLED_LIFE | _either_way({30: 0.29})
# How far modelled rates themselves are from registered ones: in years of life, and in a cohort's births a woman.
MODELLED_LIFE_AT_LEAST = 0.5
MODELLED_COHORT_BESIDES = 0.05
# And, as a share of a cohort's births, how far the model's next revision is from this one.
REVISED_COHORT_BESIDES = 0.03
# And how far splitting age groups moves what a cohort has had so far.
GROUPED_COHORT_BESIDES = 0.02
# Hardly a country has births by order from before this year to test against.
TESTED_FROM = 1950
# Nor was a cohort with more births registered, against which to test a modelled one.
_HIGHEST_REGISTERED_CFR = 4

_Z_90 = 1.645
_NOTHING = pl.lit(None, pl.Float64)
NO_RANGE = Reach(_NOTHING, _NOTHING)

is_modelled = has("modelled")
_has_all_ages = ~has("partial_ages") & ~has("no_outer_ages")


def in_band(value: pl.Expr, margins: Margins) -> Reach:
    """Return the margins of the band that a value falls in."""
    bands = sorted(margins, reverse=True)
    below, above = (pl.coalesce(pl.when(value >= band).then(margins[band][end]) for band in bands) for end in (0, 1))
    return Reach(below, above)


def _only_where(is_tested: pl.Expr, below: pl.Expr, above: pl.Expr) -> Reach:
    """Return a range that is null where it was not tested."""
    return Reach(pl.when(is_tested).then(below), pl.when(is_tested).then(above))


def of_chance(standard_error: str) -> Reach:
    """Return the 90% range of chance alone, from a column of standard errors."""
    chance = _Z_90 * pl.col(standard_error)
    return Reach(chance, chance, chance)


def of_births_by_order(share: float) -> Reach:
    """Return the range of a figure by order: chance, where counts are known, and the noise of one year's tempo rate."""
    chance = of_chance("tfr_adj_se").above
    margin = (chance.fill_null(0) ** 2 + (share * pl.col("tfr_adj")) ** 2).sqrt()
    return Reach(margin, margin, chance)


def margin_of_tempo_effect(standard_error: pl.Expr, window: int) -> pl.Expr:
    """Return the margin of the tempo effect on births, averaged over a window: chance, and the method's own error."""
    return ((_Z_90 * standard_error.fill_null(0)) ** 2 + (TEMPO_EFFECT[window] * pl.col("observed")) ** 2).sqrt()


def _in_a_short_run(margins: Iterable[pl.Expr], least: Margins) -> Iterator[pl.Expr]:
    """Widen margins to the least that a run's first years need."""
    for margin, its_least in zip(margins, in_band(pl.col("years_since_start"), least)[:2], strict=True):
        yield pl.max_horizontal(margin, pl.when(has("short_run")).then(its_least))


def of_registered_births(margins: Margins, standard_error: str, in_short_run: Margins | None = None) -> Reach:
    """Return the range of an estimate from registered births.

    It has the method's error and, where counts are known, chance: in a small region that is the larger part.
    """
    chance, of_method = of_chance(standard_error).above.fill_null(0), in_band(pl.col("tfr"), margins)[:2]
    of_method = _in_a_short_run(of_method, in_short_run) if in_short_run else of_method
    both = ((margin**2 + chance**2).sqrt() for margin in of_method)
    return _only_where(~is_modelled & _has_all_ages & (pl.col("year") >= TESTED_FROM), *both)


def of_modelled_births() -> Reach:
    """Return the range of the smooth estimate, which is a share of it."""
    margins = (share * pl.col("tfr_adj_estimate_smooth") for share in in_band(pl.col("years_after"), SMOOTH)[:2])
    return _only_where(_has_all_ages, *_in_a_short_run(margins, SHORT_RUN))


def of_life_expectancy(*, is_estimate: bool) -> Reach:
    """Return the range of adjusted life expectancy, by its years of history and whether it is modelled."""
    history = pl.col("history_years")
    modelled = in_band(history, MODELLED_LIFE).above.clip(MODELLED_LIFE_AT_LEAST)
    registered = in_band(history, REGISTERED_LIFE).above if is_estimate else _NOTHING
    margin = pl.when(is_modelled).then(modelled).otherwise(registered)
    return _only_where(~has("few_deaths") if is_estimate else pl.lit(True), margin, margin)


def _of_completed_births(value: pl.Expr, forecast: pl.Expr) -> Reach:
    """Return the range of a cohort's births, given the margin of its forecast.

    A finished cohort has no range, unless its rates are modelled.
    """
    registered = forecast + pl.when(has("grouped_ages")).then(GROUPED_COHORT_BESIDES).otherwise(0)
    modelled = pl.when(value <= _HIGHEST_REGISTERED_CFR).then(
        forecast + MODELLED_COHORT_BESIDES + REVISED_COHORT_BESIDES * value
    )
    margin = pl.when(is_modelled).then(modelled).when(pl.col("cfr").is_null()).then(registered)
    was_made_late_enough = pl.col("cohort") + pl.col("observed_to_age") >= TESTED_FROM
    return _only_where(_has_all_ages & was_made_late_enough, margin, margin)


def of_completed_fertility() -> Reach:
    """Return the range of a cohort's completed fertility."""
    value = pl.col("cfr_completed")
    return _of_completed_births(value, pl.col("cfr_completed_high") - value)


def of_mothers() -> Reach:
    """Return the range of a cohort's share of mothers, which ends at one."""
    value = pl.col("ever_mother")
    margin = _of_completed_births(value, value - pl.col("ever_mother_low")).below
    return Reach(margin, margin.clip(None, 1 - value))
