"""Finding the table in a sheet of unknown layout: its separator, its rows of headings, and where its notes begin."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace

import polars as pl

from ...schemas.errors import InputError
from ...schemas.publishers import SYNTHETIC_MARK
from ..text import labels
from ..text.grid import DELIMITERS, SPACES, Grid, head_of, is_remark, records
from ..text.numbers import DecimalMark, is_number
from ..text.sheets import Sheet
from .blocks import unfolded_blocks
from .headings import heading_of, role_of, spanning_heading
from .sections import SECTION, with_sections

# Excel's way to name the separator. As words of a title it would be September.
_SEPARATOR_LINE = re.compile(r'\A"?sep=.*', re.I)
# Our own column beside a user's, and what Polars would take for a pattern. Such a heading gets a full stop.
_RESERVED = re.compile(r"line|\*|\^.*\$", re.I)

_MOST_HEADER_ROWS = 6

Line = tuple[int, list[str]]
Headings = dict[str, tuple[str, ...]]  # for each column's name, its cell in each row of the header


@dataclass(frozen=True)
class Header:
    """A table's header as it was found, with the text under it."""

    grid: Grid
    headings: Headings
    rows: int

    @property
    def is_of_a_table(self) -> bool:
        """Whether it has a usual heading and numbers under it, unlike a sheet of notes."""
        cells = {cell for cells in self.headings.values() for cell in cells if 0 < len(cell) < 40}
        first_rows = records(self.grid.body[:2000].rpartition(b"\n")[0], self.grid.separator)
        has_numbers = any(sum(map(is_number, fields)) > 1 for _, fields in first_rows)
        return has_numbers and any(role_of(cell) or heading_of(cell).is_clear for cell in cells)


@dataclass(frozen=True)
class TextTable:
    """A table as rows of text, before anything is known of its meaning."""

    rows: pl.DataFrame  # text, null where empty; and `line`
    headings: Headings
    title: str = ""
    sheet: str = ""
    header_line: int = 0
    header_rows: int = 1
    mark: DecimalMark | None = "."  # where the numbers leave it open
    undecoded: bytes = b""  # its text as it came, where the encoding was guessed


def table_under(header: Header, *, has_blocks: bool = False) -> TextTable:
    """Return the rows under a header. Blocks that each repeat their headings are unfolded, if it `has_blocks`."""
    grid, headings = header.grid, header.headings
    if has_blocks:
        rows = unfolded_blocks(grid)
        headings = {name: (name,) for name in rows.columns if name != "line"}
        sectioned = with_sections(rows, grid.title)
    else:
        rows, sectioned = _rows_and_sections(grid)
    if sectioned is not None:
        rows, headings = sectioned, {SECTION: (SECTION,)} | headings
    title, sheet = grid.title.replace(SYNTHETIC_MARK, ""), grid.sheet
    rows = with_merged_cells(rows, headings)
    return TextTable(rows, headings, title, sheet.name, grid.line, header.rows, grid.usual_mark, sheet.undecoded)


def _rows_and_sections(grid: Grid) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """Return the rows, and the same with a column of sections if they have some. A section's row may be short."""
    categories = [name for name in grid.columns if role_of(name) or name == "population"]
    try:
        rows = grid.rows(categories)
    except InputError:
        with suppress(InputError):
            rows = replace(grid, has_sections=True).rows(categories)
            if (sectioned := with_sections(rows, grid.title)) is not None:
                return rows, sectioned
        raise
    return rows, with_sections(rows, grid.title)


def with_merged_cells(rows: pl.DataFrame, headings: Headings) -> pl.DataFrame:
    """Fill labels downward, where each but the innermost stands only on its first row."""
    names = [name for name in headings if role_of(name) or not any(headings[name])]
    if len(headings) - len(names) <= 1 or "event" in map(role_of, names):
        return rows
    outer = [name for name in names[:-1] if rows[name].has_nulls() and rows[name][0] is not None]
    is_merged = [name for name in outer if not (rows[name] == rows[name].shift()).any()]
    return rows.with_columns(
        pl.when(rows[names[-1]].is_null()).then(rows[name]).otherwise(rows[name].forward_fill()) for name in is_merged
    )


