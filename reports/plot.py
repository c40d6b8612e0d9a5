"""A chart of one population's series, or of one measure for several populations, as a file."""

import html
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from ..schemas.errors import AtlasError
from .chart_data import ChartSource, cohort_lines, is_modelled, is_poor, yearly_lines
from .charts import MANY_COLOURS, groups_chart, series_chart
from .namesakes import best_measured
from .subjects import COMPLETED, MEASURED_METHODS, SUBJECTS, sex_in_words, spoils_observed
from .vega_engine import EngineError, chart_library, picture_of


def save_plot(spec: dict[str, Any], output: Path) -> None:
    """Write a chart as PNG, SVG, PDF or HTML, as the file's suffix says."""
    form = output.suffix.lower().removeprefix(".")
    try:
        output.write_bytes(picture_of(spec, form) if form in ("png", "svg", "pdf") else _page_with(spec).encode())
    except EngineError as error:
        raise AtlasError(f"The chart was not drawn: {error}.") from error


def _page_with(spec: dict[str, Any]) -> str:
    """Return a page of HTML that draws a chart without any outside request."""
    # "<" is escaped, or a population's name could end the script.
    data, title = json.dumps(spec).replace("<", "\\u003c"), html.escape(spec["title"]["text"])
    return (
        f'<!doctype html><meta charset="utf-8"><title>{title}</title><div id="chart"></div>'
        f"<script>{chart_library()}</script>"
        f'<script>vegaEmbed("#chart", {data}, {{actions: false}})</script>'
    )


