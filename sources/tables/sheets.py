"""Users' own tables: one row for each Lexis cell, in CSV, TSV, a workbook or Parquet."""

from dataclasses import replace
from difflib import get_close_matches

import polars as pl

from ...schemas.cells import Reading, as_cells
from ...schemas.errors import InputError
from ..high_orders import merge_high_orders
from ..places import NAMES
from ..text.decoding import Sheet
from ..text.grid import Grid, find_grid
from ..text.labels import column_name
from .measurements import measurements
from .rows import COLUMNS, check_columns, typed_rows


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
    names = {code: NAMES.get(code, code) for code in cells["population"].cast(pl.String).unique().sort()}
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
    rows = grid.rows()
    usual_mark = "." if grid.sheet.typed or grid.separator == "," else None
    rows = typed_rows(rows.select("line", *(name for name in COLUMNS if name in rows)), usual_mark)
    return as_cells(merge_high_orders(measurements(rows)))
