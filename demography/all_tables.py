"""Every indicator table of some populations, from their Lexis tables. A table may hold working columns too."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial
from typing import Any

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


def _mortality_tables(
    lexis: pl.LazyFrame, from_ages: Sequence[int], modelled: Collection[str]
) -> MortalityTables | None:
    """Return the engine for deaths, or None if the Lexis table has no squares of them."""
    squares = _cells(lexis, "death", "square", "sex", "year", "events", "exposure")
    cohorts = _cells(lexis, "death", "cohort_age", "sex", "cohort", "probability", "lower_share")
    return MortalityTables(squares, cohorts, from_ages, modelled) if squares.height else None


def _with_shared_keys(event: str, rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Give one event's rows all the `keys` that the events have between them."""
    usual = {"event": event, "sex": "female" if event == "birth" else "total", "birth_order": "all"}
    values = {name: pl.lit(value) for name, value in usual.items()} | {"within_years": pl.lit(None, pl.Int32)}
    return rows.select(*(name if name in rows else values[name].alias(name) for name in keys), pl.exclude(keys))


def _in_order_of_places(events: list[pl.DataFrame]) -> pl.DataFrame:
    """Put the events' rows together. Each event's are in the order of places already."""
    return events[0] if len(events) == 1 else pl.concat(events).sort(PLACE, maintain_order=True)


class _Batch:
    """Some populations' Lexis tables, with an engine for each event that they have."""

    def __init__(self, lexis: pl.LazyFrame, death_rates: pl.DataFrame, engines: dict[str, Any]) -> None:
        self.lexis, self.death_rates, self.engines = lexis, death_rates, engines

    def event_rates(self) -> pl.DataFrame:
        """Compute the rates of births, first marriages and divorces by age and year."""
        rates = self.lexis.filter(pl.col("event") != "death", pl.col("rate").is_not_null(), shape="square")
        rates = rates.select(*_SERIES, "year", "age", "rate", "hazard", "share_at_risk", "flags")
        return with_meant_hazards(sorted_by(rates.collect(), _SERIES, "year", "age"))

    @cached_property
    def translation(self) -> pl.DataFrame:
        """The table `translation`, for all events."""
        parts = (_with_shared_keys(event, e.translation(), _TRANSLATION_KEYS) for event, e in self.engines.items())
        return _in_order_of_places(list(parts))

    def cohort_rates(self) -> pl.DataFrame:
        """Compute the cohorts' rates of births, first marriages and divorces by age."""
        engines = ((event, engine) for event, engine in self.engines.items() if event in KINDS)
        return _in_order_of_places([_with_shared_keys(event, e.cohort_rates(), _SERIES) for event, e in engines])


# Gives the function that computes a table of a batch, or None if the batch has no data for it.
_Builder = Callable[[_Batch], Callable[[], pl.DataFrame] | None]


def _of_event(event: str, compute: Callable[[Any], pl.DataFrame]) -> _Builder:
    """Declare a table that is computed from one event's engine."""
    return lambda batch: partial(compute, batch.engines[event]) if event in batch.engines else None


def _of_any_event(compute: Callable[[_Batch], pl.DataFrame]) -> _Builder:
    """Declare a table that is computed from all the engines of a batch."""
    return lambda batch: partial(compute, batch) if batch.engines else None


BUILDERS: dict[str, _Builder] = {
    "fertility_period": _of_event("birth", EventTables.period),
    "fertility_cohort": _of_event("birth", EventTables.cohort),
    "fertility_tables": _of_event("birth", EventTables.parity_tables),
    "marriage_period": _of_event("first_marriage", EventTables.period),
    "marriage_cohort": _of_event("first_marriage", EventTables.cohort),
    "divorce_period": _of_event("divorce", EventTables.period),
    "divorce_cohort": _of_event("divorce", EventTables.cohort),
    "event_rates": lambda batch: batch.event_rates,
    "cohort_rates": lambda batch: batch.cohort_rates if batch.engines.keys() & KINDS.keys() else None,
    "life_expectancy": _of_event("death", MortalityTables.life_expectancy),
    "mortality_period": _of_event("death", MortalityTables.period),
    "mortality_cohort": _of_event("death", MortalityTables.cohort),
    "life_tables": _of_event("death", MortalityTables.life_tables),
    "abridged_life_tables": _of_event("death", MortalityTables.abridged_life_tables),
    "cohort_life_tables": _of_event("death", MortalityTables.cohort_life_tables),
    "shifted_deaths": _of_event("death", MortalityTables.shifted_deaths),
    "death_rate_types": lambda batch: partial(rate_type_table, batch.death_rates) if batch.death_rates.height else None,
    "translation": _of_any_event(lambda batch: batch.translation),
    "method_scores": _of_any_event(lambda batch: score(batch.translation, _TRANSLATION_KEYS)),
}


def indicator_tables(
    lexis: pl.LazyFrame,
    death_rates: pl.DataFrame,
    from_ages: Sequence[int],
    windows: Sequence[int],
    modelled: Collection[str] = (),
) -> dict[str, Callable[[], pl.DataFrame]]:
    """Return a function for each table that these populations have. A caller computes only those that it wants."""
    engines: dict[str, Any] = {kind.name: event_tables(lexis, kind, windows, modelled) for kind in KINDS.values()}
    engines["death"] = _mortality_tables(lexis, from_ages, modelled)
    batch = _Batch(lexis, death_rates, {event: engine for event, engine in engines.items() if engine})
    return {name: compute for name, builder in BUILDERS.items() if (compute := builder(batch))}
