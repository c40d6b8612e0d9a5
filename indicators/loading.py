"""A released table as a frame."""

import tempfile
from pathlib import Path

import polars as pl

from ..schemas.errors import AtlasError
from ..schemas.polars_io import scan_files
from ..sources.fetching.release_hosts import release_fetcher
from ..warehouse.files import matches
from ..warehouse.home import Home
from ..warehouse.releases.manifest import CHECKSUMS, checksums_of
from ..warehouse.releases.pulling import fetch_checksums, fetch_index


def load(table: str, origin: str | Path | None = None, *, release: str | None = None) -> pl.DataFrame:
    """Return a released table from a home, a folder of releases or its address; by default, the usual home's latest.

    Raises ValueError if there is no such table, or if it does not match its checksum.
    """
    try:
        with release_fetcher(str(origin or Home().release().parent)) as fetch, tempfile.TemporaryDirectory() as scratch:
            folder = fetch_checksums(fetch, Path(scratch), *fetch_index(fetch, Path(scratch)).chosen(release))
            checksums, name = checksums_of(folder), f"{table}.parquet"
            if name not in checksums:
                tables = ", ".join(file.removesuffix(".parquet") for file in checksums if file.endswith(".parquet"))
                raise ValueError(f"Release {folder.name} has no table '{table}'. It has {tables}.")
            fetch(f"{folder.name}/{name}", folder / name)
            if not matches(folder / name, checksums[name]):
                raise ValueError(f"{name} of release {folder.name} does not match its checksum in {CHECKSUMS}.")
            return scan_files(folder / name).collect()
    except AtlasError as error:
        raise ValueError(str(error)) from None
