"""Finding a header in a sheet, and the rows of text under it with their line numbers."""

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from .regular_csv import IrregularTextError, regular_blocks
from .sheets import Sheet

SPACES = " "
DELIMITERS = "\t;,|"
_HEAD_LINES = 60
_ROWS_AT_ONCE = 50_000
_REMARK = re.compile(r"\s*(#|\*|(sources?|notes?|footnotes?|exported|generated|fuente|quelle)\b)", re.I)


@dataclass(frozen=True)
class Grid:
    """A header, the title above it and the text below it."""

    sheet: Sheet
    title: str
    header: list[str]  # trimmed; "" over an unnamed column
    line: int
    separator: str
    body: bytes
    body_line: int
    has_sections: bool = False  # a line of one field then heads the rows under it, and is not a cut one

    @property
    def columns(self) -> list[str]:
        return [name for name in self.header if name]

    @property
    def usual_mark(self) -> Literal["."] | None:
        """The decimal mark where the numbers themselves leave it open."""
        return "." if self.sheet.typed or self.separator == "," else None

    def rows(self, labels: Collection[str] = ()) -> pl.DataFrame:
        """Return the trimmed text under each name, null where empty, and `line`. Empty rows are left out.

        In delimited text, the columns named in `labels` are categories, which take a quarter of the memory.
        """
        if repeated := [name for name in self.columns if self.columns.count(name) > 1 or name == "line"]:
            raise InputError(f"the header holds '{repeated[0]}' twice, or may not hold it", self.line)
        rows = self._spaced_rows() if self.separator == SPACES else self._delimited_rows(labels)
        if rows.is_empty():
            raise InputError("there are no rows under the header; the file may be cut off", self.line)
        return rows

    def plain_rows(self, numbers: list[str], integers: list[str]) -> pl.DataFrame | None:
        """Read a flawless file of spaced columns the quick way: typed at once, with a dot as null.

        None for any other file, which `rows` then reads or faults.
        """
        if self.separator != SPACES or len({*self.header, "line"}) <= len(self.header):
            return None
        text, fields = self._single_spaced()
        try:
            rows = self._split(text, dict.fromkeys(numbers, pl.Float64) | dict.fromkeys(integers, pl.UInt16), ".")
        except pl.exceptions.ComputeError:
            return None
        is_regular = 0 < fields == rows.height * len(self.header) and rows[""].null_count() == rows.height
        return rows if is_regular and all(math.isfinite(rows[name].sum()) for name in numbers) else None

    def _single_spaced(self) -> tuple[bytes, int]:
        """Return the body with one space after each field, and the number of fields."""
        codes = np.frombuffer(self.body, np.uint8)
        printed = codes > ord(" ")
        ends = printed[:-1] > printed[1:]
        keep = printed | (codes == ord("\n"))
        keep[1:] |= ends
        return codes[keep].tobytes().replace(b"\t", b" "), int(np.count_nonzero(ends) + printed[-1:].sum())

    def _split(self, text: bytes, types: dict[str, Any], missing: str | None = None) -> pl.DataFrame:
        """Split single-spaced text into columns. A last column without a name catches fields beyond the header."""
        return pl.read_csv(
            " ".join([*self.header, "\n"]).encode() + text,
            separator=" ",
            quote_char=None,
            schema=dict.fromkeys([*self.header, ""], pl.String) | types,
            null_values=missing,
            truncate_ragged_lines=True,
        ).with_row_index("line", self.body_line)

    def _spaced_rows(self) -> pl.DataFrame:
        """Read the rows of text in spaced columns, or raise InputError at one with the wrong number of fields."""
        rows = self._split(self._single_spaced()[0], {})
        if rows[self.header[0]].has_nulls():
            rows = rows.drop_nulls(self.header[0])
        if rows[self.header[-1]].has_nulls() or rows[""].null_count() < rows.height:
            row = first_row_where(rows, pl.nth(-2).is_null() | pl.nth(-1).is_not_null()) or {}
            raise self._ragged(len(self.sheet.text.split(b"\n")[row["line"] - 1].split()), row["line"])
        return rows.drop("")

    def _delimited_rows(self, labels: Collection[str]) -> pl.DataFrame:
        """Read the rows of delimited text: the quick way if it is regular, else record by record."""
        categories = dict.fromkeys(set(labels) & set(self.columns), pl.Categorical)
        try:
            return pl.concat([rows.cast({**categories}) for rows in self._regular_blocks()])
        except IrregularTextError:
            return pl.concat([rows.cast({**categories}) for rows in self._blocks_of_records()])

    def _regular_blocks(self) -> Iterator[pl.DataFrame]:
        """Yield blocks of rows the quick way, or raise IrregularTextError if a row may be a note or a header."""
        named = {str(position): name for position, name in enumerate(self.header) if name}
        for block in regular_blocks(self.body, self.separator, len(self.header), self.body_line):
            rows = block.select("line", *(pl.col(position).alias(name) for position, name in named.items()))
            has_notes = any(_REMARK.match(text) for text in block["0"].drop_nulls().unique())
            heading = self.columns[0]
            repeats_header = any(text.lower() == heading.lower() for text in rows[heading].drop_nulls().unique())
            if has_notes or repeats_header:
                raise IrregularTextError
            yield rows

    def _blocks_of_records(self) -> Iterator[pl.DataFrame]:
        """Yield blocks of rows, read record by record."""
        schema = {"line": pl.UInt32} | dict.fromkeys(self.columns, pl.String)
        unread = self._records()
        yield pl.DataFrame(schema=schema)
        while batch := list(islice(unread, _ROWS_AT_ONCE)):
            rows = pl.DataFrame(batch, schema, orient="row")
            yield rows.with_columns(pl.exclude("line").str.strip_chars().replace("", None))

    def _records(self) -> Iterator[list[Any]]:
        """Yield each record's line and values, passing over notes and repeated headers."""
        named = [position for position, name in enumerate(self.header) if name]
        header = [self.header[position].lower() for position in named]
        for line, fields in records(self.body, self.separator, self.body_line):
            if not "".join(fields).strip() or is_remark(fields):
                continue
            if self.has_sections and len(fields) == 1:
                fields += [""] * (len(self.header) - 1)
            if len(fields) <= named[-1] or "".join(fields[len(self.header) :]).strip():
                raise self._ragged(len(fields), line)
            values = [fields[position] for position in named]
            if values[0].strip().lower() != header[0] or [v.strip().lower() for v in values] != header:
                yield [line, *values]

    def _ragged(self, found: int, line: int) -> InputError:
        """Return the error for a row that has `found` fields, unlike the header."""
        hint = "the file may be cut off" if found < len(self.header) else "a value may hold the separator"
        return InputError(f"{found} fields where the header has {len(self.header)}; {hint}", line)