def header_in(sheet: Sheet, line: int | None = None, rows: int | None = None) -> Header | None:
    """Find a sheet's header, or return None if nothing looks like a table.

    A recipe may give its first `line` and its `rows`.
    """
    separator, lines = _split(b"\n".join(head_of(sheet, (line or 0) + 80)))
    start = next((i for i, (number, _) in enumerate(lines) if number == line), None) if line else _header_at(lines)
    if start is None:
        return None
    end = start + (rows or 1)
    while not (line or rows) and start and _is_upper_row(lines[start - 1], lines[start]):
        start -= 1
    while not rows and end + 1 < len(lines) and _is_lower_row(lines[end][1], lines[start][1], lines[end + 1][1]):
        end += 1
    header, below = [fields for _, fields in lines[start:end]], [fields for _, fields in lines[end:]]
    names, headings = _named(header, below)
    first_line = lines[end][0] if end < len(lines) else lines[-1][0] + 1
    text = sheet.text if sheet.text.endswith(b"\n") else sheet.text + b"\n"
    *above, body = text.split(b"\n", first_line - 1)
    title = _SEPARATOR_LINE.sub("", b"\n".join(above[: lines[start][0] - 1]).decode())
    if separator == SPACES:
        body, separator = re.sub(rb"(?m)^\t|\t$", b"", re.sub(rb"[ \t]+", b"\t", body)), "\t"
    body = _without_footer(_without_notes(body, separator), separator, is_ended=sheet.text.endswith(b"\n"))
    grid = Grid(sheet, title, names, lines[start][0], separator, body, first_line)
    return Header(grid, headings, end - start)


def taller_header(header: Header) -> Header | None:
    """Return the header that takes in all the rows of headings around this one, or None if there are no more.

    Under a header's first row, such rows leave the first column empty.
    """
    grid = header.grid
    _, lines = _split(b"\n".join(head_of(grid.sheet, grid.line + 80)))
    start = next(at for at, (number, _) in enumerate(lines) if number == grid.line)
    end = start + header.rows
    while start and not lines[start][1][0] and any(lines[start - 1][1][1:]):
        start -= 1
    while end < len(lines) and not lines[end][1][0]:
        end += 1
    is_taller = header.rows < end - start <= _MOST_HEADER_ROWS and end < len(lines)
    return header_in(grid.sheet, lines[start][0], end - start) if is_taller else None


def _split(head: bytes) -> tuple[str, list[Line]]:
    """Split the first lines by the separator that gives the most of them one width; of those, the widest.

    Return it with the lines that are not empty.
    """

    def lines_by(separator: str) -> list[Line]:
        """Split the lines by one separator, or return none if that fails."""
        text = head.decode(errors="ignore")
        try:
            found = (
                enumerate(map(str.split, text.split("\n")), 1)
                if separator == SPACES
                else records(text.encode(), separator)
            )
            return [
                (number, [field.strip() for field in fields]) for number, fields in found if "".join(fields).strip()
            ]
        except InputError:
            return []

    def regularity(option: tuple[str, list[Line]]) -> tuple[int, int]:
        """Return how many lines of numbers share the commonest width, and that width."""
        widths = Counter(len(fields) for _, fields in option[1] if len(fields) > 1 and any(map(is_number, fields)))
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    options = [(separator, lines_by(separator)) for separator in DELIMITERS]
    best = max(options, key=lambda option: (regularity(option), max((len(row) for _, row in option[1]), default=0)))
    is_regular = regularity(best)[0] or any(len(fields) > 3 for _, fields in best[1])
    return best if is_regular else max([best, (SPACES, lines_by(SPACES))], key=regularity)


def _filled(fields: list[str]) -> int:
    """Count the fields that are not empty."""
    return sum(map(bool, fields))


