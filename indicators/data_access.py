"""Getting frames: a released table, or files and recipes by the pipeline's own readers."""

import tempfile
import warnings
from pathlib import Path

import polars as pl

from ..schemas.cells import Reading, as_text
from ..schemas.errors import AtlasError, DataError, InternalError, NotUsedError
from ..schemas.polars_io import scan_files
from ..sources.fetching.release_hosts import release_fetcher
from ..sources.input_files import InputFile
from ..warehouse.building.lexis import lexis_of_readings
from ..warehouse.files import matches
from ..warehouse.home import Home
from ..warehouse.inputs.cell_reader import record_of
from ..warehouse.intake.transaction import preview_intake
from ..warehouse.manifest import CHECKSUMS, checksums_of
from ..warehouse.releases.remote_releases import fetch_checksums, fetch_index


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


def read(*paths: str | Path) -> pl.DataFrame:
    """Read whatever `refresh --from` takes, as rows of `lexis` that every function here accepts.

    Warns where a refresh would, as of two files that hold different values for the same cells.
    """
    if lacking := [Path(path) for path in paths if not Path(path).exists()]:
        raise FileNotFoundError(f"there is no file or folder '{lacking[0]}'")
    readings: dict[str, Reading] = {}

    def keep(input_file: InputFile, reading: Reading | AtlasError | None) -> None:
        """Collect a file's reading, or raise ValueError if the file is rejected."""
        if isinstance(reading, Reading):
            readings[record_of(input_file).key] = reading
        elif isinstance(reading, InternalError):
            reading.add_note(f"In reading {input_file.origin}:\n{reading.trace}")
            raise reading
        elif reading and not isinstance(reading, NotUsedError):
            raise ValueError(f"{input_file.origin}: {reading}") from None

    plan = preview_intake(None, [Path(path) for path in paths], keep)
    for origin, warning in plan.receipt.warnings:
        warnings.warn(f"{origin}: {warning}", stacklevel=2)
    in_order = [readings[record.key] for record in plan.ledger.in_use()]
    try:
        lexis = lexis_of_readings(in_order) if in_order else pl.DataFrame()
    except DataError as error:
        raise ValueError(str(error)) from None
    if lexis.is_empty():
        raise ValueError("the files hold no events or rates")
    return as_text(lexis).sort(lexis.columns[:9])
