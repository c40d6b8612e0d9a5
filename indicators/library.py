"""The public functions. Each takes a Polars or pandas frame, and gives the Polars table of its name."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from . import keilman, shifted
from .event_kinds import KINDS
from .events import EventTables
from .frames import as_polars
from .lexis_cells import lexis_cells
from .life_table import mid_age_expectancy
from .mortality import MortalityTables, rate_type_table
from .series import Keys, attach, per
from .translating import score


def _events(frame: Any, event: str, by: Sequence[str]) -> EventTables:
    if event not in KINDS:
        raise ValueError(f"event must be one of {', '.join(KINDS)}")
    return EventTables(KINDS[event], *lexis_cells(frame, event, by))


def _deaths(frame: Any, by: Sequence[str]) -> MortalityTables:
    return MortalityTables(*lexis_cells(frame, "death", by))


def fertility_period(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Total fertility by year and birth order, with every adjustment."""
    return _events(frame, "birth", by).period()


def fertility_cohort(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Completed fertility, parity progression and childlessness."""
    return _events(frame, "birth", by).cohort()


def marriage_period(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Total first marriage rates, with every adjustment."""
    return _events(frame, "first_marriage", by).period()


def marriage_cohort(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Shares married by age 50."""
    return _events(frame, "first_marriage", by).cohort()


def divorce_period(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Total divorce rates within 10, 25 and 40 years, with every adjustment."""
    return _events(frame, "divorce", by).period()


def divorce_cohort(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Shares divorced within 10, 25 and 40 years."""
    return _events(frame, "divorce", by).cohort()


def translation(frame: Any, event: str = "birth", *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Each method's estimates beside what was observed."""
    return (_deaths(frame, by) if event == "death" else _events(frame, event, by)).translation()


def method_scores(frame: Any, event: str = "birth", *, by: Sequence[str] = ()) -> pl.DataFrame:
    """The errors of each method in `translation`."""
    estimates = translation(frame, event, by=by)
    return score(estimates, estimates.columns[: estimates.columns.index("method")])


def keilman_series(
    frame: Any,
    event: str = "birth",
    *,
    direction: str = keilman.PERIOD_TO_COHORT,
    moment: int = 0,
    order: int = keilman.ORDER,
    window: int = keilman.WINDOW,
    by: Sequence[str] = (),
) -> pl.DataFrame:
    """Keilman's series for Σ rate × ageᵏ, k being `moment`, to a chosen `order` of derivatives."""
    if direction not in (keilman.PERIOD_TO_COHORT, keilman.COHORT_TO_PERIOD):
        raise ValueError("direction must be period_to_cohort or cohort_to_period")
    if window % 2 == 0 or not 0 <= order < window or moment < 0:
        raise ValueError("window must be odd and larger than order; order and moment cannot be negative")
    tables = _events(frame, event, by)
    cells = tables.squares if direction == keilman.PERIOD_TO_COHORT else tables.cohorts
    moments = keilman.translated_moments(cells, direction, moment, order, window)
    return tables.keys.label(moments.select("series", "year", "cohort", estimate=f"moment_{moment}"))


def life_tables(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Period life tables by HMD's protocol. `life_expectancy` says why a year has none."""
    return _deaths(frame, by).life_tables()


def life_expectancy(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Life expectancy by year: observed, adjusted, and of lagged cohorts."""
    return _deaths(frame, by).life_expectancy()


def mortality_period(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """The measures of longevity and of shifted deaths, from ages 0, 30 and 50."""
    return _deaths(frame, by).period()


def mortality_cohort(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Life expectancy of real cohorts."""
    return _deaths(frame, by).cohort()


def shifted_deaths(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Deaths and shifted deaths by age."""
    return _deaths(frame, by).shifted_deaths()


def death_rate_types(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """The tempo effect on e50 for each `rate_type` in the frame, whose ages start at 50."""
    squares, _, keys = lexis_cells(frame, "death", [*by, "rate_type"])
    return rate_type_table(squares, [key for key in keys if key != "rate_type"])


def shifted_death_measures(frame: Any, *, probabilities: str | pl.Expr = "qx", by: Sequence[str] = ()) -> pl.DataFrame:
    """The period measures of any schedule of `age`, cohort `survival` and `qx`.

    `e_assumed` is life expectancy if the shifted deaths occur with `probabilities`, a column or an expression.
    """
    assumed = pl.col(probabilities) if isinstance(probabilities, str) else probabilities
    rows = as_polars(frame).with_columns(assumed.cast(pl.Float64).alias("assumed"), one=0)
    shares = pl.col("survival", "qx", "assumed")
    if not rows.select(pl.all_horizontal(shares.is_between(0, 1).fill_null(False)).all()).item():
        raise ValueError("survival, qx and the probabilities must all lie between 0 and 1")
    usual = [name for name in ("source", "population", "sex", "year") if name in rows]
    keys = Keys(rows, list(dict.fromkeys([*usual, *by, "one"])))
    cells = keys.number(rows).rename({"series": "table"}).sort("table", "age")
    if not cells.select((shifted.is_first | (pl.col("age").diff() == 1)).all()).item():
        raise ValueError("each schedule needs every age once; name the columns that tell schedules apart in `by`")

    survival = pl.col("survival") / pl.col("survival").first().over("table")
    cells = cells.with_columns(survival, qx=pl.when(shifted.is_last).then(1.0).otherwise("qx"))
    cells = shifted.with_expected(shifted.with_deaths(cells))
    later = shifted.expected_deaths(cells, pl.col("shifted"), pl.col("assumed"))
    lived = per(cells.select("table", e_assumed=(pl.col("deaths") + later) * shifted.years_lived()), "table").sum()
    measures = attach(attach(mid_age_expectancy(cells, e=pl.col("qx")), shifted.timing(cells), "table"), lived, "table")
    return keys.label(measures.with_columns(alt=pl.col("e") - pl.col("mahd")).rename({"table": "series"})).drop("one")
