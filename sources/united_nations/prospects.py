"""The CSV files of World Population Prospects. Only countries' estimates are kept, and never projections."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import PurePosixPath

import polars as pl

from ...demography.ages import MAIN_AGES
from ...schemas.cells import MOST_LEFT_OUT, Reading, as_cells
from ...schemas.errors import InputError, NotUsedError
from ...schemas.populations import CODE_OF_ISO3, NAMES, spelling
from ..age_groups import spread_groups
from ..input_files import InputFile
from ..text import labels
from ..text.grid import first_grid, recode, refuse
from ..text.numbers import DecimalMark, parse_numbers, whole_number
from ..text.sheets import Sheet
from ..text.vocabulary import plain
from .csv_stream import blocks_of, header_of

REVISION = re.compile(r"WPP[ _-]?(\d{4})", re.I)
_YEARS_OF_ESTIMATES = re.compile(r"1950-(\d{4})")
# Up to this revision, the estimates are known to end in the year before it.
LATEST_KNOWN_REVISION = 2024
_COUNTRY, _ESTIMATES = 4, "Medium"
_PLACE_AND_TIME = ["loctypeid", "iso3_code", "variant", "time"]
_AGE = ["agegrpstart", "agegrpspan"]
_PUBLISHED = {
    "tfr": ("birth", "tfr", "female"),
    "mac": ("birth", "mean_age", "female"),
    "lex": ("death", "e0", "total"),
    "lexmale": ("death", "e0", "male"),
    "lexfemale": ("death", "e0", "female"),
}
_PEOPLE = {"popmale": "male", "popfemale": "female", "poptotal": "total"}

age, span = pl.col("age"), pl.col("span")


def _birth_rates(rows: pl.DataFrame) -> tuple[str, pl.DataFrame]:
    """Return the kind and the cells of a file of birth rates.

    Single ages run from 15 to 49 only; the five-year file has the ages beyond.
    """
    is_grouped = (rows["span"] > 1).any()
    rows = rows.with_columns(
        value=pl.col("asfr") / 1000,
        last_age=age + span - 1,
        **{name: pl.lit(text) for name, text in (("event", "birth"), ("sex", "female"), ("birth_order", "all"))},
        quantity=pl.lit("rate"),
        flags=pl.lit("" if is_grouped else "no_outer_ages"),
    )
    quantity = pl.when(age.is_between(*MAIN_AGES)).then("quantity").otherwise(pl.lit("outer_rate"))
    return "birth rates in age groups" if is_grouped else "birth rates", as_cells(
        spread_groups(rows), quantity=quantity
    )


def _death_rates(rows: pl.DataFrame) -> tuple[str, pl.DataFrame]:
    """Return the kind and the cells of a file of life tables."""
    sexes = "".join(f", {sex}" for sex in rows["sex"].unique().sort().cast(pl.String))
    cells = as_cells(rows, event="death", quantity="life_table_rate", open_age=span < 0, value=pl.col("mx"))
    return f"life tables{sexes}", cells


def _published(rows: pl.DataFrame) -> tuple[str, pl.DataFrame]:
    """Return the kind and the cells of the file of the UN's own indicators."""
    return "published indicators", pl.concat(
        as_cells(rows, event=event, quantity=quantity, sex=sex, shape="year", value=pl.col(name))
        for name, (event, quantity, sex) in _PUBLISHED.items()
    )


def _people(rows: pl.DataFrame) -> tuple[str, pl.DataFrame]:
    """Return the kind and the cells of a file of people, which are in thousands.

    They are those of 1 July, unless the file's name says 1 January.
    """
    rows = rows.cast({"population": pl.String}).unpivot(
        list(_PEOPLE), index=["line", "population", "year", "age", "span"], variable_name="sex"
    )
    rows = rows.with_columns(
        pl.col("sex").replace(_PEOPLE),
        pl.col("value") * 1000,
        last_age=age + span - 1,
        open_age=span < 0,
        **{name: pl.lit(text) for name, text in (("event", "any"), ("birth_order", "all"), ("quantity", "exposure"))},
        flags=pl.lit(""),
    )
    return "people", as_cells(spread_groups(rows))


@dataclass(frozen=True)
class _Kind:
    keys: list[str]
    values: list[str]
    cells: Callable[[pl.DataFrame], tuple[str, pl.DataFrame]]

    @property
    def columns(self) -> list[str]:
        return [*_PLACE_AND_TIME, *self.keys, *self.values]


