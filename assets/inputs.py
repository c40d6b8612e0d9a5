"""From files to Lexis tables."""

from collections.abc import Iterator
from dataclasses import asdict

import dagster as dg

from ..schemas.faults import CheckName
from ..schemas.tables import CELLS, LEXIS
from ..warehouse.building.provenance import fingerprints, inputs_in_use
from ..warehouse.building.results import update_lexis
from ..warehouse.code_version import reader_version, results_version
from ..warehouse.files import digest
from ..warehouse.inputs import cell_cache
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.intake.transaction import take_everything
from ..warehouse.request import Refresh
from .checks import check_result, table_check, table_check_result
from .fetchers import DOWNLOADS, download
from .run_results import StoredInputFaults
from .table_assets import column_schema

_RAW_INPUTS = dg.AssetSpec(
    "raw_inputs",
    deps=DOWNLOADS.values(),
    description="Every accepted file, byte for byte under its SHA-256, and its entry in the ledger.",
    group_name="inputs",
    code_version=reader_version(),
    skippable=True,
).with_io_manager_key("io_manager")
_ALL_ACCEPTED = dg.AssetCheckSpec(
    "all_inputs_accepted",
    asset=_RAW_INPUTS.key,
    blocking=True,
    description="Every file was read and every source was reached. Only a strict or exact refresh stops otherwise.",
)


# One step, since Dagster would skip a separate one after a download that was not asked for.
@dg.multi_asset(specs=[*DOWNLOADS.values(), _RAW_INPUTS], check_specs=[_ALL_ACCEPTED], can_subset=True)
def intake(
    context: dg.AssetExecutionContext, refresh: dg.ResourceParam[Refresh]
) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
    """Fetch the sources that are asked for, and take in their files with those that were given."""
    yield from download(refresh, context.selected_asset_keys)
    is_asked, is_checked = _RAW_INPUTS.key in context.selected_asset_keys, bool(context.selected_asset_check_keys)
    if not (is_asked or is_checked):
        return
    store = RawStore(refresh.home)
    receipt = take_everything(refresh, store)
    if is_asked:
        yield dg.MaterializeResult(
            asset_key=_RAW_INPUTS.key,
            value=receipt,
            metadata={"dagster/row_count": len(store.in_use()), "receipt": asdict(receipt)},
            data_version=dg.DataVersion(store.version()),
        )
    if is_checked:
        tracebacks = {origin: trace for origin, _, trace in receipt.internal_errors}
        yield check_result(
            _ALL_ACCEPTED.key, receipt.problems, blocks=refresh.strict or bool(receipt.refused), tracebacks=tracebacks
        )


_CELLS_CHECK = table_check(CELLS.name, "fits_its_model")


@dg.asset(
    deps=CELLS.reads,
    dagster_type=dg.PythonObjectDagsterType(StoredInputFaults),
    group_name="inputs",
    kinds={"pandera"},
    description=CELLS.meaning,
    metadata=column_schema(CELLS),
    code_version=reader_version(),
    check_specs=[_CELLS_CHECK],
)
def cells(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Read the inputs in use into one row for each number, and validate them."""
    inputs = inputs_in_use(refresh.home)
    records = {record.key: record for record in inputs.store.in_use()}
    cell_cache.keep_only(refresh.home, list(records.values()))
    stored = StoredInputFaults(
        {f"{records[key].id} ({records[key].name})": fault for key, fault in inputs.unreadable.items()},
        [(record.origin, warning) for record in records.values() for warning in record.warnings],
    )
    faults = {place: provenance.fault for place, provenance in inputs.provenances.items() if provenance.fault}
    return dg.MaterializeResult(
        value=stored,
        metadata={
            "dagster/row_count": sum(part.cells for record in records.values() for part in record.used.values()),
            "populations": len(inputs.provenances),
            "unreadable": {name: fault.reason for name, fault in stored.unreadable.items()},
            "warnings": stored.warnings,
        },
        data_version=dg.DataVersion(inputs.version),
        check_results=[table_check_result(_CELLS_CHECK.key, "fits_its_model", faults)],
    )


_LEXIS_CHECKS: dict[CheckName, dg.AssetCheckSpec] = {
    "fits_its_model": table_check(LEXIS.name, "fits_its_model", "lexis_fits_its_model"),
    "counts_are_conserved": table_check(LEXIS.name, "counts_are_conserved"),
    "cells_are_possible": table_check(LEXIS.name, "cells_are_possible"),
}


@dg.asset(
    deps=LEXIS.reads,
    group_name="inputs",
    kinds={"duckdb"},
    description=LEXIS.meaning,
    metadata=column_schema(LEXIS),
    code_version=results_version(),
    check_specs=list(_LEXIS_CHECKS.values()),
)
def lexis(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Build the Lexis tables of the populations whose cells changed."""
    inputs = inputs_in_use(refresh.home)
    store = update_lexis(inputs)
    return dg.MaterializeResult(
        check_results=[table_check_result(spec.key, check, store.faults) for check, spec in _LEXIS_CHECKS.items()],
        metadata={"dagster/row_count": store.row_count, "populations": len(inputs.provenances)},
        data_version=dg.DataVersion(digest(fingerprints(inputs.provenances))),
    )
