"""A year's single ages beside the file's own TOTAL: it fills a thin tail, and betrays a year that is wrong."""

import polars as pl

from ...demography.ages import CORE_AGES, MAIN_AGES, THIN
from ..age_groups import BY_ADULT_AGE

SERIES = ["population", "sex", "birth_order", "year"]
_FLAGGED_FROM, _REFUSED_FROM = 0.01, 0.1

age, value, gap, scale = pl.col("age"), pl.col("value"), pl.col("gap"), pl.col("scale")


def against_totals(rows: pl.DataFrame, totals: pl.DataFrame, event: str) -> tuple[pl.DataFrame, list[str]]:
    """Fill, flag or make null each year's single ages by its total. Return them, and a note on the years refused."""
    if totals.is_empty():
        return rows, []
    years = _years(rows, totals, event)
    if event in BY_ADULT_AGE:
        rows = _filled(rows, years.filter("has_core", ~pl.col("has_main"), gap.abs() < THIN * scale))
    # A download may be cut down to some ages, and then holds less than its total.
    is_refused = (gap > _REFUSED_FROM * scale) | (pl.col("is_whole") & (gap < -_REFUSED_FROM * scale))
    is_off = (gap > _FLAGGED_FROM * scale) | (pl.col("has_main") & (gap < -_FLAGGED_FROM * scale))
    verdict = pl.when(is_refused).then(pl.lit(",total_refused")).when(is_off).then(pl.lit(",total_mismatch"))
    rows = rows.join(years.select(*SERIES, verdict=verdict), SERIES, "left", maintain_order="left")
    rows = rows.with_columns(
        value=pl.when(pl.col("verdict").ne_missing(",total_refused")).then(value),
        flags=pl.col("flags") + pl.col("verdict").fill_null(""),
    )
    refused = [
        f"{code} {year}"
        for code, year in years.filter(is_refused).select("population", "year").unique().sort(pl.all()).iter_rows()
    ]
    more = f" and {len(refused) - 10} more" if len(refused) > 10 else ""
    note = f"left out, as their ages add up to over 10% away from the file's own total: {', '.join(refused[:10])}{more}"
    return rows.drop("verdict"), [note] if refused else []


def _years(rows: pl.DataFrame, totals: pl.DataFrame, event: str) -> pl.DataFrame:
    """Return, for each year of each series, which ages it has and the `gap` between their sum and its total."""

    def has(first: int, last: int) -> pl.Expr:
        """Return the condition that a year has every age from `first` to `last`."""
        return age.is_between(first, last).sum() == last - first + 1

    reaches_the_end = pl.col("open_age").any() & (age.count() == age.max() + 1)
    is_whole = has(*MAIN_AGES) if event in BY_ADULT_AGE else reaches_the_end
    years = rows.group_by(SERIES, maintain_order=True).agg(
        parts=value.sum(), has_core=has(*CORE_AGES), is_whole=is_whole, has_main=is_whole | has(0, 79)
    )
    # The last bits of a sum vary, and no figure has nine decimals. A thin order is measured against all births.
    return years.join(totals.select(*SERIES, total=value), SERIES, maintain_order="left").with_columns(
        gap=(pl.col("parts") - pl.col("total")).round(9), scale=pl.col("total").max().over("population", "sex", "year")
    )


def _filled(rows: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Give these years all the main ages and the publisher's total. Ages that exceed it already are scaled down."""
    factors = years.filter(gap > 0).select(*SERIES, factor=pl.col("total") / (pl.col("total") + gap))
    scaled = rows.join(factors, SERIES, "left", maintain_order="left").with_columns(
        value * pl.col("factor").fill_null(1)
    )
    return pl.concat([scaled.drop("factor"), _tails(rows, years)])


def _tails(rows: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Share what the total holds beyond the given ages among the missing ones, halving with each age outward."""
    given = rows.join(years.select(*SERIES, "gap"), SERIES, maintain_order="left").filter(age.is_between(*MAIN_AGES))
    ages = pl.DataFrame({"missing": range(MAIN_AGES[0], MAIN_AGES[1] + 1)}, {"missing": pl.Int32})
    missing, distance = pl.col("missing"), (pl.col("missing") - age).abs()
    pairs = given.join(ages, how="cross").filter((distance == distance.min().over(*SERIES, "missing")) & (distance > 0))
    pairs = pairs.unique([*SERIES, "missing"], keep="first", maintain_order=True)
    weight = (value + 1e-9) * 0.5 ** distance.cast(pl.Float64)
    filled = (-gap).clip(0) * weight / weight.cum_sum().last().over(SERIES)
    return (
        pairs.with_columns(value=filled, age=missing, group_from=None, flags=pl.col("flags") + ",tail_filled")
        .select(rows.columns)
        .cast(rows.schema)
    )
