"""Running the product as its users do."""

import io
import os
import re
import signal
import socket
import sys
import threading
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import duckdb
import polars as pl
import pytest
from plain_steps import plain_materializer
from tempo_atlas.pipelines.cli import main
from tempo_atlas.schemas.tables import RELEASED, TABLES
from tempo_atlas.schemas.validation import validate_cells
from tempo_atlas.sources.input_files import InputFile
from tempo_atlas.sources.readers import read
from tempo_atlas.warehouse.building.provenance import inputs_in_use
from tempo_atlas.warehouse.building.results import update_findings, update_lexis, update_tables
from tempo_atlas.warehouse.building.stored_tables import StoredTable
from tempo_atlas.warehouse.files import sha256_of
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore
from tempo_atlas.warehouse.intake.publisher_visits import fetch_recipes
from tempo_atlas.warehouse.intake.transaction import take_everything
from tempo_atlas.warehouse.releases.release_steps import judge_candidate
from tempo_atlas.warehouse.request import Refresh

ROOT = Path(__file__).parent.parent
COMMAND = str(Path(sys.executable).with_name("tempo-atlas"))
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, links or limits on resources")


class Run(NamedTuple):
    status: int
    out: str
    err: str


def cli(*arguments, by_dagster=False):
    """Run a command in this process. A refresh calls its steps as plain functions, unless it goes `by_dagster`."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.MonkeyPatch.context() as patch:
        if not by_dagster:
            patch.setattr("tempo_atlas.pipelines.job_runner.materializer", plain_materializer)
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Run(status, out.getvalue(), err.getvalue())


def assert_exit(run, status, *, out=(), err=(), case=None):
    """Check the status of a command or a finished process, and that its output has some words. Show all if not."""
    __tracebackhide__ = True
    found = run if isinstance(run, Run) else Run(run.returncode, run.stdout, run.stderr)
    faults = [f"the status is {found.status}, not {status}"] if found.status != status else []
    for stream, wanted, text in (("output", out, found.out), ("error", err, found.err)):
        phrases = [wanted] if isinstance(wanted, str) else wanted
        faults += [f"standard {stream} lacks {words!r}" for words in phrases if words not in text]
    if faults:
        where = "" if case is None else f"In {case}: "
        pytest.fail(f"{where}{'; '.join(faults)}\n--- output\n{found.out}\n--- error\n{found.err}")


def exits_as(arguments):
    sys.exit(cli(*arguments).status)


def fails_cleanly_in(room, arguments):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    run = cli(*arguments, by_dagster=True)
    assert_exit(run, 1, err="Error: ")
    assert "Traceback" not in run.err


def killed_at(pattern, arguments):
    """Die without any cleaning up, just before the first rename onto a matching path."""

    def watch(event, details):
        if event == "os.rename" and re.search(pattern, str(details[1])):
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    cli(*arguments)


def query(home, sql):
    with duckdb.connect(home / "atlas.duckdb", read_only=True) as db:
        return db.sql(sql).pl()


def value(home, sql):
    return query(home, sql).item()


def releases(home):
    return Home(home).release_names()


def latest(home):
    return Home(home).release()


def checksums(folder, pattern="*"):
    return {path.relative_to(folder).as_posix(): sha256_of(path) for path in folder.rglob(pattern) if path.is_file()}


def tables(home):
    """The checksums of the latest release's tables."""
    return checksums(latest(home), "*.parquet") | checksums(latest(home), "*.csv")


def held(home):
    return dict(query(home, "SELECT population, status_reason FROM populations WHERE status = 'held'").rows())


def input_ids(home, words):
    """Of the inputs whose line in `inputs` holds these words."""
    return [line.split()[0] for line in cli("inputs", "--home", home).out.splitlines()[2:] if words in line]


def flip_a_bit(path, where=0.5):
    content = bytearray(path.read_bytes())
    content[int(where * (len(content) - 1))] ^= 1
    path.write_bytes(content)


def reading(content, name="table.txt"):
    result = read(InputFile(name, PurePosixPath(name), content.encode() if isinstance(content, str) else content))
    validate_cells(result.cells)
    return result


def cells(content, name="table.txt"):
    """Comparable between two forms of one file."""
    found = reading(content, name).cells.drop("line").cast({pl.Categorical: pl.String, pl.Enum: pl.String})
    return found.sort(pl.all())


def intake(home, *paths, **options):
    """The first step of a refresh alone. Gives its receipt."""
    return take_everything(Refresh(Home(home), paths, **options), RawStore(Home(home)))


def computed(home, table, *paths):
    """One table of a refresh, by its plain functions: without Dagster, the gate, a release or the site."""
    assert intake(home, *paths).problems == []
    assert update_tables(inputs_in_use(Home(home)), [TABLES[table]]) == {}
    return pl.read_parquet(StoredTable(Home(home), TABLES[table]).path)


def judged(home, *paths):
    """The gate's verdict, by the plain functions of a refresh up to there."""
    assert intake(home, *paths).problems == []
    update_tables(inputs_in_use(Home(home)), RELEASED)
    update_findings(inputs_in_use(Home(home)))
    return judge_candidate(Refresh(Home(home)))


def lexis(folder, **files):
    """The Lexis table of texts or frames, taken in one after the other."""
    paths = []
    for name, content in files.items():
        paths.append(folder / f"{name}.txt")
        paths[-1].write_text(content if isinstance(content, str) else content.write_csv(), encoding="utf-8")
    assert intake(folder / "home", *paths).problems == []
    inputs = inputs_in_use(Home(folder / "home"))
    return update_lexis(inputs).scan(list(inputs.provenances)).collect().sort("year", "age", "cohort")


@contextmanager
def running(server):
    threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
        server.server_close()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Killed(BaseException):
    pass


@contextmanager
def killed_at_write(number, home):
    """From this rename or deletion in a home on, each fails, so that nothing can tidy up. Gives those made."""
    made = []

    def mortal(original):
        def write(path, *arguments, **options):
            if path.is_relative_to(home):
                if len(made) >= number:
                    raise Killed
                made.append(path)
            return original(path, *arguments, **options)

        return write

    with pytest.MonkeyPatch.context() as patch, suppress(Killed):
        for name in ("replace", "rename", "unlink"):
            patch.setattr(Path, name, mortal(getattr(Path, name)))
        yield made


def fetch_and_intake(home, *named, **options):
    """A refresh up to its intake. Paths are for `--from`, and texts for `--source`."""
    fetch_recipes(Refresh(Home(home), sources=[one for one in named if isinstance(one, str)]))
    return intake(home, *(one for one in named if isinstance(one, Path)), **options)


def flat_tfr(home):
    """From the Lexis table, by population and year, where all 35 ages have one rate."""
    inputs = inputs_in_use(Home(home))
    if not inputs.provenances:
        return {}
    rates = (
        update_lexis(inputs)
        .scan(list(inputs.provenances))
        .filter(event="birth", birth_order="all", shape="square", age=30)
        .collect()
    )
    return {(name, year): 35 * rate for name, year, rate in rates.select("population", "year", "rate").rows()}
