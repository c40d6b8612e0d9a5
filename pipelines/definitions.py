"""The one job, and what starts it."""

import json
import time
from datetime import UTC, datetime, timedelta
from itertools import islice, pairwise

import dagster as dg
from dagster._utils.schedules import cron_string_iterator

from ..assets import inputs, release, table_assets
from ..assets.run_results import RunResults
from ..warehouse.files import digest
from ..warehouse.home import Home
from ..warehouse.inputs import inbox
from .resources import RefreshResource, ResultsCollector
from .settings import cron

ASSETS = [
    inputs.intake,
    inputs.cells,
    inputs.lexis,
    table_assets.indicator_tables,
    table_assets.descriptive_tables,
    table_assets.headline,
    table_assets.findings,
    release.candidate,
    release.release,
    release.site,
]
refresh_job = dg.define_asset_job("refresh", description="From inputs to a release.")

weekly_refresh = dg.ScheduleDefinition(
    name="weekly_refresh", job=refresh_job, cron_schedule=cron(), default_status=dg.DefaultScheduleStatus.RUNNING
)


@dg.sensor(job=refresh_job, minimum_interval_seconds=5, default_status=dg.DefaultSensorStatus.RUNNING)
def inbox_sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
    """Take in the inbox once its files have stopped changing, without fetching anything."""
    home = Home()
    files = inbox.signature(home)
    seen, now = context.cursor, json.dumps(files)
    context.update_cursor(now)
    if not files or now != seen or not inbox.is_quiet(files):
        return dg.SkipReason("A file is still arriving." if files else "The inbox is empty.")
    unfinished = [status for status in dg.DagsterRunStatus if status.name in ("QUEUED", "NOT_STARTED", "STARTING")]
    if home.is_being_written() or context.instance.get_runs(dg.RunsFilter(statuses=unfinished), limit=1):
        return dg.SkipReason("Another refresh goes first.")
    # Dagster starts one run for each key, so an inbox that a failing run leaves as it is gets one try an hour.
    key = digest(files, time.time() // 3600)
    return dg.RunRequest(run_key=key, run_config={"resources": {"refresh": {"config": {"sources": []}}}})


def release_freshness(cron_schedule: str) -> dg.FreshnessPolicy:
    """Return the policy that warns when a scheduled refresh is an hour late, and fails once its time is up."""
    a_friday = datetime(2027, 1, 1, tzinfo=UTC)  # so that even a frequent schedule's first ticks reach a weekend
    ticks = islice(cron_string_iterator(a_friday.timestamp(), cron_schedule, "UTC"), 300)
    longest_wait = max(later - earlier for earlier, later in pairwise(ticks))
    # dagster.yaml ends a run after six hours.
    return dg.FreshnessPolicy.time_window(longest_wait + timedelta(hours=6), longest_wait + timedelta(hours=1))


def _with_freshness(spec: dg.AssetSpec) -> dg.AssetSpec:
    """Give the release its freshness policy, and leave other assets as they are."""
    is_release = spec.key == release.release.key
    return spec.replace_attributes(freshness_policy=release_freshness(cron())) if is_release else spec


defs = dg.Definitions(
    assets=dg.map_asset_specs(_with_freshness, ASSETS),
    jobs=[refresh_job],
    schedules=[weekly_refresh],
    sensors=[inbox_sensor],
    resources={"refresh": RefreshResource(), "io_manager": ResultsCollector(RunResults())},
    # One process: the steps share the home's lock, and starting a process for each would take longer than the work.
    executor=dg.in_process_executor,
)
