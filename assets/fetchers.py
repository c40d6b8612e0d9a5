"""One downloading asset for each publisher, and one for the recipes that are sources."""

from collections.abc import Container, Iterator

import dagster as dg

from ..schemas.publishers import PUBLISHERS
from ..schemas.thread_pool import work_ahead
from ..warehouse.code_version import reader_version
from ..warehouse.files import digest, sha256_of
from ..warehouse.inputs.downloads import Downloads
from ..warehouse.intake.publisher_visits import fetch, fetch_recipes
from ..warehouse.request import FETCHED_SOURCES, RECIPES, Refresh

_ORIGINS = {source: PUBLISHERS[source].title for source in FETCHED_SOURCES} | {
    RECIPES: "the recipes named with --source"
}
DOWNLOADS = {
    source: dg.AssetSpec(
        f"{source}_download",
        group_name="sources",
        description=f"Changed files from {origin}. It is materialised only if it is asked for, and the fetch works.",
        code_version=reader_version(),
        skippable=True,
    )
    for source, origin in _ORIGINS.items()
}


def download(refresh: Refresh, selected: Container[dg.AssetKey]) -> Iterator[dg.MaterializeResult]:
    """Fetch the selected sources that the refresh asks for, and yield the result of each fetch that worked."""
    for source, spec in DOWNLOADS.items():
        if spec.key in selected:
            Downloads(refresh.home).leave_receipt(source, None)
            if _was_fetched(refresh, source):
                yield _waiting_files_result(refresh, spec.key)


def _was_fetched(refresh: Refresh, source: str) -> bool:
    """Fetch a source if the refresh asks for it, and return whether that was done without a problem."""
    if source == RECIPES:
        receipts = fetch_recipes(refresh).values()
        return bool(receipts) and not any(receipt.problems for receipt in receipts)
    return refresh.asks_for(source) and not fetch(refresh, source)


def _waiting_files_result(refresh: Refresh, key: dg.AssetKey) -> dg.MaterializeResult:
    """Return an asset's result, whose data version covers all the downloads that wait for the intake."""
    folders = (folder for _, folder in Downloads(refresh.home).waiting())
    checksums = work_ahead(sha256_of, (path for folder in folders for path in folder.glob("[!.]*")))
    waiting = {f"{path.parent.name}/{path.name}": checksum.result() for path, checksum in checksums}
    version = dg.DataVersion(digest(waiting))
    return dg.MaterializeResult(asset_key=key, metadata={"files waiting": len(waiting)}, data_version=version)
