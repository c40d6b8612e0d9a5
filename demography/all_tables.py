"""Every indicator table of some populations, from their Lexis tables. A table may hold working columns too."""

from collections.abc import Callable, Collection, Sequence
from functools import cache

import polars as pl

from .events.caveats import with_meant_hazards
from .events.engine import EventTables
from .events.kinds import DIVORCE, KINDS, EventKind
from .mortality.longevity import MortalityTables
from .mortality.rate_types import rate_type_table
from .series import PLACE, sorted_by
from .translation.scores import score

_SERIES = [*PLACE, "event", "sex", "birth_order"]
_TRANSLATION_KEYS = [*_SERIES, "within_years"]


def _cells(lexis: pl.LazyFrame, event: str, shape: str, *columns: str) -> pl.DataFrame:
    """Collect the Lexis cells of one event and shape, with these further columns."""
    return lexis.filter(event=event, shape=shape).select(*PLACE, "age", "open_age", "rate", "flags", *columns).collect()


def event_tables(
    lexis: pl.LazyFrame, kind: EventKind, windows: Sequence[int], modelled: Collection[str] = ()
) -> EventTables | None:
    """Return the engine for one kind of event, or None if the Lexis table has no squares of it."""
    key = [] if kind is DIVORCE else [kind.key]  # the engine itself adds the windows
    squares = _cells(lexis, kind.name, "square", *key, "year", "exposure", "share_at_risk", "hazard")
    cohorts = _cells(lexis, kind.name, "cohort_age", *key, "cohort")
    return EventTables(kind, squares, cohorts, windows, modelled) if squares.height else None


def _mortality_tables(lexis: pl.LazyFrame, from_ages: Sequence[int]) -> MortalityTables | None:
    """Return the engine for deaths, or None if the Lexis table has no squares of them."""
    squares = _cells(lexis, "death", "square", "sex", "year", "events", "exposure")
    cohorts = _cells(lexis, "death", "cohort_age", "sex", "cohort", "probability", "lower_share")
    return MortalityTables(squares, cohorts, from_ages) if squares.height else None


def _translation(event: str, engine: EventTables | MortalityTables) -> pl.DataFrame:
    """Return an engine's rows of `translation`, with the keys that all events share."""
    rows = engine.translation()
    usual = {"event": event, "sex": "female" if event == "birth" else "total", "birth_order": "all"}
    keys = {name: pl.lit(value) for name, value in usual.items()} | {"within_years": pl.lit(None, pl.Int32)}
    rows = rows.with_columns(**{name: value for name, value in keys.items() if name not in rows})
    return rows.select(*_TRANSLATION_KEYS, pl.exclude(_TRANSLATION_KEYS))


def indicator_tables(
    lexis: pl.LazyFrame,
    death_rates: pl.DataFrame,
    from_ages: Sequence[int],
    windows: Sequence[int],
    modelled: Collection[str] = (),
) -> dict[str, Callable[[], pl.DataFrame]]:
    """Return a function for each table that these populations have. A caller computes only those that it wants."""
    rates = lexis.filter(pl.col("event") != "death", pl.col("rate").is_not_null(), shape="square")
    rates = rates.select(*_SERIES, "year", "age", "rate", "hazard", "share_at_risk", "flags")
    tables = {"event_rates": lambda: with_meant_hazards(sorted_by(rates.collect(), _SERIES, "year", "age"))}
    engines: dict[str, EventTables | MortalityTables] = {}
    for kind in KINDS.values():
        if events := event_tables(lexis, kind, windows, modelled):
            engines[kind.name] = events
            tables |= {f"{kind.subject}_period": events.period, f"{kind.subject}_cohort": events.cohort}
    if deaths := _mortality_tables(lexis, from_ages):
        engines["death"] = deaths
        tables |= {"mortality_period": deaths.period, "mortality_cohort": deaths.cohort}
        tables |= {name: getattr(deaths, name) for name in ("life_tables", "life_expectancy", "shifted_deaths")}
    if death_rates.height:
        tables["death_rate_types"] = lambda: rate_type_table(death_rates)

    @cache
    def translation() -> pl.DataFrame:
        """Compute `translation` for all events, once."""
        return pl.concat(_translation(*engine) for engine in engines.items()).sort(PLACE, maintain_order=True)

    if engines:
        tables |= {"translation": translation, "method_scores": lambda: score(translation(), _TRANSLATION_KEYS)}
    return tables
