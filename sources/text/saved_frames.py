"""Data frames as Stata and R save them."""

import bz2
import io
import lzma
import warnings
from typing import Any

import polars as pl

from ...schemas import limits
from ...schemas.errors import InputError, NotUsedError, in_a_line, is_a_parsers_complaint


def _as_polars(frame: Any) -> pl.DataFrame:
    """Convert a pandas frame column by column, since labelled numbers may mix text and numbers."""
    return pl.DataFrame(
        pl.from_pandas(column.astype("string") if column.dtype.kind == "O" else column).alias(str(name))
        for name, column in frame.items()
    ).with_columns(pl.col(pl.Datetime).dt.date())


def stata_frame(content: bytes) -> pl.DataFrame:
    """Read a Stata file, with coded values as their labels."""
    import pandas as pd

    try:
        frame = pd.read_stata(io.BytesIO(content))
    except Exception as error:
        if not is_a_parsers_complaint(error):
            raise
        raise InputError(f"the Stata file is cut off or damaged ({in_a_line(error)})") from error
    return _as_polars(frame)


def _unpacked(content: bytes) -> bytes:
    """Unpack bzip2 or xz. The size is found first, a piece at a time, since a few kilobytes can stand for gigabytes."""
    if not content.startswith((b"BZh", b"\xfd7zXZ")):
        return content
    with (bz2.open if content.startswith(b"BZh") else lzma.open)(io.BytesIO(content)) as stream:
        if stream.seek(limits.FILE_BYTES + 1) > limits.FILE_BYTES:
            raise InputError(f"it unpacks to more than the limit of {limits.FILE_BYTES:,} bytes; split it")
        stream.seek(0)
        return stream.read()


def r_frames(content: bytes) -> dict[str, pl.DataFrame]:
    """Return the data frames in one of R's files by their names. The one of an .rds file has none."""
    import pandas as pd

    from .r_objects import objects_in

    try:
        with warnings.catch_warnings(action="ignore"):
            saved = objects_in(_unpacked(content))
    except Exception as error:
        if not is_a_parsers_complaint(error):
            raise
        raise InputError(f"R's file is cut off or damaged ({in_a_line(error)})") from error
    named = saved if isinstance(saved, dict) else {"": saved}
    frames = {str(name): _as_polars(frame) for name, frame in named.items() if isinstance(frame, pd.DataFrame)}
    if not frames:
        raise NotUsedError("R's file holds no data frame")
    return frames
