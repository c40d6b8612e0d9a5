"""Holding a table's result against what populations have had, and against the table's own totals."""

from collections.abc import Iterator

import polars as pl

from ...demography.ages import OLD_AGE
from ...demography.series import per
from ...schemas.cells import as_text
from .full_recipe import FullRecipe
from .reader.to_cells import SERIES, TableCells
from .reader.typed_rows import CELL
from .remarks import Remark, Weight, note

Ranges = dict[str, tuple[float, float]]

NAMES = {"birth": "tfr", "death": "e0", "first_marriage": "tfmr"}
# What some population has had, and within that what is ordinary.
POSSIBLE = {"tfr": (0.25, 11), "e0": (10, 95), "tfmr": (0.05, 2.5)}
ORDINARY = {"tfr": (0.7, 8.5), "e0": (25, 90), "tfmr": (0.25, 1.5)}
# How far the typical year may be from the table's own figure: as a share of it, or by the rounding of a printed one.
_TOLERANCES = {"tfr": (0.03, 0.055), "e0": (0.01, 0), "events": (0.1, 20)}
_MISMATCH, _RATES_MISMATCH = 0.01, 0.01
_PRIME_AGES = list(range(20, 35))

age, event, value, rate = pl.col("age"), pl.col("event"), pl.col("value"), pl.col("rate")


def rough_results(cells: pl.DataFrame) -> pl.DataFrame:
    """Return the tfr, tfmr or e0 of each whole schedule in the cells. e0 is good to a few tenths."""
    cells = as_text(cells.filter(age.is_not_null(), value.is_not_null(), shape="square"))
    cell_key = ["population", "sex", "year", "age"]
    people = cells.filter(pl.col("quantity").is_in(["exposure", "population"])).unique(cell_key, keep="first")
    occurring = cells.filter(pl.col("quantity").is_in(["events", "rate"]), event.is_in(list(NAMES)))
    rows = occurring.join(people.select(*cell_key, people="value"), cell_key, "left").with_columns(
        rate=pl.when(quantity="rate").then(value).when(pl.col("people") > 0).then(value / pl.col("people"))
    )
    rows = rows.drop_nulls("rate").sort(*SERIES, "age").unique([*SERIES, "age"], keep="first", maintain_order=True)
    reaching = (rate - rate.cum_sum()).exp()
    dying = pl.when("open_age").then(1).otherwise(1 - (-rate).exp())
    lived = reaching * pl.when(rate > 0).then(dying / rate).otherwise(1)
    years = per(rows, *SERIES).agg(
        total=rate.sum(),
        e0=lived.sum(),
        has_core=age.is_in(_PRIME_AGES).sum() == len(_PRIME_AGES),
        has_life=((age < OLD_AGE).sum() == OLD_AGE) & (pl.col("open_age").any() | (age.max() >= 94)),
    )
    years = years.filter(pl.when(event == "death").then("has_life").otherwise("has_core"))
    # Where only the orders are given, they add up to the total.
    parts = years.filter(~(pl.col("birth_order") == "all").any().over("population", "event", "year"))
    parts = parts.filter(pl.col("birth_order").str.ends_with("+").any().over("population", "year"))
    of_all = per(parts.with_columns(birth_order=pl.lit("all")), *SERIES).agg(pl.col("total").sum())
    years = pl.concat([years.filter(birth_order="all"), of_all], how="diagonal")
    return years.select(
        *SERIES, quantity=event.replace(NAMES), value=pl.when(event == "death").then("e0").otherwise("total")
    )


def outside(results: pl.DataFrame, ranges: Ranges) -> Iterator[str]:
    """Describe each kind of result whose typical year is outside its range. A small place may have a year of none."""
    typical = results.filter(value > 0).group_by("quantity").agg(value.median()).sort("quantity")
    for name, found in typical.iter_rows():
        if not ranges[name][0] <= found <= ranges[name][1]:
            yield f"{name} would be {'about ' if name == 'e0' else ''}{found:.3g}"


def remarks_on_result(read: TableCells, results: pl.DataFrame, recipe: FullRecipe) -> Iterator[Remark]:
    """Yield a question for each sign that a table's result cannot be true.

    Each of the table's own figures that the result matches yields a note.
    """
    has_rates = any(block.quantity in ("rate", "probability") for block in recipe.blocks)
    if has_rates and _are_shares(results):
        yield Remark(
            Weight.RISK, "the numbers of each year add up to 100%, so they are shares of the births, and not rates"
        )
    else:
        for words in outside(results, POSSIBLE):
            cause = (
                f"the {words}, which no population has had. Are the numbers of everyone, and on the scale that is read?"
            )
            yield Remark(Weight.RISK, cause)
    last = read.cells.filter("open_age", event="death", quantity="rate")["value"]
    if last.len() and ((last - 1).abs() < 1e-9).all():
        cause = "the death rate of the open age is exactly 1, as a probability's is"
        yield Remark(Weight.RISK, cause, [{"numbers": "death probabilities"}])
    if has_rates and _fall_with_age(read.cells.filter(event="death", quantity="rate")):
        yield Remark(Weight.RISK, "the numbers are higher among children than at 70, so they are no risks of dying")
    late = read.cells.filter(event="birth").filter(pl.col("quantity").is_in(["events", "rate"]), value > 0)
    if late.select(value.filter((age < 8) | (age > 80)).sum() > 0.001 * value.sum()).item():
        yield Remark(
            Weight.RISK,
            "there are births to mothers under 8 or over 80; a recipe's `labels` can say what such a code means",
        )
    yield from _remarks_on_own_totals(read, results)
    yield from _remarks_on_own_rates(read.rates, recipe)


