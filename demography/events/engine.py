"""One engine for births, first marriages and divorces: from Lexis cells to their tables."""

from collections.abc import Collection, Sequence
from functools import cached_property

import polars as pl

from ..flags import flag, has, merged, of_group, stands_alone
from ..moments import flags_of
from ..series import PLACE, Keys, attach, per, ratio, whole_sum, with_fewer_digits, with_runs
from ..translation.estimates import translate
from . import caveats
from .completed_cohorts import cohort_measures, cumulated_rates, weighted_period_measures, with_childlessness
from .first_kind import cells_with_hazards, parity_table, table_measures
from .kinds import BIRTH, DIVORCE, EventKind
from .order_totals import over_orders, with_progression, with_totals
from .second_kind import five_year_mean, period_measures
from .unfinished_cohorts import with_completed
from .without_orders import with_estimate

_SUMMED_OVER_ORDERS = (
    "tfr_adj",
    "tfr_adj_provisional",
    "tempo_effect",
    "tfr_kp",
    "tfrp_adj",
    "table_quantum",
    "table_quantum_adj",
)


class EventTables:
    """The tables of one kind of event, for every series in `squares` and `cohorts`.

    Both frames have source, population, sex, birth_order, age, open_age, rate and flags. `squares` also has
    year, exposure, share_at_risk and hazard; `cohorts` has cohort. `windows` are those of divorce.
    `modelled` names the sources whose rates come from a model.
    """

    def __init__(
        self,
        kind: EventKind,
        squares: pl.DataFrame,
        cohorts: pl.DataFrame,
        windows: Sequence[int],
        modelled: Collection[str] = (),
    ) -> None:
        self.kind = kind
        squares, cohorts = kind.within_span(squares, windows), kind.within_span(cohorts, windows)
        self.keys = Keys(squares, [*PLACE, kind.key])
        squares, cohorts = self.keys.number(squares), self.keys.number(cohorts)

        ages = per(squares.drop_nulls("rate"), "series").agg(youngest=pl.col("age").min(), oldest=pl.col("age").max())
        order = pl.col("birth_order") if kind is BIRTH else pl.lit("1")
        self._series = attach(self.keys.with_family("birth_order"), ages, "series").select(
            "series",
            "family",
            *(["within_years"] if kind is DIVORCE else []),
            nth=order.str.extract(r"(\d+)").cast(pl.Int32),
            is_open=order.str.ends_with("+"),
            is_modelled=pl.col("source").is_in(list(modelled)),
            **kind.required_ages(),
        )
        self.squares, self.cohorts = self._cells(squares, "year"), self._cells(cohorts, "cohort")

    def _cells(self, cells: pl.DataFrame, time: str) -> pl.DataFrame:
        """Sort cells, and add their series' facts, whether their age is required, and whether they restart a run."""
        cells = attach(cells.sort("series", time, "age"), self._series, "series")
        return caveats.with_unexposed_ages_required(cells, time).with_columns(
            restarts=has("new_basis") | stands_alone() if time == "year" else pl.lit(False),
            required=pl.col("age").is_between("low", "high").fill_null(True),
            needed=pl.col("high") - pl.col("low") + 1,
        )

    @cached_property
    def _orders_alone(self) -> pl.DataFrame:
        """The period measures of each series, adjusted on its own."""
        return period_measures(self.squares, self.kind.first_age)

    @cached_property
    def _with_hazards(self) -> pl.DataFrame:
        """The squares from which a life table can be made."""
        return cells_with_hazards(self.squares, self._orders_alone)

    @cached_property
    def _parity_table(self) -> pl.DataFrame:
        """The life table of each order and year, by age."""
        return parity_table(self._with_hazards)

    @cached_property
    def _period(self) -> pl.DataFrame:
        """The period table under the engine's own names, with the totals over orders and all flags."""
        years = attach(self._orders_alone, table_measures(self._with_hazards, self._parity_table), "series", "year")
        input_flags = flags_of(self.squares, "year")
        years = attach(attach(years, self._series, "series"), input_flags, "series", "year")
        years = attach(years, caveats.cut_off(self.squares, "year"), "series", "year")
        years = with_progression(years, "year", table_ppr="table_quantum", table_ppr_adj="table_quantum_adj")
        years = caveats.with_warnings(with_estimate(years, self.squares)).with_columns(
            tfrp_adj=pl.when("is_open").then("tfr_adj").otherwise("tfrp_adj"),
            tfr_adj_pooled=pl.when(pl.col("nth").is_null()).then("tfr_adj"),
        )
        years = with_runs(with_totals(years, self._series, self._sum_of_orders(years), "year"), "year")
        years = years.with_columns(
            tfr_adj_ma5=five_year_mean(pl.col("tfr_adj")),
            tempo_rate_mix=pl.col("tempo_rate") - pl.col("tempo_rate_timing"),
        )
        lost = self._lost_years(input_flags, years)
        return pl.concat([self._flagged(years), lost], how="diagonal").sort("series", "year")

    def _flagged(self, years: pl.DataFrame) -> pl.DataFrame:
        """Merge all of a year's caveats into its flags, and make an impossible shifting mean age null."""
        tfr, is_possible = pl.col("tfr"), self.kind.is_possible_mean(pl.col("mean_age_shifting"))
        years = years.with_columns(merged("flags", "order_flags")).with_columns(
            merged(
                "flags",
                *caveats.reaching(pl.col("flags")),
                "warnings",
                "order_warnings",
                flag("age_jump", pl.max_horizontal("jump", "order_jump").is_not_null()),
                caveats.above_one("tfr_kp", "tfr_adj_ma5", error=caveats.adjusted_error),
                caveats.imprecise(),
                flag("kp_diverged", pl.col("kp_diverged")),
                flag("partial_ages", pl.col("partial")),
                "cut_off",
                flag("mixed_vintage", (pl.col("tfr_of_orders") - tfr).abs() > 0.01 * tfr),
                flag("large_pooled", ((pl.col("tfr_adj_pooled") - tfr).abs() > 0.5) & pl.col("tfr_adj").is_null()),
                "estimate_flags",
                flag("implausible_shifting", ~is_possible),
            ),
            mean_age_shifting=pl.when(is_possible).then("mean_age_shifting"),
        )
        return years.with_columns(merged("flags", caveats.thin_high_order())) if self.kind is BIRTH else years

    def _sum_of_orders(self, years: pl.DataFrame) -> pl.DataFrame:
        """Add up the single orders' measures and warnings, for the rows of all births."""

        def mean_age(suffix: str) -> pl.Expr:
            """Average the orders' table mean ages, weighted by their quanta."""
            quantum = pl.col(f"table_quantum{suffix}")
            return ratio((quantum * pl.col(f"table_mean_age{suffix}")).sum(), whole_sum(quantum))

        return over_orders(
            years.drop("family", "nth", "is_open"),
            self._series,
            "year",
            **{name: whole_sum(pl.col(name)) for name in _SUMMED_OVER_ORDERS},
            tfr_of_orders=pl.col("tfr").sum(),
            **{name: whole_sum(pl.col(name) ** 2).sqrt() for name in ("tfr_adj_se", "tfr_adj_provisional_se")},
            table_mean_age=mean_age(""),
            table_mean_age_adj=mean_age("_adj"),
            tempo_rate_timing=ratio(whole_sum(pl.col("tfr") * pl.col("tempo_rate")), pl.col("tfr").sum()),
            **caveats.of_orders(),
            kp_diverged=pl.col("kp_diverged").any(),
            order_flags=of_group(pl.col("flags")),
        )

    @staticmethod
    def _lost_years(given: pl.DataFrame, whole: pl.DataFrame) -> pl.DataFrame:
        """Return rows for the years inside a series that lack an age, and for refused years.

        They show as null, with the reason.
        """
        span = per(whole, "series").agg(first=pl.col("year").min(), last=pl.col("year").max())
        lost = attach(given.join(whole, ["series", "year"], "anti"), span, "series")
        lost = lost.filter(pl.col("year").is_between("first", "last") | pl.col("flags").str.contains("_refused"))
        return lost.select("series", "year", merged("flags", pl.lit("missing_rates")))

    @cached_property
    def _cohort(self) -> pl.DataFrame:
        """The cohort table under the engine's own names, with progression, forecasts and flags."""
        weighted = weighted_period_measures(self.squares, self._orders_alone)
        sums = {name: whole_sum(pl.col(name)) for name in ("tfr_weighted", "tfr_adj_weighted")}
        cohort = attach(cohort_measures(self.cohorts), weighted, "series", "cohort")
        cohort = with_totals(cohort, self._series, over_orders(weighted, self._series, "cohort", **sums), "cohort")
        if self.kind is BIRTH:
            years = attach(self._orders_alone, self._series, "series")
            cohort = with_completed(cohort, self.squares, self.cohorts, years)
        cohort = with_progression(with_childlessness(cohort, self._series), "cohort", ppr="cfr", ppr40="cfr40")
        cohort = attach(cohort, flags_of(self.cohorts, "cohort"), "series", "cohort")
        cohort = attach(cohort, self._series.select("series", "partial"), "series")
        cohort = attach(cohort, caveats.cut_off(self.cohorts, "cohort"), "series", "cohort")
        above_one = caveats.above_one("cfr", "cfr40", "ppr", "ppr40"), flag("above_one", pl.col("childless") < 0)
        of_forecast = ["forecast_flags", flag("above_one", pl.col("ever_mother") > 1)] if self.kind is BIRTH else []
        return cohort.with_columns(
            merged("flags", flag("partial_ages", pl.col("partial")), "cut_off", *above_one, *of_forecast),
            childless=pl.when(pl.col("childless") >= 0).then("childless"),
        )

    def period(self) -> pl.DataFrame:
        """Return the event's period table, such as `fertility_period`."""
        return self.keys.label(self._period.drop(self.kind.key, strict=False).rename(self.kind.column))

    def cohort(self) -> pl.DataFrame:
        """Return the event's cohort table, such as `fertility_cohort`."""
        cohort = self._cohort if self.kind is BIRTH else self._cohort.drop_nulls("cfr")
        return self.keys.label(cohort.rename(self.kind.column))

    def parity_tables(self) -> pl.DataFrame:
        """Return the table `fertility_tables`."""
        return self.keys.label(self._parity_table.sort("series", "year", "age"))

    def cohort_rates(self) -> pl.DataFrame:
        """Return the event's rows of `cohort_rates`. Divorces are those of the longest window."""
        rates = cumulated_rates(self.cohorts)
        # Modelled rates never had more digits. The sum to age 39 stays equal to cfr40.
        is_rounded = pl.lit(self._series["is_modelled"][rates["series"]]) & (pl.col("age") != 39)
        rates = self.keys.label(rates.with_columns(with_fewer_digits(pl.col("rate", "cumulated"), where=is_rounded)))
        if self.kind is DIVORCE:
            return rates.filter(pl.col("within_years") == pl.col("within_years").max()).drop("within_years")
        return rates

    def translation(self) -> pl.DataFrame:
        """Return the event's rows of `translation`."""
        return self.keys.label(translate(self.squares, self.cohorts, self._period, self._cohort))
