import os
import signal
import subprocess
import sys
import threading

import duckdb
import pytest
from models import births, write_table
from stand_ins import data_path
from support import COMMAND, Run, assert_exit, cli, needs_posix, value
from tempo_atlas.schemas.errors import is_bug

pytestmark = needs_posix
AS_A_FUNCTION = [sys.executable, "-c", "import sys; from tempo_atlas.pipelines.cli import main; sys.exit(main())"]


def started(command):
    """In a process group of its own, all of which a terminal's Ctrl-C reaches."""
    return subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def assert_ends_quietly(run):
    os.killpg(run.pid, signal.SIGINT)
    said = run.communicate(timeout=60)[1]
    assert_exit(Run(run.returncode, "", said), 130, err="Interrupted. Nothing is lost")
    assert "Traceback" not in said


@pytest.mark.slow
@pytest.mark.parametrize("program", [[COMMAND], AS_A_FUNCTION], ids=["command", "function"])
def test_while_fetching(publishers, tmp_path, program):
    is_asked, is_over = threading.Event(), threading.Event()
    publishers.script[data_path("demo_frate")] = [lambda _: (is_asked.set(), is_over.wait(120))]
    with started([*program, "refresh", "--source", "eurostat", "--home", tmp_path]) as run:
        assert is_asked.wait(120)
        assert_ends_quietly(run)
    is_over.set()


@pytest.mark.slow
def test_while_reading_and_computing(home, tmp_path):
    table = write_table(tmp_path / "new.csv", *(births(f"Region {number}") for number in range(20)))
    refresh = ["refresh", "--from", table, "--home", home]
    for line in ("reading", "Computing"):
        with started([COMMAND, *refresh]) as run:
            assert any(line in said for said in run.stderr)
            assert_ends_quietly(run)
    assert_exit(cli(*refresh), 0)
    assert_exit(cli("verify", "--home", home), 0)
    assert value(home, "SELECT count(*) FROM populations WHERE status = 'current'") == 22


def test_an_interrupted_query_is_not_blamed_on_a_population():
    error = RuntimeError("Query interrupted")
    assert is_bug(error)
    error.__cause__ = KeyboardInterrupt()
    assert not is_bug(error)


@pytest.mark.parametrize("kind", [duckdb.IOException, duckdb.InterruptException, duckdb.OutOfMemoryException])
def test_nor_is_a_query_that_the_machine_could_not_finish(kind):
    assert not is_bug(kind("stopped"))
    assert is_bug(duckdb.ConversionException("stopped"))
