"""Files of the Human Fertility Collection, which gives a year several times over. One schedule is kept."""

from pathlib import PurePosixPath

import polars as pl

from ...demography.ages import CORE_AGES, MAIN_AGES
from ...schemas.cells import Reading, as_cells
from ...schemas.errors import InputError, NotUsedError
from ...schemas.populations import NAMES
from ..text.grid import DELIMITERS, SPACES, Grid, first_grid, recode, refuse
from ..text.numbers import parse_numbers, whole_number
from ..text.sheets import Sheet

# The Collection's codes that are not ours.
OUR_CODES = {"FRA": "FRATNP", "RKS": "XKX", "NZL": "NZL_NP"}
# Best first.
_COLLECTIONS, _AGE_DEFINITIONS = ["HFD", "STAT", "ODE", "RE"], ["ACY", "ARDY"]
_ORDERS = {"asfr": "all", "asfr1": "1", "asfr2": "2", "asfr3": "3", "asfr4": "4", "asfr5p": "5+"}
_PARTS = ["region", "urban", "origin"]
_SCHEDULE = ["country", "year1", "agedef", "collection", "sourcetype", "refcode"]
_NEEDED = [*_SCHEDULE, *_PARTS, "year2", "age", "asfr"]

age = pl.col("age")


def read_hfc(sheets: list[Sheet], _path: PurePosixPath) -> Reading | None:
    """Return the cells of a file of the Collection, or None for another kind of file."""
    grid = first_grid(sheets, b"refcode", lambda names: {"year1", "refcode"} <= set(names), DELIMITERS + SPACES)
    if grid is None:
        return None
    if "asfr" not in grid.columns:
        raise NotUsedError("a table of the Human Fertility Collection that no indicator needs")
    if lacking := [name for name in _NEEDED if name not in grid.columns]:
        raise InputError(f"the header lacks {', '.join(lacking)}; use the file as published", grid.line)
    rows, notes = _without_repeats(_whole_countries(grid))
    if rows.is_empty():
        raise NotUsedError("it has no single years of age and time for a whole country")
    rows = _best_schedules(rows)
    codes = {text: OUR_CODES.get(text.upper()) or str(text).upper() for text in rows["country"].unique()}
    rows = rows.with_columns(population=pl.col("country").replace_strict(codes), year="year1")
    compilations = rows.unique(["population", "year"], keep="first", maintain_order=True).drop("age")
    common = {"event": "birth", "sex": "female"}
    cells = [
        as_cells(_by_order(rows), quantity="rate", **common),
        as_cells(compilations, quantity="compilation", shape="year", flags="", value=pl.col("compilation"), **common),
    ]
    names = {code: NAMES.get(code, code) for code in sorted(codes.values())}
    return Reading(
        "hfc", "birth rates by order" if "asfr1" in rows else "birth rates", pl.concat(cells), names, notes=notes
    )


def _whole_countries(grid: Grid) -> pl.DataFrame:
    """Parse and check the rows, and keep the single years of whole countries that have all the core ages."""
    rows = grid.rows()
    for name in (*_SCHEDULE, "year2", "age"):
        refuse(rows, pl.col(name).is_null(), f"the {name} is missing")
    rows = rows.with_columns(
        pl.col(name).replace_strict(recode(rows, name, whole_number, "a whole number"), return_dtype=pl.Int32)
        for name in ("year1", "year2", "age")
    )
    refuse(rows, ~pl.col("country").str.contains("^[A-Za-z_]+$"), "'{country}' is no country's code")
    rows = parse_numbers(rows, [name for name in grid.columns if name.startswith("asfr")], grid.usual_mark)
    refuse(rows, pl.col("asfr") > 1, "a rate of {asfr} is too high; the Collection's are per woman")
    is_last = (pl.col("line") == rows["line"][-1]) & (
        age.max().over(*_SCHEDULE, "year2") < age.max().clip(0, MAIN_AGES[1])
    )
    refuse(rows, is_last, "the last schedule ends at age {age}; the file is cut off")
    is_whole = pl.all_horizontal(pl.col(_PARTS).fill_null(".").is_in([".", "NA"]))
    has_core = (age.is_between(*CORE_AGES) & pl.col("asfr").is_not_null()).sum() > CORE_AGES[1] - CORE_AGES[0]
    return rows.filter(is_whole, pl.col("year1") == pl.col("year2")).filter(has_core.over(_SCHEDULE))


