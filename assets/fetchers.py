"""One fetching asset for each publisher. A failure is reported, and the pipeline goes on without it."""

import logging

import dagster as dg

from ..schemas.publishers import PUBLISHERS
from ..warehouse.files import digest, sha256_of
from ..warehouse.inputs.downloads import Download, Downloads, Visit
from .request import Refresh

FETCHED_SOURCES = ("eurostat", "hmd", "hfd")

log = logging.getLogger(__name__)


def fetch(refresh: Refresh, source: str) -> None:
    """Leave each changed dataset waiting for the intake, with word of the others."""
    from ..sources.fetching import eurostat_api, login_sites
    from ..sources.fetching.client import Client, FetchError, SourceDownError
    from ..sources.fetching.plan import base_url

    only, visit, downloads = list(refresh.populations) or None, Visit(), Downloads(refresh.home)
    plans = {
        "eurostat": eurostat_api.targets,
        "hfd": login_sites.hfd_targets,
        "hmd": lambda client: login_sites.hmd_targets(client, [code.upper() for code in refresh.populations]),
    }
    try:
        with Client(base_url(source)) as client:
            for target in plans[source](client):
                log.info("Fetching %s", target.name)
                folder = refresh.home.scratch("download")
                try:
                    reply = target.fetch(folder, downloads.validators(target.name, target.url, only))
                except SourceDownError:
                    raise
                except FetchError as error:
                    (visit.notes if target.optional else visit.unreachable).append((target.name, str(error)))
                    continue
                if reply.changed:
                    downloads.add(folder, Download(target.name, target.url, reply.validators, only))
                else:
                    visit.unchanged.append(target.url)
    except FetchError as error:
        visit.unreachable.append((PUBLISHERS[source].title, str(error)))
    downloads.leave_visit(source, visit)


def _download_asset(source: str) -> dg.AssetsDefinition:
    description = f"Changed files from {PUBLISHERS[source].title}, if this refresh asks for that source."

    @dg.asset(name=f"{source}_download", group_name="sources", description=description)
    def download(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
        asked = source in refresh.sources
        downloads = Downloads(refresh.home)
        downloads.leave_visit(source, None)
        if asked:
            fetch(refresh, source)
        waiting = {path.name: sha256_of(path) for _, folder in downloads.waiting() for path in folder.glob("[!.]*")}
        metadata = {"asked for": asked, "files waiting": len(waiting)}
        return dg.MaterializeResult(metadata=metadata, data_version=dg.DataVersion(digest(waiting)))

    return download


download_assets = [_download_asset(source) for source in FETCHED_SOURCES]
