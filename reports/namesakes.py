"""Populations that go by one country's name, as France does with and without its overseas departments."""

import polars as pl

from ..schemas.populations import CODE_OF_ISO3, ISO3
from .chart_data import is_modelled


def namesakes_of(code: str) -> list[str]:
    """Return the populations of the same country as this one, itself included."""
    return [other for other, iso3 in ISO3.items() if iso3 == ISO3.get(code)] or [code]


def best_measured(figures: pl.DataFrame) -> str:
    """Return the namesake, among one event's figures, that is measured up to the latest year.

    Between equals, one that does not go on in a model; then the one with the UN's borders.
    """
    year = pl.col("year")
    ends = figures.group_by("population").agg(measured=year.filter(~is_modelled).max(), last=year.max())
    is_usual = pl.col("population").is_in(list(CODE_OF_ISO3.values()))
    best = ends.sort("measured", pl.col("measured") == pl.col("last"), is_usual, descending=True, nulls_last=True)
    return best["population"][0]


def better_namesakes(headline: pl.DataFrame) -> dict[str, dict[str, str]]:
    """Return, for each population and event, the namesake that its name should lead to instead."""
    shared = {code: iso3 for code, iso3 in ISO3.items() if len(namesakes_of(code)) > 1}
    rows = headline.filter(pl.col("population").is_in(list(shared)))
    better: dict[str, dict[str, str]] = {}
    for (_, event), figures in rows.group_by(pl.col("population").replace(shared), "event", maintain_order=True):
        best = best_measured(figures)
        for code in namesakes_of(best):
            if code != best:
                better.setdefault(code, {})[event] = best
    return better
