"""Users' own tables: one row for each Lexis cell, in CSV, TSV, a workbook or Parquet."""

import re
import unicodedata
from dataclasses import replace
from difflib import get_close_matches

import polars as pl

from ..schemas import limits
from ..schemas.cells import EVENTS, Reading, as_cells
from ..schemas.errors import InputError
from .age_groups import spread_groups
from .birth_orders import merge_high_orders
from .decoding import Sheet
from .grid import Grid, find_grid, recode, refuse
from .numbers import parse_numbers, whole_number
from .places import NAMES

_VALUES = ["events", "exposure", "rate", "at_risk"]
_LABELS = ["population", "event", "sex", "birth_order", "year", "age", "duration", "cohort"]
_CELL = ["population", "event", "sex", "shape", "year", "age", "last_age", "cohort"]
_SEXES = {"female": "f female females women woman", "male": "m male males men man", "total": "t total both all"}
_UNKNOWN = {"unknown", "unk", "not stated"}
_UNKNOWN_AGE, _ALL_AGES = -1, -2

event, age, order = pl.col("event"), pl.col("age"), pl.col("birth_order")


def read_user_table(sheets: list[Sheet]) -> Reading | None:
    """The cells of every sheet that has the header of a user's table, or None if none has."""
    grids = [grid for sheet in sheets if (grid := find_grid(sheet, b"event", _is_header))]
    if not grids:
        return None
    frames, notes = [], []
    for grid in grids:
        grid = replace(grid, header=[_column_name(name) for name in grid.header])
        try:
            frames.append(_cells(_rows(grid)))
        except InputError as error:
            raise InputError(f"sheet '{grid.sheet.name}', {error}") if len(grids) > 1 else error from None
        if unread := [name for name in grid.columns if name not in _LABELS + _VALUES]:
            notes.append(f"columns not read: {', '.join(unread)}")
    cells = pl.concat(frames)
    orders = set(cells["birth_order"].unique()) - {"all", "unknown"}
    if orders and not any(name.endswith("+") for name in orders):
        notes.append("no birth order is open, so the orders cannot be summed; write the last one as, say, 4+")
    names = {code: NAMES.get(code, code) for code in cells["population"].cast(pl.String).unique().sort()}
    return Reading("user", "own table", cells, names, notes=notes)


def _column_name(text: str) -> str:
    return (
        re.sub(r"[\s_-]+", "_", text.strip("#\ufeff "))
        .replace("birthorder", "birth_order")
        .replace("atrisk", "at_risk")
    )


def _is_header(names: list[str]) -> bool:
    return {"population", "event"} <= set(map(_column_name, names))


def _check_header(grid: Grid) -> None:
    columns = set(grid.columns)
    for name in sorted(columns - set(_LABELS + _VALUES)):
        # Passing over a misspelt `sex` would put its rows in the wrong series.
        if meant := get_close_matches(name, set(_LABELS + _VALUES) - columns, cutoff=0.75) or (
            {"gender": ["sex"], "order": ["birth_order"], "parity": ["birth_order"]}.get(name)
        ):
            raise InputError(f"unknown column '{name}'; did you mean '{meant[0]}'?", grid.line)
    if len({"age" if name == "duration" else name for name in columns} & {"year", "age", "cohort"}) < 2:
        raise InputError("the header needs two of year, age (or duration) and cohort", grid.line)
    if "rate" not in columns and not {"events", "exposure"} <= columns:
        raise InputError("the header needs events and exposure, or rate", grid.line)
    if "at_risk" in columns and "exposure" not in columns:
        raise InputError("at_risk is a part of the exposure, so the header needs exposure too", grid.line)


def _rows(grid: Grid) -> pl.DataFrame:
    """The table with every column present, typed and checked."""
    _check_header(grid)
    rows = grid.rows()
    rows = rows.select(
        "line", *(name if name in rows else pl.lit(None, pl.String).alias(name) for name in _LABELS + _VALUES)
    )
    refuse(rows, age != pl.col("duration"), "age and duration differ; give one of them")
    for name in ("population", "event"):
        refuse(rows, pl.col(name).is_null(), f"the {name} is missing; every row needs one")
    rows = parse_numbers(rows, _VALUES, "." if grid.sheet.typed or grid.separator == "," else None)
    rows = _with_shape(_with_coordinates(_with_labels(rows.with_columns(age=age.fill_null(pl.col("duration"))))))
    repeated = ~pl.struct(*_CELL, "birth_order").is_first_distinct()
    refuse(
        rows, repeated, "duplicate cell: an earlier line has the same population, event, sex, order and place in time"
    )
    _check_scale(rows)
    return rows


