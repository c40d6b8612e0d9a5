"""What HMD's and HFD's files have in common: a title, a header, and whole years of rows."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np
import polars as pl

from ...schemas.cells import CELL_TYPES, as_cells
from ...schemas.errors import InputError, NotUsedError
from ...schemas.populations import IN_FILE_NAMES, NAMES, known_code, made_up_code
from ..conservation import check_total_conserved
from ..text.grid import DELIMITERS, SPACES, Grid, find_grid, first_row_where, head_of, recode, refuse
from ..text.numbers import parse_numbers, whole_number
from ..text.sheets import Sheet

CODE_COLUMNS = {"popname", "code"}


@dataclass(frozen=True)
class Meaning:
    """What one column of a file holds."""

    quantity: str
    sex: str = "female"
    birth_order: str = "all"


def find_table(sheet: Sheet) -> Grid | None:
    """Find a header such as HMD's and HFD's in a sheet, or return None."""

    def is_header(names: list[str]) -> bool:
        """Return whether these are plain names, with a year or cohort among the first."""
        plain = all(re.fullmatch(r"[\w+]+", name) for name in names)
        return plain and len(names) > 1 and bool({"year", "cohort"} & set(names[:3]))

    # A title such as "Cohort parity progression ratios" would pass for a header.
    title_lines = next((i for i, line in enumerate(head_of(sheet)[:5]) if b"modified" in line.lower()), 0)
    return find_grid(sheet, rb"year|cohort", is_header, SPACES + DELIMITERS, title_lines)


def is_marked(grid: Grid, path: PurePosixPath) -> bool:
    """Return whether anything but its header shows a file to be HMD's or HFD's."""
    in_name = re.search(r"\dx\d|_lexis|lt(per|coh)|E0(per|coh)|H[MF]D|[a-z](RR|TR|VH|VV)", path.stem)
    in_title = re.search(r"modified|protocol|lexis|\dx\d", grid.title, re.I)
    return bool(in_name or in_title or {"popname", "openinterval"} & set(grid.columns))


def plain_title(title: str) -> str:
    """Return the title on one line, without the separators and quotes that a spreadsheet leaves in it."""
    return re.sub(r'[\s,;"|]+', " ", title).strip()


def check_header(grid: Grid, *layouts: list[str]) -> None:
    """Refuse a header that is none of `layouts`, apart from a population column and the order."""
    if not any(set(grid.columns) - CODE_COLUMNS - {"openinterval"} == set(layout) for layout in layouts):
        raise InputError(f"unknown header '{' '.join(grid.columns)}'; expected '{' '.join(layouts[0])}'", grid.line)


def skip_grouped(grid: Grid) -> None:
    """Raise NotUsedError if a table's ages or years are grouped."""
    if re.search(rb"""(^|[\s,;"])\d+-\d+[\s,;"]""", grid.body[:1500]):
        raise NotUsedError("grouped ages or years; single years of both are needed")


def read_rows(
    grid: Grid, values: list[str], titled_name: str, path: PurePosixPath
) -> tuple[pl.DataFrame, dict[str, str]]:
    """Return typed rows with their `population`, and the name of each population."""
    unsigned = {"cohort"} if b"-" in grid.body else {"year", "cohort"}
    rows = grid.plain_rows(values, [name for name in grid.columns if name in unsigned])
    if rows is None:
        rows = parse_numbers(grid.rows(), values, None if grid.separator == ";" else ".")
    _check_last_number(grid, rows["line"][-1])
    if column := next((name for name in grid.columns if name in CODE_COLUMNS), None):
        refuse(rows, pl.col(column).is_null(), "the population's code is missing")
        codes = {text: text.upper() for text in rows[column].unique()}
        names = {code: NAMES.get(code, code) for code in codes.values()}
        population = pl.col(column).replace_strict(codes, return_dtype=CELL_TYPES["population"])
    else:
        code = (known_code(titled_name) or made_up_code(titled_name)) if titled_name else _code_in_path(path, grid.line)
        names = {code: NAMES.get(code, titled_name)}
        population = pl.lit(code, CELL_TYPES["population"])
    return _with_coordinates(rows.with_columns(population=population)), names


def _code_in_path(path: PurePosixPath, line: int) -> str:
    """Return the population whose code is in a file's name or folders, or raise InputError."""
    for code in sorted(IN_FILE_NAMES, key=len, reverse=True):
        if re.match(rf"{code}(?![A-Z])|(?i:{code})[._ -]|.*[a-z_. -]{code}_?H[MF]D", path.name):
            return code
    for folder in reversed(path.parent.parts[-3:]):
        if (code := known_code(folder)) and code in IN_FILE_NAMES:
            return code
    raise InputError("no title says which population this is; put its code in the name, as in SWE.Deaths_1x1.txt", line)


