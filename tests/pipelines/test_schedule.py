import os
import signal
import sqlite3
import subprocess
import time
from contextlib import closing, suppress
from types import SimpleNamespace

import dagster as dg
import httpx
import pytest
from models import births, write_table
from stand_ins import PASSWORD
from support import COMMAND, assert_exit, cli, free_port, needs_posix, releases, value
from tempo_atlas.pipelines.definitions import defs, inbox_sensor
from tempo_atlas.schemas.errors import AtlasError


def wait_for(condition, log):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, log.read_text(encoding="utf-8")[-4000:]
        time.sleep(0.5)


@pytest.mark.slow
@needs_posix
def test_the_daemon_publishes_a_file_dropped_in_the_inbox(home, tmp_path, publishers):
    port, log = free_port(), tmp_path / "daemon.log"

    def runs():
        request = {"query": "{ runsOrError { ... on Runs { results { status } } } }"}
        try:
            reply = httpx.post(f"http://127.0.0.1:{port}/graphql", json=request, timeout=60)
        except httpx.ConnectError:
            return None
        return [run["status"] for run in reply.json()["data"]["runsOrError"]["results"]]

    command = [COMMAND, "schedule", "--port", str(port), "--home", home]
    # A fast cron lets the same daemon show that the schedule fetches, with the accounts set.
    environment = os.environ | {"TEMPO_ATLAS_CRON": "* * * * *"}
    with (
        log.open("w", encoding="utf-8") as output,
        subprocess.Popen(command, stdout=output, stderr=output, env=environment, start_new_session=True) as daemon,
    ):
        try:
            wait_for(lambda: runs() is not None, log)
            write_table(home / "inbox" / "gamma.csv", births("Gamma"))
            wait_for(
                lambda: (home / "inbox-done/gamma.csv").exists() and "hfd" in cli("inputs", "--home", home).out, log
            )
            wait_for(lambda: set(runs()) <= {"SUCCESS", "FAILURE"}, log)
            assert "FAILURE" not in runs()
        finally:
            daemon.send_signal(signal.SIGTERM)
            try:
                daemon.wait(60)
            except subprocess.TimeoutExpired:
                os.killpg(daemon.pid, signal.SIGKILL)
                raise
    assert daemon.returncode == 0, log.read_text(encoding="utf-8")[-4000:]
    assert len(releases(home)) > 1
    assert value(home, "SELECT count(*) FROM populations WHERE population = 'Gamma' OR source = 'hmd'") == 2
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and PASSWORD.encode() in path.read_bytes()]


@pytest.mark.slow
@needs_posix
def test_schedule_fails_when_its_daemon_dies(tmp_path):
    log, port = tmp_path / "daemon.log", free_port()
    command = [COMMAND, "schedule", "--port", str(port), "--home", tmp_path / "a?b"]
    with (
        log.open("w", encoding="utf-8") as output,
        subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True) as run,
    ):
        try:
            wait_for(lambda: "Serving dagster-webserver" in log.read_text(encoding="utf-8"), log)
            subprocess.run(["pkill", "-KILL", "-P", str(run.pid), "-f", "dagster-daemon"], check=True)
            assert run.wait(60) == 1
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    assert "daemon ended" in log.read_text(encoding="utf-8")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a?b", "daemon.log"]


@pytest.mark.slow
def test_schedule_fails_when_its_definitions_do_not_load(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nsys.modules['tempo_atlas.assets.release'] = None\n", encoding="utf-8"
    )
    paths = os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])
    command = [COMMAND, "schedule", "--port", str(free_port()), "--home", tmp_path / "home"]
    run = subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=240, env=os.environ | {"PYTHONPATH": paths}
    )
    assert_exit(run, 1, err="Error: Dagster cannot load the pipeline")


def test_dagsters_databases_are_made_before_its_processes_start_and_ruined_ones_are_named(tmp_path, monkeypatch):
    def start(*_, **__):
        raise AtlasError(f"started with {sorted(path.name for path in tmp_path.rglob('*.db'))}")

    monkeypatch.setattr("tempo_atlas.pipelines.dagster_daemon.subprocess", SimpleNamespace(Popen=start))
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    schedule = ["schedule", "--port", free_port(), "--home", tmp_path]
    assert "started with ['index.db', 'runs.db', 'schedules.db']" in cli(*schedule).err

    # Two processes that both make the database leave two versions in it.
    with closing(sqlite3.connect(tmp_path / "dagster/schedules/schedules.db")) as db:
        db.executescript("INSERT INTO alembic_version VALUES ('another')")
    run = cli(*schedule)
    assert_exit(run, 1, err=f"Dagster cannot open {tmp_path / 'dagster'}")
    (tmp_path / "dagster").rename(tmp_path / "old")
    assert "started with" in cli(*schedule).err


def test_the_sensor_waits_until_a_file_stands_still(tmp_path, monkeypatch):
    monkeypatch.setenv("TEMPO_ATLAS_HOME", str(tmp_path))
    monkeypatch.setattr("tempo_atlas.warehouse.inputs.inbox.QUIET_SECONDS", 0)
    monkeypatch.setattr("tempo_atlas.pipelines.definitions.time", SimpleNamespace(time=lambda: 0))
    (tmp_path / "inbox").mkdir()
    context = dg.build_sensor_context(instance=dg.DagsterInstance.ephemeral())
    ticks = []
    for content in ("half", "half and whole", None, None):
        if content:
            (tmp_path / "inbox" / "a.csv").write_text(content, encoding="utf-8")
        ticks.append(inbox_sensor(context))
    assert list(map(type, ticks)) == [dg.SkipReason, dg.SkipReason, dg.RunRequest, dg.RunRequest]
    # Dagster starts no second run for a key.
    assert ticks[2].run_key == ticks[3].run_key is not None


def test_assets_are_grouped_and_described():
    for spec in defs.resolve_all_asset_specs():
        assert spec.description
        assert spec.group_name != "default"


def test_a_wrong_cron_is_refused_before_anything_starts(tmp_path, monkeypatch):
    monkeypatch.setenv("TEMPO_ATLAS_CRON", "mondays")
    run = cli("schedule", "--home", tmp_path)
    assert_exit(run, 1, err="no cron schedule")
