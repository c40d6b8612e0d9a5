"""Shortening numbers for the site's files, so that a page still prints the database's figure rounded once."""

import polars as pl


def in_units(value: pl.Expr, digits: int, *printed_digits: int | pl.Expr) -> pl.Expr:
    """Return a value in whole units of its last digit, never on a half-way point that the value itself is not on.

    1.2149 would be 1215 thousandths, which prints as 1.22. It becomes 1214, which prints as 1.21.
    """
    units = (value * 10**digits).round().cast(pl.Int64)
    steps = (pl.lit(10, pl.Int64).pow(digits - printed) for printed in printed_digits)
    is_half_way = pl.any_horizontal(2 * (units % step) == step for step in steps)
    side = (value - value.round(digits)).sign().cast(pl.Int64)
    return units + is_half_way.cast(pl.Int64) * side
