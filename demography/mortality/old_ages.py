"""From observed death rates to a rate at every age up to 110, or to the reason why there is none."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..ages import OLD_AGE, OPEN_AGE
from ..flags import flag, merged, of_group, stands_alone
from ..series import Floats, attach, per, starts, with_runs
from .kannisto import FEWEST_AGES, KannistoFit, Mask, fit_kannisto

_SMOOTH_BY, _FEW_DEATHS = 95, 100
_SAFE_OPEN_AGE = 85
# Under a lower last rate, the oldest would expect 30 more years of life.
_LOWEST_LAST_RATE = 1 / 30
_AGES = np.arange(OPEN_AGE + 1)
_Z = _AGES[OLD_AGE:] + 0.5 - OLD_AGE

Ints = NDArray[np.int64]


class _Observed(NamedTuple):
    """A row for each year and a column for each age, NaN where nothing is given."""

    rates: Floats
    deaths: Floats
    exposure: Floats
    open_from: Ints  # 111 where no class below 110 is open


def complete_rates(
    cells: pl.DataFrame, families: pl.DataFrame, first_age: int = 0
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return a row for each year with its flags, and for the usable years `mx` at each age from `first_age`.

    Usable years are numbered `table`, and their rates form a full grid in that order.
    """
    cells = cells.filter(pl.col("age") <= OPEN_AGE).sort("series", "year", "age")
    years = _years_of(cells, families)
    observed = _by_year_and_age(cells, years)
    mx, caveats = _with_model(observed, years, first_age)
    caveats["extrapolated"] = years["oldest"].to_numpy() < OPEN_AGE - 1

    lacking = np.isnan(observed.rates) & (_AGES < OLD_AGE) & (observed.open_from[:, None] >= _AGES)
    missing, closed = lacking[:, first_age:].sum(axis=1) > 0, mx[:, -1] >= _LOWEST_LAST_RATE
    # An open class is younger than a stationary one, and no curve through the ages below it makes up for that.
    is_low = ~missing & (observed.open_from < OLD_AGE)
    usable = ~missing & closed & ~is_low
    flags = {name: usable & holds for name, holds in caveats.items()}
    flags |= {
        "missing_rates": missing,
        "no_old_ages": ~missing & ~closed & ~is_low,
        "low_open_age": ~missing & (observed.open_from < _SAFE_OPEN_AGE),
    }
    named = (flag(name, pl.lit(pl.Series(holds))) for name, holds in flags.items())
    return _as_tables(years.select("series", "year", merged("flags", *named)), usable, mx[:, first_age:])


