"""The candidate with its gate, the release with atlas.duckdb, and the site."""

from types import NoneType

import dagster as dg

from ..schemas.expectations import COMPARISONS
from ..warehouse.building.verdict import Verdict
from ..warehouse.code_version import code_version, release_version, results_version
from ..warehouse.files import digest
from ..warehouse.manifest import checksums_of
from ..warehouse.releases.release_steps import JUDGED, judge_candidate, release_candidate
from ..warehouse.releases.website import Site, update_site
from ..warehouse.request import Refresh
from .checks import result_on_places, suite_check, suite_result
from .run_results import NewRelease

_GATE = dg.AssetCheckSpec(
    "quality_gate",
    asset="candidate",
    blocking=True,
    description="No population is held. This only warns, unless the refresh is strict or none passes.",
)
_NO_BUGS = dg.AssetCheckSpec(
    "no_internal_errors",
    asset="candidate",
    description="No population is held because of a bug in Tempo Atlas. The metadata have the tracebacks.",
)
_NO_RELEASE = dg.MaterializeResult(value=None, data_version=dg.DataVersion("none"))


@dg.asset(
    deps=["raw_inputs", "cells", *(table.name for table in JUDGED)],
    dagster_type=dg.PythonObjectDagsterType(Verdict),
    group_name="release",
    code_version=results_version(),
    check_specs=[_GATE, _NO_BUGS, *(suite_check("candidate", query) for query in COMPARISONS)],
)
def candidate(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Judge the next release, which has each population's new rows, or its last published ones if it is held."""
    verdict = judge_candidate(refresh)
    overlaps = [overlap | {"is_new": overlap in verdict.new_overlaps} for overlap in verdict.overlaps]
    bugs = verdict.internal_errors
    return dg.MaterializeResult(
        value=verdict,
        metadata={
            "held": verdict.held,
            "acceptable": verdict.lost,
            "accepted": verdict.accepted,
            "unusual": verdict.unusual,
            "overlaps": overlaps,
        },
        data_version=dg.DataVersion(digest(verdict.inputs_version, verdict.held, verdict.fingerprints)),
        check_results=[
            *(suite_result("candidate", query, verdict.offences) for query in COMPARISONS),
            result_on_places(_NO_BUGS.key, [(place, verdict.held[place]) for place in bugs], tracebacks=bugs),
            result_on_places(_GATE.key, list(verdict.held.items()), blocks=verdict.blocks(strict=refresh.strict)),
        ],
    )


@dg.asset(
    deps=[candidate, "lexis"],  # atlas.duckdb has the Lexis tables too
    dagster_type=dg.PythonObjectDagsterType((NewRelease, NoneType), name="NewRelease"),
    group_name="release",
    kinds={"parquet", "duckdb"},
    code_version=release_version(),
)
def release(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Publish the candidate as a new version in releases/ if anything changed, and renew atlas.duckdb."""
    home, is_new = refresh.home, release_candidate(refresh)
    if not home.release_names():
        return _NO_RELEASE
    version = dg.DataVersion(digest(checksums_of(home.release())))
    name = home.release().name
    return dg.MaterializeResult(
        value=NewRelease(name) if is_new else None, metadata={"version": name, "new": is_new}, data_version=version
    )


@dg.asset(
    deps=[release],
    dagster_type=dg.PythonObjectDagsterType((Site, NoneType), name="Site"),
    group_name="release",
    code_version=code_version(),
)
def site(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Write the static site in releases/, with a page for each population, and index.json."""
    if not refresh.home.latest_release():
        return _NO_RELEASE
    written = update_site(refresh.home)
    return dg.MaterializeResult(
        value=written, metadata={"problem": written.problem}, data_version=dg.DataVersion(written.version)
    )
