"""A release's tables as the long frames that charts draw. Each starts with the columns of VIEW."""

from pathlib import Path

import polars as pl

from ..schemas.declarations import ADULT_AGE, USUAL_WINDOW
from ..schemas.flag_meanings import FLAG_MEANINGS
from ..schemas.polars_io import read_table
from ..schemas.tables import TABLES
from .subjects import (
    ADJUSTED,
    COHORT,
    COMPLETED,
    ESTIMATED,
    MEASURED_METHODS,
    MODELLED,
    OBSERVED,
    POOR,
    SUBJECTS,
    methods_in_words,
)

VIEW = ["population", "event", "sex", "source"]
_USUAL_AGE = 30
_WARNINGS = [name for name, flag in FLAG_MEANINGS.items() if flag.warns]

year = pl.col("year")
is_modelled = pl.col("flags").str.contains(r"\bmodelled\b")
is_poor = pl.col("quality") == "poor"
_is_alive = pl.col("flags").str.contains("not_extinct", literal=True)
_is_completed = is_modelled | _is_alive
# Of a cohort that is drawn in the year of its mean age at death.
_born_about = (year - pl.col("value")).round().cast(pl.Int32)
warnings_among_flags = (
    pl.col("flags").str.split(",").list.filter(pl.element().is_in(_WARNINGS)).list.join(",").replace("", None)
)


def _series_name(is_soft: pl.Expr, soft: str, measured: str) -> pl.Expr:
    """Return the name of a row's line: `soft` where it is estimated or modelled, else `measured`."""
    return pl.when(is_soft).then(pl.lit(soft)).otherwise(pl.lit(measured))


def _unless_poor(series: pl.Expr) -> pl.Expr:
    """Return the name of a row's line, or `POOR` for a poor figure, which is part of none."""
    return pl.when(is_poor).then(pl.lit(POOR)).otherwise(series)


def cohort_lines(cohorts: pl.DataFrame) -> pl.DataFrame:
    """Return the line of cohorts from `with_timing`: by cohort as `step`, and in the `year` of their mean age."""
    series = _unless_poor(_series_name(is_modelled | pl.col("is_forecast"), COMPLETED, COHORT))
    return cohorts.select(
        *VIEW, "value", "low", "high", "year", step="cohort", series=series, warnings=warnings_among_flags
    )


def yearly_lines(figures: pl.DataFrame) -> pl.DataFrame:
    """Return the observed and the adjusted line of rows such as `headline`'s. A line breaks where `step` skips."""
    is_estimate = is_modelled | ~pl.col("method").is_in(MEASURED_METHODS)
    observed = figures.select(*VIEW, "year", series=_series_name(is_modelled, MODELLED, OBSERVED), value="observed")
    adjusted = figures.drop_nulls("adjusted").select(
        *VIEW,
        "year",
        "low",
        "high",
        "method",
        "quality",
        "adjusted_ma5",
        series=_unless_poor(_series_name(is_estimate, ESTIMATED, ADJUSTED)),
        value="adjusted",
        warnings=warnings_among_flags,
    )
    return pl.concat([observed, adjusted], how="diagonal").with_columns(step=year)