def _with_labels(rows: pl.DataFrame) -> pl.DataFrame:
    sexes = {word: sex for sex, words in _SEXES.items() for word in words.split()}
    readers = {
        "event": (_event, ", ".join(EVENTS)),
        "sex": (lambda text: sexes.get(text.lower()), "female, male or total"),
        "birth_order": (_birth_order, "all, 1, 2, 3, 4, 5+ or unknown"),
    }
    rows = rows.with_columns(
        pl.col("population").replace_strict(_populations(rows)),
        *(
            pl.col(name).replace_strict(recode(rows, name, *reader), default=None, return_dtype=pl.String)
            for name, reader in readers.items()
        ),
    )
    usual_sex = pl.when(event == "birth").then(pl.lit("female")).otherwise(pl.lit("total"))
    rows = rows.with_columns(pl.col("sex").fill_null(usual_sex), order.fill_null("all"))
    refuse(rows, (event != "birth") & (order != "all"), "only births have a birth_order")
    refuse(rows, (event == "birth") & (pl.col("sex") != "female"), "births are by mother, so sex must be female")
    refuse(rows, (event == "divorce") & (pl.col("sex") != "total"), "divorces are of couples, so sex must be total")
    return rows


def _populations(rows: pl.DataFrame) -> dict[str, str]:
    """Spellings that differ in case or spacing alone are one population, under its first spelling."""
    spellings: dict[str, str] = {}
    codes = {}
    for text in rows["population"].unique(maintain_order=True):
        name = " ".join(unicodedata.normalize("NFC", text).split())
        codes[text] = spellings.setdefault(
            unicodedata.normalize("NFKC", name).casefold(), name.upper() if name.upper() in NAMES else name
        )
    return codes


def _event(text: str) -> str | None:
    name = _column_name(text.lower()).removesuffix("s")
    return name if name in EVENTS else None


def _birth_order(text: str) -> str | None:
    text = text.lower()
    if text in ("all", "total"):
        return "all"
    if text in _UNKNOWN:
        return "unknown"
    number, is_open = whole_number(text.removesuffix("+")), text.endswith("+")
    return f"{number}{'+' * is_open}" if number and is_open < number < 30 else None


def _age(text: str) -> tuple[int, int, bool] | None:
    """The first and last age of a label, and whether it is open at the top."""
    text = text.lower().replace("–", "-")
    if text in _UNKNOWN or text in ("all", "total"):
        code = _UNKNOWN_AGE if text in _UNKNOWN else _ALL_AGES
        return code, code, False
    if group := re.fullmatch(r"(\d{1,3}) ?- ?(\d{1,3})", text):
        low, high = int(group[1]), int(group[2])
        return (low, high, False) if low <= high <= limits.AGES[1] else None
    number = whole_number(text.rstrip("+- "))
    return None if number is None else (number, number, text.endswith("+"))


def _with_coordinates(rows: pl.DataFrame) -> pl.DataFrame:
    ages = recode(rows, "age", _age, "a whole number, an open age such as 110+, a group such as 15-19, or unknown")
    rows = rows.with_columns(pl.col("year", "cohort").replace([".", "NA"], None))
    return rows.with_columns(
        *(
            pl.col(name).replace_strict(recode(rows, name, whole_number, "a year"), default=None, return_dtype=pl.Int32)
            for name in ("year", "cohort")
        ),
        *(
            age.replace_strict(
                {text: parts[i] for text, parts in ages.items()}, default=None, return_dtype=dtype
            ).alias(name)
            for i, (name, dtype) in enumerate({"age": pl.Int32, "last_age": pl.Int32, "open_age": pl.Boolean}.items())
        ),
    ).filter(age.ne_missing(_ALL_AGES))


