"""From finished tables, through the gate, to a release, atlas.duckdb and the site.

`candidate` and `release` vouch for what they pass on, so they refuse what is stale instead of rebuilding it.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import dagster as dg

from ..schemas.errors import AtlasError
from ..schemas.tables import FINDINGS, RELEASED
from ..warehouse.building.stored_tables import StoredTable
from ..warehouse.building.verdict import Verdict, candidate_folder, keep_reports
from ..warehouse.files import digest
from ..warehouse.releases.atlas import renewing_atlas
from ..warehouse.releases.manifest import checksums_of
from ..warehouse.releases.publishing import packaged, publish, whole_release
from .computing import Results
from .inputs import by_place, check_result
from .request import Refresh
from .website import update_site

_JUDGED = (*RELEASED, FINDINGS)
_GATE = (
    "Great Expectations: ranges, identities, completeness, agreement and drift. A population that fails is held. "
    "This only warns, unless the refresh is strict or no population passes."
)
_NO_RELEASE = dg.MaterializeResult(data_version=dg.DataVersion("none"))


@dg.asset(
    deps=[table.name for table in _JUDGED],
    group_name="release",
    check_specs=[dg.AssetCheckSpec("quality_gate", asset="candidate", blocking=True, description=_GATE)],
)
def candidate(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """The next release: each population's new rows, or its last published ones if it is held."""
    home, results = refresh.home, Results(refresh.home)
    if stale := [t.name for t in _JUDGED if not StoredTable(home, t).is_current(results.wanted(t))]:
        raise AtlasError(f"These are stale or damaged, and must be materialised first: {', '.join(stale)}.")
    last = next((whole_release(home, name) for name in reversed(home.own_release_names())), None)
    verdict = Verdict.on(home, results.basis)
    if not (verdict and verdict.stands_with(refresh.accept)):
        from ..warehouse.building.candidate import build_candidate
        from .headline import headline_of

        verdict = build_candidate(results.store, results.makeups, last, results.basis, refresh.accept, headline_of)
    elif verdict.is_released:
        verdict = replace(verdict, accepted={})
    keep_reports(home, is_blocked=verdict.blocks(strict=refresh.strict))
    return dg.MaterializeResult(
        metadata={
            "held": verdict.held,
            "acceptable": verdict.lost,
            "accepted": verdict.accepted,
            "unusual": verdict.unusual,
        },
        data_version=dg.DataVersion(digest(verdict.basis, verdict.held, verdict.fingerprints)),
        check_results=[check_result(by_place(verdict.held), blocks=verdict.blocks(strict=refresh.strict))],
    )


@dg.asset(deps=[candidate], group_name="release", kinds={"parquet", "duckdb"})
def release(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """A new version in releases/, if any table changed, and atlas.duckdb."""
    home, results = refresh.home, Results(refresh.home)
    verdict = Verdict.on(home, results.basis)
    if verdict is None:
        raise AtlasError("The candidate is stale or damaged, so it is not published. Materialise everything before it.")
    # The UI can start this asset alone, past the blocking check.
    if verdict.blocks(strict=refresh.strict):
        raise AtlasError(f"The candidate did not pass the gate: {'; '.join(by_place(verdict.held)[:5])}.")
    has_news = not (verdict.is_empty or verdict.is_released)
    if not (has_news or home.release_names()):
        return _NO_RELEASE
    results.lexis()
    tables = candidate_folder(home) if has_news else whole_release(home, home.release().name)
    with ThreadPoolExecutor(1) as meanwhile:
        packaging = meanwhile.submit(packaged, home, verdict) if has_news else None
        with renewing_atlas(home, tables, results.makeups):
            is_new = packaging is not None and publish(home, verdict, packaging.result())
    version = dg.DataVersion(digest(checksums_of(home.release())))
    return dg.MaterializeResult(metadata={"version": home.release().name, "new": is_new}, data_version=version)


@dg.asset(deps=[release], group_name="release")
def site(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """The static site in releases/, with a page for each population, and index.json."""
    if not refresh.home.latest_release():
        return _NO_RELEASE
    return dg.MaterializeResult(data_version=dg.DataVersion(update_site(refresh.home)))
