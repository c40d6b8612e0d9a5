"""A file with one row for each birth, as wide as a national register's."""

import sys
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
from commands import COMMAND
from timings import GIGABYTE, Result, process

FULL_SIZE = 3_000_000  # with fewer, starting up takes most of the time
_COLUMNS, _AT_ONCE, _WOMEN = 60, 100_000, 1_500_000
_RECIPE = """population = "Synthetic register"

[[table]]
file = "register.csv"
records = true
numbers = "births"
columns = { born_on = "year", mother_age = "age", earlier_children = "earlier_births" }

[[table]]
file = "women.csv"
counted = "mid-year"
"""


def compare(scratch: Path, count: int) -> Iterator[Result]:
    folder = scratch / "records"
    folder.mkdir()
    register = _register(folder / "register.csv", count)
    pl.DataFrame({"year": 2020, "age": range(15, 50), "women": _WOMEN}).write_csv(folder / "women.csv")
    (folder / "register.toml").write_text(_RECIPE, encoding="utf-8")
    seconds, memory = process(COMMAND, "refresh", "--from", folder / "register.toml", "--home", folder / "home")
    with duckdb.connect(folder / "home/atlas.duckdb", read_only=True) as db:
        (tfr,) = db.sql("SELECT tfr FROM fertility_period WHERE birth_order = 'all'").fetchall()[0]
    if abs(tfr - count / _WOMEN) > 1e-9:
        raise RuntimeError(f"the records gave a tfr of {tfr}, and not {count / _WOMEN}")
    peer, _ = process(sys.executable, "-c", f"import pandas; pandas.read_csv({str(register)!r})")
    work = f"{count:,} records of {_COLUMNS} columns, {register.stat().st_size / 1e6:.0f} MB; `pandas.read_csv`"
    yield Result(
        work, seconds, peer, at_most=3 if count >= FULL_SIZE else None, memory=memory, memory_limit=2 * GIGABYTE
    )


def _register(path: Path, count: int) -> Path:
    """Synthetic. Besides the three columns that are read, it has codes of one to six digits, and some words."""
    random = np.random.default_rng(0)
    with path.open("wb") as file:
        for _ in range(count // _AT_ONCE):
            days = pl.Series(random.integers(0, 366, _AT_ONCE) + 18262, dtype=pl.Int32).cast(pl.Date)
            read = {
                "born_on": days.dt.strftime("%d%m%Y"),
                "mother_age": random.normal(28, 6, _AT_ONCE).clip(15, 49).astype(int),
                "earlier_children": random.poisson(1, _AT_ONCE),
            }
            codes = {f"code_{n}": random.integers(0, 10 ** (1 + n % 6 * (n % 2)), _AT_ONCE) for n in range(52)}
            words = {f"word_{n}": random.choice(["yes", "no", "not known"], _AT_ONCE) for n in range(5)}
            pl.DataFrame(read | codes | words).write_csv(file, include_header=not file.tell())
    return path
