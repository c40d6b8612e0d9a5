"""The numbers in a user's rows: checked against each other, then one to a row."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from ....schemas.cells import MEASUREMENTS, as_cells
from ....schemas.errors import DuplicateCellError, InputError
from ...age_groups import spread_groups
from ...conservation import check_conserved
from ...high_orders import merge_high_orders
from ...text.grid import first_row_where, refuse
from ..remarks import AnswerableError
from .age_labels import with_meant_ages
from .life_tables import as_death_rates
from .omissions import with_omitted_zeros, with_whole_orders
from .typed_rows import CELL, NUMBERS
from .whole_schedules import as_whole_schedules

_QUANTITY = pl.Enum(sorted({*NUMBERS, *MEASUREMENTS}))

event, age, order, exposure = pl.col("event"), pl.col("age"), pl.col("birth_order"), pl.col("exposure")


def refuse_duplicates(rows: pl.DataFrame, key: Iterable[str]) -> None:
    """Raise DuplicateCellError at the first row that has the `key` of an earlier one."""
    lines = rows.select(
        "line", earlier=pl.col("line").min().over(pl.struct(key)), is_first=pl.struct(key).is_first_distinct()
    )
    if repeat := first_row_where(lines, ~pl.col("is_first")):
        raise DuplicateCellError(repeat["earlier"], repeat["line"])


def cells_of_rows(
    rows: pl.DataFrame, notes: list[str], options: dict[str, Any], *, merges_orders: bool
) -> pl.DataFrame:
    """Turn typed rows into cells of single ages, and check that these hold the rows' events."""
    is_of_records = bool(options.get("records"))
    cells = _measurements(as_whole_schedules(rows) if is_of_records else rows, notes, options)
    cells = as_cells(merge_high_orders(cells) if merges_orders else cells)
    counts = rows.filter(event != "any").with_columns(quantity=pl.lit("events"), value="events")
    check_conserved(counts, cells, by_order=not is_of_records)
    return cells


def _measurements(rows: pl.DataFrame, notes: list[str], options: dict[str, Any]) -> pl.DataFrame:
    """Check typed rows, and turn them into one number a row by single age.

    `options` are a recipe's `last_age` and `absent`. What is inferred on the way is added to `notes`.
    """
    given = [name for name in NUMBERS if name in rows and rows[name].count()] or ["rate"]
    key = [*CELL, "open_age", "birth_order"]
    # A cell's events and its exposure may stand in rows of their own.
    if rows.select(pl.struct(key).hash().n_unique()).item() < rows.height:
        for name in given:
            refuse_duplicates(rows.drop_nulls(name), key)
    try:
        _check_scale(rows)
    except InputError as error:
        usual = [100_000, 1000, 100] if rows["event"][0] == "death" else [1000, 100, 10_000]
        answers = [] if {"events", "exposure"} <= set(given) else [{"per": scale} for scale in usual]
        raise AnswerableError(error, answers) from None
    for name in given:
        refuse(rows, pl.col(name) < 0, f"negative {name} {{{name}}}")
    refuse(
        rows,
        (exposure - exposure.drop_nulls().first().over(*CELL, "open_age")).abs() > 1e-6 * exposure,
        "exposure differs between birth orders; it is that of all women, and those at risk go in at_risk",
    )
    rows = _at_risk_by_parity(rows) if rows["at_risk"].count() else rows
    refuse(rows, pl.col("at_risk") > 1.01 * exposure, "at_risk {at_risk} is more than the exposure {exposure}")
    refuse(rows, pl.col("share_at_risk") > 1.01, "share_at_risk {share_at_risk} is more than 1")
    _note_doubts(rows, notes)
    is_life_table = "probability" in given or "survivors" in given
    last_age = options.get("last_age", "closed" if is_life_table else "open" if options.get("records") else None)
    rows = with_meant_ages(_one_to_a_row(rows, given), last_age, notes)
    rows = with_omitted_zeros(as_death_rates(rows) if is_life_table else rows, options.get("absent"), notes)
    return spread_groups(with_whole_orders(rows.drop_nulls("value"), notes))


def _note_doubts(rows: pl.DataFrame, notes: list[str]) -> None:
    """Add notes on grouped durations of marriage, and on ages that have events but no people."""
    if rows.select(((event == "divorce") & pl.col("last_age").is_not_null() & exposure.is_not_null()).any()).item():
        notes.append(
            "a group of durations is read as having the exposure of all its cohorts together; "
            "if it is one cohort's marriages, multiply it by the group's width"
        )
    lacks = age.is_not_null() & (pl.col("events") > 0) & exposure.is_null().all().over(CELL)
    unexposed = rows.filter(lacks) if 0 < rows["exposure"].null_count() < rows.height else rows.clear()
    if 0 < unexposed.height < rows["events"].count() / 2:
        oldest = unexposed.select(pl.col("last_age").fill_null(age).max()).item()
        last = f"{oldest}+" if unexposed["open_age"].any() else oldest
        notes.append(f"some ages from {unexposed['age'].min()} to {last} have events but lack a population")


