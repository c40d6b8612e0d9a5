"""All that differs between births, first marriages and divorces."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from ..ages import CORE_AGES, MAIN_AGES


@dataclass(frozen=True)
class EventKind:
    name: str
    subject: str  # with which the names of its tables start
    key: str  # the key column that its tables have
    period_quantum: str
    cohort_quantum: str
    clock: str
    first_age: float  # a₀ of the shifting mean age

    def column(self, general: str) -> str:
        """Return the name under which this event shows a column, since the engine speaks of births."""
        return (
            general.replace("tfr", self.period_quantum)
            .replace("cfr", self.cohort_quantum)
            .replace("_age", f"_{self.clock}")
        )

    def within_span(self, cells: pl.DataFrame, windows: Sequence[int]) -> pl.DataFrame:
        """Return the cells that count: first marriages to age 49, and divorces once for each window."""
        age = pl.col("age")
        if self is DIVORCE:
            closed = cells.filter(~pl.col("open_age"))
            return pl.concat(
                closed.filter(age < years).with_columns(within_years=pl.lit(years, pl.Int32)) for years in windows
            )
        return cells.filter(age <= MAIN_AGES[1]) if self is FIRST_MARRIAGE else cells

    def is_possible_mean(self, mean: pl.Expr) -> pl.Expr:
        """Return the condition that a real cohort could have a mean age: it is not near the end of the event's ages."""
        return mean.is_between(0, "within_years") if self is DIVORCE else mean.is_between(MAIN_AGES[0], 45)

    def required_ages(self) -> dict[str, pl.Expr]:
        """Return the ages that a year or cohort must have to count, from its series' own `youngest` and `oldest`."""
        if self is DIVORCE:
            return {"low": pl.lit(0), "high": pl.col("within_years") - 1, "partial": pl.lit(False)}
        low = pl.col("youngest").clip(MAIN_AGES[0], CORE_AGES[0])
        high = pl.col("oldest").clip(CORE_AGES[1], MAIN_AGES[1])
        return {"low": low, "high": high, "partial": (low > MAIN_AGES[0]) | (high < MAIN_AGES[1])}


BIRTH = EventKind("birth", "fertility", "birth_order", "tfr", "cfr", "age", 12)
FIRST_MARRIAGE = EventKind("first_marriage", "marriage", "sex", "tfmr", "ever_married", "age", 12)
DIVORCE = EventKind("divorce", "divorce", "within_years", "tdr", "ever_divorced", "duration", 0)
KINDS = {kind.name: kind for kind in (BIRTH, FIRST_MARRIAGE, DIVORCE)}
