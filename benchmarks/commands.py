"""Whole commands, each in a process of its own."""

import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyhmfd
from timings import GIGABYTE, Result, best_of, process

COMMAND = Path(sys.executable).with_name("tempo-atlas")
_QUERY = "select year, tfr, tfr_adj from fertility_period where source='hfd' and population='USA' and birth_order='all'"
_COPIES = 10


def compare(inputs: Path, scratch: Path, *, tenfold: bool) -> Iterator[Result]:
    def peer_reads() -> None:
        for name, read in (("hmd", pyhmfd.read_hmd), ("hfd", pyhmfd.read_hfd)):
            for path in (inputs / name).rglob("*.txt"):
                read(str(path))

    home = scratch / "home"

    def refresh(folder: Path, *, anew: bool) -> tuple[float, float]:
        if anew:
            shutil.rmtree(home, ignore_errors=True)
        return process(COMMAND, "refresh", "--from", folder, "--home", home)

    whole, memory = min(refresh(inputs, anew=True) for _ in range(2))
    yield Result(
        "Whole refresh; `pyhmfd` reading its HMD and HFD files",
        whole,
        best_of(2, peer_reads),
        at_most=4.7,  # a guard against regressions
        memory=memory,
        memory_limit=2 * GIGABYTE,
    )
    again, _ = min(refresh(inputs, anew=False) for _ in range(2))
    yield Result("Refresh with nothing changed; the whole refresh", again, whole, at_most=0.2)

    importing, _ = min(process(sys.executable, "-c", "import duckdb") for _ in range(7))
    querying, helping, explaining = (
        min(process(COMMAND, *arguments, "--home", home) for _ in range(7))[0]
        for arguments in (["sql", _QUERY], ["--help"], ["explain", "Sweden", 2010, 2019])
    )
    yield Result("`sql` on one population; `import duckdb`", querying, importing, at_most=3)
    yield Result("`--help`; `import duckdb`", helping, importing, at_most=3)
    yield Result("`explain`; `sql` on one population", explaining, querying, at_most=6)

    populations = _populations(home)
    yield _one_small_file(home, scratch)
    yield _regions_in_the_library(scratch, whole)
    if tenfold:
        yield _many_regions(scratch, whole)
        seconds, memory = refresh(_multiplied(inputs, scratch / "tenfold"), anew=True)
        if _populations(home) < _COPIES * populations:
            raise RuntimeError(f"the copies gave {_populations(home)} populations, fewer than {_COPIES * populations}")
        yield Result(
            "Ten times the populations; the whole refresh",
            seconds,
            whole,
            at_most=10,
            memory=memory,
            memory_limit=4 * GIGABYTE,
        )


def _one_small_file(full: Path, scratch: Path) -> Result:
    """Each run brings a population of its own, since a file that a home has costs it nothing."""
    files = [_regions(scratch / f"small-{run}.csv", [f"Small {run}"], years=5) for run in range(5)]
    # The two sides take turns, so that a slow spell of the machine meets both.
    pairs = [
        [process(COMMAND, "refresh", "--from", file, "--home", home)[0] for home in (full, file.with_suffix(""))]
        for file in files
    ]
    added, alone = map(min, zip(*pairs, strict=True))
    return Result("One small file into the full home; into an empty one", added, alone, at_most=1.5)


def _regions_in_the_library(scratch: Path, whole: float) -> Result:
    from tempo_atlas import indicators

    table = _regions(scratch / "frame.csv", [f"Region {number}" for number in range(1000)], years=20)
    frame = pl.read_csv(table, schema_overrides={"birth_order": pl.String})
    seconds = best_of(2, lambda: indicators.fertility_period(frame))
    return Result("`fertility_period` on 1,000 regions; the whole refresh", seconds, whole, at_most=0.25)


def _many_regions(scratch: Path, whole: float) -> Result:
    table = _regions(scratch / "regions.csv", [f"Region {number}" for number in range(3000)], years=20)
    seconds, memory = process(COMMAND, "refresh", "--from", table, "--home", scratch / "regions")
    work = f"3,000 regions × 20 years × 35 ages × 4 orders, {table.stat().st_size / 1e6:.0f} MB; the whole refresh"
    # The limit is a guard against regressions.
    return Result(work, seconds, whole, at_most=6, memory=memory, memory_limit=3 * GIGABYTE)


def _regions(path: Path, names: list[str], years: int) -> Path:
    """Synthetic births, with Poisson noise."""
    random = np.random.default_rng(0)
    orders = pl.DataFrame(
        {"birth_order": ["1", "2", "3", "4+"], "quantum": [0.8, 0.6, 0.2, 0.1], "mean": [27, 30, 32, 34]}
    )
    cells = pl.DataFrame({"year": range(2000, 2000 + years)}).join(pl.DataFrame({"age": range(15, 50)}), how="cross")
    cells = cells.join(orders, how="cross")
    z = (pl.col("age") - pl.col("mean") - 0.1 * (pl.col("year") - 2000)) / 5
    rates = cells.select(pl.col("quantum") * (-(z**2) / 2).exp() / 12.5).to_series().to_numpy()
    with path.open("wb") as file:
        for name in names:
            women = int(random.integers(2000, 20_000))
            rows = cells.select("birth_order", "year", "age", population=pl.lit(name), event=pl.lit("birth"))
            rows.with_columns(events=random.poisson(rates * women), exposure=women).write_csv(
                file, include_header=not file.tell()
            )
    return path


def _populations(home: Path) -> int:
    with duckdb.connect(home / "atlas.duckdb", read_only=True) as db:
        return len(db.sql("FROM populations").fetchall())


def _multiplied(inputs: Path, target: Path) -> Path:
    """Ten copies of every file, each under population codes of its own. They are synthetic, and thrown away."""
    from tempo_atlas.sources.given_files import given_files
    from tempo_atlas.sources.readers import read

    target.mkdir()
    for number, input_file in enumerate(given_files([inputs])):
        reading = read(input_file)
        code = next(iter(reading.names)).encode()
        for copy in range(_COPIES):
            prefix = b"COPY%d_" % copy
            if reading.source == "eurostat":
                # A renamed aggregate would pass for a population.
                content = re.sub(rb"(?m)^.*,(EU\w+|EA\d+|EEA\w+|EFTA)\t.*\n", b"", input_file.content)
                content = re.sub(rb"(?m),(\w+)\t", rb"," + prefix + rb"\1\t", content)
            elif reading.source == "user" or len(reading.names) > 1:
                content = re.sub(rb"(?m)^(?=[A-Z_]{3,}[ ,])", prefix, input_file.content)
            else:
                content = re.sub(
                    rb"^.*?(?=Death|Exposure|Population size|Live|Female|Period)",
                    prefix + code + b", ",
                    input_file.content,
                    count=1,
                )
            (target / f"{copy}-{number}-{input_file.path.name}").write_bytes(content)
    return target