def series_to_plot(
    figures: pl.DataFrame, cohorts: pl.DataFrame, places: pl.DataFrame, event: str, source: str | None, sex: str | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the years and the cohorts of one series: by default of the usual sex, and the best measured namesake."""
    wanted = {"event": event, "source": source, "sex": sex if event in ("first_marriage", "death") else None}
    figures, cohorts = (rows.filter(**{k: v for k, v in wanted.items() if v}) for rows in (figures, cohorts))
    if figures.height:
        figures, cohorts = (rows.filter(population=best_measured(figures)) for rows in (figures, cohorts))
    sexes = figures["sex"] if figures.height else cohorts["sex"]
    if sexes.is_empty():
        sources = "; ".join(f"{row['events']} from {row['source']}" for row in places.iter_rows(named=True))
        raise AtlasError(
            f"{places['name'][0]} has no such series of {event}. It has {sources}; `coverage` says what is lacking."
        )
    usual = SUBJECTS[event].usual_sex
    chosen = usual if usual in sexes else sexes.min()
    return figures.filter(sex=chosen), cohorts.filter(sex=chosen)


@dataclass(frozen=True)
class Plotted:
    """One population's series. Its `figures` are from one source, or as `headline` has them, and `cohorts` likewise."""

    name: str
    figures: pl.DataFrame
    cohorts: pl.DataFrame

    def key(self, name: str) -> str:
        """Return the series' population, event or sex."""
        return (self.figures if self.figures.height else self.cohorts)[name][0]


@dataclass(frozen=True)
class Plot:
    """What all the series of a chart share."""

    release: Path
    credits: dict[str, str]
    window: int  # of divorces
    years: tuple[int, int] | None

    def within_years(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Keep the rows of the years that were asked for."""
        return rows.filter(pl.col("year").is_between(*self.years)) if self.years else rows

    def finished(self, chart: dict[str, Any], rows: pl.DataFrame, title: str, notes: list[str]) -> dict[str, Any]:
        """Give a chart its rows, its title, its notes and its credit, or raise an error if it has no rows."""
        if rows.is_empty():
            asked = " in {}–{}".format(*self.years) if self.years else ""
            raise AtlasError(f"There is nothing to draw{asked} for '{title}'. Poor figures are left out.")
        if rows["event"][0] == "death" and (rows["method"].count() if "method" in rows else 0):
            notes = [*notes, SUBJECTS["death"].dispute]
        sources = "; ".join(self.credits[source] for source in rows["source"].unique().sort())
        rows = rows.with_columns(tip=pl.format("{}: {}", "year", pl.col("value").round(3)))
        return chart | {
            "title": {
                "text": title,
                "subtitle": [*notes, f"Data: {sources}. Indicators: Tempo Atlas {self.release.name}."],
            },
            "datasets": {"rows": rows.to_dicts()},
            "width": 760,
            "height": 380,
            "padding": 16,
        }


def _on_bands(event: str) -> str:
    """Say what a chart's bands are."""
    return f"Bands are 90% ranges{', of chance alone' if event in ('first_marriage', 'divorce') else ''}."


def series_spec(plot: Plot, series: Plotted) -> dict[str, Any]:
    """Return the chart of one population's observed, adjusted and cohort figures."""
    event, sex, cohorts = series.key("event"), series.key("sex"), series.cohorts
    tables, subject = ChartSource(plot.release, [series.key("population")], plot.window), SUBJECTS[event]
    if event == "death":
        lagged = tables.lagged_cohorts(event).filter(pl.col("source").is_in(cohorts["source"].implode()), sex=sex)
        placed = lagged.filter(pl.col("source").eq_missing(lagged["source"].mode().min()))
    else:
        placed = cohort_lines(tables.with_timing(cohorts)).drop_nulls("year")
    rows = plot.within_years(pl.concat([yearly_lines(series.figures), placed], how="diagonal_relaxed"))
    title = ", ".join(
        filter(None, [f"{series.name}: {subject.measure.lower()}", sex_in_words(event, sex, plot.window)])
    )
    notes = [
        f"{_on_bands(event)} ▲ marks a year with a warning, and × a poor figure, which should not be quoted.",
        "Cohorts stand in the year of their mean age. A line breaks where its source changes.",
    ]
    return plot.finished(series_chart(subject.unit), rows, title, notes)


def _rows_of_measure(plot: Plot, series: Plotted, measure: str) -> pl.DataFrame:
    """Return one population's line of a measure, without its poor figures. A cohort's `year` is the one it began in."""
    if measure == "cohorts":
        tables = ChartSource(plot.release, [series.key("population")], plot.window)
        rows = cohort_lines(tables.with_timing(series.cohorts.filter(~is_poor)))
        return rows.select("event", "source", "value", "low", "high", year="step", dashed=pl.col("series") == COMPLETED)
    keys = "event", "source", "year"
    if measure in ("observed", "mean_age"):
        is_spoilt = pl.col("flags").str.split(",").list.set_intersection(list(spoils_observed(series.key("event"))))
        return series.figures.filter(is_spoilt.list.len() == 0).select(*keys, value=measure, dashed=is_modelled)
    rows = series.figures.filter(~is_poor).with_columns(dashed=is_modelled | ~pl.col("method").is_in(MEASURED_METHODS))
    if measure == "gap":
        observed = pl.col("observed")
        rows = rows.with_columns(
            adjusted=observed - pl.col("adjusted"), low=observed - pl.col("high"), high=observed - pl.col("low")
        )
    return rows.select(*keys, "method", "low", "high", "dashed", value="adjusted")


def comparison_spec(plot: Plot, populations: Sequence[Plotted], measure: str) -> tuple[dict[str, Any], list[str]]:
    """Return the chart of one measure with a line for each population, and the names of those that have none."""
    if len(populations) > len(MANY_COLOURS):
        raise AtlasError(f"A chart can tell at most {len(MANY_COLOURS)} populations apart.")
    if len({series.key("sex") for series in populations}) > 1:
        sexes = ", ".join(f"{series.key('sex')} for {series.name}" for series in populations)
        raise AtlasError(f"These series are not of one sex: {sexes}. Name one that all have with --sex.")
    event, sex = populations[0].key("event"), populations[0].key("sex")
    subject = SUBJECTS[event]
    if measure == "mean_age" and not subject.mean_age:
        raise AtlasError("Deaths have no measure mean_age; their life expectancy is `observed`.")
    lines = [
        plot.within_years(_rows_of_measure(plot, series, measure))
        .drop_nulls("value")
        .with_columns(group=pl.lit(series.name))
        for series in populations
    ]
    lacking = [series.name for series, line in zip(populations, lines, strict=True) if line.is_empty()]
    what = {
        "observed": subject.measure,
        "adjusted": f"{subject.measure}, adjusted for timing",
        "gap": f"{subject.measure}: observed minus adjusted",
        "mean_age": subject.mean_age,
        "cohorts": f"{subject.cohort_measure}, by year of {'marriage' if event == 'divorce' else 'birth'}",
    }[measure]
    rows = pl.concat(lines)
    has_ranges = "low" in rows and rows["low"].count() > 0
    notes = [
        "Dashed lines are estimated or modelled. Poor figures are left out. A line breaks where its source changes.",
        *([_on_bands(event)] if has_ranges else []),
        *([f"No usable figures: {', '.join(lacking)}."] if lacking else []),
    ]
    chart = groups_chart("years" if measure == "mean_age" else subject.unit, with_ranges=has_ranges)
    title = ", ".join(filter(None, [what, sex_in_words(event, sex, plot.window)]))
    return plot.finished(chart, rows, title, notes), lacking
