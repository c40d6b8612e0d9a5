"""The UN's workbooks, which people download by hand. Those of fertility rates are read, and the others are named."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import NamedTuple

import polars as pl

from ...demography.ages import MAIN_AGES
from ...schemas.cells import Reading
from ...schemas.errors import InputError, NotUsedError
from ..text.grid import Grid, find_grid, head_of, refuse
from ..text.numbers import parse_numbers, whole_number
from ..text.sheets import Sheet
from .prospects import LATEST_KNOWN_REVISION, birth_rates_reading, countries_estimates

_COUNTRY_CODE, _YEAR = "iso3alphacode", "year"
_PLACE = "regionsubregioncountryorarea"
# As in `POP/DB/WPP/Rev.2022/FERT/F02`, and in `WPP2024_FERT_F02_FERTILITY_RATES_….xlsx`.
_IN_TITLE = re.compile(r"POP/DB/WPP/Rev\. ?(\d{4})/(?:SA\d/)?([A-Z]*)/?F?(\d*)", re.I)
_IN_NAME = re.compile(r"WPP[ _-]?(\d{4})_(?:SA\d_)?(FERT|MORT|POP|GEN|MIGR|INT)_F(\d\d)", re.I)
# Earlier revisions have periods of five years, and number their files in another way.
_FIRST_YEARLY_REVISION = 2022
_AGES_OF_RATES = {
    1: {str(age): (age, 1) for age in range(MAIN_AGES[0], MAIN_AGES[1] + 1)},
    2: {f"{age}-{age + 4}": (age, 5) for age in range(10, 55, 5)},
}
_FERTILITY_FILES = "WPP{0}_Fertility_by_Age1.csv.gz and WPP{0}_Fertility_by_Age5.csv.gz"
_LIFE_TABLES = "WPP{0}_Life_Table_Complete_Medium_Both_1950-{1}.csv.gz and those for Female and Male"
_INSTEAD = {
    "FERT": f"{_FERTILITY_FILES}, or the workbooks FERT_F01 and FERT_F02",
    "MORT": _LIFE_TABLES,
    "POP": "WPP{0}_PopulationBySingleAgeSex_Medium_1950-{1}.csv.gz, for a recipe that sets your events beside it",
}


class OldRevisionError(NotUsedError):
    """A workbook from before the yearly revisions. Its periods may still be read as a plain table."""


class Workbook(NamedTuple):
    """Which of the UN's workbooks a file is."""

    revision: int
    topic: str
    number: int

    @property
    def has_birth_rates(self) -> bool:
        """Whether it is one of the two workbooks that are read."""
        return self.revision >= _FIRST_YEARLY_REVISION and self.topic == "FERT" and self.number in _AGES_OF_RATES

    def not_used(self) -> NotUsedError:
        """Return the reason for skipping this workbook, with the files that serve its purpose."""
        revision = max(self.revision, LATEST_KNOWN_REVISION)
        files = _INSTEAD.get(self.topic, f"{_FERTILITY_FILES} for births, and {_LIFE_TABLES} for deaths")
        return (NotUsedError if self.revision >= _FIRST_YEARLY_REVISION else OldRevisionError)(
            f"a workbook of the UN's that is not read as the UN's; fetch {files.format(revision, revision - 1)} "
            "instead. `tempo-atlas refresh --source wpp` fetches the UN's births and deaths"
        )


def _workbook(found: re.Match[str] | None) -> Workbook | None:
    """Return the workbook that a match in a title or a name stands for."""
    return found and Workbook(int(found[1]), found[2].upper(), int(found[3] or 0))


def skip_if_named_as_unused(path: PurePosixPath) -> None:
    """Raise NotUsedError for an unused workbook under the UN's own name. Some are too large to be opened."""
    named = _workbook(_IN_NAME.match(path.name))
    if named and named.revision >= _FIRST_YEARLY_REVISION and not named.has_birth_rates:
        raise named.not_used()


