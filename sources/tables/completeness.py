"""Doubts whether a table has arrived as its publisher has it: with all its rows, and with the letters of its names."""

import math
from collections.abc import Iterator

import polars as pl

from ..input_files import InputFile
from ..text.charsets import likely_readings, looks_garbled
from .full_recipe import FullRecipe
from .reader.to_cells import TableCells
from .record_counts import COUNT
from .remarks import Remark, Weight
from .text_tables import TextTable

# At which services cut a reply without saying so.
USUAL_ROW_LIMITS = (100, 1000, 2000, 10_000, 32_000, 50_000, 100_000)


def doubts_about_the_rows(
    table: TextTable, read: TableCells, recipe: FullRecipe, input_file: InputFile
) -> Iterator[Remark]:
    """Yield a question for each sign that rows are lacking, or that names are garbled."""
    if input_file.is_download:
        yield from _doubts_about_the_limit(table, recipe)
    yield from read.doubts
    if table.undecoded:
        yield from _doubts_about_names(
            read.cells["population"].unique().cast(pl.String).sort().to_list(), table.undecoded
        )


def _doubts_about_the_limit(table: TextTable, recipe: FullRecipe) -> Iterator[Remark]:
    """Yield a question if a download has just the number of rows at which services stop.

    Records have no pattern, so that any such number of them is in doubt.
    """
    is_of_records = recipe.options.get("records")
    count = int(table.rows[COUNT].cast(pl.Float64).sum()) if is_of_records else table.rows.height
    if (
        count in USUAL_ROW_LIMITS
        and count != recipe.options.get("rows")
        and (is_of_records or not _is_whole(table, recipe))
    ):
        yield Remark(
            Weight.RISK,
            f"the download has exactly {count:,} rows, at which many services stop, and it seems to end in the middle "
            "of its pattern. Ask the service for more rows, as by `$limit` in the address. "
            f"Only if it really has no more, write rows = {count} in the recipe",
            line=table.rows["line"].to_list()[-1],
        )


def _is_whole(table: TextTable, recipe: FullRecipe) -> bool:
    """Return whether every place, or other breakdown, has a row for every year, age, sex and order."""
    axes = [name for role, name in recipe.roles.items() if role != "population"]
    selecting = [*recipe.selection.keep, *recipe.selection.drop, *(name for b in recipe.blocks for name in b.where)]
    others = [name for name in dict.fromkeys([*recipe.roles.values(), *recipe.summed, *selecting]) if name not in axes]
    breakdowns = table.rows.select(others).n_unique() if others else 1
    return table.rows.height >= breakdowns * math.prod(table.rows[name].n_unique() for name in axes)


def _doubts_about_names(names: list[str], undecoded: bytes) -> Iterator[Remark]:
    """Yield a question if a population's name looks garbled, and reads as a word in another code page."""
    garbled = [name for name in names if looks_garbled(name)]
    readings = likely_readings(undecoded, garbled) if garbled else {}
    if set(readings) - {"windows-1252"}:
        shown = "; ".join(f"'{sample}' in {encoding}" for encoding, sample in readings.items())
        cause = f"the text is not UTF-8, and the name '{garbled[0]}' may be garbled. The names would be {shown}"
        yield Remark(Weight.RISK, cause, [{"encoding": encoding} for encoding in readings])
