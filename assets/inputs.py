"""From files to Lexis tables."""

from collections.abc import Sequence
from dataclasses import asdict

import dagster as dg

from ..schemas.places import Place, in_words
from ..schemas.tables import LEXIS
from ..warehouse.building.makeups import fingerprints
from ..warehouse.files import digest
from ..warehouse.inputs import cell_cache
from .computing import Results
from .fetchers import download_assets
from .intake import Intake
from .request import Refresh

FITS_ITS_MODEL = (
    "Pandera: types, categories, finite numbers, and one row for each key. A population that fails is held."
)


def check_result(faults: Sequence[str], *, blocks: bool = False, asset_key: str | None = None) -> dg.AssetCheckResult:
    """With the offending items. Unless it `blocks`, a failure only warns, and the other populations go on."""
    severity = dg.AssetCheckSeverity.ERROR if blocks else dg.AssetCheckSeverity.WARN
    return dg.AssetCheckResult(
        passed=not faults, asset_key=asset_key, severity=severity, metadata={"faults": list(faults)}
    )


def by_place(faults: dict[Place, str]) -> list[str]:
    return [f"{in_words(place)}: {why}" for place, why in faults.items()]


_ALL_ACCEPTED = "No file was rejected and no source was unreachable. This only warns, unless the refresh is strict."


@dg.asset(
    deps=download_assets,
    group_name="inputs",
    check_specs=[
        dg.AssetCheckSpec("all_inputs_accepted", asset="raw_inputs", blocking=True, description=_ALL_ACCEPTED)
    ],
)
def raw_inputs(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Every accepted file, byte for byte under its SHA-256, and the editions of each fetched dataset."""
    intake = Intake(refresh)
    receipt = intake.take_everything()
    return dg.MaterializeResult(
        metadata={"dagster/row_count": len(intake.store.in_use()), "receipt": asdict(receipt)},
        data_version=dg.DataVersion(intake.store.version()),
        check_results=[check_result(receipt.problems, blocks=refresh.strict)],
    )


@dg.asset(deps=[raw_inputs], group_name="inputs", kinds={"pandera"})
def cells(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """The inputs in use, read into one row for each number and validated."""
    results = Results(refresh.home)
    cell_cache.keep_only(refresh.home, results.store.in_use())
    records = results.store.records
    unreadable = [f"{records[sha].id} ({records[sha].name}): {why}" for sha, why in results.unreadable.items()]
    metadata = {"populations": len(results.makeups), "unreadable": unreadable}
    return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(results.basis))


@dg.asset(
    deps=[cells],
    group_name="inputs",
    kinds={"duckdb"},
    description=LEXIS.meaning,
    check_specs=[dg.AssetCheckSpec("lexis_fits_its_model", asset="lexis", description=FITS_ITS_MODEL)],
)
def lexis(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    results = Results(refresh.home)
    return dg.MaterializeResult(
        check_results=[check_result(by_place(results.lexis().faults))],
        metadata={"populations": len(results.makeups)},
        data_version=dg.DataVersion(digest(fingerprints(results.makeups))),
    )
