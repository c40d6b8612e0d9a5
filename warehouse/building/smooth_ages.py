"""Even shares of age groups, made into smooth single ages that keep each group's sum.

An array has a row for each schedule and a column for each age; `starts` has the first column of each group.
"""

from functools import cache

import duckdb
import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Starts = tuple[int, ...]

_SCHEDULE = ["place", "event", "sex", "birth_order", "year"]
_ROUNDS = 5


def ungroup(db: duckdb.DuckDBPyConnection) -> None:
    """Write smooth values into `chosen_squares`, for the schedules in `grouped_squares`."""
    if not db.execute("FROM chosen WHERE flags LIKE '%grouped_ages%' LIMIT 1").fetchall():
        return
    smooth = [_smoothed(rows) for rows in _by_layout(db.table("grouped_squares").pl())]
    if smooth:
        db.register("smooth", pl.concat(smooth).to_arrow())
        same_cell = " AND ".join(f"chosen_squares.{name} = smooth.{name}" for name in (*_SCHEDULE, "age"))
        values = ", ".join(f"{name} = smooth.{name}" for name in ("events", "exposure", "rate"))
        db.execute(f"UPDATE chosen_squares SET {values} FROM smooth WHERE {same_cell}")


def _by_layout(rows: pl.DataFrame) -> list[pl.DataFrame]:
    """Partition schedules so that those with the same groups go together.

    One with a hole in its ages is left out, and keeps its even shares.
    """
    opens = {
        f"{name}_opens": (pl.col(f"{name}_group") != pl.col(f"{name}_group").shift()).fill_null(True)
        for name in ("event", "exposure")
    }
    rows = rows.with_columns(schedule=pl.struct(_SCHEDULE).rle_id())
    is_first = pl.col("schedule").diff().ne_missing(0)
    rows = rows.with_columns(**{name: is_first | condition for name, condition in opens.items()})
    kinds = pl.col("event_opens").cast(pl.UInt8) + 2 * pl.col("exposure_opens").cast(pl.UInt8)
    layouts = rows.group_by("schedule").agg(
        layout=kinds.cast(pl.String).str.join(), whole=pl.col("age").diff().max() == 1
    )
    rows = rows.join(layouts.filter("whole"), "schedule", maintain_order="left")
    return rows.partition_by("event", "is_counted", "layout")


def _smoothed(rows: pl.DataFrame) -> pl.DataFrame:
    """Return smooth events, exposures and rates by single age, for schedules of one layout."""
    ages = len(rows["layout"][0])
    events, exposure, rates = (rows[name].to_numpy().reshape(-1, ages) for name in ("events", "exposure", "rate"))
    of_events, of_exposures = (tuple(rows[name][:ages].arg_true()) for name in ("event_opens", "exposure_opens"))
    event, is_counted = rows["event"][0], rows["is_counted"][0]
    if is_counted:
        exposure = _split_in_logs(exposure, of_exposures, np.ones_like(exposure))
    if event == "death":
        rates = _split_in_logs(events, of_events, exposure) if is_counted else _split_death_rates(rates, of_events)
    else:
        # Births and weddings come to nothing beyond their ages; divorces do not.
        counts, weights = (events, exposure) if is_counted else (rates, np.ones_like(rates))
        rates = _split(counts, of_events, weights, padded=event != "divorce")
    values = {"events": rates * exposure, "exposure": exposure, "rate": rates}
    return rows.select(*_SCHEDULE, "age", *(pl.Series(n, v.ravel(), nan_to_null=True) for n, v in values.items()))


@cache
def _smoother(starts: Starts, ages: int, padded: bool) -> Floats:
    """Return each group's weight in each age of the curve with the least squared second differences."""
    padding = 2 if padded else 0
    bends = np.diff(np.eye(ages + 2 * padding), 2, axis=0)[:, padding : padding + ages]
    members = np.repeat(np.eye(len(starts)), np.diff([*starts, ages]), axis=1)
    means = members / members.sum(axis=1, keepdims=True)
    # A slight pull towards a level line settles what one group alone leaves open.
    steps = np.diff(np.eye(ages), axis=0)
    system = np.block([[bends.T @ bends + 1e-9 * steps.T @ steps, means.T], [means, np.zeros((len(starts),) * 2)]])
    return np.linalg.inv(system)[:ages, ages:].T


def _curve(means: Floats, starts: Starts, ages: int, padded: bool = False) -> Floats:
    """Return the smooth curve through the groups' means.

    It adds group by group, since a matrix product's last bits depend on how many schedules it has.
    """
    return np.sum([means[:, [g]] * weights for g, weights in enumerate(_smoother(starts, ages, padded))], axis=0)


def _sums(values: Floats, starts: Starts) -> Floats:
    """Add up the values of each age group."""
    return np.add.reduceat(values, starts, axis=1)


def _shortfall(rates: Floats, counts: Floats, starts: Starts, weights: Floats) -> Floats:
    """Return each group's observed count over the one that the rates imply."""
    observed, implied = _sums(counts, starts), _sums(rates * weights, starts)
    return np.divide(observed, implied, out=np.ones_like(implied), where=implied > 0)


def _rescaled(rates: Floats, counts: Floats, starts: Starts, weights: Floats) -> Floats:
    """Scale each group's rates so that they give exactly its count."""
    return rates * np.repeat(_shortfall(rates, counts, starts, weights), np.diff([*starts, rates.shape[1]]), axis=1)


def _split(counts: Floats, starts: Starts, weights: Floats, *, padded: bool) -> Floats:
    """Return smooth rates that give each group its count, when `weights` are exposed to them."""
    means = _sums(counts, starts) / _sums(weights, starts)
    for _ in range(_ROUNDS):
        rates = _curve(means, starts, counts.shape[1], padded).clip(0)
        means = means * _shortfall(rates, counts, starts, weights)
    return _rescaled(_curve(means, starts, counts.shape[1], padded).clip(0), counts, starts, weights)


def _split_in_logs(counts: Floats, starts: Starts, weights: Floats) -> Floats:
    """Return rates that give each group its count and are smooth in logarithms, for what spans powers of ten.

    An empty group shapes the curve as the thinnest other one does.
    """
    if len(starts) == counts.shape[1]:
        return counts / weights
    means = _sums(counts, starts) / _sums(weights, starts)
    is_empty = means <= 0
    logs = np.log(np.where(is_empty, np.where(is_empty, 1, means).min(axis=1, keepdims=True), means))
    for _ in range(_ROUNDS):
        rates = np.exp(_curve(logs, starts, counts.shape[1]))
        logs = logs + np.log(np.where(is_empty, 1, _shortfall(rates, counts, starts, weights)))
    return _rescaled(np.exp(_curve(logs, starts, counts.shape[1])), counts, starts, weights)


def _split_death_rates(given: Floats, starts: Starts) -> Floats:
    """Smooth death rates without counts, taking a group's rate for that of the life table's own population."""
    rates = given
    for _ in range(3):
        lived = np.exp(rates / 2 - rates.cumsum(axis=1))
        rates = _split_in_logs(given * lived, starts, lived)
    return rates
