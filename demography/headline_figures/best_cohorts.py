"""What each cohort came to, or is estimated to, from the source that saw most of it."""

import polars as pl

from ..ages import OPEN_AGE
from ..flags import has
from .quality import Bearing, Ranks, Read, judged, rank_of_source, usual_rows, with_names
from .ranges import NO_RANGE, is_modelled, of_completed_fertility, of_mothers

KEYS = ["population", "event", "sex", "cohort"]
_MEASURES = {
    "birth": ("fertility_cohort", "cfr_completed"),
    "first_birth": ("fertility_cohort", "ever_mother"),
    "first_marriage": ("marriage_cohort", "ever_married"),
    "divorce": ("divorce_cohort", "ever_divorced"),
    "death": ("mortality_cohort", "e"),
}
_MARRIED_BY = 50
# Registered rates with a short forecast are nearer the truth than modelled ones without.
_MODELLED_COUNTS_LESS = 5

seen_to = pl.col("observed_to_age")


def cohorts_by_source(read: Read, bearing: Bearing, window: int) -> pl.DataFrame:
    """Return each source's own figure for each cohort. `window` is that of divorces."""
    frames = []
    for event, (table, column) in _MEASURES.items():
        rows, reach, is_forecast = usual_rows(read(table), event, window), NO_RANGE, pl.lit(False)
        if frames and rows.is_empty():
            continue
        match event:
            case "birth":
                # The oldest releases have finished cohorts only.
                rows = rows.with_columns(pl.col(column).fill_null(pl.col("cfr")))
                reach, is_forecast = of_completed_fertility(), pl.col("cfr").is_null()
            case "first_birth":
                # A release from before ever_mother has the finished cohorts' cfr.
                rows = rows.with_columns(pl.col(column).fill_null(pl.col("cfr")), observed_to_age="first_births_to_age")
                reach, is_forecast = of_mothers(), pl.col("cfr").is_null()
            case "first_marriage":
                rows = rows.with_columns(observed_to_age=pl.when(~has("partial_ages")).then(_MARRIED_BY))
            case "divorce":
                rows = rows.with_columns(observed_to_age="within_years")
            case _:
                rows = _with_age_reached(rows, read("life_expectancy"))
        rows = judged(rows.drop_nulls(column), pl.col(column), reach, bearing(table, column), is_forecast)
        figure = pl.col(column).alias("value"), "low", "high", seen_to.cast(pl.Int32)
        frames.append(rows.select(*KEYS, *figure, "source", "quality", "flags"))
    return with_names(pl.concat(frames), read("populations"))


def _with_age_reached(cohorts: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Add the age that each cohort has reached by the end of the run of years in which it was born."""
    series, year = ["source", "population", "sex"], pl.col("year")
    last_years = years.drop_nulls("e0").select(
        *series,
        cohort=year,
        observed_to_age=(year.max().over(*series, year - pl.col("history_years")) - year).clip(None, OPEN_AGE),
    )
    return cohorts.join(last_years, [*series, "cohort"], "left", maintain_order="left")


def best_cohorts(cohorts: pl.DataFrame, ranks: Ranks) -> pl.DataFrame:
    """Keep each cohort's best figure: a publisher's if there is one, then by the age reached, then by source."""
    source_rank = rank_of_source(ranks)
    reached = seen_to.fill_null(0) - _MODELLED_COUNTS_LESS * is_modelled.cast(pl.Int32)
    ordered = cohorts.sort(*KEYS, source_rank.is_null(), -reached, source_rank, "source")
    return ordered.unique(KEYS, keep="first", maintain_order=True)
