"""From bytes to plain lines of UTF-8, however the file was saved."""

import csv
import io
import re
import zipfile
from contextlib import suppress
from dataclasses import dataclass, replace

import polars as pl

from ...schemas import limits
from ...schemas.errors import InputError, is_a_parsers_complaint
from .charsets import plain_text
from .child_process import parsed_apart
from .cubes import cube_in, is_cube
from .saved_frames import r_frames, stata_frame

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STATA_MARKS = (b"<stata_dta>", *(bytes([version, order, 1, 0]) for version in range(110, 116) for order in (1, 2)))
_R_MARKS = (b"X\n\0\0", b"RDX2\n", b"RDX3\n", b"BZh9", b"\xfd7zXZ")
_QUOTED_WORDS = re.compile(rb'("[^"\n]*" )+"[^"\n]*"\n')
# A cell of the type "e", any formula in it, and then its value.
_UP_TO_ERROR_VALUE = re.compile(rb"""(\st=["']e["'][^<>]*>\s*(?:</?(?:\w+:)?f\b[^<]*)*<(?:\w+:)?v>)[^<]*""")
_WEB_PAGE = re.compile(rb"\s*<(!doctype|html|head|body|\?xml|!--|meta|div|script|title|\w+:\w+)", re.I)


@dataclass(frozen=True)
class Sheet:
    """A text file, one sheet of a workbook, or a table from another format, as UTF-8 with LF line ends."""

    text: bytes
    name: str = ""
    typed: bool = False  # numbers were stored as numbers, so a point in them is a decimal point
    guessed_encoding: str = ""
    undecoded: bytes = b""  # the file as it came, where its encoding was guessed


def is_packed(content: bytes) -> bool:
    """Return whether a file that starts so is no text."""
    return content.startswith((*_WORKBOOK_MARKS, b"PAR1", *_STATA_MARKS, *_R_MARKS))


def sheets_of(content: bytes, encoding: str | None = None) -> list[Sheet]:
    """Decode a file into sheets. Formats other than plain text can expand hugely, so a child process unpacks them."""
    if content.startswith(_WORKBOOK_MARKS[0]):
        _check_bytes(sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()))
    if is_packed(content):
        return parsed_apart(unpacked_sheets, content)
    text, guessed = plain_text(content, encoding)
    decoding = {"guessed_encoding": guessed, "undecoded": content} if guessed else {}
    if not text or text.isspace():
        raise InputError("the file is empty", 1)
    if _WEB_PAGE.match(text):
        raise InputError("this is an HTML or XML page, not data; download the file again (HMD and HFD need a login)", 1)
    if is_cube(text):
        return [replace(sheet, **decoding) for sheet in parsed_apart(unpacked_sheets, text)]
    _check_rows(text.count(b"\n"))
    return [replace(Sheet(_with_commas(text) if _QUOTED_WORDS.match(text) else text), **decoding)]


def unpacked_sheets(content: bytes) -> list[Sheet]:
    """Unpack a workbook, or a Parquet, Stata, R, JSON-stat or PC-Axis file, into sheets. A child process runs this."""
    if content.startswith(_WORKBOOK_MARKS):
        return _workbook(content)
    if content.startswith(b"PAR1"):
        return [_parquet(content)]
    if content.startswith(_STATA_MARKS):
        return [_typed(stata_frame(content))]
    if content.startswith(_R_MARKS):
        return [_typed(frame, name) for name, frame in r_frames(content).items()]
    cube = cube_in(content)
    return [_typed(cube.rows, title=cube.title)]


def _typed(rows: pl.DataFrame, name: str = "", title: str = "") -> Sheet:
    """Turn a frame into a sheet, under its title if it has one."""
    above = f"{' '.join(title.split())}\n\n" if title else ""
    return Sheet(above.encode() + _as_text(rows, header=True), name, typed=True)


def _with_commas(text: bytes) -> bytes:
    """Convert the output of R's `write.table` to CSV.

    It puts spaces between fields, and no heading over its names of rows.
    """
    rows, separated = list(csv.reader(text.decode().split("\n"), delimiter=" ", skipinitialspace=True)), io.StringIO()
    if len(rows) > 1 and len(rows[1]) == len(rows[0]) + 1:
        rows[0].insert(0, "")
    csv.writer(separated, lineterminator="\n").writerows(rows)
    return separated.getvalue().encode()


def _check_rows(rows: int) -> None:
    """Raise InputError if a table has more rows than the limit."""
    if rows > limits.ROWS:
        raise InputError(f"it has {rows:,} rows, more than the limit of {limits.ROWS:,}; split it")


def _check_bytes(size: float) -> None:
    """Raise InputError if a file unpacks to more bytes than the limit."""
    if size > limits.FILE_BYTES:
        raise InputError(f"it unpacks to more than the limit of {limits.FILE_BYTES:,} bytes; split it")


def _as_text(cells: pl.DataFrame, *, header: bool = False) -> bytes:
    """Write a frame as tab-separated text with one line for each row, within the limits."""
    # A long label takes no room in a frame, however often it is repeated.
    _check_rows(cells.height)
    texts = cells.cast(pl.String)
    _check_bytes(sum(int(column.str.len_bytes().cast(pl.Int64).sum()) for column in texts))
    one_line = texts.select(pl.all().str.replace_all(r"\s+", " ").replace("", None))
    return one_line.write_csv(separator="\t", include_header=header).encode()


def _parquet(content: bytes) -> Sheet:
    """Unpack a Parquet file.

    A small file can hold a great deal, so it is measured first, and then unpacked a little at a time.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    text = io.BytesIO()
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        _check_rows(file.metadata.num_rows)
        for rows in file.iter_batches(max(1, 200_000 // max(1, file.metadata.num_columns))):
            text.write(_as_text(pl.DataFrame(rows), header=not text.tell()))
            _check_bytes(text.tell())
    except (pl.exceptions.PolarsError, pa.ArrowException, OSError) as error:
        raise InputError(f"the Parquet file is damaged or has nested columns ({error})") from error
    return Sheet(text.getvalue(), typed=True)


def _workbook(content: bytes) -> list[Sheet]:
    """Unpack each sheet of a workbook that is not empty."""
    import fastexcel

    def load(workbook: bytes) -> list[Sheet]:
        """Read all of a workbook's cells as text."""
        book = fastexcel.read_excel(workbook)
        sheets = [book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in book.sheet_names]
        return [Sheet(_as_text(sheet.to_polars()), sheet.name, typed=True) for sheet in sheets if sheet.width]

    try:
        with suppress(fastexcel.FastExcelError):
            return load(content)
        return load(_with_known_errors(content))
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"the workbook cannot be opened ({cause}); save it again, or as CSV") from error


def _with_known_errors(workbook: bytes) -> bytes:
    """Return a workbook with #N/A for the value of every error cell. The parser refuses newer ones, such as #SPILL!."""
    if not workbook.startswith(_WORKBOOK_MARKS[0]):
        return workbook
    mended = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(workbook)) as original, zipfile.ZipFile(mended, "w") as copy:
            for name in original.namelist():
                copy.writestr(name, _UP_TO_ERROR_VALUE.sub(rb"\1#N/A", original.read(name)))
    except Exception as error:
        if not is_a_parsers_complaint(error):
            raise
        return workbook
    return mended.getvalue()
