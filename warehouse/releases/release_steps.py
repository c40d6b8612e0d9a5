"""From finished tables, through the gate, to a release and atlas.duckdb.

Both steps vouch for what they pass on, so they refuse what is stale instead of rebuilding it.
"""

from concurrent.futures import ThreadPoolExecutor

from ...schemas.errors import AtlasError
from ...schemas.places import with_places
from ...schemas.tables import FINDINGS, RELEASED
from ..building.provenance import inputs_in_use
from ..building.results import is_current, update_lexis
from ..building.verdict import Verdict, candidate_folder, keep_reports
from ..request import Refresh
from .atlas import renewing_atlas
from .release_folders import package_release, publish, repeats_latest_release, whole_release

JUDGED = (*RELEASED, FINDINGS)


def judge_candidate(refresh: Refresh) -> Verdict:
    """Return the gate's verdict on the current tables, building the candidate unless the last verdict still stands."""
    home, inputs = refresh.home, inputs_in_use(refresh.home)
    if stale := [table.name for table in JUDGED if not is_current(inputs, table)]:
        raise AtlasError(f"These are stale or damaged, and must be materialised first: {', '.join(stale)}.")
    last = next((whole_release(home, name) for name in reversed(home.own_release_names())), None)
    verdict = Verdict.on(home, inputs.version)
    if not verdict or not verdict.stands_with(refresh.accept) or (refresh.exact and verdict.lost):
        from ..building.candidate import build_candidate

        verdict = build_candidate(inputs.store, inputs.provenances, last, inputs.version, refresh)
    keep_reports(home, is_blocked=verdict.blocks(strict=refresh.strict))
    return verdict.without_old_news()


def release_candidate(refresh: Refresh) -> bool:
    """Publish the judged candidate if it has news, and bring atlas.duckdb up to date.

    Return whether a release was made.
    """
    home, inputs = refresh.home, inputs_in_use(refresh.home)
    verdict = Verdict.on(home, inputs.version)
    if verdict is None:
        raise AtlasError("The candidate is stale or damaged, so it is not published. Materialise everything before it.")
    # The UI can start this step alone, past the blocking check.
    if verdict.blocks(strict=refresh.strict):
        raise AtlasError(f"The candidate did not pass the gate: {'; '.join(with_places(verdict.held)[:5])}.")
    is_pending = not (verdict.is_empty or verdict.is_released)
    if not (is_pending or home.release_names()):
        return False
    update_lexis(inputs)
    has_news = is_pending and not repeats_latest_release(home, verdict)
    tables = candidate_folder(home) if has_news else whole_release(home, home.release().name)
    with ThreadPoolExecutor(1) as meanwhile:
        packaging = meanwhile.submit(package_release, home, verdict) if has_news else None
        with renewing_atlas(home, tables, inputs.provenances):
            if is_pending:
                publish(home, verdict, packaging.result() if packaging else None)
    return has_news
