"""The library's functions beside their peers. Each pair must give the same answer."""

from collections.abc import Iterator
from pathlib import Path

import lifetables
import numpy as np
import polars as pl
import pyhmfd
from scipy.optimize import minimize
from tempo_atlas import indicators
from timings import Result, best_of

_TABLES, _FITS, _AGES = 15_000, 3_000, 111


def compare(inputs: Path) -> Iterator[Result]:
    yield _reading(inputs / "hmd")
    yield _life_tables(_TABLES, at_most=1.5)
    yield _life_tables(1, at_most=12)
    yield _kannisto()


def _reading(folder: Path) -> Result:
    """Ours also validates the files and builds their Lexis tables."""
    paths = sorted(folder.rglob("*.txt"))

    def theirs() -> list:
        return [pyhmfd.read_hmd(str(path)) for path in paths]

    deaths = next(path for path in paths if path.name.endswith("Deaths_lexis.txt"))
    squares = indicators.read(deaths).filter(sex="female", shape="square")
    np.testing.assert_allclose(squares["events"].sum(), pyhmfd.read_hmd(str(deaths))["Female"].sum())
    ours = best_of(3, lambda: indicators.read(folder))
    return Result("`read` on HMD's files; `pyhmfd.read_hmd`", ours, best_of(3, theirs), at_most=1.25)


def _grid(tables: int) -> pl.DataFrame:
    """Return the keys of some synthetic life tables."""
    table, age = np.arange(tables).repeat(_AGES), np.tile(np.arange(_AGES), tables)
    return pl.DataFrame({"table": table, "age": age}).with_columns(year=2000, sex=pl.lit("female"))


def _life_tables(count: int, at_most: float) -> Result:
    """On synthetic rates."""
    level = np.random.default_rng(0).uniform(9.5, 11.5, count).repeat(_AGES)
    rates = _grid(count).with_columns(rate=1 / (1 + (pl.lit(level) - 0.11 * pl.col("age")).exp()))

    def ours() -> pl.DataFrame:
        return indicators.life_tables(rates, by=["table"])

    def theirs() -> pl.DataFrame:
        return lifetables.create_life_table(rates.lazy(), by=["table"], m=pl.col("rate")).collect()

    np.testing.assert_allclose(ours().filter(age=0)["ex"], theirs().filter(age=0).sort("table")["e"], atol=0.01)
    runs = 5 if count > 1 else 50
    work = f"`life_tables`, {count:,} of them; `lifetables.create_life_table`"
    return Result(work, best_of(runs, ours), best_of(runs, theirs), at_most=at_most)


def _kannisto() -> Result:
    """On synthetic deaths. SciPy gets the exact gradient and a good start, and makes no life table."""
    random, z = np.random.default_rng(0), np.arange(_AGES) - 79.5
    rates = 1 / (1 + np.exp(random.uniform(2, 3.3, (_FITS, 1)) - random.uniform(0.09, 0.14, (_FITS, 1)) * z))
    exposure = random.uniform(2e4, 2e5, (_FITS, 1)) * np.exp(-rates.cumsum(axis=1))
    deaths = random.poisson(rates * exposure).astype(float)
    counts = _grid(_FITS).with_columns(events=deaths.ravel(), exposure=exposure.ravel())
    z, deaths, exposure = z[80:], deaths[:, 80:], exposure[:, 80:]

    def loss(parameters: np.ndarray, died: np.ndarray, exposed: np.ndarray) -> tuple[float, np.ndarray]:
        rate = 1 / (1 + np.exp(-parameters[0] - parameters[1] * z))
        slope = (exposed * rate - died) * (1 - rate) / died.sum()
        return (exposed * rate - died * np.log(rate)).sum() / died.sum(), np.array([slope.sum(), slope @ z])

    def theirs() -> np.ndarray:
        options = {"jac": True, "method": "L-BFGS-B", "bounds": [(None, None), (0, None)], "tol": 1e-12}
        return np.array(
            [minimize(loss, [-2.5, 0.1], args=pair, **options).x for pair in zip(deaths, exposure, strict=True)]
        )

    def ours() -> pl.DataFrame:
        return indicators.life_tables(counts, by=["table"])

    np.testing.assert_allclose(ours().filter(age=100)["mx"], 1 / (1 + np.exp(-theirs() @ [1, z[20]])), rtol=1e-3)
    work = f"`life_tables` with {_FITS:,} Kannisto fits; the fits by `scipy.optimize.minimize`"
    return Result(work, best_of(5, ours), best_of(2, theirs), faster_by=5)
