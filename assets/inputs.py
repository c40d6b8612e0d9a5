"""From files to Lexis tables."""

from collections.abc import Sequence
from dataclasses import asdict

import dagster as dg

from ..schemas.places import with_places
from ..schemas.tables import LEXIS
from ..warehouse.building.provenance import fingerprints, inputs_in_use
from ..warehouse.building.results import update_lexis
from ..warehouse.files import digest
from ..warehouse.inputs import cell_cache
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.intake.receipt import Receipt
from ..warehouse.intake.transaction import take_everything
from ..warehouse.request import Refresh
from .fetchers import download_assets
from .run_results import StoredInputFaults

FITS_ITS_MODEL = (
    "Pandera: types, categories, finite numbers, and one row for each key. A population that fails is held."
)


def check_result(faults: Sequence[str], *, blocks: bool = False, asset_key: str | None = None) -> dg.AssetCheckResult:
    """Return a check's result, which fails if there are faults and lists them.

    Unless it `blocks`, a failure only warns, and the other populations go on.
    """
    severity = dg.AssetCheckSeverity.ERROR if blocks else dg.AssetCheckSeverity.WARN
    return dg.AssetCheckResult(
        passed=not faults, asset_key=asset_key, severity=severity, metadata={"faults": list(faults)}
    )


_ALL_ACCEPTED = "No file was rejected and no source was unreachable. This only warns, unless the refresh is strict."


@dg.asset(
    deps=download_assets,
    dagster_type=dg.PythonObjectDagsterType(Receipt),
    group_name="inputs",
    check_specs=[
        dg.AssetCheckSpec("all_inputs_accepted", asset="raw_inputs", blocking=True, description=_ALL_ACCEPTED)
    ],
)
def raw_inputs(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Store every accepted file, byte for byte under its SHA-256, and enter it in the ledger."""
    store = RawStore(refresh.home)
    receipt = take_everything(refresh, store)
    return dg.MaterializeResult(
        value=receipt,
        metadata={"dagster/row_count": len(store.in_use()), "receipt": asdict(receipt)},
        data_version=dg.DataVersion(store.version()),
        check_results=[check_result(receipt.problems, blocks=refresh.strict)],
    )


@dg.asset(
    deps=[raw_inputs],
    dagster_type=dg.PythonObjectDagsterType(StoredInputFaults),
    group_name="inputs",
    kinds={"pandera"},
)
def cells(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Read the inputs in use into one row for each number, and validate them."""
    inputs = inputs_in_use(refresh.home)
    records = {record.key: record for record in inputs.store.in_use()}
    cell_cache.keep_only(refresh.home, list(records.values()))
    unreadable = [f"{records[key].id} ({records[key].name}): {why}" for key, why in inputs.unreadable.items()]
    warnings = [(record.origin, warning) for record in records.values() for warning in record.warnings]
    faults = StoredInputFaults(unreadable, warnings)
    metadata = {"populations": len(inputs.provenances), **asdict(faults)}
    return dg.MaterializeResult(value=faults, metadata=metadata, data_version=dg.DataVersion(inputs.version))


@dg.asset(
    deps=[cells],
    group_name="inputs",
    kinds={"duckdb"},
    description=LEXIS.meaning,
    check_specs=[dg.AssetCheckSpec("lexis_fits_its_model", asset="lexis", description=FITS_ITS_MODEL)],
)
def lexis(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Build the Lexis tables of the populations whose cells changed."""
    inputs = inputs_in_use(refresh.home)
    return dg.MaterializeResult(
        check_results=[check_result(with_places(update_lexis(inputs).faults))],
        metadata={"populations": len(inputs.provenances)},
        data_version=dg.DataVersion(digest(fingerprints(inputs.provenances))),
    )
