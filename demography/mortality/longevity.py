"""From Lexis cells of deaths to every mortality table."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property

import polars as pl

from ..ages import OPEN_AGE
from ..flags import flag, merged
from ..series import PLACE, Keys, attach, central_difference, local_derivative, per, ratio, step
from ..tempo import remove_tempo, under_continuing_shift
from . import shifted
from .cohort_life import (
    beside_adult_cohorts,
    cohort_expectancy,
    cohort_life_tables,
    cohort_probabilities,
    lagged_expectancy,
    ryder_cal,
)
from .gompertz import BURN_IN_YEARS, gompertz_tempo_effect
from .history import borrowed, has_history, with_survival
from .life_table import RADIX, abridged, dying, life_table, mid_age_expectancy, with_probabilities
from .old_ages import complete_rates
from .shocks import collapsed_ages, shocks
from .unseen_past import FEWEST_YEARS, entering_survivors, first_rates

ADULT = 30
# In years. Under a shift, adjusted life expectancy at 30 equals the mean age at death (Bongaarts and Feeney 2006).
_OFF_A_SHIFT, _LARGEST_EFFECT = 1, 5
_USUAL_EFFECTS = (-2, 4)

age, mx, history, tmr = pl.col("age"), pl.col("mx"), pl.col("history"), pl.col("tmr")


_Step = Callable[["MortalityTables", int], pl.DataFrame]


def _once_for_each_age(compute: _Step) -> _Step:
    """Cache a step by starting age, on its own tables.

    `functools.cache` would keep a batch's frames alive long after the batch.
    """

    def remembered(tables: "MortalityTables", from_age: int) -> pl.DataFrame:
        """Compute the step unless these tables have it already."""
        if (key := (compute, from_age)) not in tables._known:
            tables._known[key] = compute(tables, from_age)
        return tables._known[key]

    return remembered


class MortalityTables:
    """The mortality tables of every series in `squares` and `cohorts`.

    Both frames have source, population, sex, age, open_age, rate and flags. `squares` also has year, events
    and exposure; `cohorts` has cohort, probability and lower_share.
    `modelled` names the sources whose rates come from a model.
    """

    def __init__(
        self, squares: pl.DataFrame, cohorts: pl.DataFrame, from_ages: Sequence[int], modelled: Collection[str] = ()
    ) -> None:
        self.keys, self._from_ages = Keys(squares, [*PLACE, "sex"]), from_ages
        self._cohort_cells, self._modelled = cohorts, modelled
        self._squares = self.keys.number(squares)
        years, rates = complete_rates(self._squares, self.keys.with_family("sex"))
        years = attach(years, collapsed_ages(self._squares), "series", "year")
        self._years = years.with_columns(merged("flags", "collapsed_ages")).drop("collapsed_ages")
        self._tables = self._years.drop_nulls("table")
        self._grid = with_probabilities(rates, self.keys.table["sex"][self._tables["series"]])
        self._known: dict[tuple[_Step, int], pl.DataFrame] = {}

    @cached_property
    def _life_tables(self) -> pl.DataFrame:
        """The period life tables, from age 0."""
        return life_table(self._grid)

    @cached_property
    def _from_birth(self) -> pl.DataFrame:
        """The grid of rates, with the survival of real cohorts from birth."""
        return with_survival(self._grid, 0)

    @_once_for_each_age
    def _deaths(self, from_age: int) -> pl.DataFrame:
        """Return the actual, shifted and expected deaths by age, in the years that have the history."""
        grid = with_survival(self._grid, from_age) if from_age else shifted.with_origins(self._from_birth, OPEN_AGE + 1)
        return shifted.with_expected(shifted.with_deaths(grid.filter(has_history(from_age))))

    @cached_property
    def _shocks(self) -> pl.DataFrame:
        """The flags `shock`, `after_shock` and `setback` of each table."""
        years = attach(self._tables, self.keys.with_family("sex").select("series", "family"), "series")
        # An epidemic among the old can hide in the swings of infant mortality.
        left = {f"e{x}": self._life_tables.filter(age == x)["ex"] for x in (0, 50)}
        return shocks(years.with_columns(**left), *left)

    @_once_for_each_age
    def _period(self, from_age: int) -> pl.DataFrame:
        """Return each year's measures of longevity from a starting age, before their caveats."""
        deaths, tempo_rate = self._deaths(from_age), pl.col("tempo_rate")
        years = attach(self._tables, mid_age_expectancy(self._grid.filter(age >= from_age), e=pl.col("qx")), "table")
        years = attach(years, shifted.timing(deaths), "table").with_columns(
            tempo_rate=central_difference(pl.col("mad"))
        )
        adjusted = mid_age_expectancy(
            attach(deaths.select("table", "age", "mx", "ax"), years.select("table", "tmr", "tempo_rate"), "table"),
            e_adj=dying(ratio(mx, tmr)),
            e_adj_rate=dying(remove_tempo(mx, tempo_rate)),
        )
        shifting = under_continuing_shift(pl.col("cal"), local_derivative(pl.col("cal"), window=5))
        return attach(years, adjusted, "table").with_columns(
            from_age=pl.lit(from_age, pl.Int32),
            tempo_effect=pl.col("e") - pl.col("e_adj"),
            tmr_adj=remove_tempo(tmr, tempo_rate),
            e_shifting=pl.when(from_age >= ADULT).then(shifting),
            alt=pl.col("e") - pl.col("mahd"),
        )

    def _with_caveats(self, years: pl.DataFrame, from_age: int) -> pl.DataFrame:
        """Flag a period table, and make null what cannot be meant."""
        years = attach(
            attach(years, self._shocks, "table"), lagged_expectancy(self._cohort(from_age), from_age), "series", "year"
        )
        has_rate, smaller_group = (
            pl.col("tempo_rate").is_not_null(),
            pl.min_horizontal("tsdr_postponed", -pl.col("tsdr_preponed")),
        )
        is_erratic = has_rate & ((pl.col("e_adj_rate") - pl.col("e_adj")).abs() > 2).fill_null(True)
        is_no_bound, is_too_old = pl.col("e_optimistic") < pl.col("e") / 2, pl.col("e_shifting") + from_age > OPEN_AGE
        of_input = (
            pl.col("flags").str.extract_all("break|estimated|provisional|unknown_spread|total_mismatch").list.join(",")
        )
        return years.with_columns(
            merged(
                "flags",
                "cohort_flags",
                *(pl.when(has_rate).then(step(of_input, k)) for k in (-1, 1)),
                pl.when(tmr.is_not_null()).then(pl.coalesce("shock", "setback")),
                borrowed(from_age),
                flag("unstable", pl.col("tempo_rate").abs() > 0.5),
                flag("erratic_rate", is_erratic),
                flag("no_upper_bound", is_no_bound),
                flag("implausible_shifting", is_too_old),
                flag("few_shifted", smaller_group.is_between(0, 0.001, "right")),
            ),
            pl.when(~is_erratic).then(pl.col("e_adj_rate", "tmr_adj")),
            pl.when(~is_no_bound).then("e_optimistic"),
            pl.when(~is_too_old).then("e_shifting"),
        )

    @cached_property
    def _lives(self) -> pl.DataFrame:
        """Each observed cohort's q and a by age."""
        return cohort_probabilities(self.keys.number(self._cohort_cells), self._grid, self.keys.with_family("sex"))

    @_once_for_each_age
    def _cohort(self, from_age: int) -> pl.DataFrame:
        """Return each cohort's life expectancy from a starting age."""
        return cohort_expectancy(self._lives, from_age)

    def _by_age(self, cells: pl.DataFrame, flags: pl.Expr) -> pl.DataFrame:
        """Label cells by age with their keys, and with their table's flags."""
        return self.keys.label(cells.with_columns(flags=self._tables.select(flags).to_series()[cells["table"]]))

    def life_tables(self) -> pl.DataFrame:
        """Return the table `life_tables`."""
        return self._by_age(self._life_tables, pl.col("flags"))

    def abridged_life_tables(self) -> pl.DataFrame:
        """Return the table `abridged_life_tables`."""
        is_modelled = self.keys.table["source"].is_in(list(self._modelled))[self._tables["series"]]
        return self._by_age(abridged(self._life_tables, is_modelled), pl.col("flags"))

    def cohort_life_tables(self) -> pl.DataFrame:
        """Return the table `cohort_life_tables`."""
        return self.keys.label(cohort_life_tables(self._lives, self._cohort(0)))

    def shifted_deaths(self) -> pl.DataFrame:
        """Return the table `shifted_deaths`."""
        return self._by_age(self._deaths(0), merged("flags", borrowed(0)))

    @cached_property
    def _expectancies(self) -> pl.DataFrame:
        """For each table, life expectancy observed and adjusted."""
        observed = {f"e{x}": self._life_tables.filter(age == x)["ex"] for x in (0, ADULT, 65)}
        lived = self._from_birth.select("table", tcal=pl.col("survival") * (1 - pl.col("qx") / 2))
        tables = self._tables.drop("flags").with_columns(**observed, tcal=per(lived, "table").sum()["tcal"])
        # Only those who reach 30 gain the effect on e30.
        tables = tables.with_columns(adults=self._life_tables.filter(age == ADULT)["lx"] / RADIX)
        tables = attach(tables, gompertz_tempo_effect(tables, self._grid), "table")
        adjusted = self._adjusted(per(self._deaths(ADULT), "table").agg(tmr=pl.col("deaths").sum()))
        return attach(attach(tables, adjusted, "table"), self._estimate, "table").with_columns(
            tempo_effect=pl.col("e0") - pl.col("e0_adj"),
            e0_adj_gompertz=pl.col("e0") - pl.col("adults") * pl.col("tempo_effect_gompertz"),
        )

    def life_expectancy(self) -> pl.DataFrame:
        """Return the table `life_expectancy`."""
        years = attach(self._years.select("series", "year", "flags"), self._expectancies, "series", "year")
        years = attach(attach(years, lagged_expectancy(self._cohort(0), 0), "series", "year"), self._shocks, "table")
        burn_in = flag("burn_in", pl.col("tempo_effect_gompertz").is_not_null() & (history < BURN_IN_YEARS))
        effect = pl.col("e0") - pl.coalesce("e0_adj", "e0_adj_estimate")
        is_no_shift = (pl.col("off_a_shift") > _OFF_A_SHIFT) | (effect.abs() > _LARGEST_EFFECT)
        flags = merged(
            "flags",
            "cohort_flags",
            borrowed(ADULT),
            flag("not_a_shift", is_no_shift),
            flag("large_effect", ~effect.is_between(*_USUAL_EFFECTS) & ~is_no_shift),
            flag("few_deaths", pl.col("has_few_deaths")),
            burn_in,
            "shock",
            "after_shock",
            "setback",
            flag("short_history", history < 70),
        )
        years = years.with_columns(flags, history_years=history, lagged_cohort_e0="lagged_cohort_e")
        return self.keys.label(self._with_late_starts(years))

    def _with_late_starts(self, years: pl.DataFrame) -> pl.DataFrame:
        """Add e30 and e65 for the years whose rates begin after birth."""
        lacking = self._years.filter(pl.col("table").is_null()).select("series", "year")
        cells = self._squares.join(lacking, ["series", "year"], "semi")
        cells = cells.filter(age.min().over("series", "year") > 0)
        if cells.height:
            for first in (ADULT, 65):
                late, rates = complete_rates(cells, self.keys.with_family("sex"), first)
                left = mid_age_expectancy(rates.with_columns(ax=0.5), **{f"e{first}": dying(mx)})
                late = late.drop_nulls("table").with_columns(merged("flags", pl.lit("no_young_ages")))
                years = years.update(
                    attach(late, left, "table").select("series", "year", "flags", f"e{first}"), ["series", "year"]
                )
        return years

    @cached_property
    def _estimate(self) -> pl.DataFrame:
        """The adjustment with the unseen past filled in, and how far it is from what a shift would give."""
        runs = self._tables.filter(history == FEWEST_YEARS - 1)["run"]
        adults = self._grid.filter(age >= ADULT, pl.col("run").is_in(runs.implode()))
        first = first_rates(adults)
        adults = with_survival(adults, ADULT, entering_survivors(first))
        thin = self._tables.filter(pl.col("run").is_in(first.filter(mx == 0)["run"].implode()))["table"]
        deaths = adults.select("table", "age", deaths=pl.col("survival") * pl.col("qx"))
        deaths = deaths.with_columns(years=pl.col("deaths") * (age - ADULT + 0.5))
        sums = per(deaths.drop("age"), "table").sum()
        years = attach(self._adjusted(sums.select("table", tmr="deaths")), sums, "table")
        return years.select(
            "table",
            e0_adj_estimate="e0_adj",
            e30_adj_estimate="e30_adj",
            has_few_deaths=pl.col("table").is_in(thin.implode()),
            off_a_shift=(pl.col("e30_adj") - pl.col("years") / pl.col("deaths")).abs(),
        )

    def _adjusted(self, intensities: pl.DataFrame) -> pl.DataFrame:
        """Return e0 and e30 once rates from age 30 are divided by the total mortality rate from 30.

        That is the method of Bongaarts and Feeney 2006, table 7.
        """
        rates = self._grid.select("table", "series", "age", "mx")
        rates = rates.join(intensities.filter(tmr > 0), "table", maintain_order="left")
        rates = rates.with_columns(mx=pl.when(age >= ADULT).then(mx / tmr).otherwise(mx))
        sexes = self.keys.table["sex"][rates.filter(age == 0)["series"]]
        tables = life_table(with_probabilities(rates, sexes))
        lived = per(tables, "table").agg(pl.col("person_years").sum())
        return lived.select("table", e0_adj=pl.col("person_years") / RADIX, e30_adj=tables.filter(age == ADULT)["ex"])

    def period(self) -> pl.DataFrame:
        """Return the table `mortality_period`."""
        years = (self._with_caveats(self._period(x), x) for x in self._from_ages)
        return self.keys.label(pl.concat(years).sort("series", "from_age", "year"))

    def cohort(self) -> pl.DataFrame:
        """Return the table `mortality_cohort`."""
        cohorts = (self._cohort(x).with_columns(from_age=pl.lit(x, pl.Int32)) for x in self._from_ages)
        return self.keys.label(pl.concat(cohorts).sort("series", "from_age", "cohort"))

    def translation(self) -> pl.DataFrame:
        """Return the rows of `translation` for deaths."""
        of_adults = beside_adult_cohorts(self._expectancies, self._cohort(ADULT), ADULT)
        return self.keys.label(pl.concat([ryder_cal(self._cohort(0), self._period(0)), of_adults])).sort(
            PLACE, maintain_order=True
        )
