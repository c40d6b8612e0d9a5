"""What a table of counts leaves unsaid: rows without events, and how its orders add up. Rows hold one number."""

import polars as pl

from ....demography.ages import CORE_AGES, THIN
from ...age_groups import BY_ADULT_AGE, SCHEDULE

_SERIES, _AGE = ["population", "event"], ["age", "last_age", "open_age"]
# Beside more events than these, an absent row is more likely lost than empty.
_FEW = 10

age, value, order = pl.col("age"), pl.col("value"), pl.col("birth_order")


def with_omitted_zeros(rows: pl.DataFrame, stated: str | None, notes: list[str]) -> pl.DataFrame:
    """Add zeros for absent rows: all if the recipe says so, and otherwise those that are likely.

    In a year of whole counts that lists no age without events, an absent row is 0 if its neighbours are small.
    """
    counts = rows.filter(age.is_not_null(), order != "unknown", quantity="events", shape="square")
    grid = None if stated == "missing" or counts.is_empty() else _cells_of_short_years(counts)
    if grid is None or grid.is_empty():
        return rows
    # A year that has only its total says nothing of the orders, and the reverse.
    grid = grid.join(counts, [*_SERIES, "year", order == "all"], "semi")
    if not stated:
        lists_no_zero = (value == value.round()) & (value.sum().over(*_SERIES, "year", "age") > 0)
        sparse = counts.filter((lists_no_zero | value.is_null()).all().over(*_SERIES, "year"))
        grid = grid.join(sparse, [*_SERIES, "year"], "semi")
    grid = grid.join(counts.select(*SCHEDULE, *_AGE, "value", given=True), [*SCHEDULE, *_AGE], "left", nulls_equal=True)
    yearly = counts.group_by(*_SERIES, "birth_order").agg(yearly=value.sum() / pl.col("year").n_unique())
    grid = grid.join(yearly, [*_SERIES, "birth_order"]).sort(*SCHEDULE, "age")
    absent = grid.filter(pl.col("given").is_null() & (bool(stated) or _is_likely_zero()))
    if absent.is_empty():
        return rows
    notes.append("rows that are absent among small counts are read as zero")
    zeros = absent.with_columns(value=0.0, shape=pl.lit("square", rows.schema["shape"]), flags=pl.lit("zeros_filled"))
    return pl.concat([rows, zeros.drop("given", "yearly")], how="diagonal")


def _cells_of_short_years(counts: pl.DataFrame) -> pl.DataFrame:
    """Return every cell that a year which lacks a row should have, unless its population's ages overlap."""
    ages = counts.select(*_SERIES, *_AGE).unique()
    singles = ages.filter(
        pl.col("event").is_in(BY_ADULT_AGE), (pl.col("last_age").is_null().all() & (pl.len() >= 10)).over(_SERIES)
    )
    core = pl.DataFrame({"age": range(CORE_AGES[0], CORE_AGES[1] + 1)}, {"age": pl.Int32})
    core = singles.select(_SERIES).unique().join(core, how="cross").with_columns(open_age=False)
    ages = pl.concat([ages, core], how="diagonal").unique().sort(*_SERIES, "age")
    is_apart = (age > pl.col("last_age").fill_null(age).shift()).all() & ~pl.col("open_age").shift().any()
    years = counts.group_by(*_SERIES, "quantity", "year").agg(pl.col("line").min(), pl.len())
    series = counts.select(*_SERIES, "sex", "birth_order").unique()
    ages = ages.filter(is_apart.over(_SERIES))
    whole = ages.group_by(_SERIES).agg(ages=pl.len()).join(series.group_by(_SERIES).agg(series=pl.len()), _SERIES)
    years = years.join(whole, _SERIES).filter(pl.col("len") < pl.col("ages") * pl.col("series"))
    return years.drop("len", "ages", "series").join(series, _SERIES).join(ages, _SERIES)


def _is_likely_zero() -> pl.Expr:
    """Return the condition that an absent row stands for no events: its neighbours are small, or its order is rare."""
    before, after = value.forward_fill().over(SCHEDULE), value.backward_fill().over(SCHEDULE)
    beside, total = pl.mean_horizontal(before, after), value.sum().over(SCHEDULE)
    is_edge = before.is_null() | after.is_null()
    is_thin_edge = is_edge & pl.col("event").is_in(BY_ADULT_AGE) & (beside <= THIN * total)
    # Infants die many times as often as children do, and a table of deaths may simply end.
    is_of_deaths = pl.col("event") == "death"
    is_small = pl.when(is_of_deaths & is_edge).then(beside <= 2).otherwise(beside <= _FEW)
    is_rare_order = (total == 0) & (order != "all") & (pl.col("yearly") <= _FEW / 2)
    return is_small.fill_null(False) | is_thin_edge.fill_null(False) | is_rare_order


def with_whole_orders(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Drop an open order that is a subtotal, and open the last order where the orders make up their total."""
    year = ["population", "year"]
    orders = rows.filter(pl.col("quantity").is_in(["events", "rate"]), event="birth")
    if not orders["birth_order"].unique().str.contains(r"\d").any():
        return rows
    number, is_open = order.str.extract(r"(\d+)").cast(pl.Int32), order.str.ends_with("+")
    sums = orders.group_by(*year, "quantity", "birth_order").agg(value.sum())
    would_count_twice = ~(order == "all").any() | (order == "unknown").any()
    subtotals = sums.filter(is_open & ((number < number.filter(is_open).max()) & would_count_twice).over(year))
    if subtotals.height:
        notes.append(f"order {subtotals['birth_order'].min()} is passed over as a subtotal beside its parts")
        rows = rows.join(subtotals, [*year, "quantity", "birth_order"], "anti", maintain_order="left")
    total, parts = value.filter(order == "all").sum(), value.filter(order != "all").sum()
    tops = sums.group_by("population").agg(top=number.max(), whole=~is_open.any() & ((parts / total - 1).abs() < 0.001))
    tops = tops.filter("whole", pl.col("top") > 1).select(
        "population", birth_order=pl.col("top").cast(pl.String), is_top=True
    )
    if tops.is_empty():
        return rows
    notes.append(f"the orders add up to their total, so order {tops['birth_order'].max()} is read as the open one")
    rows = rows.join(tops, ["population", "birth_order"], "left", maintain_order="left")
    return rows.with_columns(birth_order=pl.when("is_top").then(order + "+").otherwise(order)).drop("is_top")
