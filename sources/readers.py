"""Telling what a file is, and handing it to the reader of its format."""

import re
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import polars as pl

from ..schemas import limits
from ..schemas.cells import Reading
from ..schemas.errors import InputError, NotUsedError
from ..schemas.publishers import OWN_TABLE, PUBLISHERS, SYNTHETIC_MARK, USER
from ..schemas.thread_pool import work_ahead
from .attribution import as_official, borrowed_people, may_borrow
from .human_databases.hfd import NAMES_READ, is_hfd, read_hfd
from .human_databases.hmd import is_hmd_header, read_hmd, statistic_named
from .human_databases.titled_files import find_table, is_marked
from .input_files import InputFile, read_limited, unpacked
from .publisher_code import code_named
from .recipes.recipe import RecipeTable
from .tables.own_reading import guessed_tables, read_user_table, tidy_grid
from .tables.record_counts import HEAD_BYTES
from .tables.remarks import INSPECT
from .text.grid import head_of
from .text.sheets import Sheet, is_packed, sheets_of
from .united_nations.prospects import read_wpp, stream_wpp
from .united_nations.workbooks import OldRevisionError, read_un_workbook, skip_if_named_as_unused

_FILES_AT_ONCE = 4


class UnknownHeaderError(InputError):
    """Text in which no table is found."""

    advice = INSPECT


def read(input_file: InputFile) -> Reading:
    """Return the cells of one file. Raise InputError for a bad file and NotUsedError for a needless one."""
    tables = input_file.recipe.tables_for(input_file.origin) if input_file.recipe else [RecipeTable()]
    if input_file.stream and input_file.is_the_uns and (not input_file.recipe or may_borrow(tables)):
        reading = stream_wpp(input_file, people=bool(input_file.recipe))
        return _official_if_stated((input_file.recipe and borrowed_people(reading, tables)) or reading, input_file)
    if not (input_file.recipe or input_file.stored):
        skip_if_named_as_unused(input_file.path)
    is_streamed = (
        input_file.stream
        and all(recipe_table.get("records") for recipe_table in tables)
        and not is_packed(head_in(input_file))
    )
    sheets = [] if is_streamed else sheets_in(input_file)
    reading = _official_if_stated(_read_sheets(sheets, input_file, tables), input_file)
    if any(SYNTHETIC_MARK.encode() in sheet.text[:500] for sheet in sheets):
        reading = replace(reading, source="demo")
    guessed = [sheet.guessed_encoding for sheet in sheets[:1] if sheet.guessed_encoding]
    notes = [f"not UTF-8, so read as {name}; if names look wrong, give a recipe's `encoding`" for name in guessed]
    notes += reading.notes
    return _without_projections(replace(reading, notes=list(dict.fromkeys(notes))), input_file.last_year)


def _official_if_stated(reading: Reading, input_file: InputFile) -> Reading:
    """Make an own table's reading an office's, if its recipe says `official`."""
    is_official = input_file.recipe and input_file.recipe.is_official and reading.source == USER
    return as_official(reading) if is_official else reading


def head_in(input_file: InputFile) -> bytes:
    """Return a file's first bytes."""
    with input_file.open() as stream:
        return stream.read(HEAD_BYTES)


def sheets_in(input_file: InputFile) -> list[Sheet]:
    """Decode a whole file into sheets of text."""
    if input_file.stream:
        with unpacked(input_file.stream) as stream:
            return sheets_of(read_limited(stream), input_file.encoding)
    return sheets_of(input_file.content, input_file.encoding)


def _without_projections(reading: Reading, last_year: int) -> Reading:
    """Leave out the cells after `last_year`, with a warning.

    People of the next 1 January stay, as they close that year.
    """
    is_later = pl.col("year") - (pl.col("quantity") == "population").cast(pl.Int32) > last_year
    later = reading.cells.filter(is_later, pl.col("year") <= limits.YEARS[1]) if reading.source != "demo" else None
    if later is None or later.is_empty():
        return reading
    cells = reading.cells.filter(~is_later | (pl.col("year") > limits.YEARS[1]))
    if cells.is_empty():
        raise InputError(f"all its years are after {last_year}, and projections are not published", later["line"][0])
    warning = f"its years after {last_year} are left out as projections; a recipe can drop earlier ones too"
    return replace(reading, cells=cells, warnings=list(dict.fromkeys([*reading.warnings, warning])))


def read_ahead(input_files: Iterable[InputFile]) -> Iterator[tuple[InputFile, Future[Reading]]]:
    """Yield each file in turn with its reading, while the next are read on other threads."""
    return work_ahead(read, input_files, _FILES_AT_ONCE)


