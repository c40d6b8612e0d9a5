import errno
import os
import resource
import signal
import subprocess
import sys

import duckdb
import pytest
from models import births, write_table
from support import COMMAND, checksums, cli, latest, releases, value

# Dies without any cleaning up, just before the first rename onto a matching path.
KILLED_AT = """
import os, re, signal, sys
def watch(event, arguments):
    if event == "os.rename" and re.search(sys.argv[1], str(arguments[1])):
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(watch)
from tempo_atlas.pipelines.cli import main
main(sys.argv[2:])
"""
STAGES = {
    "cells": r"cache-of-cells",
    "raw file": r"raw/\w+$",
    "raw record": r"raw/\w+\.json$",
    "candidate": r"datapackage\.json$",
    "release": r"releases/[\d.]+$",
    "atlas": r"atlas\.duckdb$",
    "index": r"index\.json$",
    "site": r"Gamma|gamma-",
    "last mark": r"home\.json$",
}
POPULATIONS = "SELECT count(*) FROM populations"


@pytest.fixture
def refresh(home, tmp_path):
    return ["refresh", "--from", str(write_table(tmp_path / "new.csv", births("Gamma"))), "--home", str(home)]


def assert_whole_and_then_finished(home, refresh, first_release):
    assert cli("verify", "--home", home).status == 0
    assert checksums(home / "releases" / releases(home)[0]) == first_release
    assert value(home, POPULATIONS) in (2, 3)
    assert cli(*refresh).status == 0
    assert cli("verify", "--home", home).status == 0
    assert (len(releases(home)), value(home, POPULATIONS)) == (2, 3)
    assert releases(home)[-1] in (home / "releases/index.json").read_text()
    assert "Gamma" in (home / "releases/index.html").read_text()


@pytest.mark.parametrize("stage", STAGES)
def test_a_killed_refresh_loses_nothing_and_the_next_finishes(stage, home, refresh):
    before = checksums(latest(home))
    killed = subprocess.run([sys.executable, "-c", KILLED_AT, STAGES[stage], *refresh], capture_output=True)
    assert killed.returncode == -signal.SIGKILL
    assert_whole_and_then_finished(home, refresh, before)


@pytest.mark.parametrize("room", [2_000, 200_000, 2_000_000])
def test_writes_that_fail_for_want_of_room_lose_nothing(room, home, refresh):
    before = checksums(latest(home))
    run = subprocess.run(
        [COMMAND, *refresh],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (run.returncode, "Traceback" in run.stderr, len(releases(home))) == (1, False, 1)
    assert_whole_and_then_finished(home, refresh, before)


def test_a_full_disk_is_named(home, refresh, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    run = cli(*refresh)
    assert (run.status, "disk is full" in run.err) == (1, True)


def test_the_second_of_two_writers_is_told_so(home, refresh):
    with subprocess.Popen([COMMAND, *refresh], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as first:
        assert "reading" in first.stderr.readline()
        second = cli(*refresh)
        first.communicate()
    assert (first.returncode, second.status) == (0, 1)
    assert "Another refresh is already writing" in second.err
    assert cli("verify", "--home", home).status == 0


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_client_never_blocks_a_refresh(home, refresh, read_only):
    with duckdb.connect(home / "atlas.duckdb", read_only=read_only) as client:
        assert subprocess.run([COMMAND, *refresh], capture_output=True).returncode == 0
        assert client.sql(POPULATIONS).fetchall() == [(2,)]
    assert value(home, POPULATIONS) == 3


@pytest.mark.parametrize("pattern", ["raw/" + "?" * 64, "releases/*/life_tables.parquet", "atlas.duckdb"])
def test_verify_finds_damage(home, pattern):
    path = next(home.glob(pattern))
    content = bytearray(path.read_bytes())
    for position in range(len(content) // 2, len(content), 50_000):
        content[position] ^= 1
    path.write_bytes(content)
    run = cli("verify", "--home", home)
    assert (run.status, "Damaged" in run.err) == (1, True)
