"""Keilman's general translation between period and cohort moments (2000, eq. 5 and 5′)."""

from math import comb, factorial

import polars as pl

from ..moments import ORIGIN, power_sums
from ..series import added, attach, local_derivative, ratio, resample, with_runs

PERIOD_TO_COHORT, COHORT_TO_PERIOD = "period_to_cohort", "cohort_to_period"
# Derivatives come from a polynomial of the series' own order through this many years or cohorts.
ORDER, WINDOW = 2, 11


def translated_moments(
    cells: pl.DataFrame, direction: str, highest: int, order: int = ORDER, window: int = WINDOW
) -> pl.DataFrame:
    """Return `moment_k` = Σ rate × ageᵏ on the other axis, for k up to `highest`, beside its year and cohort.

    The expansion is about the whole age nearest the mean, at which the year and the cohort meet.
    """
    known, target, sign = ("year", "cohort", 1) if direction == PERIOD_TO_COHORT else ("cohort", "year", -1)
    sums = with_runs(power_sums(cells, known, pl.col("rate"), highest + order + 1), known)
    mean_age = ORIGIN + ratio(pl.col("power_1"), pl.col("power_0"))
    meetings = resample(
        sums.with_columns(at=pl.col(known).cast(pl.Float64)), pl.col(known) - sign * mean_age, target, ["at"]
    )
    derivatives = sums.select(
        "series",
        known,
        *(
            local_derivative(pl.col(f"power_{j}"), window, order, i).alias(f"d{i}_{j}")
            for i in range(order + 1)
            for j in range(highest + i + 1)
        ),
    )
    meetings = attach(
        meetings.with_columns(pl.col("at").round().cast(pl.Int32).alias(known)), derivatives, "series", known
    )
    centre = (pl.col("year") - pl.col("cohort")).cast(pl.Float64)

    def moved(terms: list[pl.Expr], by: pl.Expr) -> pl.Expr:
        """Return the last of a list of moments, with every age raised by `by`."""
        k = len(terms) - 1
        return added(term * comb(k, j) * by.pow(k - j) for j, term in enumerate(terms))

    def about_centre(k: int) -> pl.Expr:
        """Return the translated kth moment about the age at which the year and the cohort meet."""
        terms = [
            sign**i / factorial(i) * moved([pl.col(f"d{i}_{j}") for j in range(k + i + 1)], ORIGIN - centre)
            for i in range(order + 1)
        ]
        return added(terms)

    about_zero = {f"moment_{k}": moved([about_centre(j) for j in range(k + 1)], centre) for k in range(highest + 1)}
    return meetings.select("series", "year", "cohort", **about_zero).drop_nulls("moment_0")
