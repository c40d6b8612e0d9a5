"""`headline` for the front page, packed small: one file for each event and sex."""

import json
from collections.abc import Iterator

import polars as pl

# Figures go as whole thousandths.
_UNITS = 1000
_KIND = ["method", "source", "quality", "flags", "below", "above"]


def packed_headline(headline: pl.DataFrame) -> Iterator[tuple[str, str]]:
    """Each `event.sex` with its JSON.

    A population has, year by year, the change in `year` and in `observed`, the `gap` to the adjusted figure,
    and the number of one of `kinds`, which holds all that repeats.
    """
    observed, adjusted = ((pl.col(name) * _UNITS).round().cast(pl.Int64) for name in ("observed", "adjusted"))
    below, above = (
        ((pl.col("adjusted") - pl.col(end)).abs() * _UNITS).round().cast(pl.Int64) for end in ("low", "high")
    )
    rows = headline.with_columns(observed=observed, gap=adjusted - observed, below=below, above=above)
    for (event, sex), part in rows.partition_by("event", "sex", as_dict=True).items():
        kinds = part.select(_KIND).unique(maintain_order=True).with_row_index("kind")
        part = part.join(kinds, _KIND, nulls_equal=True, maintain_order="left")
        changes = (pl.col(name).diff().fill_null(pl.col(name)) for name in ("year", "observed"))
        series = part.group_by("population", maintain_order=True).agg(*changes, "gap", "kind")
        packed = {"units": _UNITS, "kinds": kinds.drop("kind").rows(), "series": series.rows()}
        yield f"{event}.{sex}", json.dumps(packed, separators=(",", ":"))
