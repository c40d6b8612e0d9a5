"""Dagster's UI shows what the command line built, and its history can stop no refresh."""

import shutil
import sqlite3
from contextlib import closing

import dagster as dg
import pytest
from dagster._core.definitions.data_version import CachingStaleStatusResolver, StaleStatus
from dagster._core.loader import LoadingContextForTest
from dagster_ui import failed_checks
from models import births, write_table
from support import assert_exit, cli, query, releases
from tempo_atlas.pipelines.definitions import ASSETS, defs

INDEX = "dagster/history/runs/index.db"
GRAPH = defs.resolve_asset_graph()


def refresh(home, *frames, options=()):
    file = write_table(home.parent / "new.csv", *frames)
    return cli("refresh", "--from", file, "--home", home, *options, by_dagster=True)


def history(home):
    return dg.DagsterInstance.from_config(str(home / "dagster"))


def last_made(home, name):
    with history(home) as instance:
        return instance.get_latest_materialization_event(dg.AssetKey(name))


def statuses(home):
    with history(home) as instance:
        resolver = CachingStaleStatusResolver(instance, GRAPH, LoadingContextForTest(instance))
        return {key.to_user_string(): resolver.get_status(key) for key in GRAPH.get_all_asset_keys()}


def test_the_history_has_row_counts_and_check_results_and_all_that_was_built_is_in_sync(home):
    assert_exit(refresh(home, births("Gamma"), births("Delta").with_columns(exposure=5000)), 3)
    assert {name: status for name, status in statuses(home).items() if status != StaleStatus.FRESH} == {
        name: StaleStatus.MISSING for name in statuses(home) if name.endswith("_download")
    }
    for table in ("life_tables", "catalogue", "lexis"):
        rows = last_made(home, table).asset_materialization.metadata["dagster/row_count"].value
        assert rows == len(query(home, f"FROM {table}"))
    keys = [key for asset in ASSETS for key in asset.check_keys]
    with history(home) as instance:
        results = instance.event_log_storage.get_latest_asset_check_execution_by_key(keys)
    assert len(results) == len(keys)
    assert {"findings:events_suite", "candidate:quality_gate"} <= failed_checks(
        r.evaluation for r in results.values()
    ).keys()


@pytest.mark.slow
def test_an_idle_refresh_keeps_the_release_fresh_and_an_earlier_download_in_sync(home, publishers):
    assert_exit(cli("refresh", "--source", "hfd", "--home", home, by_dagster=True), 0)
    refresh(home, births("Gamma"))
    before = {name: last_made(home, name).timestamp for name in ("release", "hfd_download", "lexis")}
    assert_exit(refresh(home, births("Gamma")), 0, out="Nothing changed")
    assert [name for name, time in before.items() if last_made(home, name).timestamp > time] == ["release"]
    assert StaleStatus.STALE not in statuses(home).values()


@pytest.mark.slow
@pytest.mark.parametrize("trouble", ["damaged", "bad settings", "in use"])
def test_a_refresh_works_without_its_history_which_then_catches_up(trouble, home):
    refresh(home, births("Gamma"))
    with closing(sqlite3.connect(home / INDEX)) as db:
        if trouble == "in use":
            db.execute("BEGIN EXCLUSIVE")
        else:
            (home / (INDEX if trouble == "damaged" else "dagster/dagster.yaml")).write_bytes(b"[not what it was" * 100)
        assert_exit(refresh(home, births("Delta")), 0, err="UI will not show this refresh")
    if trouble != "in use":
        shutil.rmtree(home / "dagster")
    assert_exit(refresh(home, births("Delta")), 0, out="Nothing changed")
    assert last_made(home, "release").asset_materialization.metadata["version"].value == releases(home)[2]


@pytest.mark.slow
def test_a_history_that_was_moved_away_is_filled_again(home):
    refresh(home, births("Gamma"))
    shutil.rmtree(home / "dagster")
    refresh(home, births("Gamma"))
    assert statuses(home)["site"] == StaleStatus.FRESH