def _check_scale(rows: pl.DataFrame) -> None:
    """Raise InputError for rates or probabilities that are too high.

    Rates per 1,000, or exposures in thousands, would give numbers that are wrong but well formed.
    """
    has_rates = bool(rows["rate"].count())
    rate = (pl.col("events") / pl.col("exposure")).fill_null(pl.col("rate"))
    rows = rows.with_columns(rate=pl.when(rate.is_finite()).then(rate))
    rate, series = pl.col("rate"), ("population", "event", "birth_order")
    typical = pl.when(event == "death").then(rate.median()).otherwise(rate.quantile(0.9))
    # Rates, unlike a few events among few people, are judged year by year.
    is_high = typical.over(series) > 1
    if has_rates:
        adult = pl.when(event == "death").then(2 * rate.filter(age.is_between(40, 79)).median()).otherwise(typical)
        is_high |= pl.col("events").is_null() & (pl.col("shape") == "square") & (adult.over(*series, "year") > 1)
    refuse(
        rows,
        is_high & (rate > 1),
        "a rate of {rate} in {year} is too high; rates are per person, not per 1,000, and exposure is in person-years",
    )
    if "probability" in rows:
        refuse(rows, pl.col("probability") > 1, "a probability of {probability} is more than 1")


def _one_to_a_row(rows: pl.DataFrame, given: list[str]) -> pl.DataFrame:
    """Stack the `given` columns into `quantity` and `value`. An empty count stays, as a row that is not absent."""
    index = ["line", "birth_order", "open_age", "flags", *CELL]
    rows = rows if "flags" in rows else rows.with_columns(flags=pl.lit(""))
    quantity = pl.col("quantity")
    long = pl.concat(
        rows.select(*index, quantity=pl.lit(name, _QUANTITY), value=pl.col(name).cast(pl.Float64)) for name in given
    )
    counts = long.filter(quantity == "events")
    blanks = counts.filter(pl.col("value").is_null(), event != "any")
    blanks = (
        blanks.join(counts.drop_nulls("value"), [*CELL, "birth_order"], "anti", nulls_equal=True)
        if blanks.height
        else blanks
    )
    long = long.drop_nulls("value")
    is_of_people = quantity.is_in(["exposure", "january", "december"])
    people = long.filter(is_of_people & age.is_not_null()).unique(
        [*CELL, "open_age", "quantity"], keep="first", maintain_order=True
    )
    is_counted = quantity != "exposure"
    people = _by_completed_age(people).with_columns(
        birth_order=pl.lit("all"),
        event=pl.when(is_counted).then(pl.lit("any")).otherwise(event),
        year=pl.col("year") + (quantity == "december").cast(pl.Int32),
        quantity=pl.when(is_counted).then(pl.lit("population")).otherwise(quantity),
    )
    if "january" in given or "december" in given:
        people = people.unique([*CELL, "open_age", "quantity"], keep="first", maintain_order=True)
    long = pl.concat([long.filter(~is_of_people), blanks, people])
    return long.filter((quantity == "events") | (age.is_not_null() & (order != "unknown")))


def _by_completed_age(people: pl.DataFrame) -> pl.DataFrame:
    """Place a cohort that was counted at the turn of a year at its one age on that day. Nothing is to be split."""
    shape, is_january = pl.col("shape"), pl.col("quantity") == "january"
    is_cohort = shape.is_in(["cohort_age", "cohort_year"]) & (pl.col("quantity") != "exposure")
    return people.with_columns(
        age=age - (is_january & (shape == "cohort_year")).cast(pl.Int32),
        year=pl.col("year") + (is_january & (shape == "cohort_age")).cast(pl.Int32),
        shape=pl.when(is_cohort).then(pl.lit("square", people.schema["shape"])).otherwise(shape),
    ).filter(age >= 0)


def _at_risk_by_parity(rows: pl.DataFrame) -> pl.DataFrame:
    """Make `at_risk` the women who are one birth short of each order.

    A table may count everyone who has not yet had the birth. The orders then add up to far more than the exposure, and
    each includes the one below.
    """
    at_risk, is_order = pl.col("at_risk"), order.str.contains(r"^\d")
    rows = rows.sort(order.str.extract(r"(\d+)").cast(pl.Int32), "line")
    by_order = pl.when(is_order).then(at_risk)
    cumulative = (by_order.sum().over(CELL) > 1.5 * pl.col("exposure")).any().over("population")
    below = by_order.shift(1).over(CELL).fill_null(0)
    rows = rows.with_columns(at_risk=pl.when(cumulative & is_order).then(at_risk - below).otherwise(at_risk))
    refuse(rows, at_risk < 0, "at_risk adds up to more than the exposure over the birth orders")
    return rows.sort("line")
