"""From files to Lexis tables."""

import logging
from collections.abc import Iterator

import dagster as dg

from ..schemas.tables import LEXIS
from ..warehouse.building.freshness import is_current
from ..warehouse.inputs.raw_store import RawStore
from .fetchers import download_assets
from .intake import Intake, renew_cells
from .request import Refresh

log = logging.getLogger(__name__)


def verdict(
    refresh: Refresh, faults: list[str], *, blocks: bool = True, asset_key: str | None = None, **metadata: list[str]
) -> dg.AssetCheckResult:
    """A check's result with the offending items, which also go into the refresh's outcome if they stop it."""
    if blocks:
        refresh.outcome.blocked += faults
    return dg.AssetCheckResult(
        passed=not faults,
        asset_key=asset_key,
        severity=dg.AssetCheckSeverity.ERROR if blocks else dg.AssetCheckSeverity.WARN,
        metadata={"faults": faults, **metadata},
    )


@dg.asset(deps=download_assets, group_name="inputs", kinds={"pandera"})
def raw_inputs(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Every accepted file, byte for byte under its SHA-256, read into cells and validated."""
    intake = Intake(refresh)
    intake.take_everything()
    outcome = refresh.outcome
    counts = {
        "read": outcome.read,
        "unchanged": outcome.unchanged,
        "skipped": outcome.skipped,
        "rejected": outcome.rejected,
    }
    return dg.MaterializeResult(
        metadata={"dagster/row_count": len(intake.store.in_use())}
        | {name: len(files) for name, files in counts.items()}
    )


@dg.asset_check(asset=raw_inputs, blocking=True)
def all_inputs_accepted(refresh: dg.ResourceParam[Refresh]) -> dg.AssetCheckResult:
    """No file was rejected and no source was unreachable. This only warns, unless the refresh is strict."""
    return verdict(refresh, refresh.outcome.problems, blocks=refresh.strict)


@dg.asset(deps=[raw_inputs], group_name="inputs", kinds={"duckdb"}, output_required=False, description=LEXIS.meaning)
def lexis(refresh: dg.ResourceParam[Refresh]) -> Iterator[dg.MaterializeResult]:
    # Yielding nothing skips everything downstream.
    if is_current(refresh.home):
        return
    from ..warehouse.building.lexis import batches, build_lexis

    store = RawStore(refresh.home)
    renew_cells(store)
    if batches(store.in_use()):
        log.info("Building Lexis tables")
        rows = build_lexis(store, refresh.home.scratch(refresh.lexis_folder.name))
        if rows:
            yield dg.MaterializeResult(metadata={"dagster/row_count": rows})


@dg.asset_check(asset=lexis, blocking=True)
def lexis_fits_its_model(refresh: dg.ResourceParam[Refresh]) -> dg.AssetCheckResult:
    """Pandera: types, categories, finite numbers, and one row for each cell."""
    from ..schemas.validation import faults_in
    from ..warehouse.building.table_files import scan

    batches = (scan(file.parent, LEXIS.name).collect() for file in refresh.lexis_files)
    return verdict(refresh, [fault for batch in batches for fault in faults_in(batch, LEXIS)])
