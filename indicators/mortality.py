"""From Lexis cells of deaths to every mortality table."""

from collections.abc import Sequence
from functools import cached_property

import polars as pl

from . import shifted
from .cohort_life import cohort_expectancy, cohort_probabilities, lagged_expectancy, ryder_cal
from .flags import flag, merged
from .gompertz import BURN_IN_YEARS, gompertz_tempo_effect
from .life_table import RADIX, dying, life_table, mid_age_expectancy, with_probabilities
from .old_ages import OPEN_AGE, complete_rates
from .series import Keys, attach, central_difference, local_derivative, per, ratio
from .tempo import remove_tempo, under_continuing_shift

FROM_AGES = (0, 30, 50)
ADULT = 30
# Cohorts up to this age need their whole history; older ones may borrow the first year's rates.
WHOLE_HISTORY_TO = 100
_PERIOD_COLUMNS = """e tmr mad tempo_rate cal e_adj e_adj_rate tempo_effect e_shifting tsdr tsdr_postponed tsdr_preponed
    masd_postponed masd_preponed mahd mad_expected_postponed mad_expected_preponed alt e_delay e_optimistic"""

age, mx, history, tmr = pl.col("age"), pl.col("mx"), pl.col("history"), pl.col("tmr")


def _has_history(from_age: int) -> pl.Expr:
    return history >= WHOLE_HISTORY_TO - from_age


def _borrowed(from_age: int) -> pl.Expr:
    return flag("borrowed_history", _has_history(from_age) & (history < OPEN_AGE - from_age))


def _survival(grid: pl.DataFrame, from_age: int) -> pl.DataFrame:
    return shifted.with_survival(grid.filter(age >= from_age), OPEN_AGE + 1 - from_age)


