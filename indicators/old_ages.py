"""From observed death rates to a rate at every age up to 110, or to the reason why there is none."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .flags import flag, merged, of_group
from .kannisto import Floats, KannistoFit, fit_kannisto
from .series import attach, per, starts, with_runs

OPEN_AGE = 110
_FIT_FROM, _SMOOTH_BY, _FEW_DEATHS = 80, 95, 100
# Under a lower last rate, the oldest would expect 30 more years of life.
_LOWEST_LAST_RATE = 1 / 30
_AGES = np.arange(OPEN_AGE + 1)
_Z = _AGES[_FIT_FROM:] + 0.5 - _FIT_FROM

Ints = NDArray[np.int64]


def complete_rates(
    cells: pl.DataFrame, families: pl.DataFrame, first_age: int = 0
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each year with its flags, and for the usable years `mx` at each age from `first_age`.

    Usable years are numbered `table`, and their rates form a full grid in that order.
    """
    cells = cells.filter(pl.col("age") <= OPEN_AGE).sort("series", "year", "age")
    is_open = pl.col("open_age") & (pl.col("age") < OPEN_AGE)
    years = per(cells, "series", "year").agg(of_group(pl.col("flags")), open_from=pl.col("age").filter(is_open).min())
    years = attach(years, families.select("series", "family"), "series")
    rows = cells.select(starts("series", "year").cum_sum() - 1).to_series().to_numpy()

    def matrix(column: str) -> Floats:
        values = np.full((years.height, _AGES.size), np.nan)
        values[rows, cells["age"].to_numpy()] = cells[column].to_numpy()
        return values

    rates, deaths, exposure = matrix("rate"), matrix("events"), matrix("exposure")
    open_from = years["open_from"].fill_null(OPEN_AGE + 1).to_numpy().astype(np.int64)
    has_counts = np.isfinite(deaths + exposure)[:, first_age:].sum(axis=1) > 0
    modelled_from = _modelled_from(years, rates, deaths, has_counts, open_from)
    is_modelled = modelled_from[:, None] <= _AGES
    deaths[~has_counts], exposure[~has_counts] = _stationary_counts(
        rates[~has_counts], modelled_from[~has_counts], open_from[~has_counts]
    )

    fit = _fit(deaths[:, _FIT_FROM:], exposure[:, _FIT_FROM:], open_from)
    model = np.full_like(rates, np.nan)
    model[:, _FIT_FROM:] = fit.rates(_Z)
    model[fit.failed] = _pooled_rate(deaths, exposure, is_modelled)[fit.failed, None]
    mx = np.where(is_modelled, model, rates)[:, first_age:]

    needs_model = is_modelled[:, -1]
    missing = (np.isnan(rates) & (_AGES < _FIT_FROM) & (open_from[:, None] >= _AGES))[:, first_age:].any(axis=1)
    unclosed = ~missing & ~(mx[:, -1] >= _LOWEST_LAST_RATE)
    usable = ~missing & ~unclosed
    ends_early = np.isin(np.arange(years.height), rows[cells["age"].to_numpy() >= OPEN_AGE - 1], invert=True)
    conditions = {
        "missing_rates": missing,
        "no_old_ages": unclosed,
        "rates_only": usable & ~has_counts,
        "extrapolated": usable & ends_early,
        "fit_failed": usable & needs_model & fit.failed,
        "fit_on_bound": usable & needs_model & fit.on_bound,
    }
    years = years.select(
        "series", "year", merged("flags", *(flag(name, pl.lit(pl.Series(holds))) for name, holds in conditions.items()))
    )
    tables = with_runs(years.filter(usable), "year").with_row_index("table").drop("flags")
    tables = tables.with_columns(history=pl.col("year") - pl.col("year").min().over("run"))
    grid = tables[np.repeat(np.arange(tables.height), mx.shape[1])].with_columns(
        age=np.tile(_AGES[first_age:].astype(np.int32), tables.height), mx=mx[usable].ravel()
    )
    return attach(years, tables, "series", "year"), grid


def _first_age_where(holds: NDArray[np.bool_]) -> Ints:
    """The lowest age from 80 at which something holds, else 111."""
    old = holds[:, _FIT_FROM:]
    return np.where(old.any(axis=1), _FIT_FROM + old.argmax(axis=1), OPEN_AGE + 1)


def _modelled_from(
    years: pl.DataFrame, rates: Floats, deaths: Floats, has_counts: NDArray[np.bool_], open_from: Ints
) -> Ints:
    """With counts, where either sex has few deaths, and 95 at the latest. Rates alone stand until one is lacking."""
    few = np.where(has_counts, np.minimum(_first_age_where(deaths <= _FEW_DEATHS), _SMOOTH_BY), OPEN_AGE + 1)
    either_sex = years.with_columns(few=few).select(pl.col("few").min().over("family", "year")).to_series().to_numpy()
    lacking = np.minimum(_first_age_where(~(rates > 0)), open_from)
    return np.where(has_counts, np.minimum(either_sex, lacking), lacking)


def _stationary_counts(rates: Floats, until: Ints, open_from: Ints) -> tuple[Floats, Floats]:
    """For rates alone, the deaths and exposure of a population that had always lived under them."""
    is_open = open_from[:, None] == _AGES
    hazard = np.where(_AGES >= _FIT_FROM, np.nan_to_num(rates), 0)
    reaching = np.exp(hazard - hazard.cumsum(axis=1))
    with np.errstate(divide="ignore", invalid="ignore"):
        exposure = np.where(is_open, reaching / rates, reaching * np.exp(-hazard / 2))
    exposure[~(rates > 0) | ((until[:, None] <= _AGES) & ~is_open)] = np.nan
    return rates * exposure, exposure


def _pooled_rate(deaths: Floats, exposure: Floats, among: NDArray[np.bool_]) -> Floats:
    among = among & (exposure > 0) & ~np.isnan(deaths)
    with np.errstate(invalid="ignore"):
        return np.where(among, deaths, 0).sum(axis=1) / np.where(among, exposure, 0).sum(axis=1)


def _fit(deaths: Floats, exposure: Floats, open_from: Ints) -> KannistoFit:
    """An open class below 110 enters at the age where the fitted rate equals that of the whole class."""
    z = np.tile(_Z, (deaths.shape[0], 1))
    rows = np.flatnonzero((open_from >= _FIT_FROM) & (open_from < OPEN_AGE))
    column = open_from[rows] - _FIT_FROM
    z[rows, column] += 3
    fit = fit_kannisto(deaths, exposure, z)
    for _ in range(4 if rows.size else 0):
        rates = fit.rates(_Z)[rows]
        hazard = np.where(np.arange(_Z.size) >= column[:, None], rates, 0)
        person_years = np.where(hazard > 0, np.exp(hazard / 2 - hazard.cumsum(axis=1)), 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            class_rate = (hazard * person_years).sum(axis=1) / person_years.sum(axis=1)
            at = (np.log(class_rate / (1 - class_rate)) - fit.log_level[rows]) / fit.slope[rows]
        z[rows, column] = np.where(np.isfinite(at), np.clip(at, _Z[column], _Z[-1]), z[rows, column])
        again = fit_kannisto(deaths[rows], exposure[rows], z[rows])
        fit.log_level[rows], fit.slope[rows] = again.log_level, again.slope
    return fit
