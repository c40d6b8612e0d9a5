"""Files and recipes as a frame, by the pipeline's own readers."""

from pathlib import Path

import polars as pl

from ..schemas.errors import InputError, NotUsedError
from ..sources import readers
from ..sources.recipes.pairing import given_offers
from ..sources.salvage import checked
from ..warehouse.building.lexis import lexis_of_readings


def read(*paths: str | Path) -> pl.DataFrame:
    """Whatever `refresh --from` takes, as rows of `lexis` that every function here accepts."""
    if lacking := [Path(path) for path in paths if not Path(path).exists()]:
        raise FileNotFoundError(f"there is no file or folder '{lacking[0]}'")
    readings = []
    for offer in given_offers(map(Path, paths)):
        try:
            if offer.problem:
                raise offer.problem
            if not offer.is_recipe:
                readings.append(checked(readers.read(offer)))
        except NotUsedError:
            continue
        except InputError as error:
            raise ValueError(f"{offer.origin}: {error}") from None
    lexis = lexis_of_readings(readings) if readings else pl.DataFrame()
    if lexis.is_empty():
        raise ValueError("the files hold no events or rates")
    return lexis.cast({pl.Categorical: pl.String, pl.Enum: pl.String}).sort(lexis.columns[:9])
