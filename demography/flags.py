"""The comma-separated caveats at the end of every row."""

import polars as pl


def flag(name: str, condition: pl.Expr) -> pl.Expr:
    """Return a flag's name where a condition holds, and null elsewhere."""
    return pl.when(condition).then(pl.lit(name))


def merged(*flags: pl.Expr | str) -> pl.Expr:
    """Join flags into the column `flags`: each once, in alphabetical order, and an empty string for none."""
    names = pl.concat_str(flags, separator=",", ignore_nulls=True).str.split(",")
    return names.list.unique().list.sort().list.join(",").str.strip_chars(",").alias("flags")


def of_group(flags: pl.Expr) -> pl.Expr:
    """Gather all flags in a group of rows, to be passed through `merged`."""
    return flags.unique().str.join(",")


def has(name: str, flags: str = "flags") -> pl.Expr:
    """Return the condition that a row has a flag."""
    return pl.col(flags).str.contains(rf"\b{name}\b")


def without(flags: pl.Expr, *names: str) -> pl.Expr:
    """Remove some flags, leaving text to be passed through `merged`."""
    return flags.str.replace_all(rf"\b({'|'.join(names)})\b", "")


def stands_alone() -> pl.Expr:
    """Mark, in rows sorted by year, where runs must break so that none reaches into or out of a period of years."""
    is_period = has("several_years")
    return is_period | is_period.shift(1, fill_value=False)
