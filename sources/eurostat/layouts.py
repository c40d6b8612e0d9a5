"""Eurostat's three layouts, each unfolded to a row for each observation.

A row has `line`, a text column for each dimension, `time`, and `cell`: the value with its flags.
"""

import re
from dataclasses import dataclass

import polars as pl

from ...schemas.errors import InputError
from ..text.grid import DELIMITERS, Grid, find_grid, head_of, records, refuse
from ..text.numbers import DecimalMark, whole_number
from ..text.sheets import Sheet
from .codes import dimension

_DATASET = re.compile(r"demo_(?:r_)?[a-z0-9]+", re.I)


@dataclass(frozen=True)
class Observations:
    rows: pl.DataFrame
    line: int
    usual_mark: DecimalMark | None
    dataset: str | None = None
    dated: str = ""  # text that may say when the data were last updated


def dataset_in(text: str) -> str | None:
    """Return the code of a dataset that a text names, if it names one."""
    found = _DATASET.search(text)
    return found[0].lower() if found else None


def unfold(sheets: list[Sheet]) -> Observations | None:
    """Return the observations of a file in any of Eurostat's layouts, or None for another kind of file."""
    for sheet in sheets:
        if grid := find_grid(sheet, rb"\\time", _is_wide_header):
            return _wide(grid)
        if grid := find_grid(sheet, b"geo", _is_long_header):
            return _long(grid)
    return _workbook(sheets)


def _usual_mark(separator: str) -> DecimalMark | None:
    """Return the decimal mark that goes with a separator, or None where it could be either."""
    return None if separator == ";" else "."


def _is_wide_header(names: list[str]) -> bool:
    """Return whether a header is that of the API's TSV, with a column for each year."""
    return any(re.search(r"\\time(_period)?$", name) for name in names[:-1])


def _wide(grid: Grid) -> Observations:
    """Unfold the API's TSV: the dimensions joined by commas, then a column for each year."""
    end = next(i for i, name in enumerate(grid.columns) if "\\" in name) + 1
    names = ",".join(grid.columns[:end]).partition("\\")[0].split(",")
    years = grid.columns[end:]
    for text, known in [*((name, dimension(name)) for name in names), *((year, whole_number(year)) for year in years)]:
        if not known:
            raise InputError(f"unknown header '{text}': not a known dimension or a year", grid.line)
    rows = grid.rows()
    # The API ends every cell with a space or a flag, so a bare number at the very end was cut.
    if b" \n" in grid.body and grid.body[-1] in b"0123456789.\t":
        raise InputError("the last cell is incomplete; the file is cut off", rows["line"][-1])
    codes = pl.concat_str(grid.columns[:end], separator=",").str.split(",")
    refuse(rows, codes.list.len().ne_missing(len(names)), f"the row does not name all of {', '.join(names)}")
    dimensions = {dimension(name) or name: codes.list.get(i).str.strip_chars() for i, name in enumerate(names)}
    rows = rows.select("line", *years, **dimensions)
    rows = rows.unpivot(years, index=["line", *dimensions], variable_name="time", value_name="cell")
    return Observations(rows, grid.line, _usual_mark(grid.separator), dataset_in(grid.title))


def _is_long_header(names: list[str]) -> bool:
    """Return whether a header is that of SDMX-CSV, with a row for each observation."""
    has_value = any(name.partition(":")[0] in ("obs_value", "value", "values") for name in names)
    return has_value and {"geo", "time"} <= set(map(dimension, names))


def _long(grid: Grid) -> Observations:
    """Read the observations of SDMX-CSV, with codes, labels or both, and of the older `*_1_Data.csv`."""
    # With codes and labels, `sex` and `Sex` stand side by side; the code comes first.
    header = [name.partition(":")[0] for name in grid.header]
    names = [dimension(name) or name for name in header]
    grid.header[:] = [name if name not in names[:i] else "" for i, name in enumerate(names)]
    rows = grid.rows()

    def top(*columns: str) -> str:
        """Join the first row's texts in those of these columns that the file has."""
        return " ".join(rows[name][0] or "" for name in columns if name in rows)

    flags = [name for name in ("obs_flag", "flag and footnotes", "flags") if name in rows]
    value = pl.col(next(name for name in ("obs_value", "value", "values") if name in rows)).fill_null(":")
    cell = pl.concat_str(value, *(_flag_letters(pl.col(name)) for name in flags), separator=" ", ignore_nulls=True)
    return Observations(
        rows.select("line", *(name for name in rows.columns if dimension(name)), cell=cell),
        grid.line,
        _usual_mark(grid.separator),
        dataset_in(top("dataflow", "structure_id")),
        f"last update {top('last update')}" if "last update" in rows else "",
    )


