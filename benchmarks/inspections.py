"""`inspect` on tables of about 2 MB, each beside a tiny one of the same layout and format."""

from collections.abc import Callable, Iterator
from pathlib import Path
from subprocess import run

import numpy as np
import polars as pl
import rdata
from commands import COMMAND
from timings import Result, best_of

_QUESTION = 3


def _counts(regions: int, years: int) -> pl.DataFrame:
    """Return synthetic deaths and people, under a column of places and one of parts that need a recipe."""
    axes = {
        "Unit name": [f"Zone {number}" for number in range(regions)],
        "year": range(2000, 2000 + years),
        "age": [*(f"{age}-{age + 4}" for age in range(0, 90, 5)), "90+"],
        "Kind": ["a", "b"],
    }
    rows = pl.DataFrame({"people": 500_000})
    for name, labels in axes.items():
        rows = rows.join(pl.DataFrame({name: labels}), how="cross")
    first_age = pl.col("age").str.extract(r"\d+", 0).cast(pl.Float64)
    deaths = np.random.default_rng(0).poisson(rows.select(500_000 * (first_age / 10 - 10).exp()).to_series())
    return rows.select(*axes, deaths=deaths, population=pl.col("people") + pl.int_range(pl.len()))


def _with_questions(path: Path, size: int) -> None:
    _counts(max(2, size // 2), 2 if size == 1 else 20).write_csv(path)


def _read_at_once(path: Path, size: int) -> None:
    rows = _counts(max(2, size), 2 if size == 1 else 20).filter(Kind="a")
    rows.drop("Kind").rename({"Unit name": "region"}).write_csv(path)


def _records_from_r(path: Path, size: int) -> None:
    random, count = np.random.default_rng(0), 500 * size
    numbers = {"year": random.integers(2018, 2021, count), "age": random.integers(15, 45, count)}
    words = {name: random.choice(["north", "south", "east"], count) for name in ("home", "ward", "clinic")}
    rows = pl.DataFrame(numbers | words | {"grams": random.normal(3300, 500, count)}).to_pandas()
    rdata.write_rds(path, rows.astype(dict.fromkeys(words, object)))


_TABLES: dict[str, tuple[str, Callable[[Path, int], None], int]] = {
    "a CSV that is read": ("csv", _read_at_once, 0),
    "a CSV with two questions": ("csv", _with_questions, _QUESTION),
    "100,000 records saved by R": ("rds", _records_from_r, _QUESTION),
}


def compare(scratch: Path) -> Iterator[Result]:
    for name, (suffix, write, status) in _TABLES.items():
        large, tiny = scratch / f"large.{suffix}", scratch / f"tiny.{suffix}"
        write(large, 200), write(tiny, 1)
        ours, baseline = (_seconds(path, scratch / "no home", status) for path in (large, tiny))
        yield Result(f"`inspect` on {name}, {large.stat().st_size / 1e6:.1f} MB; a tiny one", ours, baseline, at_most=3)


def _seconds(path: Path, home: Path, status: int) -> float:
    def inspect() -> None:
        done = run([COMMAND, "inspect", path, "--home", home], capture_output=True, text=True)
        if done.returncode != status:
            raise RuntimeError(f"inspect gave status {done.returncode}, and not {status}: {done.stdout}{done.stderr}")

    return best_of(3, inspect)
