"""A model that teaches the tempo effect: every cohort has two children, and for some years births move later."""

import polars as pl

CHILDREN = 2
# Births move later from the first of these years until the second.
SHIFTING_YEARS = (10, 30)
_YEARS, _YEARS_TO_FULL_PACE = 40, 4
_FIRST_MEAN_AGE, _SPREAD, _OLDEST = 26, 2.2, 90


def postponement_model(months_a_year: list[float]) -> pl.DataFrame:
    """Return, for each pace and year, the total fertility rate, the mean age and the completed fertility of a cohort.

    The cohort is the one that reaches the first mean age in that year.
    """
    year, age, pace = pl.col("year"), pl.col("age"), pl.col("pace")
    years = pl.DataFrame({"months": months_a_year}).join(
        pl.DataFrame({"year": range(-_OLDEST, _YEARS + _OLDEST)}), how="cross", maintain_order="left_right"
    )
    from_the_edge = pl.min_horizontal(year - SHIFTING_YEARS[0], SHIFTING_YEARS[1] - year)
    years = years.with_columns(pace=pl.col("months") / 12 * (from_the_edge / _YEARS_TO_FULL_PACE).clip(0, 1))
    years = years.with_columns(shift=(pace.cum_sum() - pace).over("months"))

    def children_by(shifted_age: pl.Expr) -> pl.Expr:
        """Return the children that a woman has had by an age, on a logistic curve."""
        return CHILDREN / (1 + ((_FIRST_MEAN_AGE - shifted_age) / _SPREAD).exp())

    at_start = age - pl.col("shift")
    rate = pl.col("rate")
    cells = years.join(pl.DataFrame({"age": range(_OLDEST)}), how="cross", maintain_order="left_right")
    cells = cells.with_columns(rate=children_by(at_start + 1 - pace) - children_by(at_start))
    periods = cells.group_by("months", "year").agg(tfr=rate.sum(), mean_age=((age + 0.5) * rate).sum() / rate.sum())
    cohorts = cells.group_by("months", year=year - age + _FIRST_MEAN_AGE).agg(cfr=rate.sum())
    rows = periods.join(cohorts, ["months", "year"]).filter(year.is_between(0, _YEARS))
    return rows.sort("months", "year").with_columns(pl.col("tfr", "mean_age", "cfr").round(4))
