"""Each input's cells, so that an unchanged file is not parsed twice."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from ..code_version import reader_version
from ..files import digest
from ..home import Home
from ..stamps import SUFFIX, read_stamp, write_stamp
from .records import Input

if TYPE_CHECKING:
    import polars as pl


def cells_path(home: Home, record: Input) -> Path:
    return home.cache / reader_version() / f"{record.key}.parquet"


def keep_cells(home: Home, record: Input, cells: "pl.DataFrame") -> None:
    """Write an input's cells to the cache, with a stamp that has each population's digest."""
    path = cells_path(home, record)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(SUFFIX).unlink(missing_ok=True)
    cells.drop("line").write_parquet(path, compression="lz4", statistics=False)
    write_stamp(path.with_suffix(SUFFIX), [path], record=_description(record), digests=_digests(cells))


def cached_digests(home: Home, record: Input) -> dict[str, str] | None:
    """Return the digest of each population's numbers in an input, or None unless its cached cells can be trusted."""
    facts = read_stamp(cells_path(home, record).with_suffix(SUFFIX))
    return facts["digests"] if facts.get("record") == _description(record) else None


def keep_only(home: Home, inputs: list[Input]) -> None:
    """Delete the cached cells of other inputs, and all that other code made."""
    wanted = {record.key for record in inputs}
    for folder in home.cache.glob("*"):
        if folder.name != reader_version():
            shutil.rmtree(folder, ignore_errors=True)
    for path in home.cache.glob("*/*"):
        if path.stem not in wanted:
            path.unlink()


def _description(record: Input) -> str:
    """Return a fingerprint of what a record says that its input holds."""
    return digest(
        record.source,
        record.kind,
        record.vintage,
        record.recipe,
        record.full_recipes,
        {c: vars(part) for c, part in record.contents.items()},
    )


def _digests(cells: "pl.DataFrame") -> dict[str, str]:
    """Return a digest of each population's numbers, whatever its name.

    It sums the rows' hashes, so that neither their order nor other populations' rows matter.
    """
    import polars as pl

    from ...schemas.cells import MEASUREMENTS

    # Flags count as text, since a category's number depends on what else this process has read.
    row = pl.struct(pl.exclude("population", "flags", "line").to_physical(), pl.col("flags").cast(pl.String)).hash()
    hashes = cells.lazy().filter(pl.col("quantity").is_in(MEASUREMENTS)).select("population", row=row)
    sums = hashes.group_by("population").agg(pl.col("row").cast(pl.Int128).sum(), pl.len()).collect()
    return {code: digest(total, count) for code, total, count in sums.iter_rows()}
