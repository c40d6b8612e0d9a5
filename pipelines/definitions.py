"""The one job, and what starts it."""

import json

import dagster as dg

from ..assets import inputs, release, results
from ..assets.fetchers import download_assets
from ..warehouse.home import Home
from ..warehouse.inputs import inbox
from .resources import RefreshResource
from .settings import cron

# One process: the steps share the home's lock, and starting a process for each would take longer than the work.
refresh_job = dg.define_asset_job(
    "refresh", executor_def=dg.in_process_executor, description="From inputs to a release."
)

weekly_refresh = dg.ScheduleDefinition(
    name="weekly_refresh", job=refresh_job, cron_schedule=cron(), default_status=dg.DefaultScheduleStatus.RUNNING
)


@dg.sensor(job=refresh_job, minimum_interval_seconds=5, default_status=dg.DefaultSensorStatus.RUNNING)
def inbox_sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
    """Takes in the inbox once its files have stopped changing. It fetches nothing."""
    home = Home()
    files = inbox.signature(home)
    seen, now = context.cursor, json.dumps(files)
    context.update_cursor(now)
    if not files or now != seen or not inbox.is_quiet(files):
        return dg.SkipReason("A file is still arriving." if files else "The inbox is empty.")
    unfinished = [status for status in dg.DagsterRunStatus if status.name in ("QUEUED", "NOT_STARTED", "STARTING")]
    if home.is_being_written() or context.instance.get_runs(dg.RunsFilter(statuses=unfinished), limit=1):
        return dg.SkipReason("Another refresh goes first.")
    return dg.RunRequest(run_config={"resources": {"refresh": {"config": {"sources": []}}}})


defs = dg.Definitions(
    assets=[
        *download_assets,
        inputs.raw_inputs,
        inputs.lexis,
        results.indicator_tables,
        results.descriptive_tables,
        release.candidate,
        release.release,
        release.site,
    ],
    asset_checks=[inputs.all_inputs_accepted, inputs.lexis_fits_its_model, *results.model_checks, release.quality_gate],
    jobs=[refresh_job],
    schedules=[weekly_refresh],
    sensors=[inbox_sensor],
    resources={"refresh": RefreshResource()},
)
