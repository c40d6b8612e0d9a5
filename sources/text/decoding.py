"""From bytes to plain lines of UTF-8, however the file was saved."""

import codecs
import io
import re
from dataclasses import dataclass

import polars as pl

from ...schemas import limits
from ...schemas.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WEB_PAGE = re.compile(rb"\s*<(!doctype|html|head|body|\?xml|!--|meta|div|script|title|\w+:\w+)", re.I)


@dataclass(frozen=True)
class Sheet:
    """A text file, a Parquet file or one sheet of a workbook, as UTF-8 with LF line ends."""

    text: bytes
    name: str = ""
    typed: bool = False  # numbers were stored as numbers, so a point in them is a decimal point
    note: str = ""


def sheets_of(content: bytes) -> list[Sheet]:
    if content.startswith(_WORKBOOK_MARKS):
        return _workbook(content)
    if content.startswith(b"PAR1"):
        return [_parquet(content)]
    text, note = _utf8(content)
    if not text or text.isspace():
        raise InputError("the file is empty", 1)
    if _WEB_PAGE.match(text):
        raise InputError("this is an HTML or XML page, not data; download the file again (HMD and HFD need a login)", 1)
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _check_rows(text.count(b"\n"))
    return [Sheet(text.rstrip(b"\x1a"), note=note)]


def _check_rows(rows: int) -> None:
    if rows > limits.ROWS:
        raise InputError(f"it has {rows:,} rows, more than the limit of {limits.ROWS:,}; split it")


def _utf8(content: bytes) -> tuple[bytes, str]:
    """The text, and a note if its code page had to be assumed."""
    if encoding := _wide_encoding(content):
        try:
            return content.decode(encoding).encode(), ""
        except UnicodeDecodeError as error:
            raise InputError(f"the {encoding.upper()} text is cut off or damaged") from error
    if (position := content.find(b"\0")) >= 0:
        raise InputError("it holds binary data, not text", content.count(b"\n", 0, position) + 1)
    if content.isascii():
        return content, ""
    try:
        return content.decode("utf-8-sig").lstrip("\ufeff").encode(), ""
    except UnicodeDecodeError as error:
        encoding = _code_page(content)
        if encoding is None:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError("the text is not UTF-8, and its encoding cannot be told; save it as UTF-8", line) from None
        note = f"not UTF-8, so read as {encoding}; if names look wrong, save it as UTF-8"
        return content.decode(encoding, errors="replace").encode(), note


def _wide_encoding(content: bytes) -> str | None:
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    even, odd = content[0:200:2].count(0), content[1:200:2].count(0)
    if marked or min(even, odd) > 5 or max(even, odd) < 20:
        return marked
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(content: bytes) -> str | None:
    """A Western code page, unless whole words are outside ASCII. None for damaged UTF-8 and for a mere guess."""
    as_utf8 = content.decode(errors="replace")
    damaged = as_utf8.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) >= 2 * damaged:
        return None
    if not re.search(rb"[\x80-\xff]{4}", content):
        return "mac-roman" if b"\r" in content and b"\n" not in content else "windows-1252"
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", content[:100_000])))
    guess = from_bytes(words * 5, cp_isolation=["cp1251", "cp1253", "cp932", "gb18030", "cp949"]).best()
    return guess.encoding if guess and guess.coherence > 0 else None


def _as_text(cells: pl.DataFrame, *, header: bool = False) -> bytes:
    one_line = cells.select(pl.all().cast(pl.String).str.replace_all(r"\s+", " ").replace("", None))
    return one_line.write_csv(separator="\t", include_header=header).encode()


def _parquet(content: bytes) -> Sheet:
    """A small file can hold a great deal, so it is measured first, and then unpacked a little at a time."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    text = io.BytesIO()
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        _check_rows(file.metadata.num_rows)
        for rows in file.iter_batches(max(1, 200_000 // max(1, file.metadata.num_columns))):
            text.write(_as_text(pl.DataFrame(rows), header=not text.tell()))
            if text.tell() > limits.FILE_BYTES:
                raise InputError(f"it unpacks to more than the limit of {limits.FILE_BYTES:,} bytes; split it")
    except (pl.exceptions.PolarsError, pa.ArrowException, OSError) as error:
        raise InputError(f"the Parquet file is damaged or has nested columns ({error})") from error
    return Sheet(text.getvalue(), typed=True)


def _workbook(content: bytes) -> list[Sheet]:
    import fastexcel

    try:
        book = fastexcel.read_excel(content)
        sheets = [book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in book.sheet_names]
        return [Sheet(_as_text(sheet.to_polars()), sheet.name, typed=True) for sheet in sheets if sheet.width]
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"the workbook cannot be opened ({cause}); save it again, or as CSV") from error
