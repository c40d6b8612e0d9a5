"""Sums and moments of age schedules: the measures of the 2nd kind.

Cells carry `required`, true at the ages that must be present, and `needed`, the number of those ages.
`restarts` is true in a year that may not be compared with the one before.
"""

import polars as pl

from .flags import of_group
from .series import per, ratio, starts

# Powers of age are taken from here, to keep them small.
ORIGIN = 30
mid_age = pl.col("age") + 0.5


def is_whole(value: pl.Expr, times: int = 1) -> pl.Expr:
    """Return the condition that a group has a value at every required age, so many `times` over."""
    return (value.is_not_null() & pl.col("required")).sum() == times * pl.col("needed").first()


def power_sums(cells: pl.DataFrame, time: str, value: pl.Expr, highest: int) -> pl.DataFrame:
    """Return `power_k` = Σ value × (age − ORIGIN)ᵏ for each year or cohort that is whole."""
    powers = {f"power_{k}": value * (mid_age - ORIGIN) ** k for k in range(highest + 1)}
    terms = cells.select("series", time, "required", "needed", "restarts", **powers)
    sums = per(terms, "series", time).agg(
        pl.col(list(powers)).sum(), pl.col("restarts").first(), whole=is_whole(pl.col("power_0"))
    )
    return sums.filter("whole").drop("whole")


def moments(cells: pl.DataFrame, time: str, value: str = "rate") -> pl.DataFrame:
    """Return the quantum, and the mean, variance and third moment of age (Bongaarts and Feeney 2006, table 2)."""
    first, second, third = (ratio(pl.col(f"power_{k}"), pl.col("power_0")) for k in (1, 2, 3))
    return power_sums(cells, time, pl.col(value), 3).select(
        "series",
        time,
        "restarts",
        quantum="power_0",
        mean_age=ORIGIN + first,
        variance=(second - first**2).clip(0),
        third_moment=third - 3 * first * second + 2 * first**3,
    )


def flags_of(cells: pl.DataFrame, time: str) -> pl.DataFrame:
    """Return a row for each year or cohort, with the flags of its main ages."""
    main_ages = cells.select("series", time, "flags").filter(cells["required"])
    return per(main_ages.filter(starts("series", time, "flags")), "series", time).agg(of_group(pl.col("flags")))
