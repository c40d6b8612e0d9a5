"""Running the Dagster job for the command line, and summing up how it went."""

import os
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterator

from ..assets.request import Refresh
from ..sql import statement

FAILED, PARTLY_DONE = 1, 3
_FILES_LISTED = 3


def run(refresh: Refresh, *, verbose: bool = False) -> int:
    """Run the job, print the summary, and give the exit status."""
    with refresh.home.writing():
        try:
            _execute(refresh, verbose)
        finally:
            shutil.rmtree(refresh.home.work, ignore_errors=True)
            for line in _files_summary(refresh):
                print(line)
            for line in _problems(refresh):
                print(line, file=sys.stderr)
    for line in _result_summary(refresh):
        print(line)
    return FAILED if refresh.outcome.blocked else PARTLY_DONE if refresh.outcome.problems else 0


def _execute(refresh: Refresh, verbose: bool) -> None:
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    import dagster as dg

    from .definitions import defs

    level = {"loggers": {"console": {"config": {"log_level": "DEBUG" if verbose else "CRITICAL"}}}}
    try:
        defs.resolve_job_def("refresh").execute_in_process(level, resources={"refresh": refresh})
    except dg.DagsterError:
        if not refresh.outcome.blocked:
            raise


def _files_summary(refresh: Refresh) -> Iterator[str]:
    outcome = refresh.outcome
    yield (
        f"Files: {len(outcome.read)} read, {len(outcome.unchanged)} unchanged, "
        f"{len(outcome.skipped)} skipped, {len(outcome.rejected)} rejected."
    )
    by_reason: dict[str, list[str]] = defaultdict(list)
    for origin, reason in outcome.skipped:
        by_reason[reason].append(origin)
    for reason, origins in by_reason.items():
        more = f" and {len(origins) - _FILES_LISTED} more" if len(origins) > _FILES_LISTED else ""
        yield f"  Skipped {', '.join(origins[:_FILES_LISTED])}{more}: {reason}"
    yield from (f"  Note on {origin}: {note}" for origin, note in outcome.notes)


def _problems(refresh: Refresh) -> Iterator[str]:
    outcome = refresh.outcome
    yield from (f"Rejected {origin}: {cause}" for origin, cause in outcome.rejected)
    yield from (f"Could not fetch {source}: {cause}" for source, cause in outcome.unreachable)
    if outcome.unreachable:
        yield (
            "Data fetched earlier stays in use. Without a network, take in downloaded files with "
            "`tempo-atlas refresh --from PATH`, or try `tempo-atlas demo`."
        )
    if faults := [fault for fault in outcome.blocked if fault not in outcome.problems]:
        yield from (f"Blocked: {fault}" for fault in faults)
        yield (
            "If a new input is at fault, `tempo-atlas inputs` lists it last and `tempo-atlas inputs --drop ID` "
            "withdraws it."
        )


def _result_summary(refresh: Refresh) -> Iterator[str]:
    home, outcome = refresh.home, refresh.outcome
    latest = home.latest_release()
    if outcome.blocked:
        yield "Nothing published" + (
            ", because of --strict." if refresh.strict and outcome.problems else ": a check failed."
        )
    elif latest is None:
        yield "Nothing published: the home holds no events or rates yet."
    elif not outcome.published:
        yield f"Nothing changed, so nothing was published. The latest release is {latest.name}."
    else:
        from ..warehouse.database import open_release

        with open_release(latest) as db:
            counts = dict(db.sql(statement("population_counts")).fetchall())
        yield (
            f"Published release {latest.name}. Populations: "
            + ", ".join(f"{n} {event}" for event, n in counts.items())
            + "."
        )
        if outcome.unusual:
            yield f"  The gate noted {len(outcome.unusual)} kinds of unusual value; see QUALITY.md in the release."
        yield f"  Release   {latest}"
        yield f"  Database  {home.atlas}"
        yield f"  Site      {home.releases / 'index.html'}"
