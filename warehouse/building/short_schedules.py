"""Warnings on users' own births and marriages whose ages fall short, so that their sum is lacking or too low."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

import polars as pl

from ...demography.events.kinds import BIRTH, FIRST_MARRIAGE, KINDS
from ...demography.flags import has
from ...schemas.cells import as_text
from ...schemas.places import Place, place_of
from ...schemas.publishers import OWN_AND_DEMO
from ..inputs.records import spans_in_words
from .input_gaps import unexposed_in_words

PERIOD_TABLES = {kind.name: f"{kind.subject}_period" for kind in (BIRTH, FIRST_MARRIAGE)}
_YEAR = ["source", "population", "event", "year"]

age, is_rated = pl.col("age"), pl.col("rate").is_not_null()


def warnings_on_short_schedules(
    periods: Mapping[str, pl.LazyFrame], lexis_of: Callable[[list[Place]], pl.LazyFrame]
) -> Iterator[tuple[Place, str]]:
    """Yield each place with a warning on its years that are cut off, or that have events without exposure.

    `periods` has each event's period table, and `lexis_of` gives some places' Lexis table.
    """
    flagged = [_flagged_years(rows, event) for event, rows in periods.items()]
    years = pl.concat(flagged).unique() if flagged else pl.DataFrame()
    if years.is_empty():
        return
    lexis = lexis_of(sorted({place_of(*pair) for pair in years.select("source", "population").iter_rows()}))
    ages = (
        lexis.filter(shape="square")
        .group_by(_YEAR)
        .agg(
            first=age.filter(is_rated).min(),
            last=age.filter(is_rated).max(),
            unexposed=age.filter(~is_rated, pl.col("flags").cast(pl.String).str.contains("unexposed_refused")).unique(),
        )
    )
    by_words: dict[tuple[Place, str, str], set[int]] = defaultdict(set)
    for row in years.join(as_text(ages.collect()), _YEAR).sort(_YEAR).iter_rows(named=True):
        by_words[place_of(row["source"], row["population"]), *_in_words(row)].add(row["year"])
    for (place, fault, outcome), in_years in by_words.items():
        yield place, f"in {spans_in_words(in_years)}, {fault}, so {outcome}"


def _flagged_years(rows: pl.LazyFrame, event: str) -> pl.DataFrame:
    """Return the years of users' own populations in which the total of an event is cut off or refused."""
    rows = rows.filter(pl.col("source").is_in(OWN_AND_DEMO), has("cut_off") | has("unexposed_refused"))
    rows = rows.filter(birth_order="all") if event == BIRTH.name else rows
    return as_text(rows.select("source", "population", "year", event=pl.lit(event)).collect())


def _in_words(year: dict) -> tuple[str, str]:
    """Say what is wrong with one year's ages, and what follows from that."""
    event = year["event"]
    total = KINDS[event].period_quantum
    if year["unexposed"]:
        return unexposed_in_words(set(year["unexposed"]), event), f"there is no {total}. Add the people of those ages"
    ages = f"{year['first']}–{year['last']}"
    return (
        f"its {event.replace('_', ' ')}s cover only ages {ages} and are cut off where rates are high",
        f"its {total} is too low, and is marked poor. Check whether some ages were left out",
    )
