"""What a population's page shows: its headline, and a view for each event, sex, window and source.

Tables go to the browser as JSON objects of columns.
"""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from ..schemas.declarations import USUAL_WINDOW
from .change_views import ALL_SOURCES, Changes, change_frames
from .chart_data import VIEW, ChartSource, cohort_lines, is_modelled, is_poor, yearly_lines
from .rounding import in_units
from .sentences import LastFigures, first_births_sentence, sentence
from .subjects import SHARE_DIGITS, SUBJECTS, sex_in_words

Key = tuple[str, ...]


@dataclass
class Content:
    series: list[dict[str, Any]] = field(default_factory=list)  # in the page itself: each event, sex and window
    views: dict[str, str] = field(default_factory=dict)  # each a file of its own, under its `view_name`


class Figures(NamedTuple):
    best: pl.DataFrame  # as in `headline`
    by_source: pl.DataFrame
    best_cohorts: pl.DataFrame  # as in `headline_cohort`
    cohorts_by_source: pl.DataFrame
    changes: Changes
    window: int  # of the divorces among them


def _as_json(frame: pl.DataFrame, keys: list[str], digits: int = 4) -> dict[Key, str]:
    """Return each group of rows as a JSON object of columns, by its keys."""
    if frame.is_empty():
        return {}
    printed = pl.col("event").replace_strict({event: subject.digits for event, subject in SUBJECTS.items()})
    of_shares = pl.when(pl.col("event") == "first_birth").then(SHARE_DIGITS).otherwise(printed)
    numbers = [name for name, dtype in frame.schema.items() if dtype == pl.Float64]
    shortened = ((in_units(pl.col(name), digits, printed, of_shares) / 10**digits).round(digits) for name in numbers)
    groups = frame.with_columns(shortened).group_by(keys, maintain_order=True).agg(pl.all())
    return {
        tuple(key): text
        for *key, text in groups.select(
            *keys, pl.struct(pl.exclude(keys)).struct.json_encode().alias("json")
        ).iter_rows()
    }


def _last_rows(rows: pl.DataFrame, by: str, keys: list[str]) -> dict[Key, dict[str, Any]]:
    """Return each group's last row in the order of the column `by`, by its keys."""
    return rows.sort(by).unique(keys, keep="last").rows_by_key(keys, named=True, include_key=True, unique=True)


def _sentences(figures: pl.DataFrame, cohorts: pl.DataFrame, keys: list[str], window: int) -> dict[Key, str]:
    """Return the opening sentence of each series that has a figure for some year or some cohort."""
    with_adjusted = figures.drop_nulls("adjusted")
    last_years = [_last_rows(rows, "year", keys) for rows in (figures, with_adjusted, with_adjusted.filter(~is_poor))]
    cohort = _last_rows(cohorts.filter(~is_poor), "cohort", keys)
    series = sorted({*last_years[0], *cohorts.select(keys).unique().rows()})
    return {key: sentence(LastFigures(*(rows.get(key) for rows in (*last_years, cohort))), window) for key in series}


def _first_birth_sentences(figures: pl.DataFrame, cohorts: pl.DataFrame, keys: list[str]) -> dict[Key, str]:
    """Return the sentence on first births of each series that has them."""
    latest = _last_rows(figures.filter(event="first_birth"), "year", keys)
    cohort = _last_rows(cohorts.filter(~is_poor, event="first_birth"), "cohort", keys)
    return {key: first_births_sentence(latest.get(key), cohort.get(key)) for key in {*latest, *cohort}}