def _check_last_number(grid: Grid, line: int) -> None:
    """Raise InputError if the very last number has fewer decimals than the others.

    A cut there leaves every field in place.
    """
    if not grid.body[-1:].isspace():
        decimals = [len(found[1] or b"") for found in re.finditer(rb"\d(?:[.,](\d*))?$", grid.body[-3000:], re.M)]
        if len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]:
            raise InputError("the last number is shorter than the others; the file is cut off", line)


def _signed_number(label: str) -> int | None:
    """Parse a year or an age that may have a sign after it."""
    # A spreadsheet turns `12-` into -12 and `1921-` into -1921.
    return whole_number(label[1:] if re.fullmatch(r"-(12|\d{4})", label) else label.rstrip("+-"))


def _with_coordinates(rows: pl.DataFrame) -> pl.DataFrame:
    """Parse year, age and cohort, and add whether an age is open and whether a year closes the one before."""
    numbers = [_coordinate(rows, name) for name in ("year", "age", "cohort") if name in rows]
    is_open = pl.col("age").cast(pl.String).str.ends_with("+") if "age" in rows else pl.lit(False)
    if "openinterval" in rows:  # as R's HMDHFDplus marks it
        is_open |= pl.col("openinterval").str.to_lowercase().is_in(["true", "1"]) & (pl.col("age") != "12")
    closes_year = pl.col("year").str.contains("-", literal=True) if rows.schema.get("year") == pl.String else False
    return rows.with_columns(*numbers, closes_year=closes_year, is_open=is_open)


def _coordinate(rows: pl.DataFrame, name: str) -> pl.Series:
    """Parse a column of years, ages or cohorts as whole numbers, or raise InputError at one that is not."""
    text = rows[name].str.strip_chars_end("+-") if name == "age" else rows[name]
    number = text.cast(pl.UInt16, strict=False)
    if number.null_count() == (text.null_count() if name == "cohort" else 0):
        return number
    if name == "cohort":
        rows = rows.with_columns(pl.col(name).replace(".", None))
    else:
        refuse(rows, pl.col(name).is_null(), f"the {name} is missing")
    meanings = recode(rows, name, _signed_number, "a whole number")
    return rows[name].replace_strict(meanings, default=None, return_dtype=pl.Int32)


def _check_whole_years(rows: pl.DataFrame, top_age: int) -> None:
    """Raise InputError unless every year has the same rows up to the open age. Anything less has been cut."""
    ages = rows["age"].to_numpy()
    in_a_year = int(np.append(ages[1:] < ages[:-1], True).argmax()) + 1
    if ages[-1] >= top_age and ages.size % in_a_year == 0 and (ages.reshape(-1, in_a_year) == ages[:in_a_year]).all():
        return
    years = rows.group_by("population", "year", "closes_year").agg(
        pl.col("line", "age").max(), rows=pl.len().cast(pl.Int64)
    )
    short = (pl.col("age") < top_age) | (pl.col("rows") < pl.col("rows").median())
    if year := first_row_where(years, short):
        raise InputError(
            f"year {year['year']} has only {year['rows']} rows, up to age {year['age']}; "
            "the file is cut off or has lost rows, so download it again",
            year["line"],
        )


def cells_of(
    rows: pl.DataFrame, event: str, meanings: dict[str, Meaning], top_age: int, *, may_end_early: bool = False
) -> pl.DataFrame:
    """Return one block of cells for each column in `meanings`. A file that was saved anew may lack the oldest ages."""
    if "age" not in rows:
        rows = rows.rename({"cohort": "year"}, strict=False)
        shared = as_cells(rows, event=event, shape="year")
    else:
        oldest = rows.select(pl.col("age").max()).item()
        _check_whole_years(rows, oldest if may_end_early and 0.77 * top_age <= oldest < top_age else top_age)
        shape: pl.Expr | str = "square"
        if "cohort" in rows:
            # Open ages have no cohort, even in a file of triangles.
            square, triangle = pl.lit("square", CELL_TYPES["shape"]), pl.lit("triangle", CELL_TYPES["shape"])
            shape = pl.when(pl.col("cohort").is_null()).then(square).otherwise(triangle)
        shared = as_cells(rows, event=event, shape=shape, open_age=pl.col("is_open") | (pl.col("age") >= top_age))

    def block(column: str, meaning: Meaning) -> pl.DataFrame:
        """Return the cells of one column."""
        labels = {name: pl.lit(text, CELL_TYPES[name]) for name, text in vars(meaning).items()}
        if meaning.quantity == "population" and rows["closes_year"].any():
            before = pl.lit("population_before", CELL_TYPES["quantity"])
            labels["quantity"] = pl.when(rows["closes_year"]).then(before).otherwise(labels["quantity"])
        return shared.with_columns(value=rows[column], **labels)

    cells = pl.concat([block(column, meaning) for column, meaning in meanings.items()])
    if counts := [column for column, meaning in meanings.items() if meaning.quantity == "events"]:
        check_total_conserved(sum(float(rows[column].sum()) for column in counts), cells, rows["line"][0])
    return cells
