"""One population's chart as a file."""

import html
import json
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import polars as pl
import vl_convert

from ..schemas.errors import AtlasError
from ..schemas.populations import known_code, spelling
from ..schemas.publishers import PUBLISHERS
from .chart_data import headline, read
from .charts import series_chart
from .subjects import ADJUSTED, SUBJECTS, variant_in_words


def save_plot(
    release: Path, population: str, event: str | None, source: str | None, variant: str | int | None, output: Path
) -> None:
    matches = _named(release, population)
    event = event or next(kind for kind in SUBJECTS if matches["events"].str.contains(kind).any())
    spec = _spec(release, matches["name"][0], event, _best_series(release, matches, event, source, variant))
    match output.suffix.lower():
        case ".png":
            output.write_bytes(vl_convert.vegalite_to_png(spec, scale=2))
        case ".svg":
            output.write_text(vl_convert.vegalite_to_svg(spec), encoding="utf-8")
        case _:
            # "<" is escaped, or a population's name could end the script.
            data, title = json.dumps(spec).replace("<", "\\u003c"), html.escape(spec["title"]["text"])
            output.write_text(
                f'<!doctype html><meta charset="utf-8"><title>{title}</title><div id="chart"></div>'
                f"<script>{vl_convert.javascript_bundle()}</script>"  # pyright: ignore[reportCallIssue]
                f'<script>vegaEmbed("#chart", {data}, {{actions: false}})</script>',
                encoding="utf-8",
            )


def _named(release: Path, population: str) -> pl.DataFrame:
    places = read(release, "populations").collect()
    codes = {
        spelling(text): code
        for column in ("name", "population")
        for text, code in places.select(pl.col(column).alias("text"), "population").iter_rows()
    }
    code = (
        population if population in places["population"] else codes.get(spelling(population)) or known_code(population)
    )
    matches = places.filter(pl.col("population").eq_missing(code))
    if matches.is_empty():
        near = get_close_matches(population.title(), places["name"].unique().sort())
        others = (
            f"Did you mean {' or '.join(near)}?"
            if near
            else f"It has {', '.join(places['population'].unique().sort().head(80))}."
        )
        raise AtlasError(f"Release {release.name} has no population '{population}'. {others}")
    if not any(matches["events"]):
        raise AtlasError(f"{matches['name'][0]} is held, and has no figures yet. {matches['status_reason'][0]}.")
    return matches


def _best_series(release: Path, matches: pl.DataFrame, event: str, source: str | None, variant: Any) -> pl.DataFrame:
    """Of those asked for, the usual sex or window from the source with the longest adjusted series."""
    rows, name = headline(release, event, [matches["population"][0]]), matches["name"][0]
    if source:
        rows = rows.filter(source=source)
    if variant:
        rows = rows.filter(variant=str(variant)) if event != "birth" else rows
    if rows.is_empty():
        sources = "; ".join(f"{row['events']} from {row['source']}" for row in matches.iter_rows(named=True))
        raise AtlasError(f"{name} has no such series of {event}. It has {sources}; `coverage` says what is lacking.")
    best = rows.group_by("source", "variant").agg(adjusted=(pl.col("series") == ADJUSTED).sum(), points=pl.len())
    is_usual = pl.col("variant") == SUBJECTS[event].usual_variant
    best = best.sort(is_usual, "adjusted", "points", "source", "variant").row(-1, named=True)
    return rows.filter(source=best["source"], variant=best["variant"])


def _spec(release: Path, name: str, event: str, rows: pl.DataFrame) -> dict[str, Any]:
    subject = SUBJECTS[event]
    title = ", ".join(filter(None, [f"{name}: {subject.measure.lower()}", variant_in_words(rows["variant"][0])]))
    credit = f"Data: {PUBLISHERS[rows['source'][0]].title}. Indicators: Tempo Atlas {release.name}."
    return series_chart(subject.unit) | {
        "title": {"text": title, "subtitle": credit},
        "datasets": {"rows": rows.to_dicts()},
        "width": 760,
        "height": 380,
        "padding": 16,
    }
