"""The public functions. Each takes a Polars or pandas frame, and gives the Polars table of its name."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from ..demography.all_tables import event_tables, indicator_tables
from ..demography.events.kinds import KINDS
from ..demography.mortality import shifted
from ..demography.mortality.rate_types import rate_type_table
from ..demography.series import Keys
from ..demography.translation import keilman
from ..schemas.declarations import FROM_AGE, WITHIN_YEARS
from ..schemas.tables import TABLES
from ..warehouse.building.lexis import USUAL_SHAPES
from .frames import Frame, as_polars

_OF_SQUARES_ALONE = [
    *(f"{kind.subject}_period" for kind in KINDS.values()),
    *("fertility_tables", "life_tables", "abridged_life_tables", "shifted_deaths"),
]
_SHARED_KEYS = ("event", "sex", "birth_order", "within_years")


def _indicator_table(name: str, frame: Any, by: Sequence[str], event: str = "") -> pl.DataFrame:
    """Compute the released table of this name from a caller's frame."""
    columns = TABLES[name].column_names
    given = Frame(frame, TABLES[name].event or event, by, ["square"] if name in _OF_SQUARES_ALONE else USUAL_SHAPES)
    # Of the keys that events have between them, only this event's own.
    if "event" in columns:
        columns = [name for name in columns if name == given.own_key or name not in _SHARED_KEYS]

    def table(lexis: pl.DataFrame) -> pl.DataFrame:
        """Compute the table from one batch's Lexis table."""
        return indicator_tables(lexis.lazy(), pl.DataFrame(), FROM_AGE.levels, WITHIN_YEARS.levels)[name]()

    return given.label(given.computed(table), columns)


def fertility_period(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return total fertility by year and birth order, with every adjustment."""
    return _indicator_table("fertility_period", frame, by)


def fertility_cohort(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return completed fertility, parity progression and childlessness."""
    return _indicator_table("fertility_cohort", frame, by)


def fertility_tables(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return the period parity tables by age and birth order, whose births add up to HFD's PATFR."""
    return _indicator_table("fertility_tables", frame, by)


def cohort_rates(frame: Any, event: str = "birth", *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return each cohort's rates of birth, first marriage or divorce by age, with their running sums."""
    if event not in KINDS:
        raise ValueError(f"event must be one of {', '.join(KINDS)}")
    return _indicator_table("cohort_rates", frame, by, event)


def marriage_period(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return total first marriage rates, with every adjustment."""
    return _indicator_table("marriage_period", frame, by)


def marriage_cohort(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return the shares married by age 50."""
    return _indicator_table("marriage_cohort", frame, by)


def divorce_period(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return total divorce rates within 10, 25 and 40 years, with every adjustment."""
    return _indicator_table("divorce_period", frame, by)


def divorce_cohort(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return the shares divorced within 10, 25 and 40 years."""
    return _indicator_table("divorce_cohort", frame, by)


def translation(frame: Any, event: str = "birth", *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return each method's estimates of cohorts from periods, and the reverse, beside what was observed."""
    return _indicator_table("translation", frame, by, event)


def method_scores(frame: Any, event: str = "birth", *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return the errors of each method in `translation`."""
    return _indicator_table("method_scores", frame, by, event)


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
    """Return Keilman's series for Σ rate × ageᵏ, k being `moment`, to a chosen `order` of derivatives."""
    if direction not in (keilman.PERIOD_TO_COHORT, keilman.COHORT_TO_PERIOD):
        raise ValueError("direction must be period_to_cohort or cohort_to_period")
    if window % 2 == 0 or not 0 <= order < window or moment < 0:
        raise ValueError("window must be odd and larger than order; order and moment cannot be negative")
    if event not in KINDS:
        raise ValueError(f"event must be one of {', '.join(KINDS)}")

    def estimates(lexis: pl.DataFrame) -> pl.DataFrame:
        """Compute the series from one batch's Lexis table."""
        tables = event_tables(lexis.lazy(), KINDS[event], WITHIN_YEARS.levels)
        assert tables, "a frame without squares is refused"
        cells = tables.squares if direction == keilman.PERIOD_TO_COHORT else tables.cohorts
        moments = keilman.translated_moments(cells, direction, moment, order, window)
        return tables.keys.label(moments.rename({f"moment_{moment}": "estimate"}))

    given = Frame(frame, event, by)
    return given.label(given.computed(estimates), [given.own_key, "year", "cohort", "estimate"])


def life_tables(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return period life tables by HMD's protocol. `life_expectancy` says why a year has none."""
    return _indicator_table("life_tables", frame, by)


def abridged_life_tables(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return period life tables in the age groups 0, 1-4, 5-9 and so on to 100 and over."""
    return _indicator_table("abridged_life_tables", frame, by)


def life_expectancy(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return life expectancy by year: observed, adjusted, and of lagged cohorts."""
    return _indicator_table("life_expectancy", frame, by)


def mortality_period(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return the measures of longevity and of shifted deaths, from ages 0, 30 and 50."""
    return _indicator_table("mortality_period", frame, by)


def mortality_cohort(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return the life expectancy of real cohorts."""
    return _indicator_table("mortality_cohort", frame, by)


def cohort_life_tables(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return the life tables of real cohorts."""
    return _indicator_table("cohort_life_tables", frame, by)


def shifted_deaths(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return deaths and shifted deaths by age."""
    return _indicator_table("shifted_deaths", frame, by)


def death_rate_types(frame: Any, *, by: Sequence[str] = ()) -> pl.DataFrame:
    """Return the tempo effect on e50 for each `rate_type` in the frame, whose ages start at 50."""
    given = Frame(frame, "death", [*by, "rate_type"])
    squares = given.computed(lambda lexis: lexis.filter(shape="square"))
    table = rate_type_table(squares.with_columns(rate_type=given.keys.table["rate_type"][squares["population"]]))
    table = given.label(table, [name for name in TABLES["death_rate_types"].column_names if name != "rate_type"])
    keys = [*(name for name in given.keys.names if name != "rate_type"), "sex", "rate_type"]
    return table.select(*keys, pl.exclude(keys)).sort(keys, maintain_order=True)


def shifted_death_measures(frame: Any, *, probabilities: str | pl.Expr = "qx", by: Sequence[str] = ()) -> pl.DataFrame:
    """Return the period measures of any schedule of `age`, cohort `survival` and `qx`.

    `e_assumed` is life expectancy if the shifted deaths occur with `probabilities`, a column or an expression.
    """
    assumed = pl.col(probabilities) if isinstance(probabilities, str) else probabilities
    rows = as_polars(frame).with_columns(assumed.cast(pl.Float64).alias("assumed"))
    shares = pl.col("survival", "qx", "assumed")
    if not rows.select(pl.all_horizontal(shares.is_between(0, 1).fill_null(False)).all()).item():
        raise ValueError("survival, qx and the probabilities must all lie between 0 and 1")
    usual = [name for name in ("source", "population", "sex", "year") if name in rows]
    keys = Keys(rows, list(dict.fromkeys([*usual, *by])))
    cells = keys.number(rows).rename({"series": "table"}).sort("table", "age")
    if not cells.select((shifted.is_first | (pl.col("age").diff() == 1)).all()).item():
        raise ValueError("each schedule needs every age once; name the columns that tell schedules apart in `by`")
    return keys.label(shifted.measures_under(cells, pl.col("assumed")).rename({"table": "series"}))
