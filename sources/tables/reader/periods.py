"""Periods of several years. Each stands at its middle, and no tempo rate reaches into or out of it."""

import polars as pl

from ...text import labels
from ..full_recipe import FullRecipe

_TOTALS = {"events": ["events"], "events and people": ["events", "exposure", "at_risk"]}


def periods_among(texts: list[str]) -> dict[str, list[int]]:
    """Return the first year and the length of each label that is a period.

    Before 2015-2020, 2010-2015 is five years long.
    """
    spans = {text: span for text in dict.fromkeys(texts) if (span := labels.period(text))}
    firsts = {first for first, _ in spans.values()}
    # Moving periods, such as 2016-2018 beside 2017-2019, share their bounds too, but overlap.
    overlap = any(first < other < last for first, last in spans.values() for other in firsts)
    in_a_chain = not overlap and any(last in firsts for _, last in spans.values())

    def length(first: int, last: int) -> int:
        """Count a period's years, which may end before its last label."""
        ends_before_its_last_year = in_a_chain or (last - first == 5 and first % 5 == 0)
        return last - first if ends_before_its_last_year else last - first + 1

    return {text: [first, length(first, last)] for text, (first, last) in spans.items()}


def at_their_middles(rows: pl.DataFrame, recipe: FullRecipe, last_year: int) -> pl.DataFrame:
    """Give each period its middle year, and turn its totals into yearly means.

    One that ends after `last_year` becomes a projection.
    """
    if not recipe.periods or "year" not in rows:
        return rows
    year = pl.col("year").cast(pl.String)
    spans = {text: labels.period(text) or (0, 0) for text in recipe.periods}
    middles = {text: str((first + last + 1) // 2) for text, (first, last) in spans.items()}
    # One that is still running counts as of its last year, and so as a projection.
    middles |= {text: str(first + n - 1) for text, (first, n) in recipe.periods.items() if first + n - 1 > last_year}
    lengths = year.replace_strict({text: n for text, (_, n) in recipe.periods.items()}, default=1)
    totals = [name for name in _TOTALS.get(recipe.options.get("period_totals", ""), []) if name in rows]
    return rows.with_columns(
        *(pl.col(name) / lengths for name in totals),
        year=year.replace(middles),
        flags=pl.when(year.is_in(list(middles))).then(pl.lit("several_years")).otherwise(pl.lit("")),
    )