def _without_repeats(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """Drop repeated rows, and schedules with two rates for one age. Return the rest, and notes on what went."""
    once = rows.filter(pl.struct(*_SCHEDULE, "age", "^asfr.*$").is_first_distinct())
    notes = [f"{rows.height - once.height} repeated rows count once"] if once.height < rows.height else []
    is_ambiguous = age.is_duplicated().any().over(_SCHEDULE)
    left_out = once.filter(is_ambiguous).unique(["country", "year1"], keep="first", maintain_order=True)
    notes += [
        f"line {line}: a schedule of {country} in {year} has two rates for one age, and is left out"
        for line, country, year in left_out.select("line", "country", "year1").iter_rows()
    ]
    return once.filter(~is_ambiguous), notes


def _best_schedules(rows: pl.DataFrame) -> pl.DataFrame:
    """Keep each year's best schedule, with a number for its `compilation`.

    No tempo rate may reach across a change of that number.
    """

    def rank(name: str, order: list[str]) -> pl.Expr:
        """Return the position of a column's code in an order of preference."""

        def position(text: str) -> int | None:
            """Return where a code stands in the order, or None if it is not known."""
            return order.index(text.upper()) if text.upper() in order else None

        return pl.col(name).replace_strict(recode(rows, name, position, " or ".join(order)))

    collection, definition = rank("collection", _COLLECTIONS), rank("agedef", _AGE_DEFINITIONS)
    is_split = (pl.col("split") == "1") if "split" in rows else pl.lit(False)
    rows = rows.with_columns(
        compilation=collection * len(_AGE_DEFINITIONS) + definition,
        shape=pl.when(definition == 0).then(pl.lit("square")).otherwise(pl.lit("cohort_year")),
        flags=pl.when(is_split & age.is_between(*CORE_AGES)).then(pl.lit("grouped_ages")).otherwise(pl.lit("")),
    )
    # Among equals: the one with more figures, in single ages, and then the later reference.
    worse = {
        "later_collection": collection.first(),
        "estimated": (pl.col("sourcetype").str.to_lowercase() != "vital").first(),
        "by_age_reached": definition.first(),
        "gaps": pl.sum_horizontal(pl.col("^asfr.*$").is_null()).sum() - pl.len().cast(pl.Int64),
        "grouped": (pl.col("flags") != "").any(),
    }
    schedules = rows.group_by(_SCHEDULE).agg(**worse).sort(*worse, "refcode", descending=[False] * len(worse) + [True])
    best = schedules.unique(["country", "year1"], keep="first")
    return rows.join(best.select(_SCHEDULE), _SCHEDULE, "semi", maintain_order="left")


def _by_order(rows: pl.DataFrame) -> pl.DataFrame:
    """Stack the rates by order.

    The open orders overlap, so each year keeps its finest: 4 and 5+, else 3 and 4+, else 3+.
    """

    def has(name: str) -> pl.Expr:
        """Return the condition that a year has any rate in this column."""
        return pl.col(name).is_not_null().any().over("population", "year") if name in rows else pl.lit(False)

    to_five = has("asfr4") & has("asfr5p")
    to_four = ~to_five & has("asfr3") & has("asfr4p")
    kept = {"3": to_five | to_four, "4": to_five, "5+": to_five, "4+": to_four, "3+": ~to_five & ~to_four}
    return pl.concat(
        rows.filter(kept.get(order, True))
        .select("line", "population", "year", "age", "shape", "flags", birth_order=pl.lit(order), value=name)
        .drop_nulls("value")
        for name, order in (_ORDERS | {"asfr4p": "4+", "asfr3p": "3+"}).items()
        if name in rows
    )
