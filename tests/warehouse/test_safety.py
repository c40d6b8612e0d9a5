import errno
import multiprocessing
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import duckdb
import pytest
from models import births, write_table
from support import (
    COMMAND,
    ROOT,
    Run,
    assert_exit,
    checksums,
    cli,
    exits_as,
    fails_cleanly_in,
    flip_a_bit,
    held,
    killed_at,
    latest,
    releases,
    tables,
    value,
)
from tempo_atlas.sources import readers
from tempo_atlas.warehouse.home import release_order

if os.name != "posix":
    pytest.skip("needs signals, forking and limits on resources", allow_module_level=True)

# Forked from a process that has imported the slow libraries, and started none of their threads.
PROCESSES = multiprocessing.get_context("forkserver")
LIBRARIES = ["great_expectations", "pandera.backends.polars.container", "dagster._core.storage.event_log"]
LIBRARIES += ["dagster._core.launcher.sync_in_memory_run_launcher", "dagster._core.storage.runs", "upath.core"]
OURS = [
    ".".join(["tempo_atlas", *path.relative_to(ROOT).with_suffix("").parts])
    for folder in ("assets", "pipelines", "warehouse")
    for path in sorted((ROOT / folder).rglob("[a-z]*.py"))
]
PROCESSES.set_forkserver_preload(LIBRARIES + OURS)
# In the order in which a refresh reaches them.
STAGES = {
    "cells": r"cache-of-cells",
    "raw file": r"raw/\w+$",
    "raw record": r"raw/\w{64}\.json$",
    "ledger": r"raw/ledger\.json$",
    "lexis": r"cache-of-results/lexis/",
    "a table": r"results/event_rates\.parquet$",
    "its stamp": r"results/event_rates\.stamp$",
    "findings": r"findings\.stamp$",
    "candidate": r"results/candidate$",
    "verdict": r"candidate\.stamp$",
    "package": r"datapackage\.json$",
    "release": r"releases/[\d.]+$",
    "atlas": r"atlas\.duckdb$",
    "atlas's stamp": r"atlas\.stamp$",
    "index": r"index\.json$",
    "site": r"Gamma|gamma-",
    "site's stamp": r"site\.stamp$",
    "mark": r"home\.json$",
}
POPULATIONS = "SELECT count(*) FROM populations"


@pytest.fixture
def refresh(home, tmp_path):
    return ["refresh", "--from", str(write_table(tmp_path / "new.csv", births("Gamma"))), "--home", str(home)]


