"""One fetching asset for each publisher, and one for the recipes that are sources."""

import dagster as dg

from ..schemas.publishers import PUBLISHERS
from ..schemas.thread_pool import work_ahead
from ..warehouse.files import digest, sha256_of
from ..warehouse.inputs.downloads import Downloads
from ..warehouse.intake.publisher_visits import fetch, fetch_recipes
from ..warehouse.request import FETCHED_SOURCES, OPEN_SOURCES, RECIPES, Refresh


def _download_asset(source: str) -> dg.AssetsDefinition:
    """Return the asset that fetches one publisher's changed files."""
    description = f"Changed files from {PUBLISHERS[source].title}, if this refresh asks for that source."

    @dg.asset(name=f"{source}_download", group_name="sources", description=description)
    def download(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
        """Fetch the publisher's changed files, if the refresh asks for it."""
        asked = source in refresh.sources or ("open" in refresh.sources and source in OPEN_SOURCES)
        Downloads(refresh.home).leave_receipt(source, None)
        if asked:
            fetch(refresh, source)
        return _waiting_files_result(refresh, {"asked for": asked})

    return download


@dg.asset(group_name="sources")
def recipes_download(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Fetch the changed tables of the recipes that were named with `--source`. The metadata say how each fetch went."""
    Downloads(refresh.home).leave_receipt(RECIPES, None)
    return _waiting_files_result(refresh, {**fetch_recipes(refresh)})


def _waiting_files_result(refresh: Refresh, metadata: dict[str, str | bool]) -> dg.MaterializeResult:
    """Return an asset's result, whose data version covers all the downloads that wait for the intake."""
    folders = (folder for _, folder in Downloads(refresh.home).waiting())
    checksums = work_ahead(sha256_of, (path for folder in folders for path in folder.glob("[!.]*")))
    waiting = {f"{path.parent.name}/{path.name}": checksum.result() for path, checksum in checksums}
    version = dg.DataVersion(digest(waiting))
    return dg.MaterializeResult(metadata={**metadata, "files waiting": len(waiting)}, data_version=version)


download_assets = [*map(_download_asset, FETCHED_SOURCES), recipes_download]
