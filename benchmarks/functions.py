"""Reading, life tables and Kannisto fits beside their peers. Each pair must give the same answer."""

from collections.abc import Iterator
from pathlib import Path

import lifetables
import numpy as np
import polars as pl
import pyhmfd
from scipy.optimize import minimize
from tempo_atlas.demography.mortality.kannisto import fit_kannisto
from tempo_atlas.demography.mortality.life_table import life_table, with_probabilities
from tempo_atlas.sources.given_files import given_files
from tempo_atlas.sources.readers import read_ahead
from timings import Result, best_of

_TABLES, _FITS = 15_000, 3_000


def compare(inputs: Path) -> Iterator[Result]:
    yield _reading(inputs / "hmd")
    yield _life_tables()
    yield _kannisto()


def _reading(folder: Path) -> Result:
    def ours() -> list[pl.DataFrame]:
        return [reading.result().cells for _, reading in read_ahead(given_files([folder]))]

    def theirs() -> list:
        return [pyhmfd.read_hmd(str(path)) for path in sorted(folder.rglob("*.txt"))]

    for cells, frame in zip(ours(), theirs(), strict=True):
        if "Female" in frame:
            np.testing.assert_allclose(cells.filter(sex="female")["value"].sum(), frame["Female"].sum())
    return Result("Read HMD files; `pyhmfd.read_hmd`", best_of(5, ours), best_of(3, theirs), faster_by=8)


def _life_tables() -> Result:
    """On synthetic rates."""
    level = np.random.default_rng(0).uniform(9.5, 11.5, _TABLES).repeat(111)
    age = np.tile(np.arange(111, dtype=np.int32), _TABLES)
    table = np.arange(_TABLES, dtype=np.uint32).repeat(111)
    rates = pl.DataFrame({"table": table, "age": age, "mx": 1 / (1 + np.exp(level - 0.11 * age))})
    sexes = pl.repeat("female", _TABLES, eager=True)

    def ours() -> pl.DataFrame:
        return life_table(with_probabilities(rates, sexes))

    def theirs() -> pl.DataFrame:
        return lifetables.create_life_table(rates.lazy(), by=["table"], m=pl.col("mx")).collect()

    np.testing.assert_allclose(ours().filter(age=0)["ex"], theirs().filter(age=0).sort("table")["e"], atol=0.01)
    return Result(
        f"{_TABLES:,} life tables; `lifetables.create_life_table`", best_of(5, ours), best_of(5, theirs), faster_by=4
    )


def _kannisto() -> Result:
    """On synthetic deaths. SciPy gets the exact gradient and a good start."""
    random, z = np.random.default_rng(0), np.arange(31) + 0.5
    rates = 1 / (1 + np.exp(random.uniform(2, 3.3, (_FITS, 1)) - random.uniform(0.09, 0.14, (_FITS, 1)) * z))
    exposure = random.uniform(2e3, 2e5, (_FITS, 1)) * np.exp(-rates.cumsum(axis=1))
    deaths = random.poisson(rates * exposure).astype(float)

    def loss(parameters: np.ndarray, died: np.ndarray, exposed: np.ndarray) -> tuple[float, np.ndarray]:
        rate = 1 / (1 + np.exp(-parameters[0] - parameters[1] * z))
        slope = (exposed * rate - died) * (1 - rate) / died.sum()
        return (exposed * rate - died * np.log(rate)).sum() / died.sum(), np.array([slope.sum(), slope @ z])

    def theirs() -> np.ndarray:
        options = {"jac": True, "method": "L-BFGS-B", "bounds": [(None, None), (0, None)], "tol": 1e-12}
        return np.array(
            [minimize(loss, [-2.5, 0.1], args=pair, **options).x for pair in zip(deaths, exposure, strict=True)]
        )

    fit = fit_kannisto(deaths, exposure)
    np.testing.assert_allclose(np.column_stack([fit.log_level, fit.slope]), theirs(), atol=1e-4)
    ours = best_of(5, lambda: fit_kannisto(deaths, exposure))
    return Result(f"{_FITS:,} Kannisto fits; `scipy.optimize.minimize`", ours, best_of(2, theirs), faster_by=50)
