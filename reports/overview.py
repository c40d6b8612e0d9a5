"""`headline` and `headline_cohort` for the front page, packed small: files for each event and sex."""

import json
from collections.abc import Iterator

import polars as pl

# Figures go as whole thousandths.
_UNITS = 1000


def _in_units(value: pl.Expr) -> pl.Expr:
    """Round a figure to whole thousandths."""
    return (value * _UNITS).round().cast(pl.Int64)


def packed_years(headline: pl.DataFrame) -> Iterator[tuple[str, str]]:
    """Yield each `event.sex` with the JSON of its yearly figures."""
    return _packed(headline, "year", "observed", "adjusted", "method")


def packed_ages(headline: pl.DataFrame) -> Iterator[tuple[str, str]]:
    """Yield each `event.sex` with the JSON of its mean ages."""
    ages = headline.drop_nulls("mean_age").with_columns(low=pl.lit(None, pl.Float64), high=pl.lit(None, pl.Float64))
    return _packed(ages, "year", "mean_age", "mean_age", "method")


def packed_cohorts(headline_cohort: pl.DataFrame) -> Iterator[tuple[str, str]]:
    """Yield each `event.sex` with the JSON of its cohorts' figures."""
    return _packed(headline_cohort, "cohort", "value", "value", "observed_to_age")


def _packed(table: pl.DataFrame, time: str, base: str, figure: str, detail: str) -> Iterator[tuple[str, str]]:
    """Yield each `event.sex` with its figures as compact JSON.

    A population has the row and the time at which each unbroken run starts. Then, row by row: the changes in the `base`
    and in how far the range reaches below the `figure`; the gap from the base to the figure; and the number of one of
    `kinds`, which holds all that repeats. A kind ends with how much further the range reaches above, which is null
    where there is no range.
    """
    below, above = pl.col(figure) - pl.col("low"), pl.col("high") - pl.col(figure)
    rows = table.with_columns(
        base=_in_units(pl.col(base)),
        gap=_in_units(pl.col(figure)) - _in_units(pl.col(base)),
        below=_in_units(below).fill_null(0),
        further=_in_units(above - below),
    )
    kind = [detail, "source", "quality", "flags", "further"]
    for (event, sex), part in rows.partition_by("event", "sex", as_dict=True).items():
        kinds = part.select(kind).unique(maintain_order=True).with_row_index("kind")
        part = part.join(kinds, kind, nulls_equal=True, maintain_order="left")
        changes = (pl.col(name).diff().fill_null(pl.col(name)) for name in ("base", "below"))
        starts = pl.col(time).diff().ne_missing(1)
        runs = starts.arg_true().alias("starts"), pl.col(time).filter(starts)
        series = part.group_by("population", maintain_order=True).agg(*runs, *changes, "gap", "kind")
        packed = {"units": _UNITS, "kinds": kinds.drop("kind").rows(), "series": series.rows()}
        yield f"{event}.{sex}", json.dumps(packed, separators=(",", ":"))
