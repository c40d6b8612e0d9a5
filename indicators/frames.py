"""A caller's frame, checked and with every column present."""

from typing import Any

import polars as pl

from .series import ratio

_NUMBERS = ("events", "exposure", "rate", "at_risk", "share_at_risk", "probability", "lower_share")
_ORDERS = r"^(all|[1-5]|[2-5]\+)$"

age, rate, year, cohort = pl.col("age"), pl.col("rate"), pl.col("year"), pl.col("cohort")


def as_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    return pl.from_pandas(frame, include_index=any(frame.index.names))


def typed(rows: pl.DataFrame, event: str, keys: list[str]) -> pl.DataFrame:
    rows = rows.rename({"duration": "age"}) if "duration" in rows and "age" not in rows else rows
    if rows.is_empty() or "age" not in rows or not {"year", "cohort"} & set(rows.columns):
        raise ValueError(f"the frame needs rows of {event} with age (or duration), and year or cohort")
    if "rate" not in rows and not {"events", "exposure"} <= set(rows.columns):
        raise ValueError("the frame needs the column rate, or events and exposure")
    if "at_risk" in rows and "exposure" not in rows:
        raise ValueError("at_risk is a part of the exposure, so the frame needs exposure too")
    usual = {
        "sex": "total",
        "birth_order": "all",
        "flags": "",
        "open_age": False,
        "shape": None,
        "year": None,
        "cohort": None,
    }
    rows = rows.with_columns(
        pl.lit(value).alias(name) for name, value in (usual | dict.fromkeys(_NUMBERS)).items() if name not in rows
    )
    label = age.cast(pl.String)
    shape = (
        pl.when(cohort.is_null())
        .then(pl.lit("square"))
        .when(year.is_null())
        .then(pl.lit("cohort_age"))
        .otherwise(pl.lit("triangle"))
    )
    rows = rows.with_columns(
        pl.col(_NUMBERS).cast(pl.Float64).fill_nan(None),
        pl.col("sex", "birth_order", "flags").cast(pl.String),
        pl.col("year", "cohort").cast(pl.Int32),
        age=label.str.strip_chars_end("+-").cast(pl.Float64),
        open_age=pl.col("open_age") | label.str.ends_with("+"),
        shape=pl.col("shape").cast(pl.String).fill_null(shape),
    ).with_columns(pl.col(name).fill_null(usual[name]) for name in ("sex", "birth_order", "flags", "open_age"))
    faults = {
        "counts and rates must be finite and not negative": pl.any_horizontal(
            (pl.col(_NUMBERS) < 0) | pl.col(_NUMBERS).is_infinite()
        ),
        "ages must be whole years from 0": age.is_null() | (age < 0) | (age % 1 != 0),
        "birth_order must be all, 1 to 4, or an open order such as 5+": ~pl.col("birth_order").str.contains(_ORDERS),
        "sex must be female, male or total": ~pl.col("sex").is_in(["female", "male", "total"]),
    }
    for message, fault in faults.items():
        if (found := rows.filter(fault)["position"]).len():
            raise ValueError(f"row {found[0]}: {message}")
    return rows.select(
        *dict.fromkeys([*keys, *(name for name in usual if name != "sex")]),
        pl.col("exposure", "probability", "lower_share"),
        age.cast(pl.Int32),
        events=pl.col("events").fill_null(rate * pl.col("exposure")),
        rate=ratio(pl.col("events"), pl.col("exposure")).fill_null(rate),
        share_at_risk=pl.col("share_at_risk").fill_null(ratio(pl.col("at_risk"), pl.col("exposure"))),
    )
