"""The tempo effect on life expectancy from a short series (Bongaarts and Feeney 2002; Luy and Wegner 2009)."""

import numpy as np
import polars as pl

from ..series import Floats, attach, per
from .unseen_past import FEWEST_YEARS

BURN_IN_YEARS = 20
_SLOPE_YEARS = 30
_SLOPE_AGES = (30, 90)

history = pl.col("history")


def _slope(y: pl.Expr, x: pl.Expr) -> pl.Expr:
    """Return the least-squares slope of y on x."""
    return ((x - x.mean()) * y).sum() / ((x - x.mean()) ** 2).sum()


def gompertz_tempo_effect(years: pl.DataFrame, grid: pl.DataFrame) -> pl.DataFrame:
    """Return e₃₀ − e* for each table, where e₃₀(t) = e*(t) − ln(1 − (e*(t) − e*(t−1)))/b."""
    years = years.with_columns(length=pl.len().over("run").cast(pl.Int32)).filter(pl.col("length") >= FEWEST_YEARS)
    recent = years.filter(history >= pl.col("length") - _SLOPE_YEARS)
    adults = grid.filter(
        pl.col("table").is_in(recent["table"].implode()), pl.col("age").is_between(*_SLOPE_AGES), pl.col("mx") > 0
    )
    slopes = per(adults, "table", "run").agg(b=_slope(pl.col("mx").log(), pl.col("age")))
    trends = per(years.filter(history < BURN_IN_YEARS), "run").agg(trend=_slope(pl.col("e30"), history))
    runs = attach(trends, per(slopes, "run").agg(pl.col("b").fill_nan(None).mean()), "run")
    runs = runs.filter(pl.col("b") > 0, pl.col("trend") < 1).with_row_index("row")
    years = years.join(runs.select("run", "row"), "run", maintain_order="left")

    at = years["row"].to_numpy(), years["history"].to_numpy()
    observed = np.full((runs.height, at[1].max(initial=0) + 1), np.nan)
    observed[at] = years["e30"].to_numpy()
    effect = observed - _adjusted(observed, runs["b"].to_numpy(), runs["trend"].to_numpy())
    return years.select("table", tempo_effect_gompertz=pl.Series(effect[at], nan_to_null=True))


def _adjusted(observed: Floats, b: Floats, trend: Floats) -> Floats:
    """Solve for e* in every year.

    Each year needs the one before, so the years go in turn and the series side by side.
    """
    adjusted = np.empty_like(observed)
    adjusted[:, 0] = observed[:, 0] + np.log(1 - trend) / b
    for year in range(1, observed.shape[1]):
        # With u = −ln(1 − gain), the equation is 1 − e⁻ᵘ + u/b = gap: concave and rising, so Newton is safe.
        gap = observed[:, year] - adjusted[:, year - 1]
        u = np.zeros_like(gap)
        for _ in range(12):
            u -= (1 - np.exp(-u) + u / b - gap) / (np.exp(-u) + 1 / b)
        adjusted[:, year] = observed[:, year] - u / b
    return adjusted