def _read_sheets(sheets: list[Sheet], input_file: InputFile, tables: list[RecipeTable]) -> Reading:
    """Read a file's sheets as a publisher's, as people that a recipe borrows, or as the user's own tables."""
    if workbook := _un_workbook(sheets, input_file, tables):
        return workbook
    tidy = tidy_grid(sheets)
    is_own = input_file.recipe or tidy
    reading = None if is_own else read_as_publishers(sheets, input_file)
    # An input that was stored as a table like any other stays one.
    was_own = input_file.stored and (input_file.stored.kind == OWN_TABLE)
    if input_file.recipe and sheets and may_borrow(tables) and not was_own and not tidy:
        reading = _borrowed(sheets, input_file, tables)
    if not reading and (is_own or b"Methods Protocol" not in sheets[0].text[:500]):
        reading = read_user_table(sheets, input_file, tables)
    if not reading:
        raise InputError("the table holds no numbers", tidy.line) if tidy else _unknown_header(sheets)
    return reading


def _un_workbook(sheets: list[Sheet], input_file: InputFile, tables: list[RecipeTable]) -> Reading | None:
    """Read one of the UN's workbooks, unless a recipe says how to read it as a plain table."""
    try:
        return read_un_workbook(sheets, input_file.path) if may_borrow(tables) else None
    except (InputError, NotUsedError) as error:
        # What a recipe names, or a home has read, goes on as a plain table.
        if input_file.recipe or (input_file.stored and input_file.stored.kind == OWN_TABLE):
            return None
        if isinstance(error, OldRevisionError):
            with suppress(InputError):
                if reading := read_user_table(sheets, input_file, tables):
                    return replace(reading, warnings=[*reading.warnings, f"it is {error}"])
        raise


def _borrowed(sheets: list[Sheet], input_file: InputFile, tables: list[RecipeTable]) -> Reading | None:
    """Read a publisher's file of people for a recipe, or return None if the file is no such thing."""
    try:
        theirs = read_wpp(sheets, input_file.path, people=True) or read_as_publishers(sheets, input_file)
    except (InputError, NotUsedError):
        # Without its title or its name, it may still do as a plain table; but not if it is plainly a publisher's.
        if re.search(rb"(?i)last modified|\\time_period", sheets[0].text[:500]):
            raise
        return None
    return theirs and borrowed_people(theirs, tables)


def read_as_publishers(sheets: list[Sheet], input_file: InputFile) -> Reading | None:
    """Read a file by its publisher's reader, or return None if it is no publisher's."""
    for publisher in PUBLISHERS.values():
        if publisher.reader and (reading := code_named(publisher.reader)(sheets, input_file.path)):
            return reading
    return _read_human_database(sheets, input_file)


def _read_human_database(sheets: list[Sheet], input_file: InputFile) -> Reading | None:
    """Read a file of HMD or HFD, or return None for any other."""
    for grid in filter(None, map(find_table, sheets)):
        try:
            if is_hmd_header(grid.columns):
                return read_hmd(grid, input_file.path)
            if is_hfd(grid):
                return read_hfd(grid, input_file.path)
        except (InputError, NotUsedError):
            # An office's table can have the same header.
            if is_marked(grid, input_file.path):
                raise
            return None
    expected_by_name = statistic_named(input_file.path) or NAMES_READ.search(input_file.path.stem)
    if input_file.in_archive and input_file.path.suffix.lower() == ".txt" and not expected_by_name:
        tables = guessed_tables(sheets, input_file, RecipeTable()) if sheets[0].text.count(b"\n") > 10 else []
        if not any(table.guess.variables for table in tables):
            raise NotUsedError("another text in the archive")
    return None


def _unknown_header(sheets: list[Sheet]) -> InputError:
    """Return the error for text without a table.

    It points at the last line of words above the first line of numbers.
    """
    lines = [line.decode(errors="ignore").strip() for sheet in sheets[:1] for line in head_of(sheet)]
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line]
    number, header = next(
        (
            above
            for above, (_, line) in pairwise(numbered)
            if re.search(r"\d{4}", line) and "modified" not in line.lower()
        ),
        numbered[0] if numbered else (1, ""),
    )
    # A line of numbers is no header, and may be somebody's record.
    shown = "" if len(re.findall(r"\d+", header)) > 3 else f" '{' '.join(header.split())[:100]}'"
    return UnknownHeaderError(
        f"unknown header{shown}: not a publisher's file, nor a table with headings such as year, age, births and women",
        number,
    )
