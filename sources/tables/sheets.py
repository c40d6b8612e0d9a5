"""Users' own tables: one row for each Lexis cell, in CSV, TSV, a workbook or Parquet."""

import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches

import polars as pl

from ...schemas.cells import Reading, as_cells
from ...schemas.errors import InputError
from ...schemas.populations import NAMES
from ..high_orders import merge_high_orders
from ..text.decoding import Sheet
from ..text.grid import Grid, find_grid
from ..text.labels import column_name
from ..text.numbers import parse_numbers
from .measurements import measurements
from .rows import COLUMNS, VALUES, check_columns, typed_rows

_ROWS_AT_ONCE = 400_000


def read_user_table(sheets: list[Sheet]) -> Reading | None:
    """The cells of every sheet that has the header of a user's table, or None if none has."""
    grids = [grid for sheet in sheets if (grid := find_grid(sheet, b"event", _is_header))]
    if not grids:
        return None
    frames, notes = [], []
    for grid in grids:
        grid = replace(grid, header=[column_name(name) for name in grid.header])
        try:
            frames.append(_cells(grid))
        except InputError as error:
            raise InputError(f"sheet '{grid.sheet.name}', {error}") if len(grids) > 1 else error from None
        if unread := [name for name in grid.columns if name not in COLUMNS]:
            notes.append(f"columns not read: {', '.join(unread)}")
    cells = pl.concat(frames)
    orders = set(cells["birth_order"].unique()) - {"all", "unknown"}
    if orders and not any(name.endswith("+") for name in orders):
        notes.append("no birth order is open, so the orders cannot be summed; write the last one as, say, 4+")
    names = {code: NAMES.get(code, code) for code in cells["population"].unique().cast(pl.String).sort()}
    return Reading("user", "own table", cells, names, notes=notes)


def _is_header(names: list[str]) -> bool:
    return {"population", "event"} <= set(map(column_name, names))


def _check_header(grid: Grid) -> None:
    columns = set(grid.columns)
    for name in sorted(columns - set(COLUMNS)):
        # Passing over a misspelt `sex` would put its rows in the wrong series.
        if meant := get_close_matches(name, set(COLUMNS) - columns, cutoff=0.75) or (
            {"gender": ["sex"], "order": ["birth_order"], "parity": ["birth_order"]}.get(name)
        ):
            raise InputError(f"unknown column '{name}'; did you mean '{meant[0]}'?", grid.line)
    check_columns(columns, grid.line)


def _cells(grid: Grid) -> pl.DataFrame:
    _check_header(grid)
    rows = grid.rows(labels=set(grid.columns) - set(VALUES)).select("line", *(c for c in COLUMNS if c in grid.columns))
    usual_mark = "." if grid.sheet.typed or grid.separator == "," else None
    rows = parse_numbers(rows, [name for name in VALUES if name in rows], usual_mark)
    rows = rows.with_columns(pl.col("population").replace_strict(_populations(rows), return_dtype=pl.Categorical))
    cells = pl.concat(as_cells(merge_high_orders(measurements(typed_rows(part)))) for part in _in_parts(rows))
    if cells.is_empty():
        raise InputError("the table holds no numbers", rows["line"][0])
    return cells


def _in_parts(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Whole populations, a few at a time, since checking rows takes many times their own memory."""
    sizes = rows.group_by("population", maintain_order=True).len()
    for part in sizes.with_columns(part=pl.col("len").cum_sum() // _ROWS_AT_ONCE).partition_by("part"):
        is_in = pl.col("population").is_in(part["population"].implode(), nulls_equal=True)
        yield rows.filter(is_in).cast({pl.Categorical: pl.String})


def _populations(rows: pl.DataFrame) -> dict[str, str]:
    """Spellings that differ in case or spacing alone are one population, under its first spelling."""
    spellings: dict[str, str] = {}
    codes = {}
    for text in rows["population"].drop_nulls().unique(maintain_order=True):
        name = " ".join(unicodedata.normalize("NFC", text).split())
        codes[text] = spellings.setdefault(
            unicodedata.normalize("NFKC", name).casefold(), name.upper() if name.upper() in NAMES else name
        )
    return codes
