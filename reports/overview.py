"""`headline` and `headline_cohort` for the front page, packed small: files for each event and sex."""

import json
from typing import Any

import polars as pl

from .rounding import in_units
from .subjects import MEAN_AGE_DIGITS, SHARE_DIGITS, SUBJECTS

# Each file keeps one digit more than is printed, and at least these, for sorting and for its CSV.
_FEWEST_DIGITS = 3

Packed = dict[str, Any]


def packed_files(headline: pl.DataFrame, cohorts: pl.DataFrame) -> dict[str, str]:
    """Return the JSON of each `event.sex`, of its `.cohort` and of its `.age`.

    The file of years also has each population's latest cohort that is not poor.
    """
    years = _packed(headline, "year", "observed", "adjusted", "method")
    last = cohorts.filter(pl.col("quality") != "poor").unique(
        ["population", "event", "sex"], keep="last", maintain_order=True
    )
    every, latest = (_packed(rows, "cohort", "value", "value", "observed_to_age") for rows in (cohorts, last))
    ages = headline.drop_nulls("mean_age").with_columns(low=pl.lit(None, pl.Float64), high=pl.lit(None, pl.Float64))
    files = {name: packed | {"latestCohorts": latest.get(name)} for name, packed in years.items()}
    files |= {f"{name}.cohort": packed for name, packed in every.items()}
    files |= {f"{name}.age": packed for name, packed in _packed(ages, "year", "mean_age", "mean_age", "method").items()}
    return {name: json.dumps(packed, separators=(",", ":")) for name, packed in files.items()}


def _printed_digits(event: str, column: str) -> int:
    """Return how many decimals of a column the front page prints."""
    if column == "mean_age":
        return MEAN_AGE_DIGITS
    return SHARE_DIGITS if (event, column) == ("first_birth", "value") else SUBJECTS[event].digits


def _packed(table: pl.DataFrame, time: str, base: str, figure: str, detail: str) -> dict[str, Packed]:
    """Return the figures of each `event.sex` in a compact form.

    A population has the row and the time at which each unbroken run starts. Then, row by row: the changes in the `base`
    and in how far the range reaches below the `figure`; the step from the base to the figure; and the number of one of
    `kinds`, which holds all that repeats. A kind has the number of its `labels`; how much further the range reaches
    above, which is null without a range; and what the gap differs by from the difference of its two rounded ends.
    """
    packed, kind = {}, [detail, "source", "quality", "flags", "further", "gap_remainder"]
    for (event, sex), part in table.partition_by("event", "sex", as_dict=True).items():
        printed = _printed_digits(event, base)
        digits = max(printed + 1, _FEWEST_DIGITS)
        numbers = [*map(pl.col, (base, figure, "low", "high")), pl.col(base) - pl.col(figure)]
        start, end, low, high, gap = (in_units(number, digits, printed) for number in numbers)
        rows = part.with_columns(
            base=start,
            step=end - start,
            below=(end - low).fill_null(0),
            further=(high - end) - (end - low),
            gap_remainder=gap - (start - end),
        )
        kinds = rows.group_by(kind, maintain_order=True).len().sort("len", descending=True, maintain_order=True)
        kinds = kinds.drop("len").with_row_index("kind")
        rows = rows.join(kinds, kind, nulls_equal=True, maintain_order="left")
        changes = (pl.col(name).diff().fill_null(pl.col(name)) for name in ("base", "below"))
        starts = pl.col(time).diff().ne_missing(1)
        runs = starts.arg_true().alias("starts"), pl.col(time).filter(starts)
        series = rows.group_by("population", maintain_order=True).agg(*runs, *changes, "step", "kind")
        labels = kinds.select(kind[:-2]).unique(maintain_order=True).with_row_index("labels")
        kinds = kinds.join(labels, kind[:-2], nulls_equal=True, maintain_order="left").select("labels", *kind[-2:])
        packed[f"{event}.{sex}"] = {
            "units": 10**digits,
            "labels": labels.drop("labels").rows(),
            "kinds": kinds.rows(),
            "series": series.rows(),
        }
    return packed