def is_remark(fields: list[str]) -> bool:
    """Return whether a row is a footnote: one cell that opens as such lines do."""
    return bool(_REMARK.match(fields[0])) and not re.search(r"^\s*[\d.,]+\s*$", "\n".join(fields[1:]), re.M)


def records(text: bytes, separator: str, line: int = 1) -> Iterator[tuple[int, list[str]]]:
    """Yield the fields of delimited text, each record with the line on which it starts."""
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="\n")
    reader, start = csv.reader(lines, delimiter=separator, skipinitialspace=True), line
    try:
        for fields in reader:
            yield start, fields
            start = line + reader.line_num
    except csv.Error as error:
        raise InputError(f"the text cannot be split into fields ({error}); check its quotes", start) from error


def head_of(sheet: Sheet, lines: int = _HEAD_LINES) -> list[bytes]:
    """Return a sheet's first lines."""
    return sheet.text[:500_000].split(b"\n", lines)[:lines]


def find_grid(
    sheet: Sheet, hint: bytes, is_header: Callable[[list[str]], bool], separators: str = DELIMITERS, skip: int = 0
) -> Grid | None:
    """Return the table under the first line near the top that matches `hint` and, split in some way, is a header."""
    head = head_of(sheet)
    for index, raw in enumerate(head if re.search(hint, b"\n".join(head).lower()) else []):
        if index < skip or not re.search(hint, raw, re.I):
            continue
        line = raw.decode(errors="ignore")
        for separator in separators:
            fields = line.split() if separator == SPACES else next(records(line.encode(), separator))[1]
            header = [name.strip().lower() for name in fields]
            if is_header([name for name in header if name]):
                title = b"\n".join(head[:index]).decode()
                start = sum(map(len, head[: index + 1])) + index + 1
                return Grid(sheet, title, header, index + 1, separator, sheet.text[start:], index + 2)
    return None


def first_grid(
    sheets: list[Sheet], hint: bytes, is_header: Callable[[list[str]], bool], separators: str = DELIMITERS
) -> Grid | None:
    """Return the table that `find_grid` finds in the first sheet that has one."""
    return next(filter(None, (find_grid(sheet, hint, is_header, separators) for sheet in sheets)), None)


def first_row_where(rows: pl.DataFrame, condition: pl.Expr) -> dict[str, Any] | None:
    """Return the row on the earliest line that meets a condition, or None."""
    found = rows.filter(condition)
    return None if found.is_empty() else found.sort("line").row(0, named=True)


def refuse(rows: pl.DataFrame, condition: pl.Expr, cause: str, error: type[InputError] = InputError) -> None:
    """Raise an error at the first row that meets `condition`. `cause` may quote its columns in braces."""
    if row := first_row_where(rows, condition):
        shown = {name: "" if value is None else str(value)[:60] for name, value in row.items()}
        raise error(cause.format_map(shown), row["line"])


def recode(rows: pl.DataFrame, column: str, meaning: Callable[[str], Any], expected: str) -> dict[str, Any]:
    """Return what each distinct text of a column means, or raise InputError where `meaning` gives None."""
    meanings = {text: meaning(text) for text in rows[column].drop_nulls().unique()}
    if unknown := [text for text, meant in meanings.items() if meant is None]:
        refuse(rows, pl.col(column).is_in(unknown), f"unknown {column} '{{{column}}}'; expected {expected}")
    return meanings
