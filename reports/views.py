"""What a page shows for one population, source, event and sex or window."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from ..schemas.flag_meanings import FLAG_MEANINGS
from ..schemas.publishers import PUBLISHERS
from . import chart_data
from .chart_data import VIEW
from .sentences import Point, latest, observed_in, sentence
from .subjects import ADJUSTED, GOMPERTZ, OBSERVED, SUBJECTS, variant_in_words

View = dict[str, Any]


def _grouped(frame: pl.DataFrame) -> dict[tuple[str, ...], list[Point]]:
    groups = defaultdict(list)
    for row in frame.with_columns(pl.col(pl.Float64).round(5)).iter_rows(named=True):
        groups[tuple(row.pop(name) for name in VIEW)].append(row)
    return groups


def views_of(release: Path, populations: list[str]) -> Iterator[View]:
    for event, subject in SUBJECTS.items():
        lines = _grouped(chart_data.headline(release, event, populations))
        if not lines:
            continue
        orders = _grouped(chart_data.birth_orders(release, populations)) if event == "birth" else {}
        scores, rates = (
            _grouped(table(release, event, populations)) for table in (chart_data.scores, chart_data.rates)
        )

        def interest(key: tuple[str, ...], usual: str = subject.usual_variant, lines: dict = lines) -> tuple[Any, ...]:
            return key[2] != usual, -sum(point["series"] == ADJUSTED for point in lines[key]), key

        for key in sorted(lines, key=interest):
            source, population, variant = key
            yield {
                "population": population,
                "source": source,
                "event": event,
                "variant": variant,
                "label": ", ".join(filter(None, [PUBLISHERS[source].title, variant_in_words(variant)])),
                "credit": PUBLISHERS[source].credit,
                "sentence": sentence(event, variant, lines[key]),
                "flags": _flags_in_words(lines[key]),
                "lines": lines[key],
                "orders": orders.get(key, []),
                "scores": scores.get(key, []),
                "rates": rates.get((source, population, "all") if event == "divorce" else key, []),
            }


def _flags_in_words(points: list[Point]) -> list[dict[str, str]]:
    years: dict[str, set[int]] = defaultdict(set)
    for point in points:
        for name in filter(None, (point["flags"] or "").split(",")):
            years[name].add(round(point["year"]))

    def when(found: set[int]) -> str:
        return (
            ", ".join(map(str, sorted(found)))
            if len(found) <= 6
            else f"{len(found)} years from {min(found)} to {max(found)}"
        )

    return [
        {"name": name, "meaning": FLAG_MEANINGS[name].meaning, "years": when(found)}
        for name, found in sorted(years.items())
        if name in FLAG_MEANINGS
    ]


def overview_of(view: View) -> View:
    """The little that the ranking and the comparison need. Deaths use the one method that every population has."""
    adjusted = GOMPERTZ if view["event"] == "death" else ADJUSTED
    lines = {
        label: [[point["year"], point["value"]] for point in view["lines"] if point["series"] == name]
        for label, name in ((OBSERVED, OBSERVED), (ADJUSTED, adjusted))
    }
    last = latest(view["lines"], adjusted)
    ranked = last and {
        "year": last["year"],
        "observed": observed_in(view["lines"], last["year"]),
        "adjusted": last["value"],
        "tempo_effect": last["tempo_effect"],
        "flags": last["flags"],
    }
    return {name: view[name] for name in ("population", "source", "event", "variant")} | {
        "lines": lines,
        "latest": ranked,
    }