class ChartSource:
    """Reads the data of charts for some populations of a release."""

    def __init__(self, release: Path, populations: list[str], window: int = USUAL_WINDOW) -> None:
        self._release, self._populations, self._window = release, populations, window

    def _read(self, name: str, event: str, **only: object) -> pl.LazyFrame:
        """Scan a table's rows of one event, keeping those that match `only` in the columns that it has."""
        columns = TABLES[name].column_names
        rows = read_table(self._release, TABLES[name], self._populations)
        if "event" in columns:
            rows = rows.filter(event=SUBJECTS[event].event or event)
        if "within_years" in columns and event == "divorce":
            rows = rows.filter(within_years=self._window)
        sex = pl.col("sex") if "sex" in columns else pl.lit(SUBJECTS[event].usual_sex)
        rows = rows.filter(True, **{key: value for key, value in only.items() if key in columns})
        return rows.with_columns(event=pl.lit(event), sex=sex)

    def with_timing(self, cohorts: pl.DataFrame) -> pl.DataFrame:
        """Add to rows such as `headline_cohort`'s the `year` of a cohort's mean age, and whether it `is_forecast`.

        An unfinished cohort has no mean age, and takes that of the year in which it turned 30.
        """
        keys, own, of_years = [*VIEW, "cohort"], [], []
        for event, subject in SUBJECTS.items():
            if event != "death":
                mean = pl.col("mean_duration" if event == "divorce" else "mean_age")
                rows = self._read(subject.cohort_table, event, birth_order=subject.birth_order)
                own.append(rows.select(*keys, own_age=mean))
                rows = self._read(subject.period_table, event, birth_order=subject.birth_order)
                of_years.append(rows.select(*VIEW, cohort=year - _USUAL_AGE, age_in_year=mean))
        for ages in (own, of_years):
            cohorts = cohorts.join(pl.concat(ages).collect(), keys, "left", maintain_order="left")
        is_unfinished = pl.col("event").is_in(["birth", "first_birth"]) & pl.col("own_age").is_null()
        return cohorts.with_columns(
            year=(pl.col("cohort") + pl.when(is_unfinished).then("age_in_year").otherwise("own_age")).round(1),
            is_forecast=is_unfinished | _is_alive,
        )

    def lagged_cohorts(self, event: str) -> pl.DataFrame:
        """Return the life expectancy of cohorts, in the year of their mean age at death."""
        if event != "death":
            return pl.DataFrame()
        rows = self._read("life_expectancy", event).drop_nulls("lagged_cohort_e0")
        series = _series_name(_is_completed, COMPLETED, COHORT)
        return (
            rows.select(*VIEW, "year", step=year, value="lagged_cohort_e0", series=series)
            .with_columns(cohort=_born_about)
            .collect()
        )

    def mean_ages(self, event: str) -> pl.DataFrame:
        """Return each year's mean age at an event, or duration at divorce. Births have all orders and the first."""
        if event == "death":
            return pl.DataFrame()
        rows = self._read(SUBJECTS[event].period_table, event)
        group = pl.col("birth_order").replace_strict({"all": "All births", "1": "First births"}, default=None)
        rows = rows.select(
            *VIEW,
            "year",
            group=group if "birth" in event else pl.lit(SUBJECTS[event].title),
            series=_series_name(is_modelled, MODELLED, OBSERVED),
            value="mean_duration" if event == "divorce" else "mean_age",
        )
        return rows.drop_nulls(["group", "value"]).collect()

    def birth_orders(self, event: str) -> pl.DataFrame:
        """Return each year's observed and adjusted fertility by birth order. Other events have no rows."""
        if event != "birth":
            return pl.DataFrame()
        rows = self._read("fertility_period", event).filter(pl.col("birth_order") != "all")
        adjusted = pl.col("tfr_adj").fill_null(pl.col("tfr_adj_provisional"))
        return (
            rows.select(*VIEW, "year", order="birth_order", observed="tfr", adjusted=adjusted)
            .drop_nulls("observed")
            .collect()
        )

    def adults(self, event: str) -> pl.DataFrame:
        """Return the mean age at death of those who reach 30.

        It is given for the period, adjusted, and for the cohort that dies then.
        """
        if event != "death":
            return pl.DataFrame()
        rows = self._read("mortality_period", event, from_age=ADULT_AGE).filter(
            pl.col("e_adj").is_not_null().any().over(VIEW)
        )
        lines = {
            "e": _series_name(is_modelled, MODELLED, OBSERVED),
            "e_adj": _series_name(is_modelled, ESTIMATED, ADJUSTED),
            "lagged_cohort_e": _series_name(_is_completed, COMPLETED, COHORT),
        }
        ages = pl.concat(
            rows.select(*VIEW, "year", series=series, value=ADULT_AGE + pl.col(column)).drop_nulls()
            for column, series in lines.items()
        )
        return ages.with_columns(
            cohort=pl.when(pl.col("series").is_in([COHORT, COMPLETED])).then(_born_about)
        ).collect()

    def scores(self, event: str) -> pl.DataFrame:
        """Return each method's errors in estimating cohorts from periods."""
        rows = self._read("method_scores", event, birth_order=SUBJECTS[event].birth_order, direction="period_to_cohort")
        rows = rows.filter(pl.col("measure").is_in(["quantum", "life_expectancy", "e30"]))
        errors = ("cohorts", "bias", "mean_abs_error", "unadjusted_abs_error")
        return rows.select(*VIEW, pl.col("method").replace(methods_in_words(event)), *errors).collect()

    def rates(self, event: str) -> pl.DataFrame:
        """Return, for each year, the rates at the heat map's ages as one short text."""
        ages = SUBJECTS[event].ages
        if event == "death":
            rows = self._read("life_tables", event).rename({"mx": "rate"})
        else:
            rows = self._read("event_rates", event, birth_order=SUBJECTS[event].birth_order)
        cells = rows.filter(pl.col("age").is_between(ages[0], ages[-1])).select(*VIEW, "year", "age", "rate").collect()
        # A comma stands for each step of age, so that an age without a rate leaves an empty field.
        cells = cells.with_columns(schedule=pl.struct(*VIEW, "year").rle_id())
        steps = pl.col("age") - pl.when(pl.col("schedule").diff() == 0).then(pl.col("age").shift()).otherwise(ages[0])
        text = pl.lit("," * len(ages)).str.head(steps) + pl.col("rate").round_sig_figs(3).cast(pl.Float32).cast(
            pl.String
        )
        years = cells.with_columns(rates=text).group_by("schedule", maintain_order=True)
        return years.agg(pl.col(*VIEW, "year").first(), pl.col("rates").str.join()).drop("schedule")
