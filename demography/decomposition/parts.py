"""The parts of a change: timing and quantum, birth orders, and ages.

`ends` are the two rows of each comparison, as `best_comparisons` gives them.
"""

from collections.abc import Sequence

import polars as pl

from ..ages import MAIN_AGES
from ..headline_figures.quality import Read
from ..mortality.life_table import ABRIDGED_AGES, RADIX
from ..series import PLACE, attach, per, step, whole_sum
from .timing import SECOND_OPINION, SERIES, UNADJUSTED, method

PART_COLUMNS = ["split", "part", "value", "low", "high", "source", "method", "window_years"]
_GROUP_YEARS = 5
# Births and first marriages below the first age make one group, and so do those from the second.
_YOUNG_BELOW, _OLD_FROM = 20, 45
_ROUNDING = 1e-9

age, sign, value = pl.col("age"), pl.col("sign"), pl.col("value")


def parts_of_changes(ends: pl.DataFrame, timing: pl.DataFrame, schedules: pl.DataFrame) -> pl.DataFrame:
    """Return each comparison's change, and then its parts. `schedules` are as `age_schedules` gives them."""
    change = _difference(ends, "observed").with_columns(split=pl.lit("change"), part=pl.lit("all"))
    splits = [
        change,
        _timing_and_quantum(ends, "timing"),
        _timing_and_quantum(_rows_beside(ends, timing, SECOND_OPINION), "second_opinion").with_columns(
            method=pl.lit(SECOND_OPINION)
        ),
        _by_birth_order(_rows_beside(ends.filter(event="birth"), timing, UNADJUSTED), change),
        _by_age(ends, schedules),
    ]
    shared = per(ends.reverse(), "comparison").agg(
        pl.col("window_years").first(),
        source=pl.col("source").unique(maintain_order=True).str.join(","),
        chosen_method=method.first(),
    )
    parts = attach(pl.concat(splits, how="diagonal").sort("comparison", maintain_order=True), shared, "comparison")
    return parts.with_columns(method.fill_null(pl.col("chosen_method"))).select("comparison", *PART_COLUMNS)


def _difference(ends: pl.DataFrame, figure: str, *keys: str) -> pl.DataFrame:
    """Return as `value` the later figure less the earlier, where a comparison has both."""
    rows = per(ends.drop_nulls(figure), "comparison", *keys).agg(value=(sign * pl.col(figure)).sum(), ends=pl.len())
    return rows.filter(ends=2).drop("ends")


def _rows_beside(ends: pl.DataFrame, timing: pl.DataFrame, other_method: str) -> pl.DataFrame:
    """Return the rows that another method has for the same series, years and window."""
    keys = [*SERIES, "window_years", "year"]
    rows = timing.filter(method=other_method)
    return ends.select("comparison", "sign", *keys).join(rows, keys, nulls_equal=True, maintain_order="left_right")


def _timing_and_quantum(ends: pl.DataFrame, split: str) -> pl.DataFrame:
    """Return the change in the tempo effect, and that in the adjusted figure. The margins add in quadrature."""
    ends = ends.with_columns(timing=pl.col("observed") - pl.col("adjusted"), quantum="adjusted")
    margins = per(ends, "comparison").agg(margin=whole_sum(pl.col("margin") ** 2).sqrt())
    parts = pl.concat(_difference(ends, part).with_columns(part=pl.lit(part)) for part in ("timing", "quantum"))
    return attach(parts, margins, "comparison").with_columns(
        split=pl.lit(split), low=value - pl.col("margin"), high=value + pl.col("margin")
    )


def _by_birth_order(ends: pl.DataFrame, change: pl.DataFrame) -> pl.DataFrame:
    """Return the change in each birth order that both ends have, and what these leave of the whole as `other`."""
    orders = _difference(ends.filter(pl.col("birth_order") != "all"), "observed", "birth_order")
    orders = orders.rename({"birth_order": "part"}).sort("comparison", "part")
    sums = attach(per(orders, "comparison").agg(of_orders=value.sum()), change, "comparison")
    other = sums.select("comparison", part=pl.lit("other"), value=value - pl.col("of_orders"))
    return pl.concat([orders, other.filter(value.abs() > _ROUNDING)]).with_columns(split=pl.lit("order"))


