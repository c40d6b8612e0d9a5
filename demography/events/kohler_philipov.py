"""The tempo rate of a schedule whose variance changes too (Kohler and Philipov 2001)."""

import numpy as np
import polars as pl

from ..series import Floats, added, step, with_runs

_ROUNDS = 200
_TOLERANCE = 1e-6
_REACH = 4
# Bounds keep a year that diverges from dragging its whole series along. Such a year comes out null.
_TEMPO_BOUND = 0.9
_VARIANCE_BOUND = 4


def _weighted(term: pl.Expr, power: int) -> pl.Expr:
    """Return Σ term × kᵖ over the nine years around each, k years away, with triangular weights."""
    offsets = range(-_REACH, _REACH + 1)
    return added(step(term, k).fill_null(0) * float((_REACH + 1 - abs(k)) * k**power) for k in offsets)


def _with_smooth_moments(years: pl.DataFrame) -> pl.DataFrame:
    """Smooth ln σ² and the third moment by local straight lines, which are one-sided towards the ends."""
    s0, s1, s2 = (pl.col(f"weights_{power}") for power in range(3))

    def line(value: pl.Expr) -> pl.Expr:
        """Return the level of the weighted straight line through the years around each."""
        return (s2 * _weighted(value, 0) - s1 * _weighted(value, 1)) / (s0 * s2 - s1**2)

    years = years.with_columns(pl.col("variance").log(), one=1.0)
    years = years.with_columns(_weighted(pl.col("one"), power).alias(f"weights_{power}") for power in range(3))
    return years.with_columns(variance=line(pl.col("variance")).exp(), third_moment=line(pl.col("third_moment")))


def variance_adjusted_tempo(years: pl.DataFrame) -> pl.DataFrame:
    """Return γ as `kp_tempo_rate`, from each year's mean_age, variance and third_moment."""
    years = with_runs(years.filter(pl.col("variance") > 1e-6), "year").filter(pl.len().over("run") >= 3)
    return iterate(_with_smooth_moments(years))


def iterate(years: pl.DataFrame) -> pl.DataFrame:
    """Iterate to γ on runs of smooth moments. Each round goes half the way, or γ would swing about."""
    row = pl.int_range(pl.len())
    neighbours = {"before": step(row, -1).fill_null(row), "after": step(row, 1).fill_null(row)}
    columns = years.select("mean_age", "variance", "third_moment", **neighbours)
    mean_age, observed, third_moment, before, after = (column.to_numpy() for column in columns)

    def difference(values: Floats) -> Floats:
        """Return the central difference, which is one-sided at the ends of a run."""
        return (values[after] - values[before]) / (after - before)

    delta = difference(np.log(observed)) / 2
    gamma, variance, change = difference(mean_age), observed, np.zeros_like(observed)
    # The same number of rounds for all, so that no series depends on which others are in the frame.
    for _ in range(_ROUNDS):
        c = delta / (1 - np.clip(gamma, None, _TEMPO_BOUND))
        variance = np.clip(observed + (c * variance) ** 2 + c * third_moment, 0, _VARIANCE_BOUND * observed)
        change = (difference(mean_age + c * variance) - gamma) / 2
        gamma = gamma + change

    bounded = (gamma >= _TEMPO_BOUND) | (variance >= _VARIANCE_BOUND * observed) | (variance <= 0)
    converged = (np.abs(change) < _TOLERANCE) & ~(bounded | bounded[before] | bounded[after])
    inner = after - before == 2
    return years.select(
        "series",
        "year",
        kp_tempo_rate=pl.when(pl.Series(inner & converged)).then(pl.Series(gamma)),
        kp_diverged=pl.Series(inner & ~converged),
    )
