"""Groups of ages, such as 10–14, turned into the single ages that they cover."""

import polars as pl

_SCHEDULE = ["population", "event", "sex", "birth_order", "quantity", "year"]
_MAIN_AGES = (15, 49)


def spread_groups(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows that run from `age` to `last_age`, as single ages.

    Single ages win. What a group holds beyond them goes evenly to the ages that it alone covers,
    flagged `grouped_ages` unless those lie in a thin tail. A group's rate is per year of age.
    """
    is_group = (pl.col("last_age") > pl.col("age")).fill_null(False)
    singles, groups = rows.filter(~is_group), rows.filter(is_group & pl.col("value").is_not_null())
    groups = groups.with_columns(width=pl.col("last_age") - pl.col("age") + 1)
    # Narrow groups go first, so that a wide one (15–49) only fills what they leave.
    for width in groups["width"].unique().sort():
        singles = pl.concat([singles, _remainders(groups.filter(pl.col("width") == width), singles)])
    return singles.drop("last_age")


def _remainders(groups: pl.DataFrame, singles: pl.DataFrame) -> pl.DataFrame:
    given, age = pl.col("given"), pl.col("age")
    total = pl.col("value") * pl.when(pl.col("quantity") == "rate").then(pl.col("width")).otherwise(1)
    in_tail = (pl.col("event") != "divorce") & ~age.is_between(*_MAIN_AGES)
    return (
        groups.with_row_index("group")
        .with_columns(age=pl.int_ranges("age", pl.col("last_age") + 1, dtype=pl.Int32))
        .explode("age")
        .join(singles.select(*_SCHEDULE, "age", given="value"), [*_SCHEDULE, "age"], "left", maintain_order="left")
        .with_columns(
            value=(total - given.sum().over("group")).clip(0) / given.null_count().over("group"),
            flags=pl.when(in_tail).then("flags").otherwise(pl.col("flags") + ",grouped_ages"),
        )
        .filter(given.is_null())
        .select(singles.columns)
    )
