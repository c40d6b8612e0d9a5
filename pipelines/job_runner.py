"""Running the Dagster job for the command line."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from ..assets.run_results import RunResults
from ..schemas import progress
from ..schemas.errors import in_a_line
from ..warehouse import suite_runner, up_to_date
from ..warehouse.building.verdict import Verdict
from ..warehouse.home import Home
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.intake.missing_files import newly_missing
from ..warehouse.request import Refresh
from .summary import Summary

if TYPE_CHECKING:
    import dagster as dg


def run_refresh(refresh: Refresh, *, verbose: bool = False) -> Summary:
    """Run the job while holding the home's lock, and print and return its summary."""
    results = RunResults()
    with refresh.home.writing():
        # Importing Dagster leaves a core idle.
        if refresh.home.release_names():
            threading.Thread(target=up_to_date.check_ahead, args=[refresh.home], daemon=True).start()
        else:
            suite_runner.start_ahead()
        try:
            with materializer(refresh, results, verbose) as materialize:
                materialize(intake=True)
                is_finished = not results.is_blocked(strict=refresh.strict) and _build(refresh, results, materialize)
            if results.receipt and results.verdict and not results.is_blocked(strict=refresh.strict):
                results.missing = newly_missing(refresh.home, results.receipt.missing, results.verdict.overlaps)
            if is_finished and not results.history_problem:
                up_to_date.mark_up_to_date(refresh.home)
        finally:
            progress.finish()
            summary = Summary(refresh, results)
            for line in summary.files():
                print(line)
            for line in (*(summary.tracebacks() if verbose else ()), *summary.problems()):
                print(line, file=sys.stderr)
    print(*summary.result(), sep="\n")
    return summary


def _build(refresh: Refresh, results: RunResults, materialize: Callable[..., None]) -> bool:
    """Materialise the assets after the intake, unless each would only find itself current.

    Return whether they were built, and left nothing for the next refresh to try again.
    """
    home = refresh.home
    verdict = Verdict.last(home) if up_to_date.is_up_to_date(home) else None
    if verdict and not (verdict.held and (refresh.strict or refresh.accept or refresh.exact)):
        results.add(verdict.without_old_news())
        results.was_up_to_date = True
        return False
    if RawStore(home).in_use():
        suite_runner.start_ahead()
    materialize(intake=False)
    is_unfinished = results.is_blocked(strict=refresh.strict) or results.stored.unreadable or results.site_problem
    return bool(home.release_names()) and not is_unfinished


@contextmanager
def materializer(refresh: Refresh, results: RunResults, verbose: bool) -> Iterator[Callable[..., None]]:
    """Yield `_materialize` for this refresh, and at the end add what it built to the home's Dagster history.

    The run itself is on an instance that keeps nothing, so a history that is damaged or in use cannot stop it.
    """
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    import dagster as dg

    with dg.DagsterInstance.ephemeral() as instance:
        try:
            yield partial(_materialize, instance, refresh, results, verbose)
        finally:
            _record_in_history(instance, refresh.home, results)


def _record_in_history(instance: "dg.DagsterInstance", home: Home, results: RunResults) -> None:
    """Copy an instance's materialisations and check results to the home's history, or note why that failed."""
    from .dagster_history import RECORDED, record_events

    events = [event for run in reversed(instance.get_runs()) for event in instance.all_logs(run.run_id, RECORDED)]
    try:
        # A refresh by cron that finds nothing new keeps the release fresh, as a scheduled one does.
        record_events(home, events, confirmed=["release"] if results.was_up_to_date else [])
        up_to_date.note_in_history(home)
    except Exception as error:  # noqa: BLE001  no data are in the history, so nothing there may fail a refresh
        results.history_problem = in_a_line(error)


def _materialize(
    instance: "dg.DagsterInstance", refresh: Refresh, results: RunResults, verbose: bool, *, intake: bool
) -> None:
    """Materialise the assets up to `raw_inputs`, or those after it, and add their values to `results`."""
    import dagster as dg

    from .definitions import ASSETS
    from .resources import ResultsCollector

    up_to_intake = dg.AssetSelection.assets("raw_inputs").upstream()
    logging = {"loggers": {"console": {"config": {"log_level": "DEBUG" if verbose else "CRITICAL"}}}}
    resources = {"refresh": refresh, "io_manager": ResultsCollector(results)}
    selection = up_to_intake if intake else dg.AssetSelection.all() - up_to_intake
    try:
        dg.materialize(ASSETS, logging, instance, resources, selection=selection)
    except dg.DagsterExecutionInterruptedError:
        raise KeyboardInterrupt from None
    except dg.DagsterError:
        # Dagster raises where a blocking check fails. That is an outcome, which the summary explains.
        if not results.is_blocked(strict=refresh.strict):
            raise