def age_schedules(read: Read, event: str, within_years: int) -> pl.DataFrame:
    """Return each year's age groups, by their first `age` and their name as a `part`.

    Deaths have the life table's `lx` and `ex`, and other events the summed `rate`.
    """
    keys = [*PLACE, "sex", "year"]
    if event == "death":
        groups = read("abridged_life_tables").select(
            *keys, "age", lx=pl.col("lx") / RADIX, ex=pl.col("ex").fill_null(0)
        )
        return groups.with_columns(part=_group_names(ABRIDGED_AGES))
    is_first_birth = event == "first_birth"
    rates = read("event_rates").filter(
        event="birth" if is_first_birth else event, birth_order="1" if is_first_birth else "all"
    )
    if event == "divorce":
        rates, first_ages, end = rates.filter(age < within_years), range(0, within_years, _GROUP_YEARS), within_years
    else:
        end = MAIN_AGES[1] + 1 if event == "first_marriage" else None
        rates = rates.filter(age < end) if end else rates
        first_ages = [0, *range(_YOUNG_BELOW, _OLD_FROM + 1, _GROUP_YEARS)]
    group = pl.coalesce(pl.when(age >= first).then(first) for first in reversed(first_ages))
    groups = per(rates.with_columns(age=group), *keys, "age").agg(pl.col("rate").sum())
    return groups.with_columns(part=_group_names(first_ages, end))


def _group_names(first_ages: Sequence[int], end: int | None = None) -> pl.Expr:
    """Name age groups by their first `age`, as 0, 1-4 and 45+. The last is open unless it has an `end`."""
    names = {
        first: f"{first}+" if after is None else str(first) if after == first + 1 else f"{first}-{after - 1}"
        for first, after in zip(first_ages, [*first_ages[1:], end], strict=True)
    }
    return age.replace_strict(names, return_dtype=pl.String)


def _by_age(ends: pl.DataFrame, schedules: pl.DataFrame) -> pl.DataFrame:
    """Return each age group's part, averaged over the pairs of years in the two windows."""
    reach, keys = pl.col("window_years") // 2, [*PLACE, "sex", "year"]
    years = ends.select("comparison", "sign", "window_years", *keys, offset=pl.int_ranges(-reach, reach + 1))
    years = years.explode("offset").with_columns(year=(pl.col("year") + pl.col("offset")).cast(pl.Int32))
    # Both ends need their rates, and one may be from a source that withholds them.
    has_rates = years.join(schedules, keys, "semi")
    cells = has_rates.filter(pl.len().over("comparison") == 2 * pl.col("window_years")).join(schedules, keys)
    cells = cells.sort("comparison", "offset", "age", "sign")
    cells = _arriaga(cells) if "ex" in cells else cells.with_columns(value=sign * pl.col("rate"))
    groups = per(cells, "comparison", "age", "part").agg(value=value.sum() / pl.col("window_years").first())
    return groups.sort("comparison", "age").drop("age").with_columns(split=pl.lit("age"))


def _arriaga(tables: pl.DataFrame) -> pl.DataFrame:
    """Return each age group's part of a difference in life expectancy, by Arriaga's method in both directions.

    The ages from x on contribute D(x) = (l¹ + l²)(e² − e¹) / 2.
    """
    pairs = per(tables, "comparison", "window_years", "offset", "age", "part").agg(
        from_here=pl.col("lx").mean() * (sign * pl.col("ex")).sum()
    )
    from_next = step(pl.col("from_here"), 1).fill_null(0)
    return pairs.with_columns(run=(age == 0).cum_sum()).with_columns(value=pl.col("from_here") - from_next)


def share_of_timing(parts: pl.DataFrame, digits: int) -> float | None:
    """Return timing's share of one change, or None unless it lies between 0 and 1 and the change is clear of zero.

    That is, beyond the margin, and at least five in the last of the `digits` that are quoted.
    """
    change = parts.filter(split="change")["value"].item()
    for timing, high in parts.filter(split="timing", part="timing").select("value", "high").iter_rows():
        margin = 0 if high is None else high - timing
        if abs(change) > max(margin, 5 * 10**-digits) and 0 <= timing / change <= 1:
            return timing / change
    return None
