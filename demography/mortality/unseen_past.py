"""Who would have survived to a series' first year, had death rates been falling before it. The method is ours.

With these survivors, a short series is adjusted just as a long one is.
"""

import numpy as np
import polars as pl

from ..series import Floats, attach, per

FEWEST_YEARS = 5
_TREND_YEARS, _TREND_TO_AGE, _FASTEST_FALL, _USUAL_FALL = 20, 79, 0.04, 0.01
_LEVEL_YEARS = 9

age, mx, history, fall = pl.col("age"), pl.col("mx"), pl.col("history"), pl.col("fall")


def first_rates(adults: pl.DataFrame) -> pl.DataFrame:
    """Return, for each run and age, the rate `mx` in its first year without the noise, and its yearly `fall`."""
    early = attach(adults.filter(history < _LEVEL_YEARS), _yearly_fall(adults), "run")
    return per(early, "run", "age").agg(fall.first(), mx=(mx * (fall * history).exp()).median())


def entering_survivors(first: pl.DataFrame) -> pl.Series:
    """Return, for each row of `first_rates`, the survival to that age at the start of the run."""
    ages = max(first["age"].n_unique(), 1)
    rates, falls = (first[name].to_numpy().reshape(-1, ages) for name in ("mx", "fall"))
    return pl.Series(_survival(rates, falls[:, 0]).ravel())


def _yearly_fall(adults: pl.DataFrame) -> pl.DataFrame:
    """Return each run's yearly fall in rates, half-way between the usual one and its own.

    A median of slopes is not misled by a war's few years.
    """
    early = adults.filter(history < _TREND_YEARS, age <= _TREND_TO_AGE)
    levels = per(early, "run", "history").agg(level=mx.sum().log())
    pairs = levels.join(levels, "run", suffix="_later").filter(pl.col("history_later") > history)
    slope = ((pl.col("level_later") - pl.col("level")) / (pl.col("history_later") - history)).fill_nan(None)
    own_fall = (-slope.median()).fill_null(0).clip(0, _FASTEST_FALL)
    return per(pairs, "run").agg(fall=(own_fall + _USUAL_FALL) / 2)


def _survival(first_rates: Floats, falls: Floats) -> Floats:
    """Return the survival to each age under rates that had been falling.

    Those aged x passed age y some x − y years ago, when its rate was higher by as many yearly falls.
    """
    ages = np.arange(first_rates.shape[1])
    years_ago = ages[:, None] - ages
    rates = first_rates[:, None, :] * np.where(years_ago > 0, np.exp(falls[:, None, None] * years_ago), 0)
    return (1 - np.minimum(rates / (1 + rates / 2), 1)).prod(axis=2)
