"""A short cut for a frame that is already a complete grid of single ages: its Lexis table, without the SQL.

It takes only frames that the readers would neither reinterpret nor refuse. Any other goes their way, so they alone
raise errors. A property test holds the two ways equal.
"""

from collections.abc import Sequence

import polars as pl

from ..demography.ages import CORE_AGES, MAIN_AGES, OLD_AGE, OPEN_AGE
from ..demography.series import per, starts
from ..schemas.declarations import SEXES
from ..sources.tables.reader.typed_rows import COLUMNS, NUMBERS

_OWN_KEYS = {"birth": ("birth_order", "all"), "death": ("sex", "total")}
_WHOLE_SETS_OF_ORDERS = [[*map(str, range(1, top)), f"{top}+"] for top in range(2, 6)]
_READ_COLUMNS = {*COLUMNS, *NUMBERS, "age_reached", "open_age", "shape", "flags", "lower_share"}
# Below this, no rate looks like one per 1,000.
_HIGHEST_RATE, _HIGHEST_NUMBER = 0.5, 1e12
# Over so many years, cohorts are seen from the start, and the SQL rebuilds who is at risk.
_YEARS_OF_A_COHORT = CORE_AGES[1] - MAIN_AGES[0]
# The SQL's `exact_sum` adds numbers of 12 decimals.
_DECIMAL_SCALE = 1e12

age, year, rate, exposure = pl.col("age"), pl.col("year"), pl.col("rate"), pl.col("exposure")


def as_grid(rows: pl.DataFrame, event: str, series: pl.Series) -> pl.DataFrame | None:
    """Return a frame's cells in order, with `series` as their population, or None unless it is a plain, whole grid."""
    if event not in _OWN_KEYS:
        return None
    (key, usual), numbers = _OWN_KEYS[event], ["rate"] if "rate" in rows else ["events", "exposure"]
    read = {"year", "age", *numbers} | ({key} & set(rows.columns))
    is_typed = all(name in rows and rows.schema[name].is_integer() for name in ("year", "age"))
    if not is_typed or (_READ_COLUMNS & set(rows.columns)) - {"population", "event", "sex", "birth_order"} != read - {
        key
    }:
        return None
    if not all(rows.schema[name].is_numeric() for name in numbers) or any(rows[name].has_nulls() for name in read):
        return None
    labels = rows[key].unique().cast(pl.String).sort().to_list() if key in rows else [usual]
    is_known = set(labels) <= set(SEXES) if event == "death" else labels in [[usual], *_WHOLE_SETS_OF_ORDERS]
    if not is_known or ("event" in rows and rows["event"].unique().cast(pl.String).to_list() != [event]):
        return None
    cells = rows.select(
        pl.col("year", "age").cast(pl.Int32, strict=False),
        pl.col(numbers).cast(pl.Float64),
        population=series,
        label=(pl.col(key).cast(pl.String) if len(labels) > 1 else pl.lit(labels[0])).cast(pl.Enum(labels)),
    )
    cells = cells.sort("population", "year", "label", "age")
    if "events" in cells:
        cells = cells.with_columns(rate=pl.when(exposure > 0).then(pl.col("events") / exposure))
    return cells if _is_whole(cells, event) and _is_plausible(cells, event, numbers) else None


def _is_whole(cells: pl.DataFrame, event: str) -> bool:
    """Return whether every schedule has each needed age once, and every year of births all its orders."""
    if cells["year"].has_nulls() or cells["age"].has_nulls():
        return False
    first, last, earliest, latest = cells.select(
        first=age.min(), last=age.max(), earliest=year.min(), latest=year.max()
    ).row(0)
    if min(first, earliest) < 0 or last > OPEN_AGE:
        return False
    width, labels = last - first + 1, cells["label"].n_unique()
    position = pl.int_range(pl.len())
    checks = [age == first + position % width, starts("population", "year", "label") == (age == first)]
    if event == "death":
        has_the_ages = first == 0 and last >= OLD_AGE
    else:
        has_the_ages = (
            first <= MAIN_AGES[0] and last >= MAIN_AGES[1] and (labels == 1 or latest - earliest < _YEARS_OF_A_COHORT)
        )
        opens_a_year = position % (width * labels) == 0
        checks += [starts("population", "year") == opens_a_year]
        if "exposure" in cells:
            checks += [(exposure == exposure.shift(width)) | (position % (width * labels) < width)]
    is_ended = cells.height % (width * (1 if event == "death" else labels)) == 0
    return has_the_ages and is_ended and cells.select(pl.all_horizontal(check.all() for check in checks)).item()


def _is_plausible(cells: pl.DataFrame, event: str, numbers: Sequence[str]) -> bool:
    """Return whether all numbers are usable, and none suggests another scale."""
    is_old = (age >= OLD_AGE) & (event == "death")
    checks = [pl.col(name).is_between(0, _HIGHEST_NUMBER) for name in numbers]
    checks += [is_old | (rate <= _HIGHEST_RATE).fill_null(False)]
    return cells.select(pl.all_horizontal(check.all() for check in checks)).item()


def lexis_of_grid(cells: pl.DataFrame, event: str, shapes: Sequence[str]) -> pl.DataFrame:
    """Return the Lexis table of some populations of a grid."""
    unknown = pl.lit(None, pl.Float64)
    squares = cells.with_columns(
        pl.col("label").cast(pl.String), **dict.fromkeys({"events", "exposure"} - set(cells.columns), unknown)
    )
    if event == "birth" and cells["label"].n_unique() > 1:
        summed_rate = (rate * _DECIMAL_SCALE).round(mode="half_away_from_zero").sum()
        totals = per(squares, "population", "year", "age").agg(
            pl.col("events").sum(), summed_rate, exposure.first(), label=pl.lit("all")
        )
        totals = totals.with_columns(rate=totals["rate"].to_numpy() / _DECIMAL_SCALE)
        squares = pl.concat(
            [squares, totals.with_columns(pl.when(exposure.is_not_null()).then("events"))], how="diagonal"
        )
    parts = [squares.with_columns(shape=pl.lit("square"), flags=pl.lit(""), cohort=pl.lit(None, pl.Int32))]
    if "cohort_age" in shapes:
        parts.append(_split_into_cohorts(squares))
    keys = (
        {"sex": "label", "birth_order": pl.lit("all")}
        if event == "death"
        else {"sex": pl.lit("female"), "birth_order": "label"}
    )
    return pl.concat(parts, how="diagonal").with_columns(
        **keys,
        **dict.fromkeys(("share_at_risk", "hazard", "probability", "lower_share"), unknown),
        source=pl.lit(""),
        event=pl.lit(event),
        open_age=False,
    )


def _split_into_cohorts(squares: pl.DataFrame) -> pl.DataFrame:
    """Return each cohort's rate between two birthdays, as the mean of its two squares."""
    keys = ["population", "label", "age"]
    pairs = squares.join(squares.select(*keys, year - 1, later=rate), [*keys, "year"], maintain_order="left")
    return pairs.select(
        *keys,
        rate=(rate + pl.col("later")) / 2,
        cohort=year - age,
        shape=pl.lit("cohort_age"),
        flags=pl.lit("split_cells"),
    )
