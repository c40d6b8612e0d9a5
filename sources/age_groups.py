"""Groups of ages, such as 10–14, turned into the single ages that they cover."""

import polars as pl

from ..demography.ages import CORE_AGES, MAIN_AGES, THIN

SCHEDULE = ["population", "event", "sex", "birth_order", "quantity", "year"]
BY_ADULT_AGE = ["birth", "first_marriage"]
_PER_YEAR_OF_AGE = ["rate", "life_table_rate", "share_at_risk"]


def spread_groups(rows: pl.DataFrame) -> pl.DataFrame:
    """Turn rows that run from `age` to `last_age` into single ages.

    Single ages win. What a group holds beyond them goes evenly to the ages that it alone covers, flagged `grouped_ages`
    unless those lie in a thin tail. A group's rate is per year of age. The Lexis tables smooth these even shares, once
    they have the exposure beside them.
    """
    rows = rows.with_columns(group_from=pl.lit(None, pl.Int32))
    is_group = (pl.col("last_age") > pl.col("age")).fill_null(False)
    singles, groups = rows.filter(~is_group), rows.filter(is_group & pl.col("value").is_not_null())
    groups = groups.with_columns(width=pl.col("last_age") - pl.col("age") + 1)
    # Narrow groups go first, so that a wide one (15–49) only fills what they leave.
    for width in groups["width"].unique().sort():
        singles = pl.concat([singles, _remainders(groups.filter(pl.col("width") == width), singles)])
    return (_with_thin_tails_named(singles) if groups.height else singles).drop("last_age")


def _with_thin_tails_named(rows: pl.DataFrame) -> pl.DataFrame:
    """Flag `tail_filled` where groups gave only a thin tail: the year is nearly as good as one of single ages."""
    value, is_spread = pl.col("value"), pl.col("flags").str.contains("grouped_ages", literal=True)
    in_tails = (~is_spread | ~pl.col("age").is_between(*CORE_AGES)).all() & pl.col("event").is_in(BY_ADULT_AGE).all()
    is_thin = in_tails & (value.filter(is_spread).sum() < THIN * value.sum())
    named = pl.when(is_spread & is_thin.over(SCHEDULE)).then(pl.col("flags") + ",tail_filled")
    return rows.with_columns(flags=named.otherwise("flags"))


def _remainders(groups: pl.DataFrame, singles: pl.DataFrame) -> pl.DataFrame:
    """Share what each group holds beyond its single ages evenly among the ages that are lacking."""
    given, age = pl.col("given"), pl.col("age")
    total = pl.col("value") * pl.when(pl.col("quantity").is_in(_PER_YEAR_OF_AGE)).then(pl.col("width")).otherwise(1)
    in_tail = pl.col("event").is_in(BY_ADULT_AGE) & ~age.is_between(*MAIN_AGES)
    return (
        groups.with_row_index("group")
        .with_columns(group_from=age, age=pl.int_ranges("age", pl.col("last_age") + 1, dtype=pl.Int32))
        .explode("age")
        .join(singles.select(*SCHEDULE, "age", given="value"), [*SCHEDULE, "age"], "left", maintain_order="left")
        .with_columns(
            value=(total - given.sum().over("group")).clip(0) / given.null_count().over("group"),
            flags=pl.when(in_tail).then("flags").otherwise(pl.col("flags") + ",grouped_ages"),
        )
        .filter(given.is_null())
        .select(singles.columns)
    )
