"""Choosing the two rows of `timing` that a change, or a gap, is measured between.

The macro `timing_of_change` and the site choose in the same way.
"""

from collections.abc import Sequence

import polars as pl

from ..headline_figures.best_figures import standing_of_deaths
from ..headline_figures.quality import Ranks, rank_of_source
from .timing import SECOND_OPINION, SERIES, UNADJUSTED, is_poor, method

USUAL_WINDOW_YEARS = 3
_ALIKE = ["event", "sex", "within_years", "method", "window_years"]

window_years = pl.col("window_years")
is_total = (pl.col("birth_order") == "all") | (pl.col("event") == "first_birth")


def candidates(timing: pl.DataFrame, ranks: Ranks) -> pl.DataFrame:
    """Return the rows that a comparison can rest on, with their `preference` and `source_rank`; the lowest are best.

    As in the headline, a publisher goes before an own table, and for deaths a registered series before a model.
    """
    source_rank = rank_of_source(ranks)
    preference = 1000 * source_rank.is_null() + 500 * is_poor + 100 * standing_of_deaths() + pl.col("method_rank")
    return timing.filter(is_total, method != SECOND_OPINION).with_columns(
        preference=preference, source_rank=source_rank.fill_null(0)
    )


def best_comparisons(
    before: pl.DataFrame, after: pl.DataFrame, window: int | None, *, same: Sequence[str], each: Sequence[str]
) -> pl.DataFrame:
    """Return two candidates for each group of the keys `each`: one with the `sign` −1, one with +1.

    They share a number as their `comparison`, a method, a window and the keys `same`. The best method goes first, then
    the window, then the source. Unless a `window` is asked for it is 3, else 1. It is 1 first where the windows
    would overlap, and without an adjustment, whose noise is what the mean is for.
    """
    ranking = ["preference", "source_rank", "source", "population", "year", "row"]
    before, after = (
        rows.filter(window_years == window if window else window_years <= USUAL_WINDOW_YEARS).with_row_index("row")
        for rows in (before, after)
    )
    keys = [*_ALIKE, *same]
    pairs = after.join(before.select(*keys, *(pl.col(n).alias(f"{n}_before") for n in ranking)), keys, nulls_equal=True)
    overlaps = (pl.col("year") - pl.col("year_before")).abs().is_between(1, USUAL_WINDOW_YEARS - 1)
    usual_window = pl.when(overlaps | (method == UNADJUSTED)).then(1).otherwise(USUAL_WINDOW_YEARS)
    best = pairs.sort(
        *each,
        pl.max_horizontal("preference", "preference_before"),
        window_years != usual_window,
        pl.col("source_rank") + pl.col("source_rank_before"),
        *(f"{name}{side}" for name in ("source", "population") for side in ("", "_before")),
    ).unique(each, keep="first", maintain_order=True)
    sides = ((before[best["row_before"]], -1), (after[best["row"]], 1))
    ends = (rows.drop("row").with_row_index("comparison").with_columns(sign=pl.lit(sign)) for rows, sign in sides)
    return pl.concat(ends).sort("comparison", "sign")


def changes_in_each_series(
    timing: pl.DataFrame, start: int, end: int, window: int | None, ranks: Ranks
) -> pl.DataFrame:
    """Return the best comparison of two years within each source's own series."""
    rows = candidates(timing, ranks)
    return best_comparisons(
        rows.filter(year=start), rows.filter(year=end), window, same=["source", "population"], each=SERIES
    )
