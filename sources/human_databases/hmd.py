"""Files of the Human Mortality Database and of its Japanese, Canadian and US sisters."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

import polars as pl

from ...demography.ages import OPEN_AGE
from ...schemas.cells import Reading
from ...schemas.declarations import SEXES
from ...schemas.errors import InputError, NotUsedError
from ..text.dates import vintage_in
from ..text.grid import Grid
from .titled_files import Meaning, cells_of, check_header, is_marked, plain_title, read_rows, skip_grouped

_LIFE_TABLE_COLUMNS = ["year", "age", "mx", "qx", "ax", "lx", "dx", "person_years", "tx", "ex"]
# Each statistic's words in a title, its file name, and what it holds.
_STATISTICS = [
    ("death rates", r"c?mx(_\d+x\d+)?", "rate"),
    ("deaths", r"deaths(_lexis|_\d+x\d+)?", "events"),
    ("exposure", r"c?exposures(_lexis|_\d+x\d+)?", "exposure"),
    ("population size", r"population5?", "population"),
    ("life table", r"[fmb]lt(per|coh)(_\d+x\d+)?", "life_table_rate"),
    ("life expectancy", r"e0(per|coh)(_\d+x\d+)?", "e0"),
    ("births", r"births", "births"),
]
_KINDS = {
    "rate": "death rates",
    "events": "deaths",
    "exposure": "exposures",
    "population": "population",
    "life_table_rate": "life tables",
    "e0": "published life expectancy",
    "cohort_e0": "published cohort life expectancy",
}


def is_hmd_header(columns: list[str]) -> bool:
    return bool({"female", "male", "mx", "female1"} & set(columns))


def statistic_named(path: PurePosixPath) -> tuple[str, str] | None:
    """Return the quantity that a file's name speaks of, and the part of the name that does."""
    for _, name, quantity in _STATISTICS:
        if found := re.search(rf"(?<![a-z]){name}(?![a-z])", re.sub(r"(?<=[a-z])(?=[A-Z]{3})", " ", path.stem).lower()):
            return quantity, found[0]
    return None


def read_hmd(grid: Grid, path: PurePosixPath) -> Reading:
    """Return the cells of an HMD table, or raise NotUsedError if no indicator needs it."""
    title = plain_title(grid.title)
    quantity, titled_name, detail = _identify(title, path, grid.line)
    by_cohort = bool(re.search(r"\(cohort|coh(_|$)|^c(mx|exposures)", detail))
    if quantity == "births" or (by_cohort and quantity != "e0"):
        raise NotUsedError("births by sex" if quantity == "births" else "cohort figures; they are rebuilt here")
    skip_grouped(grid)
    if by_cohort:
        quantity = "cohort_e0"

    if quantity == "population" and "female1" in grid.columns:
        grid = _januaries_of_r(grid)
    if quantity == "life_table_rate":
        if grid.header.count("lx") == 2:  # lx and Lx
            grid.header[len(grid.header) - 1 - grid.header[::-1].index("lx")] = "person_years"
        check_header(grid, _LIFE_TABLE_COLUMNS, ["sex", *_LIFE_TABLE_COLUMNS])
        meanings = {"mx": Meaning(quantity, _sex_of_life_table(detail, grid.line))}
    else:
        if quantity.endswith("e0"):
            check_header(grid, ["year", *SEXES], ["cohort", *SEXES])
        else:
            check_header(grid, ["year", "age", *SEXES], ["year", "age", "cohort", *SEXES])
        meanings = {sex: Meaning(quantity, sex) for sex in SEXES}

    rows, names = read_rows(grid, list(meanings), titled_name, path)
    cells = cells_of(
        rows,
        "any" if quantity == "population" else "death",
        meanings,
        OPEN_AGE,
        may_end_early=not title and is_marked(grid, path),
    )
    kind = _KINDS[quantity] + (" in triangles" if {"age", "cohort"} <= set(grid.columns) else "")
    return Reading(_database(title), kind, cells, names, *vintage_in(title))


def _januaries_of_r(grid: Grid) -> Grid:
    """Convert HMDHFDplus's population to HMD's layout. It has 1 January as `Female1`, and 31 December as `Female2`."""
    rows = grid.rows().with_columns(pl.col("year").cast(pl.Int32))
    opening, closing = (rows.select("year", "age", **{sex: f"{sex}{end}" for sex in SEXES}) for end in (1, 2))
    closing = closing.with_columns(pl.col("year") + 1)
    sign = pl.when(pl.col("year").is_in(opening["year"].implode())).then(pl.lit("-")).otherwise(pl.lit(""))
    both = pl.concat([opening.cast({"year": pl.String}), closing.with_columns(pl.col("year").cast(pl.String) + sign)])
    body = both.write_csv(separator=grid.separator, include_header=False).encode()
    return replace(grid, header=both.columns, body=body)


def _identify(title: str, path: PurePosixPath, line: int) -> tuple[str, str, str]:
    """Return a table's quantity, its population's name, and the words that describe it, from its title or file name."""
    matches = [(found, quantity) for words, _, quantity in _STATISTICS if (found := re.search(words, title, re.I))]
    if matches:
        found, quantity = min(matches, key=lambda match: match[0].start())
        return quantity, title[: found.start()].strip(" -"), title[found.start() :].lower()
    if named := statistic_named(path):
        return named[0], "", named[1]
    raise InputError(
        "neither a title nor the file's name says what these numbers are; name it as HMD does, "
        "such as SWE.Deaths_1x1.txt",
        line,
    )


def _sex_of_life_table(detail: str, line: int) -> str:
    """Return the sex that a life table's title or file name gives, or raise InputError."""
    for pattern, sex in ((r"\bfemale|^flt", "female"), (r"\bmale|^mlt", "male"), (r"total|both|^blt", "total")):
        if re.search(pattern, detail):
            return sex
    raise InputError("the title does not say which sex this life table is for", line)


def _database(title: str) -> str:
    """Return the source that a title names: one of HMD's sisters, else HMD itself."""
    marks = {"jmd": r"\bJMD\b", "chmd": r"\bCHMD\b|^Canada ?-", "usmdb": r"\bUSMDB\b"}
    return next((source for source, mark in marks.items() if re.search(mark, title, re.I)), "hmd")
