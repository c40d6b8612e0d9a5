"""Comma-separated text that is too large to hold, a block at a time."""

import csv
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from gzip import BadGzipFile
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from isal import isal_zlib

from ...schemas import limits, progress
from ...schemas.errors import InputError
from ..input_files import InputFile, Opener, unpacked
from ..text.regular_csv import IrregularTextError, split_fields

if TYPE_CHECKING:
    import pyarrow as pa

_BLOCK_BYTES, _ROWS_AT_ONCE = 1 << 22, 300_000


@contextmanager
def _whole_archive() -> Iterator[None]:
    """Report a gzip error in the block as a file that is cut off or damaged."""
    try:
        yield
    except (EOFError, BadGzipFile, isal_zlib.error) as error:  # pyright: ignore[reportGeneralTypeIssues]
        raise InputError(f"the archive is cut off or damaged ({error}); get it again") from error


def header_of(opener: Opener) -> list[str]:
    """Return the names in a file's first line, in lower case."""
    with _whole_archive(), unpacked(opener) as stream:
        line = stream.readline(100_000).decode("utf-8-sig", errors="replace").splitlines()[0]
    return [name.strip().lower() for name in next(csv.reader([line]))]


def blocks_of(input_file: InputFile, columns: Collection[str], word: bytes, needed: str) -> Iterator[pl.DataFrame]:
    """Yield blocks with the text of some columns, null where empty, and `line`.

    Rows without `word` may be left out, and those without a text in the column `needed` are.
    """
    import pyarrow as pa

    # Polars takes about as long over a few rows as over many.
    waiting: list[pa.Table] = []
    for table in _tables_of(input_file, columns, word):
        waiting.append(table.filter(table[needed].is_valid()) if table[needed].null_count else table)
        if sum(map(len, waiting)) >= _ROWS_AT_ONCE:
            yield pl.DataFrame(pa.concat_tables(waiting))
            waiting = []
    if waiting:
        yield pl.DataFrame(pa.concat_tables(waiting))


def _tables_of(input_file: InputFile, columns: Collection[str], word: bytes) -> Iterator["pa.Table"]:
    """Yield a file's rows as Arrow tables, passing over stretches of lines that lack `word`."""
    header = [name or f"unnamed {position}" for position, name in enumerate(header_of(input_file.open))]
    line, size, is_spelt_so = 1, 0, False
    with _whole_archive(), input_file.open() as stored, unpacked(lambda: stored) as stream:
        while text := stream.read(_BLOCK_BYTES) + stream.readline(_BLOCK_BYTES):
            progress.report(input_file.path.name, stored.tell(), input_file.size, in_bytes=True)
            if (size := size + len(text)) > limits.STREAMED_BYTES:
                raise InputError(f"it unpacks to more than the limit of {limits.STREAMED_BYTES:,} bytes")
            # Nothing is passed over until the file has shown that it spells the word in this way.
            start, end = _span_of(word, text) if is_spelt_so else (0, len(text))
            is_spelt_so = is_spelt_so or word in text
            line += _lines_in(text, 0, start)
            if start < end:
                rows = _split(text[start:end], header, columns, line)
                yield rows.slice(1) if line == 1 else rows
                line += rows.num_rows + _lines_in(text, end, len(text))


def _lines_in(text: bytes, start: int, end: int) -> int:
    """Count the line ends in a stretch of text. Unlike `bytes.count`, this lets the other readers' threads run."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8)[start:end] == ord("\n")))


def _span_of(word: bytes, text: bytes) -> tuple[int, int]:
    """Return the stretch of text from the first line that has `word` to the last.

    A file that was cut is read to its end, to show that.
    """
    if not text.endswith(b"\n"):
        return 0, len(text)
    if (first := text.find(word)) < 0:
        return len(text), len(text)
    return text.rfind(b"\n", 0, first) + 1, text.index(b"\n", text.rfind(word)) + 1


def _split(text: bytes, header: list[str], columns: Collection[str], line: int) -> "pa.Table":
    """Split lines into columns, with the `line` of each row, or raise InputError with the line of a fault."""
    import pyarrow as pa

    ragged = []

    def note_ragged(row: Any) -> str:
        """Remember a row with the wrong number of fields, and tell Arrow to stop."""
        ragged.append(row)
        return "error"

    try:
        table = split_fields(text, ",", header, columns, note_ragged)
    except IrregularTextError as error:
        if ragged and not ragged[0].text.strip(" \t"):
            return _split(re.sub(rb"(?m)^[^\S\r\n]+(?=\r?$)", b"", text), header, columns, line)
        if ragged:
            cause = f"{ragged[0].actual_columns} fields where the header has {len(header)}; the file may be cut off"
            raise InputError(cause, line + ragged[0].number - 1) from None
        raise InputError(f"the text cannot be read from here on ({error}); save it as UTF-8", line) from None
    return table.add_column(0, "line", pa.array(np.arange(line, line + table.num_rows, dtype=np.uint32)))
