"""The public functions that judge a frame's figures as a home does, by the same rules for quality and ranges."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import polars as pl

from ..demography.all_tables import indicator_tables
from ..demography.decomposition.comparisons import changes_in_each_series
from ..demography.decomposition.parts import PART_COLUMNS, age_schedules, parts_of_changes
from ..demography.headline_figures.best_cohorts import best_cohorts, cohorts_by_source
from ..demography.headline_figures.best_figures import best_of, figures_by_source
from ..demography.headline_figures.quality import Read
from ..demography.series import PLACE, Keys, attach
from ..schemas.declarations import FROM_AGE, USUAL_WINDOW, WINDOW_YEARS, WITHIN_YEARS, Table
from ..schemas.flag_meanings import qualities_under
from ..schemas.polars_io import schema_of, with_publishers_flags
from ..schemas.populations import NAMES, PEOPLE
from ..schemas.publishers import MODELLED_SOURCES, SOURCE_RANKS, USER
from ..schemas.tables import HEADLINE, HEADLINE_COHORT, POPULATIONS, QUOTED_EVENTS, TABLES
from ..warehouse.building.headline import timing_of
from .frames import Frame


def _frame_of(frame: Any, event: str, by: Sequence[str]) -> Frame:
    """Read a caller's frame as the rows of a quoted event."""
    if event not in QUOTED_EVENTS:
        raise ValueError(f"event must be one of {', '.join(QUOTED_EVENTS)}")
    return Frame(frame, "birth" if event == "first_birth" else event, by)


def _computed_from_tables(given: Frame, work: Callable[[Read], pl.DataFrame]) -> pl.DataFrame:
    """Apply `work` to the tables that a home would hold for a frame.

    Their `population` is the number of the caller's keys, and their `source` is the frame's own, if it has one.
    """
    keys = given.keys.table
    code = pl.col("population").cast(pl.String) if "population" in keys else pl.lit(None, pl.String)
    populations = keys.select(
        source=pl.col("source").cast(pl.String).fill_null(USER) if "source" in keys else pl.lit(USER),
        name=code.replace(NAMES),
        people=code.replace_strict(PEOPLE, default=None, return_dtype=pl.Int32),
        population="series",
    )

    def on_lexis(lexis: pl.DataFrame) -> pl.DataFrame:
        """Apply the work to one batch's tables."""
        lexis = lexis.with_columns(source=populations["source"][lexis["population"]])
        tables = indicator_tables(lexis.lazy(), pl.DataFrame(), FROM_AGE.levels, WITHIN_YEARS.levels, MODELLED_SOURCES)

        @cache
        def read(name: str) -> pl.DataFrame:
            """Compute a table, which is empty if the frame has nothing for it."""
            if name == POPULATIONS.name:
                return populations
            if name in tables:
                return with_publishers_flags(tables[name]().select(TABLES[name].column_names))
            return pl.DataFrame(schema=schema_of(TABLES[name])).cast({"population": pl.UInt32})

        return work(read)

    return given.computed(on_lexis)


def _best_rows(table: Table, frame: Any, event: str, by: Sequence[str]) -> pl.DataFrame:
    """Return a frame's rows of `headline` or `headline_cohort`. Series that differ only in `source` compete."""
    given = _frame_of(frame, event, by)
    by_source, best = (figures_by_source, best_of) if table is HEADLINE else (cohorts_by_source, best_cohorts)
    rows = _computed_from_tables(given, lambda read: by_source(read, qualities_under, USUAL_WINDOW).filter(event=event))
    keys = Keys(given.keys.table, [name for name in given.keys.names if name != "source"])
    without_source = keys.number(given.keys.table.drop("series").with_row_index("row"))["series"]
    rows = best(rows.with_columns(population=without_source[rows["population"]]), SOURCE_RANKS)
    unnamed = ["population", *keys.names, *([] if "population" in keys.names else ["population_name"])]
    return keys.label(rows.select(*(name for name in table.column_names if name not in unnamed), series="population"))


def headline(frame: Any, event: str = "birth", *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return the figure to quote for each year, by the best method, with its range and its quality."""
    return _best_rows(HEADLINE, frame, event, by)


def headline_cohort(frame: Any, event: str = "birth", *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return what each cohort came to, or is estimated to, with its range and its quality."""
    return _best_rows(HEADLINE_COHORT, frame, event, by)


def explain(
    frame: Any,
    start: int,
    end: int,
    *,
    event: str = "birth",
    window: int | None = None,
    by: Sequence[str] = (),
    within_years: int = USUAL_WINDOW,
) -> pl.DataFrame:
    """Return, for each series, the change from `start` to `end` and its parts by timing, birth order and age.

    A series that lacks one of the years has a null change, and no parts.
    """
    if window not in (None, *WINDOW_YEARS.levels) or within_years not in WITHIN_YEARS.levels:
        raise ValueError(f"window must be one of {WINDOW_YEARS.levels}, and within_years one of {WITHIN_YEARS.levels}")
    given = _frame_of(frame, event, by)

    def parts(read: Read) -> pl.DataFrame:
        """Split the change of each series in one batch."""
        timing = timing_of(read).cast({"population": pl.UInt32})
        timing = timing.filter(pl.col("within_years").fill_null(within_years) == within_years, event=event)
        ends = changes_in_each_series(timing, start, end, window, SOURCE_RANKS)
        rows = parts_of_changes(ends, timing, age_schedules(read, event, within_years))
        rows = attach(rows, ends.filter(sign=1).select("comparison", "population", "sex"), "comparison")
        lacking = timing.select(*PLACE, "sex").unique().join(rows, ["population", "sex"], "anti")
        lacking = lacking.with_columns(split=pl.lit("change"), part=pl.lit("all"))
        return pl.concat([rows, lacking], how="diagonal").sort("population", "sex", maintain_order=True)

    rows = _computed_from_tables(given, parts)
    if not rows["value"].count():
        means = f", as means of {window} years" if (window or 1) > 1 else ""
        raise ValueError(f"no series has a figure on {event} for both {start} and {end}{means}")
    sex = ["sex"] if given.own_key == "sex" else []
    labelled = given.label(rows, [*sex, *PART_COLUMNS]).with_columns(rows["source"])
    return labelled.select(pl.exclude(PART_COLUMNS), *PART_COLUMNS)
