"""The whole world, fetched from a loopback server, beside pandas reading the same files."""

import os
import threading
from collections.abc import Iterator
from pathlib import Path

import duckdb
import pandas as pd
from commands import COMMAND
from synthetic_world import COUNTRIES, write_world
from tempo_atlas.pipelines.release_server import release_server
from timings import GIGABYTE, Result, best_of, process

_LARGEST_RELEASE = 300e6


def compare(scratch: Path) -> Iterator[Result]:
    files, home = write_world(scratch / "un"), scratch / "world"

    def peer_reads() -> None:
        for path in files:
            for _ in pd.read_csv(path, chunksize=500_000, low_memory=False):
                pass

    with release_server(scratch / "un", 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        os.environ |= {"TEMPO_ATLAS_WPP_URL": f"http://127.0.0.1:{server.server_port}/", "NO_PROXY": "127.0.0.1"}
        seconds, memory = process(COMMAND, "refresh", "--source", "wpp", "--home", home)
        server.shutdown()
    with duckdb.connect(home / "atlas.duckdb", read_only=True) as db:
        adjusted = db.sql("SELECT DISTINCT population, event, sex FROM headline WHERE year = 2022 AND adjusted > 0")
        if len(adjusted.fetchall()) != 4 * COUNTRIES:
            raise RuntimeError("not every synthetic country has adjusted births, and deaths of each sex")
    fetched = sum(path.stat().st_size for path in files)
    release = sum(path.stat().st_size for path in home.glob("releases/2*/*"))
    yield Result(
        f"The world, {fetched / 1e6:,.0f} MB fetched, a release of {release / 1e6:.0f} MB; `pandas.read_csv` in chunks",
        seconds,
        best_of(1, peer_reads),
        at_most=1.73,  # a guard against regressions
        memory=memory,
        memory_limit=3 * GIGABYTE,
        also=(f"a release under {_LARGEST_RELEASE / 1e6:.0f} MB", release < _LARGEST_RELEASE),
    )