_KINDS = [
    _Kind(_AGE, ["asfr"], _birth_rates),
    _Kind([*_AGE, "sex"], ["mx"], _death_rates),
    _Kind([], list(_PUBLISHED), _published),
]
_OF_PEOPLE = _Kind(_AGE, list(_PEOPLE), _people)


def stream_wpp(input_file: InputFile, *, people: bool = False) -> Reading:
    """Read one of the UN's CSV files a block at a time. Its files of `people` are of use only to a recipe."""
    kind = _kind_of(header_of(input_file.open), 1, people)
    return _reading(kind, blocks_of(input_file, kind.columns, _ESTIMATES.encode(), "iso3_code"), input_file.path, ".")


def read_wpp(sheets: list[Sheet], path: PurePosixPath, *, people: bool = False) -> Reading | None:
    """Read one of the UN's CSV files that was saved again in another form, or return None for another kind of file."""
    grid = first_grid(sheets, b"locid", lambda names: {"locid", "variant", "time"} <= set(names))
    if grid is None:
        return None
    kind = _kind_of(grid.columns, grid.line, people)
    return _reading(kind, [grid.rows().select("line", *kind.columns)], path, grid.usual_mark)


def _kind_of(header: list[str], line: int, people: bool) -> _Kind:
    """Return the kind of UN file that has this header, or raise an error if it is not used or lacks a column."""
    kind = next((kind for kind in ([_OF_PEOPLE] if people else _KINDS) if kind.values[0] in header), None)
    if kind is None:
        raise NotUsedError("a UN table that no indicator needs")
    if lacking := [name for name in kind.columns if name not in header]:
        raise InputError(f"the UN's table lacks the columns {', '.join(lacking)}; use the file as published", line)
    return kind


def _revision_in(path: PurePosixPath) -> int:
    """Return the year of the revision in a file's name or folders, or raise InputError."""
    for part in reversed(path.parts[-4:]):
        if found := REVISION.search(part):
            return int(found[1])
    raise InputError(
        "nothing tells the UN's estimates from its projections but the revision; "
        "keep that in the file's name, as in WPP2024_Fertility_by_Age1.csv"
    )


def last_year_of_estimates(name: str) -> int | None:
    """Return the last year of estimates that a file's name gives, as in `…_1950-2023.csv`, if it gives one."""
    revision, years = REVISION.search(name), _YEARS_OF_ESTIMATES.search(name)
    return int(years[1]) if revision and years and int(years[1]) <= int(revision[1]) else None


def _reading(kind: _Kind, blocks: Iterable[pl.DataFrame], path: PurePosixPath, mark: DecimalMark | None) -> Reading:
    """Turn the blocks of rows of one UN file into a reading of its countries' estimates."""
    revision, faults = _revision_in(path), {}
    last_year, warnings = last_year_of_estimates(path.name) or revision - 1, []
    if revision > LATEST_KNOWN_REVISION and not last_year_of_estimates(path.name):
        warnings.append(
            f"its name does not say where the UN's estimates end, so years up to {last_year} are taken for estimates. "
            f"If the life tables' names end in another year, add that to this name, as in _1950-{last_year - 1}.csv"
        )
    estimates = (_estimates(block, last_year) for block in blocks)
    parts = [_with_numbers(_with_age_and_sex(rows), kind, mark, faults) for rows in estimates if rows.height]
    if not parts:
        raise NotUsedError(
            f"it has no country's estimates; aggregates, and projections from {last_year + 1}, are not used"
        )
    rows = pl.concat(parts).filter(~pl.col("population").is_in(list(faults)))
    if kind.keys:
        _check_last_schedule(rows)
    name, cells = kind.cells(rows.cast({"population": pl.String}) if kind is _KINDS[0] else rows)
    if kind is _OF_PEOPLE and re.search("1 ?jan", path.name, re.I):
        cells = as_cells(cells, quantity="population")
    return Reading("wpp", name, cells, _names_in(rows), date(revision, 1, 1), faults=faults, warnings=warnings)


def birth_rates_reading(rows: pl.DataFrame, revision: int) -> Reading:
    """Turn rows of `asfr` per 1,000 women, each with its `age` and `span`, into a reading."""
    name, cells = _birth_rates(rows.cast({"population": pl.String}))
    return Reading("wpp", name, cells, _names_in(rows), date(revision, 1, 1))


