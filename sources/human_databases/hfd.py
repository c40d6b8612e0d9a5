"""Files of the Human Fertility Database."""

import re
from pathlib import PurePosixPath

import polars as pl

from ...schemas.cells import Reading
from ...schemas.errors import InputError, NotUsedError
from ..text.dates import vintage_in
from ..text.grid import Grid
from .titled_files import CODE_COLUMNS, Meaning, cells_of, check_header, plain_title, read_rows

_OPEN_AGE = 55
_ORDERS = {"1": "1", "2": "2", "3": "3", "4": "4", "5p": "5+"}
_PARITIES = {"e0x": "1", "e1x": "2", "e2x": "3", "e3x": "4", "e4px": "5+"}
# The words with which a title goes on after the country's name.
_TITLE_OPENING = re.compile(
    r"\b(live births|female|period|cohort|conditional|tempo-adjusted|parity-|completed|total fertility)", re.I
)
_TITLES_READ = re.compile(
    r"(live births|female population exposure|period fertility rates).*(triangles|squares)"
    r"|conditional fertility rates by|female exposure to risk by",
    re.I,
)
NAMES_READ = re.compile(r"(?<![a-z])((births|expos|asfr)(TR|RR)(bo|pa)?|mi)$")


def _by_order(quantity: str, total: str, stem: str) -> dict[str, Meaning]:
    """Return the meanings of a column for all births, and of those for each order, whose names start with `stem`."""
    orders = {stem + suffix: Meaning(quantity, birth_order=order) for suffix, order in _ORDERS.items()}
    return {total: Meaning(quantity)} | orders


_BY_AGE = {
    "births": _by_order("events", "total", "b"),
    "birth rates": _by_order("rate", "asfr", "asfr"),
    "exposures": {"exposure": Meaning("exposure")},
    "conditional birth rates": {f"m{key}x": Meaning("hazard", birth_order=order) for key, order in _ORDERS.items()},
    "exposures by parity": {key: Meaning("parity_exposure", birth_order=order) for key, order in _PARITIES.items()},
}
_SUMMARIES = {
    f"published {quantity}": _by_order(quantity, stem, stem)
    for stem, quantity in {
        "tfr": "tfr",
        "adjtfr": "tfr_adj",
        "mab": "mean_age",
        "patfr": "table_quantum",
        "tmab": "table_mean_age",
        "ccf": "cfr",
    }.items()
}


def _kind_of(columns: list[str]) -> tuple[str, dict[str, Meaning]] | None:
    """Return the kind of HFD table that has these columns, with their meanings, or None if none has."""
    for kind, meanings in (_BY_AGE if "age" in columns else _SUMMARIES).items():
        if next(iter(meanings)) in columns:
            return kind, {name: meaning for name, meaning in meanings.items() if name in columns}
    return None


def is_hfd(grid: Grid) -> bool:
    """Return whether a table's title or header is one of HFD's."""
    title = plain_title(grid.title)
    titled = _TITLES_READ.search(title) or (re.search(r"last modified", title, re.I) and "rotocol" not in title)
    return bool(titled or _kind_of(grid.columns))


def read_hfd(grid: Grid, path: PurePosixPath) -> Reading:
    """Return the cells of an HFD table, or raise NotUsedError if no indicator needs it."""
    title = plain_title(grid.title)
    if re.search(r"census|register", title, re.I) or re.search(r"(mi|RRpa|patfr|pmab)c$", path.stem):
        raise NotUsedError("census-based figures")
    is_slanted = re.search(r"parallelogram", title, re.I) or re.search(r"V[HV](bo)?$", path.stem)
    if is_slanted and "ccf" not in grid.columns:
        raise NotUsedError("cohort figures or Lexis parallelograms; they are rebuilt here")
    found = _kind_of(grid.columns)
    if found is None and (_TITLES_READ.search(title) or NAMES_READ.search(path.stem)):
        raise InputError(f"unknown header '{' '.join(grid.columns)}' for this HFD table", grid.line)
    if found is None:
        raise NotUsedError("an HFD table that no indicator needs")

    kind, meanings = found
    if kind in _BY_AGE:
        whole = list(_BY_AGE[kind])
        options = [whole[:1], whole] if kind in ("births", "birth rates") else [whole]
        check_header(grid, *(["year", "age", *cohort, *names] for names in options for cohort in ([], ["cohort"])))
    opening = _TITLE_OPENING.search(title)
    titled_name = title[: opening.start()].strip() if opening and not CODE_COLUMNS & set(grid.columns) else ""
    rows, names = read_rows(grid, list(meanings), titled_name, path)
    if kind in ("conditional birth rates", "exposures by parity"):
        rows = _dots_as_zero(rows, list(meanings), from_age=45 if kind == "exposures by parity" else 0)
    elif len(meanings) > 1:
        kind += " by order"
    if {"age", "cohort"} <= set(grid.columns):
        kind += " in triangles"
    return Reading("hfd", kind, cells_of(rows, "birth", meanings, _OPEN_AGE), names, *vintage_in(title))


def _dots_as_zero(rows: pl.DataFrame, columns: list[str], from_age: int) -> pl.DataFrame:
    """Read missing values from `from_age` on as zero.

    Inside a year that has data, HFD prints a dot where too few women are at risk.
    """
    has_data = pl.any_horizontal(pl.col(columns).is_not_null()).any().over("population", "year")
    zero = pl.when(has_data & (pl.col("age") >= from_age)).then(0.0)
    return rows.with_columns(pl.col(columns).fill_null(zero))