def read_un_workbook(sheets: list[Sheet], path: PurePosixPath) -> Reading | None:
    """Read the countries' estimated birth rates, from a workbook or a sheet saved as text. None for another file."""
    grids = list(filter(None, map(_grid_in, sheets)))
    if not grids:
        return None
    titles = b"\n".join(line for grid in grids for line in head_of(grid.sheet, grid.line)).decode(errors="ignore")
    workbook = _workbook(_IN_TITLE.search(titles) or _IN_NAME.search(path.name))
    if workbook is None:
        raise InputError(
            "it has the header of the UN's workbooks, but nothing tells which it is, and those of births and of rates "
            "look alike; keep the title of World Population Prospects above the header, or start the file's name as "
            f"the UN does, as in WPP{LATEST_KNOWN_REVISION}_FERT_F02",
            grids[0].line,
        )
    if not workbook.has_birth_rates:
        raise workbook.not_used()
    rates = list(_rates_in(grids, workbook))
    if not rates:
        raise NotUsedError(
            f"it has no country's estimates; aggregates, and projections from {workbook.revision}, are not used. "
            "The estimates are in the sheet Estimates of the UN's workbook"
        )
    return birth_rates_reading(pl.concat(rates), workbook.revision)


def _letters(heading: str) -> str:
    """Return a heading without its punctuation, which R and Stata rewrite."""
    return re.sub(r"[\W_]", "", heading)


def _grid_in(sheet: Sheet) -> Grid | None:
    """Find the UN's header. Other tables have a column of ISO codes too, so that alone counts only under its title."""
    has_title = _IN_TITLE.search(b"\n".join(head_of(sheet)).decode(errors="ignore"))

    def is_header(headings: list[str]) -> bool:
        """Return whether these headings are those of one of the UN's workbooks."""
        found = set(map(_letters, headings))
        has_codes = _COUNTRY_CODE in found and (has_title is not None or "variant" in found)
        return len(found) > 3 and (_PLACE in found or has_codes)

    return find_grid(sheet, b"subregion|iso3.?alpha", is_header)


def _rates_in(grids: list[Grid], workbook: Workbook) -> Iterator[pl.DataFrame]:
    """Yield each sheet's estimates, with a row for each country, year and age."""
    ages = _AGES_OF_RATES[workbook.number]
    for grid in grids:
        columns = _columns_of(grid, list(ages))
        rows = grid.rows().select("line", **{name: pl.col(heading) for name, heading in columns.items()})
        rows = countries_estimates(rows.rename({_COUNTRY_CODE: "iso3_code", _YEAR: "time"}), workbook.revision - 1)
        if rows.height:
            rows = parse_numbers(rows, list(ages), grid.usual_mark)
            refuse(rows, pl.any_horizontal(pl.col(list(ages)) < 0), "a value is negative")
            yield pl.concat(
                rows.select("line", "population", "year", asfr=label, age=pl.lit(age), span=pl.lit(span))
                for label, (age, span) in ages.items()
            )


def _columns_of(grid: Grid, ages: list[str]) -> dict[str, str]:
    """Return the heading of the country's code, of the year and of each age."""
    columns = {_age_in(heading) or _letters(heading): heading for heading in grid.columns}
    if lacking := [name for name in (_COUNTRY_CODE, _YEAR, *ages) if name not in columns]:
        shown = ", ".join(lacking).replace(_COUNTRY_CODE, "ISO3 Alpha-code")
        raise InputError(f"the UN's table lacks the columns {shown}; keep its columns as published", grid.line)
    return {name: columns[name] for name in (_COUNTRY_CODE, _YEAR, *ages)}


def _age_in(heading: str) -> str | None:
    """Return the age or group in a heading, as the UN writes it."""
    # Excel takes 10-14 for a date, and R puts an X before a number.
    if re.fullmatch(r"oct\W*14|14\W*oct|\d{4}-10-(01|14)\b.*|10/14/\d{4}", heading):
        return "10-14"
    if (age := whole_number(heading.removeprefix("x"))) is not None:
        return str(age)
    group = re.fullmatch(r"x?(\d\d)[\W_]+(\d\d)", heading)
    return group and f"{group[1]}-{group[2]}"
