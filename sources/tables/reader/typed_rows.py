"""The rows of a file or of a caller's frame, typed and placed in the Lexis diagram."""

import polars as pl

from ....schemas.declarations import EVENTS, SEXES, SHAPES
from ....schemas.errors import InputError
from ...text import labels
from ...text.grid import recode, refuse
from ...text.vocabulary import plain, says

VALUES = ["events", "exposure", "rate", "at_risk", "share_at_risk"]
# People on 1 January and on 31 December, and each year's marriages, stand in for an exposure.
NUMBERS = [*VALUES, "january", "december", "marriages", "probability", "survivors"]
CHECKS = ["tfr", "e0", "own_rate"]  # a table's own results, which ours are held against
COLUMNS = ["population", "event", "sex", "birth_order", "year", "age", "duration", "cohort", *VALUES]
CELL = ["population", "event", "sex", "shape", "year", "age", "last_age", "cohort"]

# Enums are compared and grouped several times as fast as text. These sort as their text does.
_EVENT, _SEX, _SHAPE = (pl.Enum(sorted(names)) for names in ([*EVENTS, "any"], SEXES, SHAPES))

event, order, shape = pl.col("event"), pl.col("birth_order"), pl.col("shape")
year, age, cohort = pl.col("year"), pl.col("age"), pl.col("cohort")
SHAPE = (
    pl.when(cohort.is_null())
    .then(pl.lit("square", _SHAPE))
    .when(year.is_null())
    .then(pl.lit("cohort_age", _SHAPE))
    .when(age.is_null())
    .then(pl.lit("cohort_year", _SHAPE))
    .otherwise(pl.lit("triangle", _SHAPE))
)


def check_columns(columns: set[str], line: int | None = None) -> None:
    """Raise InputError unless the columns give a position in time, and events with exposure or a rate."""
    if len({"age" if name == "duration" else name for name in columns} & {"year", "age", "cohort"}) < 2:
        raise InputError("the header needs two of year, age (or duration) and cohort", line)
    if "rate" not in columns and not {"events", "exposure"} <= columns:
        raise InputError("the header needs events and exposure, or rate", line)
    if "at_risk" in columns and "exposure" not in columns:
        raise InputError("at_risk is a part of the exposure, so the header needs exposure too", line)