def _names_in(rows: pl.DataFrame) -> dict[str, str]:
    """Return the name of each population in some rows, by its code."""
    return {code: NAMES.get(code, code) for code in rows["population"].unique().cast(pl.String).sort()}


def _whole(rows: pl.DataFrame, name: str, expected: str) -> pl.Expr:
    """Parse a column as whole numbers, or raise InputError that says what was `expected`."""

    def signed(text: str) -> int | None:
        """Parse a whole number that may be negative."""
        number = whole_number(text.lstrip("-−"))
        return -number if number and text.startswith(("-", "−")) else number

    return pl.col(name).replace_strict(recode(rows, name, signed, expected), default=None, return_dtype=pl.Int32)


def _estimates(rows: pl.DataFrame, last_year: int) -> pl.DataFrame:
    """Keep the countries' estimates. They and the projections are both `Medium`, so only the year tells them apart."""
    medium = [text for text in rows["variant"].drop_nulls().unique() if spelling(plain(text)) == _ESTIMATES.lower()]
    rows = rows.filter(pl.col("iso3_code").is_not_null(), pl.col("variant").is_in(medium))
    rows = rows.filter(_whole(rows, "loctypeid", "a whole number") == _COUNTRY)
    return countries_estimates(rows, last_year)


def countries_estimates(rows: pl.DataFrame, last_year: int) -> pl.DataFrame:
    """Keep the rows that have an `iso3_code` and a `time` up to the last year, and add `population` and `year`."""
    rows = rows.filter(pl.col("iso3_code").is_not_null())
    refuse(rows, pl.col("time").is_null(), "the year is missing")
    rows = rows.with_columns(year=_whole(rows, "time", "a year")).filter(pl.col("year") <= last_year)
    codes = recode(rows, "iso3_code", _our_code, "three letters")
    return rows.with_columns(population=pl.col("iso3_code").replace_strict(codes, return_dtype=pl.Categorical))


def _our_code(text: str) -> str | None:
    """Return our code for an ISO code, or None if the text is not three letters."""
    code = text.strip().upper()
    return CODE_OF_ISO3.get(code, code) if re.fullmatch("[A-Z]{3}", code) else None


def _with_age_and_sex(rows: pl.DataFrame) -> pl.DataFrame:
    """Parse the ages and sexes, where a file has them. Raise NotUsedError for abridged life tables."""
    keys = {}
    for name in {*_AGE, "sex"} & set(rows.columns):
        refuse(rows, pl.col(name).is_null(), f"the {name} is missing")
    if _AGE[0] in rows:
        keys |= {"age": _whole(rows, _AGE[0], "an age"), "span": _whole(rows, _AGE[1], "a number of years")}
    if "sex" in rows:
        sexes = recode(rows, "sex", labels.sex, "Female, Male or Total")
        keys["sex"] = pl.col("sex").replace_strict(sexes, return_dtype=pl.Categorical)
    rows = rows.with_columns(**keys).drop(*_PLACE_AND_TIME, *_AGE, strict=False)
    if "mx" in rows and (rows["span"] > 1).any():
        raise NotUsedError("the UN's abridged life tables; its complete ones are used")
    return rows


def _with_numbers(rows: pl.DataFrame, kind: _Kind, mark: DecimalMark | None, faults: dict[str, str]) -> pl.DataFrame:
    """Parse the values, leaving out the few countries that have a bad number, whose `faults` are noted."""
    while True:
        try:
            numbers = parse_numbers(rows, kind.values, mark)
            refuse(numbers, pl.any_horizontal(pl.col(kind.values) < 0), "a value is negative")
            return numbers
        except InputError as error:
            code = rows.filter(line=error.line)["population"][0]
            faults.setdefault(code, str(error))
            if len(faults) > MOST_LEFT_OUT:
                raise InputError(next(iter(faults.values()))) from None
            rows = rows.filter(pl.col("population") != code)


def _check_last_schedule(rows: pl.DataFrame) -> None:
    """Raise InputError if the last year lacks the oldest ages, as when a file is cut at the end of a line."""
    keys = [name for name in ("population", "sex", "year") if name in rows]
    oldest = rows.join(rows.select(keys).tail(1), keys, "semi")["age"].max()
    if oldest != rows["age"].max():
        raise InputError(f"the last year ends at age {oldest}; the file is cut off", rows["line"][-1])
