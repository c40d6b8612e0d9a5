"""What a population's page shows: its headline, and a view for each event, sex and source.

Tables go to the browser as JSON objects of columns.
"""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from .chart_data import VIEW, Tables, is_modelled, yearly_lines
from .sentences import sentence
from .subjects import SUBJECTS

Key = tuple[str, ...]


@dataclass
class Content:
    sentence: str = ""
    series: list[dict[str, Any]] = field(default_factory=list)  # in the page itself, one for each event and sex
    views: dict[str, str] = field(default_factory=dict)  # each a file of its own, under `event.sex.source`


def _as_json(frame: pl.DataFrame, keys: list[str]) -> dict[Key, str]:
    if frame.is_empty():
        return {}
    groups = frame.with_columns(pl.col(pl.Float64).round(4)).group_by(keys, maintain_order=True).agg(pl.all())
    return {
        tuple(key): text
        for *key, text in groups.select(
            *keys, pl.struct(pl.exclude(keys)).struct.json_encode().alias("json")
        ).iter_rows()
    }


def _sentences(figures: pl.DataFrame, keys: list[str]) -> dict[Key, str]:
    latest, adjusted = (
        rows.sort("year").unique(keys, keep="last").rows_by_key(keys, named=True, include_key=True, unique=True)
        for rows in (figures, figures.drop_nulls("adjusted"))
    )
    return {key: sentence(row, adjusted.get(key)) for key, row in latest.items()}


def _views(tables: Tables, figures: pl.DataFrame) -> dict[Key, dict[str, str]]:
    views: dict[Key, dict[str, str]] = defaultdict(dict)
    parts = [("lines", yearly_lines(figures)), ("flags", _years_of_flags(figures, VIEW))]
    for event in figures["event"].unique():
        makers = (tables.cohorts, tables.mean_ages, tables.birth_orders, tables.adults, tables.scores, tables.rates)
        parts += [(make.__name__, make(event)) for make in makers]
    for name, frame in parts:
        for key, text in _as_json(frame, VIEW).items():
            views[key][name] = text
    for key, words in _sentences(figures, VIEW).items():
        views[key]["sentence"] = json.dumps(words)
    return {key: view for key, view in sorted(views.items()) if "lines" in view}


def _years_of_flags(figures: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    flagged = (
        figures.select(*keys, "year", flag=pl.col("flags").str.split(",")).explode("flag").filter(pl.col("flag") != "")
    )
    return flagged.group_by(*keys, "flag").agg(years=pl.col("year").sort()).sort(*keys, "flag")


def _sources(figures: pl.DataFrame, headline: pl.DataFrame) -> pl.DataFrame:
    """The first gives a page its details: a measured one with some adjusted years, and most of the recent headline."""
    year, keys = pl.col("year"), VIEW[:-1]
    spans = figures.group_by(VIEW).agg(
        pl.col("adjusted").count(), first=year.min(), last=year.max(), modelled=is_modelled.any()
    )
    recent = headline.filter(year > year.max().over(keys) - 15).group_by(VIEW).agg(recent=pl.len())
    best = (pl.col("adjusted") >= 5, ~pl.col("modelled"), pl.col("recent").fill_null(0), "adjusted", "source")
    return spans.join(recent, VIEW, "left").sort(*best, descending=True).select(*VIEW, "first", "last")


def contents_of(release: Path, headline: pl.DataFrame, figures: pl.DataFrame) -> dict[str, Content]:
    """For the populations of some rows of `headline`, which come with each source's own `figures`."""
    codes, keys = headline["population"].unique().to_list(), VIEW[:-1]
    contents = {code: Content() for code in codes}
    for (code, *key), view in _views(Tables(release, codes), figures.sort(*VIEW, "year")).items():
        contents[code].views[".".join(key)] = (
            "{" + ",".join(f'"{name}":{text}' for name, text in sorted(view.items())) + "}"
        )
    lines, flags = _as_json(yearly_lines(headline), keys), _as_json(_years_of_flags(headline, keys), keys)
    sentences = _sentences(headline, keys)
    sources = _sources(figures, headline).rows_by_key(keys)
    for key in sorted(lines, key=lambda key: (list(SUBJECTS).index(key[1]), key[2] != SUBJECTS[key[1]].usual_sex, key)):
        content = contents[key[0]]
        content.sentence = content.sentence or sentences[key]
        tables = {name: json.loads(texts.get(key, "{}")) for name, texts in (("lines", lines), ("flags", flags))}
        content.series.append(
            {"event": key[1], "sex": key[2], "sentence": sentences[key], "sources": sources[key], **tables}
        )
    return contents
