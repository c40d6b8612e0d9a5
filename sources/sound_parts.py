"""A download of many populations is taken without those whose own rows are at fault.

Whoever gives a file by hand can mend it, so there any fault rejects the file.
"""

import re
from collections.abc import Callable
from dataclasses import replace

from ..schemas.cells import MOST_LEFT_OUT, Reading
from ..schemas.errors import InputError
from ..schemas.populations import CODE_OF_GEO, made_up_code
from ..schemas.validation import validate_cells
from .eurostat import codes
from .input_files import InputFile
from .readers import read

# A row of Eurostat's TSV, or of a stacked file of HMD or HFD.
_ROW = re.compile(rb"(?:[\w-]+,)+(?P<geo>\w+)\t|\s*(?P<code>[A-Z][A-Z_]{2,})\s+\d{4}")


def validated(input_file: InputFile, first_reading: Callable[[], Reading]) -> Reading:
    """Return a file's reading if it passes Pandera; else, for a download, what is sound of it."""
    try:
        return checked(first_reading())
    except InputError as error:
        if input_file.is_download and (reading := _without_faulty_populations(input_file, error)):
            return reading
        raise


def checked(reading: Reading) -> Reading:
    """Return a reading, or raise InputError if its cells fail Pandera's model."""
    validate_cells(reading.cells)
    return reading


def _without_faulty_populations(input_file: InputFile, error: InputError) -> Reading | None:
    """Read a file again without each population that has a fault. Return None if that does not mend it."""
    lines, faults = input_file.content.rstrip(b"\r\n").split(b"\n"), {}
    while len(faults) < MOST_LEFT_OUT:
        # A cut file is at fault in its last line, but may have lost rows of every population.
        code = _population_in(lines[error.line - 1]) if error.line and error.line < len(lines) else None
        if code is None or code in faults:
            return None
        faults[code] = str(error)
        lines = [b"" if _population_in(line) == code else line for line in lines]
        if not lines[-1] and not input_file.content.endswith(b"\n"):
            return None
        try:
            ending = input_file.content[len(input_file.content.rstrip(b"\r\n")) :]
            reading = checked(read(replace(input_file, content=b"\n".join(lines) + ending)))
        except InputError as later:
            error = later
        else:
            return replace(reading, faults={code: why for code, why in faults.items() if code})
    return None


def _population_in(line: bytes) -> str | None:
    """Return the code of the population on a line, None if it has none, and "" for an aggregate, which is not read."""
    row = _ROW.match(line)
    if row is None or row["code"]:
        return row and row["code"].decode()
    geo = codes.geo(row["geo"].decode())
    return CODE_OF_GEO.get(geo) or made_up_code(geo)