def _with_shape(rows: pl.DataFrame) -> pl.DataFrame:
    year, cohort, shape = pl.col("year"), pl.col("cohort"), pl.col("shape")
    given = pl.sum_horizontal(column.is_not_null() for column in (year, age, cohort))
    refuse(rows, given < 2, "a row needs two of year, age (or duration) and cohort")
    rows = rows.with_columns(
        shape=pl.when(given == 3)
        .then(pl.lit("triangle"))
        .when(cohort.is_null())
        .then(pl.lit("square"))
        .when(year.is_null())
        .then(pl.lit("cohort_age"))
        .otherwise(pl.lit("cohort_year"))
    )
    is_group, is_unknown = pl.col("last_age") > age, age == _UNKNOWN_AGE
    refuse(rows, is_group & (event == "death"), "deaths need single years of age, not the group {age}-{last_age}")
    refuse(rows, (is_group | is_unknown) & (shape != "square"), "a grouped or unknown age needs a year and no cohort")
    refuse(
        rows,
        (is_unknown | (order == "unknown")) & pl.col("rate").is_not_null() & pl.col("events").is_null(),
        "an unknown age or order needs events, not a rate",
    )
    kinds = shape.replace("triangle", "square")
    refuse(
        rows,
        kinds != kinds.first().over("population", "event"),
        "this row has another Lexis shape than the rows above it",
    )
    triangles = rows.filter(shape == "triangle")
    refuse(
        triangles,
        ((year - age - cohort).n_unique().over("population", "event") == 1) & (year - age - cohort).is_in([0, 1]),
        "year, age and cohort together mean Lexis triangles, but each age has one row; for squares, drop the cohort",
    )
    return rows.with_columns(
        year=year.fill_null(cohort + age),
        age=pl.when(~is_unknown.fill_null(False)).then(age.fill_null(year - cohort)),
        last_age=pl.when(is_group).then("last_age"),
        cohort=pl.when(shape == "triangle").then(cohort),
        open_age=pl.col("open_age").fill_null(False),
    )


def _check_scale(rows: pl.DataFrame) -> None:
    """Rates per 1,000, or exposures in thousands, would give numbers that are wrong but well formed."""
    rate = (pl.col("events") / pl.col("exposure")).fill_null(pl.col("rate"))
    rows = rows.with_columns(rate=pl.when(rate.is_finite()).then(rate))
    typical = pl.when(event == "death").then(pl.col("rate").median()).otherwise(pl.col("rate").quantile(0.9))
    refuse(
        rows,
        (typical.over("population", "event", "birth_order") > 1) & (pl.col("rate") > 1),
        "a rate of {rate} is too high; rates are per person, not per 1,000, and exposure is in person-years",
    )


def _cells(rows: pl.DataFrame) -> pl.DataFrame:
    for name in _VALUES:
        refuse(rows, pl.col(name) < 0, f"negative {name} {{{name}}}")
    exposure = pl.col("exposure")
    refuse(
        rows,
        (exposure - exposure.drop_nulls().first().over(_CELL)).abs() > 1e-6 * exposure,
        "exposure differs between birth orders; it is that of all women, and those at risk go in at_risk",
    )
    rows = _at_risk_by_parity(rows)
    refuse(rows, pl.col("at_risk") > 1.01 * exposure, "at_risk {at_risk} is more than the exposure {exposure}")
    long = (
        rows.unpivot(_VALUES, index=["line", "birth_order", "open_age", *_CELL], variable_name="quantity")
        .drop_nulls("value")
        .with_columns(flags=pl.lit(""))
    )
    if long.is_empty():
        raise InputError("the table holds no numbers", rows["line"][0] if rows.height else None)
    is_exposure = pl.col("quantity") == "exposure"
    exposures = long.filter(is_exposure & age.is_not_null()).unique(_CELL, keep="first", maintain_order=True)
    long = pl.concat([long.filter(~is_exposure), exposures.with_columns(birth_order=pl.lit("all"))])
    long = long.filter((pl.col("quantity") == "events") | (age.is_not_null() & (order != "unknown")))
    return as_cells(merge_high_orders(spread_groups(long)))


def _at_risk_by_parity(rows: pl.DataFrame) -> pl.DataFrame:
    """At risk of a birth are the women one birth short of it.

    A table may count everyone who has not yet had the birth. The orders then add up to far more
    than the exposure, and each includes the one below.
    """
    at_risk, is_order = pl.col("at_risk"), order.str.contains(r"^\d")
    rows = rows.sort(order.str.extract(r"(\d+)").cast(pl.Int32), "line")
    by_order = pl.when(is_order).then(at_risk)
    cumulative = (by_order.sum().over(_CELL) > 1.5 * pl.col("exposure")).any().over("population")
    below = by_order.shift(1).over(_CELL).fill_null(0)
    rows = rows.with_columns(at_risk=pl.when(cumulative & is_order).then(at_risk - below).otherwise(at_risk))
    refuse(rows, at_risk < 0, "at_risk adds up to more than the exposure over the birth orders")
    return rows.sort("line")