def _years_of_flags(figures: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """List the years on which each flag of each series stands."""
    flagged = (
        figures.select(*keys, "year", flag=pl.col("flags").str.split(",")).explode("flag").filter(pl.col("flag") != "")
    )
    return flagged.group_by(*keys, "flag").agg(years=pl.col("year").sort()).sort(*keys, "flag")


def _sources(figures: Figures) -> pl.DataFrame:
    """Return each series' sources with their first and last years, best first.

    The first gives a page its details: a measured one with some adjusted years, and most of the recent headline.
    """
    year, keys = pl.col("year"), VIEW[:-1]
    spans = figures.by_source.group_by(VIEW).agg(
        pl.col("adjusted").count(), first=year.min(), last=year.max(), modelled=is_modelled.any()
    )
    recent = figures.best.filter(year > year.max().over(keys) - 15).group_by(VIEW).agg(recent=pl.len())
    best = (pl.col("adjusted") >= 5, ~pl.col("modelled"), pl.col("recent").fill_null(0), "adjusted", "source")
    return spans.join(recent, VIEW, "left").sort(*best, descending=True).select(*VIEW, "first", "last")


def _views(tables: ChartSource, events: list[str], figures: Figures) -> dict[Key, dict[str, str]]:
    """Return the parts of a view, as JSON, for each source that has a figure for some year or some cohort."""
    rows, cohorts = figures.by_source.sort(*VIEW, "year"), tables.with_timing(figures.cohorts_by_source)
    makers = {  # by the names that population.js reads
        "lagged_cohorts": tables.lagged_cohorts,
        "mean_ages": tables.mean_ages,
        "birth_orders": tables.birth_orders,
        "adults": tables.adults,
        "scores": tables.scores,
        "rates": tables.rates,
    }
    parts = [("lines", yearly_lines(rows)), ("flags", _years_of_flags(rows, VIEW)), ("cohorts", cohort_lines(cohorts))]
    parts += [(name, make(event)) for event in events for name, make in makers.items()]
    views: dict[Key, dict[str, str]] = defaultdict(dict)
    for name, frame in parts:
        for key, text in _as_json(frame, VIEW).items():
            views[key][name] = text
    sentences = _sentences(rows, cohorts, VIEW, figures.window)
    return {key: views[key] | {"sentence": json.dumps(words)} for key, words in sentences.items()}


def _change_views(changes: Changes) -> dict[Key, dict[str, str]]:
    """Return the parts, as JSON, of each series' view of changes."""
    views: dict[Key, dict[str, str]] = defaultdict(dict)
    for name, frame in change_frames(changes):
        # The page subtracts these, so they need more digits.
        for key, text in _as_json(frame, VIEW[:-1], digits=7).items():
            views[*key, ALL_SOURCES][name] = text
    return {key: view for key, view in views.items() if "ends" in view}


def _series(tables: ChartSource, figures: Figures, views: dict[Key, dict[str, str]]) -> dict[Key, dict[str, Any]]:
    """Return what a page itself holds of each series, by population, event and sex.

    Sources with cohorts alone come last, and have no first and last year.
    """
    keys, best, cohorts = VIEW[:-1], figures.best, tables.with_timing(figures.best_cohorts)
    frames = {"lines": yearly_lines(best), "flags": _years_of_flags(best, keys), "cohorts": cohort_lines(cohorts)}
    parts = {name: _as_json(frame, keys) for name, frame in frames.items()}
    sentences, sources = _sentences(best, cohorts, keys, figures.window), _sources(figures).rows_by_key(keys)
    first_births = _first_birth_sentences(best, cohorts, keys)
    for (code, event, sex, source), view in views.items():
        if "lines" not in view:
            sources.setdefault((code, event, sex), []).append((source,))
    return {
        (code, event, sex): {
            "event": event,
            "sex": sex,
            "within": figures.window if event == "divorce" else None,
            "whose": sex_in_words(event, sex, figures.window),
            "sentence": words,
            "first_births": first_births.get((code, event, sex), ""),
            "sources": sources[code, event, sex],
            **{name: json.loads(texts.get((code, event, sex), "{}")) for name, texts in parts.items()},
        }
        for (code, event, sex), words in sentences.items()
    }


def view_name(event: str, sex: str, source: str, window: int | None) -> str:
    """Name a view by its event, sex and source, and by its window unless that is the usual one."""
    return f"{event}.{sex}.{source}" + ("" if window in (None, USUAL_WINDOW) else f".{window}")


def _in_order_of_interest(series: dict[str, Any]) -> tuple[Any, ...]:
    """Return the key that sorts a page's series: by event, with the usual sex and window first."""
    event, sex, within = series["event"], series["sex"], series["within"]
    return list(SUBJECTS).index(event), sex != SUBJECTS[event].usual_sex, sex, within != USUAL_WINDOW, within


def contents_of(release: Path, codes: list[str], events: set[str], windows: list[Figures]) -> dict[str, Content]:
    """Return the content of these populations' pages.

    `events` are those that they have among them. All windows but the usual one hold divorces alone.
    """
    contents = {code: Content() for code in codes}
    for figures in windows:
        own_events = sorted(events) if figures.window == USUAL_WINDOW else ["divorce"]
        tables = ChartSource(release, codes, figures.window)
        views = _views(tables, own_events, figures)
        of_changes = _change_views(figures.changes)
        for (code, event, sex, source), view in (views | of_changes).items():
            parts = ",".join(f'"{name}":{text}' for name, text in sorted(view.items()))
            contents[code].views[view_name(event, sex, source, figures.window)] = "{" + parts + "}"
        for key, series in _series(tables, figures, views).items():
            contents[key[0]].series.append(series | {"changes": (*key, ALL_SOURCES) in of_changes})
    for content in contents.values():
        content.series.sort(key=_in_order_of_interest)
    return contents
