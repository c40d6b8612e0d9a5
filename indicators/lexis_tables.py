"""Every indicator table of a batch of populations, from its Lexis tables."""

from collections.abc import Iterator

import polars as pl

from .event_kinds import BIRTH, DIVORCE, FIRST_MARRIAGE
from .events import EventTables
from .mortality import MortalityTables, rate_type_table
from .translating import score

_PLACE = ["source", "population"]
_TRANSLATION_KEYS = [*_PLACE, "event", "sex", "birth_order", "within_years"]
_TABLE_PREFIXES = {BIRTH: "fertility", FIRST_MARRIAGE: "marriage", DIVORCE: "divorce"}
_IN_BOTH = [*_PLACE, "age", "open_age", "rate", "flags"]

NamedTables = Iterator[tuple[str, pl.DataFrame]]


def _cells(lexis: pl.LazyFrame, event: str, shape: str, *columns: str) -> pl.DataFrame:
    chosen = lexis.filter(event=event, shape=shape).select(*_IN_BOTH, *columns)
    return chosen.collect().cast({pl.Categorical: pl.String, pl.Enum: pl.String})


def _with_translation_keys(translation: pl.DataFrame, event: str) -> pl.DataFrame:
    usual = {
        "event": event,
        "sex": "female" if event == "birth" else "total",
        "birth_order": "all",
        "within_years": None,
    }
    lacking = (
        pl.lit(value, pl.String if value else pl.Int32).alias(key)
        for key, value in usual.items()
        if key not in translation
    )
    return translation.with_columns(lacking).select(*_TRANSLATION_KEYS, pl.exclude(_TRANSLATION_KEYS))


def indicator_tables(lexis: pl.LazyFrame, death_rates: pl.DataFrame) -> NamedTables:
    """Each table with its name, one at a time so that few are in memory together."""
    translations: list[pl.DataFrame] = []
    for kind, prefix in _TABLE_PREFIXES.items():
        key = [] if kind is DIVORCE else [kind.key]
        squares = _cells(lexis, kind.name, "square", *key, "year", "exposure", "share_at_risk", "hazard")
        if squares.height:
            tables = EventTables(kind, squares, _cells(lexis, kind.name, "cohort_age", *key, "cohort"), _PLACE)
            yield f"{prefix}_period", tables.period()
            yield f"{prefix}_cohort", tables.cohort()
            translations.append(_with_translation_keys(tables.translation(), kind.name))

    squares = _cells(lexis, "death", "square", "sex", "year", "events", "exposure")
    if squares.height:
        cohorts = _cells(lexis, "death", "cohort_age", "sex", "cohort", "probability", "lower_share")
        deaths = MortalityTables(squares, cohorts, _PLACE)
        yield "life_tables", deaths.life_tables()
        yield "life_expectancy", deaths.life_expectancy()
        yield "mortality_period", deaths.period()
        yield "mortality_cohort", deaths.cohort()
        yield "shifted_deaths", deaths.shifted_deaths()
        translations.append(_with_translation_keys(deaths.translation(), "death"))
    if death_rates.height:
        yield "death_rate_types", rate_type_table(death_rates, _PLACE)

    if translations:
        translation = pl.concat(translations).sort(_PLACE, maintain_order=True)
        yield "translation", translation
        yield "method_scores", score(translation, _TRANSLATION_KEYS)
    key = [*_PLACE, "event", "sex", "birth_order", "year", "age"]
    rates = lexis.filter(pl.col("event") != "death", pl.col("rate").is_not_null(), shape="square")
    yield (
        "event_rates",
        rates.select(*key, "rate", "hazard", "flags")
        .collect()
        .cast({pl.Categorical: pl.String, pl.Enum: pl.String})
        .sort(key),
    )
