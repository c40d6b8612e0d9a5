"""The tables of a recipe that says `official = true`."""

from dataclasses import replace

import polars as pl

from ...schemas.cells import Reading, as_cells
from ...schemas.populations import NAMES, known_code
from ...schemas.publishers import OFFICE


def as_official(reading: Reading) -> Reading:
    """Make a reading an office's, with countries under their codes, so that they meet the publishers' series.

    Georgia beside Alabama is no country.
    """
    codes = {name: code for name in reading.names if (code := known_code(name))}
    if len(codes) < len(reading.names):
        named = [name for name, code in codes.items() if name != code] or list(reading.names.keys() - codes.keys())
        is_in_doubt = len(reading.names) == 1 or named[0] in codes
        note = f"'{named[0]}' is not taken for a country; if it is one, give it its code, such as BRA, in the recipe"
        return _with_notes(replace(reading, source=OFFICE), [note] if is_in_doubt else [])
    cells = as_cells(reading.cells, population=pl.col("population").cast(pl.String).replace(codes))
    names = {code: NAMES[code] for code in sorted(codes.values())}
    notes = [
        f"'{name}' is taken for the country {NAMES[code]} ({code})" for name, code in codes.items() if name != code
    ]
    return _with_notes(replace(reading, source=OFFICE, cells=cells, names=names), notes[:3])


def _with_notes(reading: Reading, notes: list[str]) -> Reading:
    """Add notes to a reading, each only once."""
    return replace(reading, notes=list(dict.fromkeys([*reading.notes, *notes])))
