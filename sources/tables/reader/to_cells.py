"""The reader: a table's cells, by its full recipe."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from ....schemas.cells import as_cells, as_text
from ....schemas.errors import InputError
from ....schemas.populations import IN_FILE_NAMES, NAMES
from ...text import labels
from ...text.grid import recode
from ..full_recipe import FullRecipe
from ..headings import OCCURRING
from ..remarks import Remark
from ..text_tables import TextTable
from .long_rows import stacked
from .measurements import cells_of_rows, refuse_duplicates
from .periods import at_their_middles
from .typed_rows import CHECKS, NUMBERS, typed_rows

_ROWS_AT_ONCE = 400_000
SERIES = ["population", "event", "sex", "birth_order", "year"]


@dataclass(frozen=True)
class TableCells:
    """What the reader made of one table."""

    cells: pl.DataFrame
    notes: list[str]
    doubts: list[Remark]
    own: pl.DataFrame  # the table's own `tfr`, `e0` and totals of `events`: its series, `quantity`, `value` and `line`
    rates: pl.DataFrame  # rows with `own_rate` beside `events` and `exposure`


def read_by_recipe(table: TextTable, recipe: FullRecipe, last_year: int) -> TableCells:
    """Read a table into cells by its full recipe, guessing nothing."""
    notes: list[str] = []
    doubts: list[Remark] = []
    rows = at_their_middles(stacked(table.rows, recipe, table.mark, notes, doubts), recipe, last_year)
    codes = codes_of(rows["population"].drop_nulls().unique(maintain_order=True).to_list())
    rows = rows.with_columns(pl.col("population").replace_strict(codes, return_dtype=pl.Categorical))
    if "marriages" in rows:
        return TableCells(_marriages(as_text(rows)), notes, doubts, pl.DataFrame(), pl.DataFrame())
    is_unsaid = "sex" not in rows and "event" not in {*recipe.roles, *recipe.constants}
    if is_unsaid and not any(name in rows for name in OCCURRING) and _are_of_women(rows):
        notes.append("the ages are those of childbearing, so the people are read as women")
        rows = rows.with_columns(sex=pl.when(pl.col("event") == "any").then(pl.lit("female")))
    cells, rates = [], []
    for part in _in_parts(rows):
        typed = typed_rows(part, notes)
        cells.append(cells_of_rows(typed, notes, recipe.options, merges_orders=True))
        if "own_rate" in typed:
            rates.append(typed.drop("flags", strict=False))
    if not sum(map(len, cells)):
        raise InputError("the table holds no numbers", rows["line"][0])
    own = pl.DataFrame() if recipe.is_tidy else _own_totals(as_text(rows))
    return TableCells(pl.concat(cells), notes, doubts, own, pl.concat(rates) if rates else pl.DataFrame())


def _own_totals(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the totals that a table states: events on a row of all ages, e(x) there or at age 0, and any tfr."""
    if "age" not in rows or "year" not in rows or "cohort" in rows:
        return pl.DataFrame()
    starts = {text: age[0] for text in rows["age"].drop_nulls().unique() if (age := labels.age(text))}
    start = pl.col("age").replace_strict(starts, default=None, return_dtype=pl.Int32)
    is_total = start == labels.ALL_AGES
    wanted = {"events": is_total, "e0": is_total | (start == 0), "tfr": pl.lit(True)}
    named = [name for name in rows.columns if name not in (*NUMBERS, *CHECKS, "age")]
    found = pl.concat(
        [rows.clear().select(*named, quantity=pl.lit(""), value=pl.lit(0.0))]
        + [
            rows.filter(is_it).select(*named, quantity=pl.lit(name), value=name)
            for name, is_it in wanted.items()
            if name in rows
        ]
    ).drop_nulls("value")
    if found.is_empty():
        return found
    typed = as_text(typed_rows(found.with_columns(age=pl.lit("0")), []))
    return typed.select(*SERIES, "quantity", "value", "line").unique(
        [*SERIES, "quantity"], keep="first", maintain_order=True
    )


def _are_of_women(rows: pl.DataFrame) -> bool:
    """Return whether a table of people has only the ages of childbearing."""
    ages = [labels.age(text) for text in rows["age"].drop_nulls().unique().cast(pl.String)] if "age" in rows else []
    known = [age[0] for age in ages if age and age[0] >= 0]
    return len(known) >= 5 and min(known) >= 10 and max(known) <= 55


def _marriages(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the cells of each year's marriages, which are the exposure of its cohort's divorces."""
    if others := [name for name in NUMBERS if name in rows and name != "marriages"]:
        raise InputError(f"a year's marriages need a table of their own, without {others[0]}", rows["line"][0])
    name = "year" if "year" in rows else "cohort"
    years = pl.col(name).replace_strict(recode(rows, name, labels.year, "a year"), default=None, return_dtype=pl.Int32)
    rows = rows.with_columns(year=years).filter(pl.col("year") >= 0).drop_nulls("marriages")
    refuse_duplicates(rows, ["population", "year"])
    kind = {"event": "divorce", "sex": "total", "quantity": "marriages", "shape": "year"}
    return as_cells(rows.select("line", "population", "year", value="marriages"), **kind)


def _in_parts(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yield whole populations, a few at a time, since checking rows takes many times their own memory."""
    sizes = rows.group_by("population", maintain_order=True).len()
    for part in sizes.with_columns(part=pl.col("len").cum_sum() // _ROWS_AT_ONCE).partition_by("part"):
        is_in = pl.col("population").is_in(part["population"].implode(), nulls_equal=True)
        yield rows.filter(is_in).with_columns(pl.selectors.categorical().exclude("population").cast(pl.String))


def codes_of(populations: list[str]) -> dict[str, str]:
    """Return the code for each name of a population.

    Spellings that differ in case or spacing alone are one population. `Est` is Estonia, but not beside `Ouest`.
    """
    names = {text: " ".join(unicodedata.normalize("NFC", text).split()) for text in populations}
    are_all_codes = all(name.upper() in NAMES for name in names.values())
    spellings: dict[str, str] = {}
    codes = {}
    for text, name in names.items():
        is_code = (name.islower() or are_all_codes) and name.upper() in IN_FILE_NAMES
        spelling = unicodedata.normalize("NFKC", name).casefold()
        codes[text] = spellings.setdefault(spelling, name.upper() if is_code else name)
    return codes
