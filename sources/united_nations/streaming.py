"""Comma-separated text that is too large to hold, a block at a time."""

import csv
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from gzip import BadGzipFile
from typing import Any

import polars as pl

from ...schemas import limits
from ...schemas.errors import InputError
from ..offers import Opener, unpacked

_BLOCK_BYTES = 1 << 23


@contextmanager
def _whole_archive() -> Iterator[None]:
    try:
        yield
    except (EOFError, BadGzipFile, zlib.error) as error:
        raise InputError(f"the archive is cut off or damaged ({error}); get it again") from error


def header_of(opener: Opener) -> list[str]:
    """In lower case."""
    with _whole_archive(), unpacked(opener) as stream:
        line = stream.readline(100_000).decode("utf-8-sig", errors="replace").splitlines()[0]
    return [name.strip().lower() for name in next(csv.reader([line]))]


def blocks_of(opener: Opener, columns: Collection[str]) -> Iterator[pl.DataFrame]:
    """The text of some columns, null where empty, and `line`."""
    import pyarrow as pa
    import pyarrow.csv as arrow_csv

    header, ragged, line = header_of(opener), [], 1
    header = [name or f"unnamed {position}" for position, name in enumerate(header)]

    def note_ragged(row: Any) -> str:
        ragged.append(row)
        return "error"

    with _whole_archive(), unpacked(opener) as stream:
        try:
            for block in arrow_csv.open_csv(
                stream,  # pyright: ignore[reportArgumentType]
                arrow_csv.ReadOptions(use_threads=False, block_size=_BLOCK_BYTES, column_names=header),
                arrow_csv.ParseOptions(ignore_empty_lines=False, invalid_row_handler=note_ragged),
                arrow_csv.ConvertOptions(
                    include_columns=list(columns),
                    column_types=dict.fromkeys(columns, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            ):
                if stream.tell() > limits.STREAMED_BYTES:
                    raise InputError(f"it unpacks to more than the limit of {limits.STREAMED_BYTES:,} bytes")
                yield pl.DataFrame(block).with_row_index("line", line)[int(line == 1) :]
                line += block.num_rows
        except pa.ArrowInvalid as error:
            if ragged:
                cause = f"{ragged[0].actual_columns} fields where the header has {len(header)}; the file may be cut off"
                raise InputError(cause, ragged[0].number) from None
            raise InputError(f"the text cannot be read from here on ({error}); save it as UTF-8", line) from None
