"""Files and recipes as a frame, by the pipeline's own readers."""

import warnings
from pathlib import Path

import polars as pl

from ..schemas.cells import Reading, as_text
from ..schemas.errors import AtlasError, DataError, NotUsedError
from ..sources.input_files import InputFile
from ..warehouse.building.lexis import lexis_of_readings
from ..warehouse.intake.committing import preview_intake
from ..warehouse.intake.reading import record_of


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