def _fall_with_age(death_rates: pl.DataFrame) -> bool:
    """Return whether numbers are typically higher at ages 5 to 14 than at 70 to 79, as survivors are."""
    young, old = (value.filter(age.is_between(first, first + 9)).median() for first in (5, 70))
    return bool(death_rates.select(young > old).item())


def _are_shares(results: pl.DataFrame) -> bool:
    """Return whether every year's tfr is just what shares of births would give, by any width of ages and scale."""
    births = results.filter(quantity="tfr")["value"]
    return births.len() > 1 and any(((births / whole - 1).abs() < 0.002).all() for whole in (1, 5, 0.1, 0.5))


def beside_own(read: TableCells, results: pl.DataFrame) -> pl.DataFrame:
    """Return each of the table's own totals as `theirs`, with `value` for ours."""
    if read.own.is_empty():
        return pl.DataFrame(schema={"quantity": pl.String, "value": pl.Float64, "theirs": pl.Float64})
    counts = as_text(read.cells.filter(quantity="events", shape="square"))
    ours = pl.concat([results, per(counts, *SERIES, "quantity").agg(value.sum())])
    return in_our_units(read.own).rename({"value": "theirs"}).join(ours, [*SERIES, "quantity"], maintain_order="left")


def in_our_units(own: pl.DataFrame) -> pl.DataFrame:
    """Convert a table's own tfr to births a woman, since some offices give it per 1,000."""
    return own.with_columns(
        value=pl.when((pl.col("quantity") == "tfr") & (value > 50)).then(value / 1000).otherwise(value)
    )


def mismatched(read: TableCells, results: pl.DataFrame) -> pl.DataFrame:
    """Return the series whose ages add up to more than 1% away from their own total."""
    gap = (value - pl.col("theirs")).abs()
    pairs = beside_own(read, results).filter(quantity="events")
    return pairs.filter(gap > _MISMATCH * pl.col("theirs"), gap > _TOLERANCES["events"][1])


def _remarks_on_own_totals(read: TableCells, results: pl.DataFrame) -> Iterator[Remark]:
    """Yield, for each kind of total that a table states, a question if we miss it or a note on how near we come."""
    theirs = pl.col("theirs")
    pairs = beside_own(read, results).with_columns(gap=(value - theirs).abs())
    for (name,), rows in pairs.partition_by("quantity", as_dict=True).items():
        share, rounding = _TOLERANCES[str(name)]
        what = "total of events" if name == "events" else name
        far = rows.filter(pl.col("gap") > (share * theirs).clip(rounding))
        if 2 * far.height > rows.height:
            row = far.row(0, named=True)
            cause = (
                f"the table's own {what} is {row['theirs']:.6g} in {row['year']}, and its ages give {row['value']:.4g}"
            )
            yield Remark(
                Weight.RISK,
                f"{cause}. If that figure is of something else, a recipe can drop or ignore it",
                line=row["line"],
            )
        else:
            gap = rows.select(pl.col("gap").median()).item()
            near = {"events": f"{gap:,.0f}", "tfr": f"{gap:.3f}", "e0": f"{gap + 0.05:.1f}, by a rough life table"}
            yield note(f"the table's own {what} is typically met to within {near[str(name)]}")


def _remarks_on_own_rates(rows: pl.DataFrame, recipe: FullRecipe) -> Iterator[Remark]:
    """Yield a question if a table's rates do not give its counts, allowing for scale and rounding; else a note."""
    if rows.is_empty() or not rows["exposure"].count():
        return
    events, exposure, own = (pl.col(name).drop_nulls().first() for name in ("events", "exposure", "own_rate"))
    rows = rows.with_columns(exposure=exposure.over("population", "sex", "year", "age", "last_age", "cohort"))
    whole = (
        per(rows, *CELL, "birth_order")
        .agg(events, exposure, own, pl.col("line").first())
        .drop_nulls(["events", "exposure", "own_rate"])
    )
    events, exposure, own = pl.col("events"), pl.col("exposure"), pl.col("own_rate")
    for (name,), cells in whole.partition_by("event", as_dict=True).items():
        if not (cells["events"].sum() and cells.select((own * exposure).sum()).item()):
            continue
        scale = 10 ** cells.select((events.sum() / (own * exposure).sum()).log10().round()).item()
        digits = next((n for n in range(8) if cells.select(((own.round(n) - own).abs() < 1e-12).all()).item()), 8)
        beyond_rounding = ((own * scale * exposure - events).abs() - scale * exposure / 2 / 10**digits - 0.5).clip(0)
        gap = cells.select(beyond_rounding.sum() / events.sum()).item()
        if gap <= _RATES_MISMATCH:
            yield note("the table's own rates agree with its counts")
            continue
        counts = [b for b in recipe.blocks if b.quantity == "events" and b.labels.get("event") in (name, None)]
        answer = (
            {"drop": counts[0].where}
            if counts[0].where
            else {"columns": dict.fromkeys((b.column for b in counts), "ignore")}
        )
        cause = f"the table's own rates are {gap:.1%} away from its counts, whose people may be of another date"
        yield Remark(
            Weight.RISK, f"{cause}. Say when they were `counted`, or read the rates", [answer], counts[0].column
        )