class MortalityTables:
    """The mortality tables of every series in `squares` and `cohorts`.

    Both frames have the `keys`, sex, age, open_age, rate and flags. `squares` also has year, events
    and exposure; `cohorts` has cohort, probability and lower_share.
    """

    def __init__(self, squares: pl.DataFrame, cohorts: pl.DataFrame, keys: Sequence[str]) -> None:
        self.keys = Keys(squares, [*(name for name in keys if name != "sex"), "sex"])
        self._cohort_cells = cohorts
        self._years, rates = complete_rates(self.keys.number(squares), self.keys.with_family("sex"))
        self._tables = self._years.drop_nulls("table")
        self._grid = with_probabilities(rates, self.keys.table["sex"][self._tables["series"]])

    @cached_property
    def _life_tables(self) -> pl.DataFrame:
        return life_table(self._grid)

    @cached_property
    def _survival_from_birth(self) -> pl.DataFrame:
        return _survival(self._grid, 0)

    @cached_property
    def _deaths(self) -> dict[int, pl.DataFrame]:
        """By starting age, the deaths of the years that have the history."""
        grids = {age: _survival(self._grid, age) for age in FROM_AGES[1:]}
        grids[0] = shifted.with_origins(self._survival_from_birth, OPEN_AGE + 1)
        return {
            age: shifted.with_expected(shifted.with_deaths(grid.filter(_has_history(age))))
            for age, grid in grids.items()
        }

    @cached_property
    def _period(self) -> dict[int, pl.DataFrame]:
        return {from_age: self._period_from(from_age) for from_age in FROM_AGES}

    def _period_from(self, from_age: int) -> pl.DataFrame:
        deaths = self._deaths[from_age]
        years = attach(self._tables, mid_age_expectancy(self._grid.filter(age >= from_age), e=pl.col("qx")), "table")
        years = attach(years, shifted.timing(deaths), "table").with_columns(
            tempo_rate=central_difference(pl.col("mad"))
        )
        adjusted = mid_age_expectancy(
            attach(deaths.select("table", "age", "mx", "ax"), years.select("table", "tmr", "tempo_rate"), "table"),
            e_adj=dying(ratio(mx, tmr)),
            e_adj_rate=dying(remove_tempo(mx, pl.col("tempo_rate"))),
        )
        shifting = under_continuing_shift(pl.col("cal"), local_derivative(pl.col("cal"), window=5))
        return attach(years, adjusted, "table").with_columns(
            from_age=pl.lit(from_age, pl.Int32),
            tempo_effect=pl.col("e") - pl.col("e_adj"),
            e_shifting=pl.when(from_age >= ADULT).then(shifting),
            alt=pl.col("e") - pl.col("mahd"),
            flags=merged("flags", _borrowed(from_age), flag("unstable", pl.col("tempo_rate").abs() > 0.5)),
        )

    @cached_property
    def _cohort(self) -> dict[int, pl.DataFrame]:
        lives = cohort_probabilities(
            self.keys.number(self._cohort_cells), self._grid, self.keys.table.select("series", "sex")
        )
        return {from_age: cohort_expectancy(lives, from_age) for from_age in FROM_AGES}

    def _by_age(self, cells: pl.DataFrame, flags: pl.Expr, columns: str) -> pl.DataFrame:
        of_table = self._tables.select(flags).to_series()
        return self.keys.label(cells.select("series", "year", "age", *columns.split(), flags=of_table[cells["table"]]))

    def life_tables(self) -> pl.DataFrame:
        return self._by_age(self._life_tables, pl.col("flags"), "mx qx ax lx dx person_years ex")

    def shifted_deaths(self) -> pl.DataFrame:
        columns = "survival deaths stationary shifted carried new expected"
        return self._by_age(self._deaths[0], merged("flags", _borrowed(0)), columns)

    def life_expectancy(self) -> pl.DataFrame:
        observed = {f"e{x}": self._life_tables.filter(age == x)["ex"] for x in (0, ADULT, 65)}
        lived = self._survival_from_birth.select("table", tcal=pl.col("survival") * (1 - pl.col("qx") / 2))
        tables = self._tables.with_columns(**observed, tcal=per(lived, "table").sum()["tcal"])
        tables = attach(
            attach(tables, self._adjusted_e0(), "table"), gompertz_tempo_effect(tables, self._grid), "table"
        )
        years = attach(self._years.select("series", "year", "flags"), tables.drop("flags"), "series", "year")
        years = attach(years, lagged_expectancy(self._cohort[0]), "series", "year")
        e0, effect = pl.col("e0"), pl.col("tempo_effect_gompertz")
        burn_in = flag("burn_in", effect.is_not_null() & (history < BURN_IN_YEARS))
        return self.keys.label(
            years.select(
                "series",
                "year",
                *observed,
                "e0_adj",
                (e0 - pl.col("e0_adj")).alias("tempo_effect"),
                (e0 - effect).alias("e0_adj_gompertz"),
                effect,
                "tcal",
                history.alias("history_years"),
                "lagged_cohort_e0",
                merged("flags", "cohort_flags", _borrowed(ADULT), burn_in),
            )
        )

    def _adjusted_e0(self) -> pl.DataFrame:
        """Rates from age 30 over the total mortality rate from 30 (Bongaarts and Feeney 2006, table 7)."""
        intensities = self._period[ADULT].filter(tmr > 0).select("table", "tmr")
        rates = self._grid.select("table", "series", "age", "mx").join(intensities, "table", maintain_order="left")
        rates = rates.with_columns(mx=pl.when(age >= ADULT).then(mx / tmr).otherwise(mx))
        sexes = self.keys.table["sex"][rates.filter(age == 0)["series"]]
        lived = per(life_table(with_probabilities(rates, sexes)), "table").agg(pl.col("person_years").sum())
        return lived.select("table", e0_adj=pl.col("person_years") / RADIX)

    def period(self) -> pl.DataFrame:
        columns = ["series", "from_age", "year", *_PERIOD_COLUMNS.split(), "flags"]
        return self.keys.label(pl.concat(years.select(columns) for years in self._period.values()).sort(columns[:3]))

    def cohort(self) -> pl.DataFrame:
        cohorts = (rows.with_columns(from_age=pl.lit(x, pl.Int32)) for x, rows in self._cohort.items())
        columns = ["series", "from_age", "cohort", "e", "flags"]
        return self.keys.label(pl.concat(cohorts).select(columns).sort(columns[:3]))

    def translation(self) -> pl.DataFrame:
        return self.keys.label(ryder_cal(self._cohort[0], self._period[0]))


def rate_type_table(cells: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The tempo effect on e50 under each type of death rate (Wegner-Siegmundt 2013, chapter 3)."""
    from_age = FROM_AGES[-1]
    series = Keys(cells, [*(name for name in keys if name != "sex"), "sex", "rate_type"])
    years, grid = complete_rates(series.number(cells.with_columns(open_age=False)), series.with_family("sex"), from_age)
    grid = _survival(grid.with_columns(ax=0.5).with_columns(qx=dying(mx)), from_age)
    deaths = per(grid.filter(_has_history(from_age)), "table").agg(tmr=(pl.col("survival") * pl.col("qx")).sum())
    # Type 2 is centred on birthdays, so a year of age lies half under one rate and half under the next.
    is_centred = pl.lit(series.table["rate_type"][grid["series"]] == 2) & (age < OPEN_AGE)
    grid = attach(
        grid.with_columns(mx=pl.when(is_centred).then((mx + mx.shift(-1)) / 2).otherwise(mx)), deaths, "table"
    )
    years = attach(
        years.drop_nulls("table"), mid_age_expectancy(grid, e50=dying(mx), e50_adj=dying(ratio(mx, tmr))), "table"
    )
    effect = (pl.col("e50") - pl.col("e50_adj")).alias("tempo_effect")
    columns = ["series", "year", "e50", "tmr", "e50_adj", effect, merged("flags", _borrowed(from_age))]
    return series.label(attach(years, deaths, "table").select(columns))
