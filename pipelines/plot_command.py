"""The command `plot`: finding each population's series in a release, and saving the chart."""

import sys
from argparse import Namespace
from pathlib import Path

import polars as pl

from ..demography.headline_figures.best_cohorts import best_cohorts
from ..demography.headline_figures.best_figures import best_of
from ..reports.plot import Plot, Plotted, comparison_spec, save_plot, series_spec, series_to_plot
from ..reports.population_lookup import first_event, population_named
from ..reports.site import credits_in
from ..schemas.publishers import SOURCE_RANKS
from ..warehouse.building.headline import cohorts_in, figures_in
from ..warehouse.manifest import package_of


def save_chart(release: Path, options: Namespace) -> None:
    """Save the chart that a command line asks for."""
    named = [population_named(release, name) for name in options.populations]
    event = options.event or first_event(named[0])
    found = [_series_of(release, places, event, options) for places in named]
    series = {one.key("population"): one for one in found}
    plot = Plot(release, credits_in(package_of(release), series), options.within_years, options.years)
    if len(series) == 1 and not options.measure:
        spec, lacking = series_spec(plot, found[0]), []
    else:
        spec, lacking = comparison_spec(plot, list(series.values()), options.measure or "adjusted")
    save_plot(spec, options.output)
    if lacking:
        print(f"No line is drawn for {', '.join(lacking)}, for lack of figures that are not poor.", file=sys.stderr)
    print(f"Wrote {options.output}")


def _series_of(release: Path, places: pl.DataFrame, event: str, options: Namespace) -> Plotted:
    """Return the best figures of the population that has these rows of `populations`."""
    codes, window = places["population"].to_list(), options.within_years
    figures, cohorts = figures_in(release, codes, window), cohorts_in(release, codes, window)
    figures, cohorts = series_to_plot(figures, cohorts, places, event, options.source, options.sex)
    name = places.filter(population=pl.concat([figures["population"], cohorts["population"]])[0])["name"][0]
    return Plotted(name, best_of(figures, SOURCE_RANKS), best_cohorts(cohorts, SOURCE_RANKS))