def exit_code(target, *arguments):
    process = PROCESSES.Process(target=target, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def assert_whole(home, first_release):
    assert_exit(cli("verify", "--home", home), 0)
    assert checksums(home / "releases" / releases(home)[0]) == first_release
    assert value(home, POPULATIONS) in (2, 3)


def assert_finishes(home, refresh):
    assert_exit(cli(*refresh), 0)
    assert_exit(cli("verify", "--home", home), 0)
    assert (len(releases(home)), value(home, POPULATIONS)) == (2, 3)
    assert releases(home)[-1] in (home / "releases/index.json").read_text(encoding="utf-8")
    assert "Gamma" in (home / "releases/index.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_killed_refresh_loses_nothing_and_the_next_goes_on(home, refresh, small_inputs, tmp_path):
    """Each run starts from what the last one left, and must get as far as the next stage."""
    before = checksums(latest(home))
    for stage, pattern in STAGES.items():
        assert exit_code(killed_at, pattern, refresh) == -signal.SIGKILL, stage
        assert_whole(home, before)
    assert_finishes(home, refresh)
    assert_exit(cli(*refresh, "--from", small_inputs, "--home", tmp_path / "undisturbed"), 0)
    assert tables(home) == tables(tmp_path / "undisturbed")


@pytest.mark.slow
def test_writes_that_fail_for_want_of_room_lose_nothing(home, refresh):
    before = checksums(latest(home))
    for room in (2_000, 200_000, 2_000_000):
        assert (exit_code(fails_cleanly_in, room, refresh), len(releases(home))) == (0, 1), room
        assert_whole(home, before)
    assert_finishes(home, refresh)


@pytest.mark.slow
def test_a_full_disk_is_named_and_is_no_populations_fault(home, refresh, monkeypatch):
    before, rename = checksums(latest(home)), Path.replace
    for stage, pattern in STAGES.items():

        def full_at_the_stage(path, target, pattern=pattern):
            if re.search(pattern, str(target)):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return rename(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", full_at_the_stage)
            run = cli(*refresh)
        assert_exit(run, 1, err="disk is full", case=stage)
        assert_whole(home, before)
    assert_finishes(home, refresh)
    assert held(home) == {}


@pytest.mark.slow
def test_the_second_of_two_writers_is_told_so(home, refresh):
    with subprocess.Popen(
        [COMMAND, *refresh], stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
    ) as first:
        assert "reading" in first.stderr.readline()
        second = cli(*refresh)
        printed = first.communicate()
    assert_exit(Run(first.returncode, *printed), 0)
    assert_exit(second, 1, err="Another refresh is already writing")
    assert_exit(cli("verify", "--home", home), 0)


@pytest.mark.slow
@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_client_never_blocks_a_refresh(home, refresh, read_only):
    with duckdb.connect(home / "atlas.duckdb", read_only=read_only) as client:
        assert exit_code(exits_as, refresh) == 0
        assert client.sql(POPULATIONS).fetchall() == [(2,)]
    assert value(home, POPULATIONS) == 3


REBUILT = [
    ".cache-of-cells/*/*.parquet",
    ".cache-of-results/lexis/*/lexis.parquet",
    ".cache-of-results/life_expectancy.parquet",
    ".cache-of-results/life_expectancy.stamp",
    "releases/*/life_tables.parquet",
    "releases/index.json",
    "releases/populations/*.html",
    "releases/populations/*.js",
    "atlas.duckdb",
]


@pytest.mark.parametrize("pattern", REBUILT)
def test_verify_finds_a_flipped_bit_and_a_refresh_mends_it(home, small_inputs, pattern):
    before = checksums(home / "releases")
    flip_a_bit(next(home.glob(pattern)))
    run = cli("verify", "--home", home)
    assert_exit(run, 1, err="Damaged")
    assert_exit(cli("refresh", "--from", small_inputs, "--home", home), 0)
    assert checksums(home / "releases") == before
    assert_exit(cli("verify", "--home", home), 0)


@pytest.mark.parametrize("with_caches", [True, False])
@pytest.mark.parametrize(
    "pattern",
    [
        "raw/" + "?" * 64,
        "raw/" + "?" * 64 + ".json",
        "raw/ledger.json",
        "releases/index.json",
        "releases/*/alpha*.html",
        "releases/*/alpha*.js",
    ],
)
def test_verify_finds_what_is_lost(home, pattern, with_caches):
    for cache in [] if with_caches else home.glob(".cache-of-*"):
        shutil.rmtree(cache)
    assert_exit(cli("verify", "--home", home), 0)
    next(home.glob(pattern)).unlink()
    assert_exit(cli("verify", "--home", home), 1)


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["record", "content"])
def test_a_damaged_input_holds_only_its_populations_until_it_is_given_again(home, small_inputs, refresh, lost):
    stored = home / "raw" / checksums(small_inputs)["deaths.csv"]
    (stored.with_suffix(".json") if lost == "record" else stored).write_text("{", encoding="utf-8")
    shutil.rmtree(home / ".cache-of-cells")
    (home / "raw/._x.json").write_bytes(b"\x00\x05\x16\x07")
    before = tables(home)["life_tables.parquet"]
    assert_exit(cli(*refresh), 3)
    assert list(held(home)) == ["Alpha"]
    assert tables(home)["life_tables.parquet"] == before
    assert_exit(cli("refresh", "--from", small_inputs, "--home", home), 0)
    assert held(home) == {}
    assert_exit(cli("verify", "--home", home), 0)


def test_a_release_that_cannot_be_restored_is_not_built_on(home, refresh):
    flip_a_bit(latest(home) / "fertility_period.parquet")
    run = cli(*refresh)
    assert_exit(run, 1, err="Restore")
    assert len(releases(home)) == 1


@pytest.mark.parametrize("remembers", [True, False], ids=["by its state", "by its index, as older homes"])
def test_the_version_of_a_release_that_was_moved_away_is_not_given_again(home, refresh, remembers, tmp_path):
    moved = latest(home).rename(tmp_path / latest(home).name)
    if remembers:
        (home / "releases/index.json").unlink()
    else:
        (home / "home.json").write_text('{"format_version": 2, "editions": []}', encoding="utf-8")
    assert_exit(cli(*refresh), 0)
    assert [release_order(name) > release_order(moved.name) for name in releases(home)] == [True]


@pytest.mark.slow
@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread"), ImportError("no pyarrow")])
def test_a_shortage_fails_the_run_and_is_not_held_against_an_input(home, refresh, error, monkeypatch):
    def short(input_file, sound=readers.read):
        if input_file.path.name == "deaths.csv":
            raise error
        return sound(input_file)

    shutil.rmtree(home / ".cache-of-cells")
    with monkeypatch.context() as patch:
        patch.setattr(readers, "read", short)
        assert_exit(cli(*refresh), 1)
        assert len(releases(home)) == 1
    assert_exit(cli(*refresh), 0)
    assert held(home) == {}