def _years_of(cells: pl.DataFrame, families: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each year, with its flags, its oldest age, and where its open class starts."""
    age = pl.col("age")
    open_from = age.filter(pl.col("open_age") & (age < OPEN_AGE)).min().fill_null(OPEN_AGE + 1)
    years = per(cells, "series", "year").agg(of_group(pl.col("flags")), open_from=open_from, oldest=age.max())
    return attach(years, families.select("series", "family"), "series")


def _by_year_and_age(cells: pl.DataFrame, years: pl.DataFrame) -> _Observed:
    """Lay out rates, deaths and exposure as arrays of years by ages."""
    rows = cells.select(starts("series", "year").cum_sum() - 1).to_series().to_numpy()
    values = np.full((3, years.height, _AGES.size), np.nan)
    values[:, rows, cells["age"].to_numpy()] = cells.select("rate", "events", "exposure").to_numpy().T
    return _Observed(values[0], values[1], values[2], years["open_from"].to_numpy().astype(np.int64))


def _with_model(observed: _Observed, years: pl.DataFrame, first_age: int) -> tuple[Floats, dict[str, Mask]]:
    """Return the rates with Kannisto's model at the oldest ages, and the years in which each of its flags holds."""
    rates, deaths, exposure, open_from = observed
    bare = np.isfinite(deaths + exposure)[:, first_age:].sum(axis=1) == 0
    modelled_from = _modelled_from(years, observed, ~bare)
    is_modelled = modelled_from[:, None] <= _AGES
    deaths[bare], exposure[bare] = _stationary_counts(rates[bare], modelled_from[bare], open_from[bare])

    fit = _fit(deaths[:, OLD_AGE:], exposure[:, OLD_AGE:], open_from)
    model = np.full_like(rates, np.nan)
    model[:, OLD_AGE:] = fit.rates(_Z)
    model[fit.failed] = _pooled_rate(deaths, exposure, is_modelled)[fit.failed, None]
    # Too few ages below an open class are no failure: the class has its own rate.
    has_failed = fit.failed & is_modelled[:, -1] & (open_from >= OLD_AGE + FEWEST_AGES - 1)
    flags = {"rates_only": bare, "fit_failed": has_failed, "fit_on_bound": is_modelled[:, -1] & fit.on_bound}
    return np.where(is_modelled, model, rates), flags


def _as_tables(years: pl.DataFrame, usable: Mask, mx: Floats) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give each usable year a `table`, and return all years with the grid of those tables' rates."""
    tables = with_runs(years.filter(usable).with_columns(restarts=stands_alone()), "year")
    tables = tables.with_row_index("table").drop("flags", "restarts")
    tables = tables.with_columns(history=pl.col("year") - pl.col("year").min().over("run"))
    ages = _AGES[-mx.shape[1] :].astype(np.int32)
    grid = tables[np.repeat(np.arange(tables.height), ages.size)]
    grid = grid.with_columns(age=np.tile(ages, tables.height), mx=mx[usable].ravel())
    return attach(years, tables, "series", "year"), grid


def _first_age_where(holds: Mask) -> Ints:
    """Return the lowest age from 80 at which something holds, else 111."""
    old = holds[:, OLD_AGE:]
    return np.where(old.any(axis=1), OLD_AGE + old.argmax(axis=1), OPEN_AGE + 1)


def _modelled_from(years: pl.DataFrame, observed: _Observed, has_counts: Mask) -> Ints:
    """Return the age from which each year takes the model's rates.

    With counts, that is where either sex has few deaths, and 95 at the latest. Rates alone stand until one is lacking.
    """
    rates, deaths, _, open_from = observed
    few = np.where(has_counts, np.minimum(_first_age_where(deaths <= _FEW_DEATHS), _SMOOTH_BY), OPEN_AGE + 1)
    either_sex = years.with_columns(few=few).select(pl.col("few").min().over("family", "year")).to_series().to_numpy()
    lacking = np.minimum(_first_age_where(~(rates > 0)), open_from)
    return np.where(has_counts, np.minimum(either_sex, lacking), lacking)


def _stationary_counts(rates: Floats, until: Ints, open_from: Ints) -> tuple[Floats, Floats]:
    """Return the deaths and exposure of a population that had always lived under these rates."""
    is_open = open_from[:, None] == _AGES
    hazard = np.where(_AGES >= OLD_AGE, np.nan_to_num(rates), 0)
    reaching = np.exp(hazard - hazard.cumsum(axis=1))
    with np.errstate(divide="ignore", invalid="ignore"):
        exposure = np.where(is_open, reaching / rates, reaching * np.exp(-hazard / 2))
    exposure[~(rates > 0) | ((until[:, None] <= _AGES) & ~is_open)] = np.nan
    return rates * exposure, exposure


def _pooled_rate(deaths: Floats, exposure: Floats, among: Mask) -> Floats:
    """Return each year's deaths over its exposure, in the ages that `among` marks."""
    among = among & (exposure > 0) & ~np.isnan(deaths)
    with np.errstate(invalid="ignore"):
        return np.where(among, deaths, 0).sum(axis=1) / np.where(among, exposure, 0).sum(axis=1)


def _fit(deaths: Floats, exposure: Floats, open_from: Ints) -> KannistoFit:
    """Fit Kannisto's model to each year.

    An open class below 110 enters at the age where the fitted rate equals that of the whole class.
    """
    z = np.tile(_Z, (deaths.shape[0], 1))
    rows = np.flatnonzero((open_from >= OLD_AGE) & (open_from < OPEN_AGE))
    column = open_from[rows] - OLD_AGE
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
