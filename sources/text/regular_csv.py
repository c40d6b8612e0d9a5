"""The quick way through delimited text that has one row on each line, and the same fields in each row."""

from collections.abc import Callable, Collection, Iterator
from typing import TYPE_CHECKING, Any

import polars as pl

if TYPE_CHECKING:
    import pyarrow as pa

_BLOCK_BYTES = 1 << 23


class IrregularTextError(Exception):
    """The text must be read record by record, which also finds the line of any fault."""


def split_fields(
    text: bytes, separator: str, names: list[str], kept: Collection[str], on_ragged: Callable[[Any], str] | None = None
) -> "pa.Table":
    """Return the text of the columns that are `kept`, null where empty, with a row for each line.

    By Arrow, which counts each row's fields; Polars would fill a short row up. Arrow knows the line of a row that it
    hands to `on_ragged` only if it works on one thread.
    """
    import pyarrow as pa
    import pyarrow.csv as arrow_csv

    in_one_piece = {"use_threads": False, "block_size": len(text) + 1} if on_ragged else {}
    types = dict.fromkeys(kept, pa.string())
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(column_names=names, **in_one_piece),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, invalid_row_handler=on_ragged),
            arrow_csv.ConvertOptions(
                include_columns=list(kept), column_types=types, null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowInvalid as error:
        raise IrregularTextError(error) from None


def regular_blocks(text: bytes, separator: str, width: int, line: int) -> Iterator[pl.DataFrame]:
    """Yield blocks with `line`, and trimmed text under the names `0`, `1` and so on.

    Empty cells are null, and empty rows are left out.
    """
    # Arrow does not take a quote after a space for one.
    if not text or (b'"' in text and b' "' in text):
        raise IrregularTextError
    names, start = list(map(str, range(width))), 0
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK_BYTES) + 1 or len(text)
        block = text[start:end]
        table = split_fields(block, separator, names, names)
        if table.num_rows != block.count(b"\n", 0, -1) + 1 or (b'"' in block and block.count(b'"') % 2):
            raise IrregularTextError
        rows = pl.DataFrame(table).select(pl.all().str.strip_chars())
        rows = rows.with_columns(column.replace("", None) for column in rows if (column == "").any())
        rows = rows.with_row_index("line", line)
        yield rows.filter(pl.any_horizontal(pl.col(names).is_not_null())) if rows["0"].has_nulls() else rows
        start, line = end, line + table.num_rows
