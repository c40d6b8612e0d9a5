"""The comma-separated caveats at the end of every row."""

import polars as pl


def flag(name: str, condition: pl.Expr) -> pl.Expr:
    return pl.when(condition).then(pl.lit(name))


def merged(*flags: pl.Expr | str) -> pl.Expr:
    """Each flag once, in alphabetical order; an empty string for none."""
    names = pl.concat_str(flags, separator=",", ignore_nulls=True).str.split(",")
    return names.list.unique().list.sort().list.join(",").str.strip_chars(",").alias("flags")


def of_group(flags: pl.Expr) -> pl.Expr:
    """All flags in a group of rows, to be passed through `merged`."""
    return flags.unique().str.join(",")


def has(name: str, flags: str = "flags") -> pl.Expr:
    return pl.col(flags).str.contains(rf"\b{name}\b")


def without(flags: pl.Expr, *names: str) -> pl.Expr:
    """To be passed through `merged`."""
    return flags.str.replace_all(rf"\b({'|'.join(names)})\b", "")


def stands_alone() -> pl.Expr:
    """In rows sorted by year, where a run must start anew so that none reaches into or out of a period of years."""
    is_period = has("several_years")
    return is_period | is_period.shift(1, fill_value=False)