def _header_at(lines: list[Line]) -> int | None:
    """Return the index of the header: the first line with a usual heading that is as wide as the rows under it.

    Failing that, it is the last wide line above the numbers.
    """

    def is_usual(cell: str) -> bool:
        """Return whether a cell is a heading that is understood."""
        heading = heading_of(cell)
        return len(cell) < 60 and bool(
            role_of(cell) or ((heading.quantity or "year" in heading.labels) and not heading.rest)
        )

    def is_as_wide(at: int) -> bool:
        """Return whether a line has about as many fields as those under it."""
        below = sorted(_filled(fields) for _, fields in lines[at + 1 : at + 12]) or [0]
        return _filled(lines[at][1]) >= max(2, 0.6 * below[len(below) // 2])

    wide = [at for at in range(min(len(lines), 60)) if is_as_wide(at)]
    if any({"population", "event"} <= {cell.lower().strip("# ") for cell in lines[at][1]} for at in range(len(lines))):
        return next(at for at in range(len(lines)) if "event" in {cell.lower().strip("# ") for cell in lines[at][1]})
    # A row of numbers is the header only if they are years.
    for at in wide:
        if any(map(is_number, fields := lines[at][1])) and not all(map(labels.years_in, filter(is_number, fields))):
            below = lines[at + 1][1] if at + 1 < len(lines) else []
            usual = any(role_of(cell) and cell not in below for cell in fields)
            # Ages or orders under a spanning heading leave the first column to the row above.
            is_lower_row = at > 0 and not fields[0] and role_of(lines[at - 1][1][0]) and at - 1 not in wide
            return at if usual or is_lower_row else next((above for above in reversed(wide) if above < at), None)
        if sum(map(is_usual, fields)) >= min(2, _filled(fields) - 1):
            return at
    return None


def _is_upper_row(upper: Line, header: Line) -> bool:
    """Return whether a line belongs to the header below it, as a row of merged cells does."""
    (number, fields), stub = upper, header[1][0]
    role = role_of(fields[0])
    is_over_numbers = any(fields[1:]) and len(fields) >= _filled(header[1])
    return (
        number == header[0] - 1
        and is_over_numbers
        and (fields[0] in ("", stub) or bool(role and (not stub or role == role_of(stub))))
    )


def _is_lower_row(fields: list[str], header: list[str], below: list[str]) -> bool:
    """Return whether a line is a further row of the header above it, and not the first row of data."""
    if _filled(fields) < 2 or [cell.lower() for cell in fields] == [cell.lower() for cell in header]:
        return False
    if not any(map(is_number, fields)):
        is_stub = fields[0] in ("", header[0]) or (not header[0] and bool(role_of(fields[0])))
        is_stub |= role_of(fields[0]) == role_of(header[0]) != ""
        return is_stub and (any(map(is_number, below)) or not fields[0])
    is_stub = bool(role_of(fields[0])) and fields[0] in (header[0], "" if header[0] else fields[0])
    are_years = not fields[0] and all(labels.years_in(cell) and len(cell) == 4 for cell in fields if is_number(cell))
    return is_stub or (are_years and bool(below[0]))


def _named(header: list[list[str]], below: list[list[str]]) -> tuple[list[str], dict[str, tuple[str, ...]]]:
    """Return each column's name, and its cell in each row of the header.

    A column without a heading goes by its letter in a spreadsheet, or has no name if it is empty.
    """
    names, columns, cells, merged = [], [], [""] * len(header), [""] * len(header)
    for at in range(max(map(len, header))):
        own = [row[at].lstrip("#\ufeff ") if at < len(row) else "" for row in header]
        # A merged cell has its text in its first column only.
        first = next((level for level, cell in enumerate(own) if cell), 0)
        is_stub = any(map(role_of, cells))
        cells = own if is_stub else [*cells[:first], *own[first:]]
        name = " ".join(" ".join(dict.fromkeys(filter(None, cells))).split())
        if not name and any(at < len(row) and row[at] for row in below):
            name = f"column {chr(ord('A') + at) if at < 26 else at + 1}"
        names.append(f"{name}." if _RESERVED.fullmatch(name) else name)
        # A heading of labels spans columns too. It stays out of their names, which stored recipes rely on.
        merged = [*merged[:first], *own[first:]] if any(own) else merged
        columns.append(tuple(merged if any(own) and spanning_heading(tuple(merged)) else cells))
    names = _told_apart(names, header)
    return names, {name: cells for name, cells in zip(names, columns, strict=True) if name}


def _told_apart(names: list[str], header: list[list[str]]) -> list[str]:
    """Make repeated names unique.

    Columns under a repeated heading go by `0 #1` and `0 #2`. An empty column between merged cells has no name.
    """
    has_text = [any(at < len(row) and row[at] for row in header) for at in range(len(names))]
    names = [name if has_text[at] or name not in names[:at] else "" for at, name in enumerate(names)]
    counts = Counter(filter(None, names))
    return [f"{name} #{names[: at + 1].count(name)}" if counts[name] > 1 else name for at, name in enumerate(names)]


def _without_notes(body: bytes, separator: str) -> bytes:
    """Cut off the notes under a table.

    Notes start with a line that stands apart, opens as notes do, or is the first of several with one field. No row of
    numbers follows them.
    """
    offset = body.find(b"\n", max(len(body) - 100_000, 0)) + 1 if len(body) > 100_000 else 0
    start, after_gap = None, False
    found = list(records(body[offset:], separator))
    for at, (line, fields) in enumerate(found):
        stands_alone = (
            len(fields) == 1 and at + 1 < len(found) and len(found[at + 1][1]) <= 1 and not is_number(fields[0])
        )
        if any(map(is_number, fields[1:])):
            start = None
        elif (
            start is None
            and _filled(fields)
            and (after_gap or stands_alone or is_remark(fields) or fields[0].startswith("--"))
        ):
            start = line if _filled(fields) <= 2 else None
        after_gap = not "".join(fields).strip()
    return body if start is None else body[:offset] + b"".join(body[offset:].splitlines(keepends=True)[: start - 1])


def _without_footer(body: bytes, separator: str, *, is_ended: bool) -> bytes:
    """Cut off a last line of one cell of text, unless it could be a row that was cut off in its first field.

    It could if a row above starts with the same letters, or if it is one word and the file has no last line end.
    """
    above, _, last = body.rstrip(b" \n" + separator.encode()).rpartition(b"\n")
    fields = next(records(last, separator), (0, []))[1]
    if not above or len(fields) != 1 or last.count(b'"') % 2:
        return body
    text = fields[0].strip()
    starts_a_row = re.search(rb'(?m)^[ "]*' + re.escape(text.encode()), above)
    is_label = not re.search(r"[^\W\d]", text) or labels.age(text)
    is_unended_word = not is_ended and len(text.split()) == 1
    return body if starts_a_row or is_label or is_unended_word else above + b"\n"