def typed_rows(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Parse and check the labels of rows, and give each row its Lexis shape, year and age.

    The rows have `line` and some of COLUMNS, of which the values are numbers already, and years may be.
    """
    is_reached = "age_reached" in rows
    rows = _whole_years(rows.rename({"age_reached": "age"}, strict=False), notes)
    rows = rows.with_columns(
        pl.lit(None, pl.Float64 if name in VALUES else pl.String).alias(name) for name in COLUMNS if name not in rows
    )
    refuse(rows, age != pl.col("duration"), "age and duration differ; give one of them")
    for name in ("population", "event"):
        refuse(rows, pl.col(name).is_null(), f"the {name} is missing; every row needs one")
    rows = rows.with_columns(pl.col("population").cast(pl.Categorical), age=age.fill_null(pl.col("duration")))
    rows = _with_coordinates(_with_labels(rows))
    if is_reached:
        refuse(rows, pl.col("last_age") > age, "the age reached in the year must be single, not {age}-{last_age}")
        known = age != labels.UNKNOWN_AGE
        rows = rows.with_columns(
            cohort=pl.when(known).then(year - age).otherwise(labels.UNKNOWN_YEAR),
            age=pl.lit(None, pl.Int32),
            last_age=None,
        ).cast({"last_age": pl.Int32})
    rows = rows.with_columns(shape=SHAPE)
    _check_shapes(rows)
    return _by_year_and_age(rows)


def _whole_years(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Drop the years that are marked as partial, and flag those marked as provisional."""
    texts = rows["year"].drop_nulls().unique().sort().to_list() if rows.schema.get("year") == pl.String else []
    if partial := [text for text in texts if says("partial|incomplete|to date|ytd", plain(text))]:
        notes.append(f"left out, as no whole year: {', '.join(partial)}")
        rows = rows.filter(~year.is_in(partial).fill_null(False))
    if provisional := [text for text in texts if says("provisional|preliminary|p", plain(text))]:
        others = pl.col("flags") if "flags" in rows else pl.lit("")
        rows = rows.with_columns(flags=pl.when(year.is_in(provisional)).then(pl.lit("provisional")).otherwise(others))
    return rows


def _with_labels(rows: pl.DataFrame) -> pl.DataFrame:
    """Parse event, sex and order, fill in their defaults, and refuse those that do not go together."""
    readers = {
        "event": (labels.event, _EVENT),
        "sex": (labels.sex, _SEX),
        "birth_order": (labels.birth_order, pl.String),
    }
    for name, (meaning, dtype) in readers.items():
        meanings = recode(rows, name, meaning, labels.EXPECTED[name])
        rows = rows.with_columns(pl.col(name).replace_strict(meanings, default=None, return_dtype=dtype))
    usual_sex = pl.when(event == "birth").then(pl.lit("female", _SEX)).otherwise(pl.lit("total", _SEX))
    rows = rows.with_columns(pl.col("sex").fill_null(usual_sex), order.fill_null("all"))
    refuse(
        rows, (event == "any") & pl.any_horizontal(pl.col("events", "rate").is_not_null()), "events need their event"
    )
    refuse(rows, (event != "birth") & (order != "all"), "only births have a birth_order")
    refuse(rows, (event == "birth") & (pl.col("sex") != "female"), "births are by mother, so sex must be female")
    refuse(rows, (event == "divorce") & (pl.col("sex") != "total"), "divorces are of couples, so sex must be total")
    return rows


def _with_coordinates(rows: pl.DataFrame) -> pl.DataFrame:
    """Parse years, cohorts and ages, and drop the rows of their totals."""
    ages = recode(rows, "age", labels.age, labels.EXPECTED["age"])
    for name in (name for name in ("year", "cohort") if rows.schema[name] == pl.String):
        rows = rows.with_columns(pl.col(name).replace([".", "NA"], None))
        years = recode(rows, name, labels.year, "a year")
        rows = rows.with_columns(pl.col(name).replace_strict(years, default=None, return_dtype=pl.Int32))
    return rows.with_columns(
        age.replace_strict({text: parts[i] for text, parts in ages.items()}, default=None, return_dtype=dtype).alias(
            name
        )
        for i, (name, dtype) in enumerate({"age": pl.Int32, "last_age": pl.Int32, "open_age": pl.Boolean}.items())
    ).filter(age.ne_missing(labels.ALL_AGES), year.ne_missing(labels.ALL_YEARS), cohort.ne_missing(labels.ALL_YEARS))


def _check_shapes(rows: pl.DataFrame) -> None:
    """Raise InputError at a row whose year, age and cohort make no Lexis cell, or another shape than the rest."""
    given = pl.sum_horizontal(column.is_not_null() for column in (year, age, cohort))
    refuse(rows, given < 2, "a row needs two of year, age (or duration) and cohort")
    is_group, is_unknown = pl.col("last_age") > age, age == labels.UNKNOWN_AGE
    refuse(rows, (is_group | is_unknown) & (shape != "square"), "a grouped or unknown age needs a year and no cohort")
    is_unknown |= cohort == labels.UNKNOWN_YEAR
    refuse(
        rows, (cohort == labels.UNKNOWN_YEAR) & (shape != "cohort_year"), "an unknown cohort needs a year and no age"
    )
    refuse(
        rows,
        (is_unknown | (order == "unknown")) & pl.col("rate").is_not_null() & pl.col("events").is_null(),
        "an unknown age or order needs events, not a rate",
    )
    kind = shape.replace("triangle", "square")
    if rows["shape"].n_unique() > 1:
        differs = kind != kind.first().over("population", "event")
        refuse(rows, differs, "this row has another Lexis shape than the rows above it")
    refuse(
        rows.filter(shape == "triangle"),
        ((year - age - cohort).n_unique().over("population", "event") == 1) & (year - age - cohort).is_in([0, 1]),
        "year, age and cohort together mean Lexis triangles, but each age has one row; for squares, drop the cohort",
    )


def _by_year_and_age(rows: pl.DataFrame) -> pl.DataFrame:
    """Give every row a year and an age. Only a triangle keeps its cohort besides."""
    # A table of cohorts by years has a corner in which the cohort has not begun.
    is_unborn = (shape == "cohort_year") & (cohort > year) & (pl.max_horizontal("events", "rate").fill_null(0) == 0)
    is_known = age.ne_missing(labels.UNKNOWN_AGE) & cohort.ne_missing(labels.UNKNOWN_YEAR)
    return rows.filter(~is_unborn).with_columns(
        year=year.fill_null(cohort + age),
        age=pl.when(is_known).then(age.fill_null(year - cohort)),
        last_age=pl.when(pl.col("last_age") > age).then("last_age"),
        cohort=pl.when(shape == "triangle").then(cohort),
        open_age=pl.col("open_age").fill_null(False),
    )
