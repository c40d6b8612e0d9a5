"""One population's chart as a file."""

import html
import json
from pathlib import Path
from typing import Any

import polars as pl

from ..schemas.errors import AtlasError
from .chart_data import ChartSource, cohort_lines, yearly_lines
from .charts import series_chart
from .namesakes import best_measured
from .subjects import SUBJECTS, sex_in_words
from .vega_engine import EngineError, chart_library, picture_of


def save_plot(spec: dict[str, Any], output: Path) -> None:
    """Write a chart as PNG, SVG or HTML, as the file's suffix says."""
    form = output.suffix.lower().removeprefix(".")
    try:
        output.write_bytes(picture_of(spec, form) if form in ("png", "svg") else _page_with(spec).encode())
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


def plot_spec(
    release: Path,
    places: pl.DataFrame,
    figures: pl.DataFrame,
    cohorts: pl.DataFrame,
    credits: dict[str, str],
    window: int,
) -> dict[str, Any]:
    """Return the finished chart of one series, with its title, notes and data.

    `figures` are from one source, or as `headline` has them, and `cohorts` likewise.
    """
    event, sex, code = (figures if figures.height else cohorts).select("event", "sex", "population").row(0)
    tables, name = ChartSource(release, [code], window), places.filter(population=code)["name"][0]
    if event == "death":
        lagged = tables.lagged_cohorts(event).filter(pl.col("source").is_in(cohorts["source"].implode()), sex=sex)
        placed = lagged.filter(pl.col("source").eq_missing(lagged["source"].mode().min()))
    else:
        placed = cohort_lines(tables.with_timing(cohorts)).drop_nulls("year")
    rows = pl.concat([yearly_lines(figures), placed], how="diagonal_relaxed")
    subject, sources = SUBJECTS[event], rows["source"].unique().sort().to_list()
    title = ", ".join(filter(None, [f"{name}: {subject.measure.lower()}", sex_in_words(event, sex, window)]))
    of_what = ", of chance alone" if event in ("first_marriage", "divorce") else ""
    notes = [
        f"Bands are 90% ranges{of_what}. "
        "▲ marks a year with a warning, and × a poor figure, which should not be quoted.",
        "Cohorts stand in the year of their mean age. A line breaks where its source changes.",
        f"Data: {'; '.join(credits[source] for source in sources)}. Indicators: Tempo Atlas {release.name}.",
    ]
    return series_chart(subject.unit) | {
        "title": {"text": title, "subtitle": notes},
        "datasets": {"rows": rows.with_columns(tip=pl.format("{}: {}", "year", pl.col("value").round(3))).to_dicts()},
        "width": 760,
        "height": 380,
        "padding": 16,
    }
