"""From finished tables, through the gate, to a release, atlas.duckdb and the site."""

import logging
import shutil

import dagster as dg

from ..schemas.errors import AtlasError
from ..schemas.tables import RELEASED
from ..warehouse.building.freshness import mark_current
from .inputs import verdict
from .request import Refresh

log = logging.getLogger(__name__)


@dg.asset(deps=[table.name for table in RELEASED], group_name="release")
def candidate(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """All tables, validated and awaiting the gate."""
    return dg.MaterializeResult(metadata={"bytes": sum(path.stat().st_size for path in refresh.candidate.iterdir())})


@dg.asset_check(asset=candidate, blocking=True)
def quality_gate(refresh: dg.ResourceParam[Refresh]) -> dg.AssetCheckResult:
    """Great Expectations: ranges, identities, completeness, agreement and drift."""
    from ..warehouse.building.gate import judge

    log.info("Running the quality gate")
    unexpected = [finding for finding in judge(refresh.home, refresh.candidate) if finding.unexpected]
    refresh.outcome.unusual = [str(finding) for finding in unexpected if not finding.rule.blocking]
    refresh.outcome.passed_gate = not any(finding.rule.blocking for finding in unexpected)
    return verdict(
        refresh, [str(finding) for finding in unexpected if finding.rule.blocking], unusual=refresh.outcome.unusual
    )


@dg.asset(deps=[candidate], group_name="release", kinds={"parquet", "duckdb"})
def release(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """A new version in releases/, if any table changed, and atlas.duckdb."""
    from ..warehouse.releases.publishing import publish

    # The UI can start this asset alone, past the blocking checks.
    if not refresh.outcome.passed_gate:
        raise AtlasError("Only tables that passed the gate in the same run are published; run the whole `refresh` job.")
    log.info("Writing the release and atlas.duckdb")
    refresh.outcome.published = publish(refresh.home, refresh.candidate, refresh.lexis_files)
    return dg.MaterializeResult(metadata={"version": refresh.home.release().name, "new": refresh.outcome.published})


@dg.asset(deps=[release], group_name="release")
def site(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """The static site in releases/, with a page for each population."""
    from .website import write_site

    log.info("Writing the site")
    pages = write_site(refresh.home)
    if refresh.outcome.passed_gate:
        mark_current(refresh.home)
    shutil.rmtree(refresh.home.work, ignore_errors=True)
    return dg.MaterializeResult(metadata={"files": pages})