def _flag_letters(flags: pl.Expr) -> pl.Expr:
    """Reduce flags, as codes or as labels, to the letters b, e and p."""
    flags = flags.str.to_lowercase()
    letters = [
        pl.when(flags.str.contains(rf"^[a-z]{{0,3}}{word[0]}[a-z]{{0,3}}(:|$)|{word}")).then(pl.lit(word[0]))
        for word in ("break", "estimated", "provisional")
    ]
    return pl.concat_str(letters, ignore_nulls=True)


def _workbook(sheets: list[Sheet]) -> Observations | None:
    """Unfold the cross-tables under a title such as `Population … [demo_pjan]`, or return None without such a title."""
    heads = "\n".join(line.decode(errors="ignore") for sheet in sheets for line in head_of(sheet))
    title = re.search(r"\[(demo_\w+)", heads, re.I)
    if not title:
        return None
    separator = max(DELIMITERS, key=heads.count)
    cells = [cell for sheet in sheets for cell in _cross_tables(sheet, separator)]
    if not cells:
        raise InputError("no table with countries and years was found under the title", 1)
    rows = pl.DataFrame(cells, infer_schema_length=None).cast({"line": pl.UInt32})
    return Observations(rows, rows["line"][0], _usual_mark(separator), dataset_in(title[1]), heads)


def _cross_tables(sheet: Sheet, separator: str) -> list[dict[str, str | int]]:
    """Return the observations in all the cross-tables of one sheet."""
    fixed: dict[str, str] = {}  # dimensions that hold for a whole table
    above: list[tuple[str, list[str]]] = []  # dimensions that run across, with their labels by column
    down: list[str] = []  # dimensions in the first columns
    cells: list[dict[str, str | int]] = []
    for line, fields in records(sheet.text, separator):
        fields = [field.strip() for field in fields]
        filled = [field for field in fields if field]
        if not filled or filled[0].lower().startswith("special value"):
            above, down = [], []
        elif down:
            cells += _cross_row(fields, {"line": line, **fixed}, above, down)
        elif not (fields[0] and dimension(fields[0].partition("/")[0])):
            continue
        elif (corner := next((i for i, text in enumerate(fields) if _is_corner(text)), None)) is not None:
            last_down, _, across = fields[corner].partition("/")
            down = [dimension(text) or "" for text in (*fields[:corner], last_down)]
            above = [(dimension(across) or "", fields)]
        elif re.search(r"\((labels|codes)\)$", fields[0], re.I) and all(map(dimension, filled)):
            down = [dimension(text) or "" for text in filled]
        else:
            name = dimension(fields[0]) or ""
            above.append((name, fields))
            fixed[name] = filled[-1]
    return cells


def _is_corner(text: str) -> bool:
    """Return whether a cell names the dimensions down and across, as `GEO/TIME` does."""
    return "/" in text and all(map(dimension, text.split("/")))


def _cross_row(
    fields: list[str], known: dict[str, str | int], above: list[tuple[str, list[str]]], down: list[str]
) -> list[dict[str, str | int]]:
    """Return the observations of one row. A column without a heading holds the flags of the one before."""
    row = known | dict(reversed(list(zip(down, fields, strict=False))))
    cells: list[dict[str, str | int]] = []
    for column, text in enumerate(fields[len(down) :], len(down)):
        headings = {
            name: labels[column] for name, labels in reversed(above) if labels[column : column + 1] not in ([], [""])
        }
        if headings:
            cells.append(row | headings | {"cell": text or ":"})
        elif text and cells:
            cells[-1]["cell"] = f"{cells[-1]['cell']} {text}"
    return cells
