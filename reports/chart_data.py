"""A release's tables as the long frames that charts draw. Each starts with the columns of VIEW."""

from pathlib import Path

import polars as pl

from ..schemas.declaring import USUAL_WINDOW
from ..schemas.flag_meanings import FLAG_MEANINGS
from ..schemas.polars_io import read_table
from ..schemas.tables import TABLES
from .subjects import ADJUSTED, COHORT, COMPLETED, ESTIMATED, MEASURED_METHODS, METHODS, MODELLED, OBSERVED, SUBJECTS

VIEW = ["population", "event", "sex", "source"]
_WARNINGS = [name for name, flag in FLAG_MEANINGS.items() if flag.warns]
_ADULT = 30

year = pl.col("year")
is_modelled = pl.col("flags").str.contains("modelled", literal=True)
_is_completed = is_modelled | pl.col("flags").str.contains("not_extinct", literal=True)


def _twin(is_soft: pl.Expr, soft: str, measured: str) -> pl.Expr:
    return pl.when(is_soft).then(pl.lit(soft)).otherwise(pl.lit(measured))


def yearly_lines(figures: pl.DataFrame) -> pl.DataFrame:
    """The observed and the adjusted line of rows such as `headline`'s. A line breaks where `step` skips."""
    warnings = pl.col("flags").str.split(",").list.filter(pl.element().is_in(_WARNINGS)).list.join(",")
    is_estimate = is_modelled | ~pl.col("method").is_in(MEASURED_METHODS)
    observed = figures.select(*VIEW, "year", series=_twin(is_modelled, MODELLED, OBSERVED), value="observed")
    adjusted = figures.drop_nulls("adjusted").select(
        *VIEW,
        "year",
        "low",
        "high",
        "method",
        "quality",
        series=_twin(is_estimate, ESTIMATED, ADJUSTED),
        value="adjusted",
        warnings=warnings.replace("", None),
    )
    return pl.concat([observed, adjusted], how="diagonal").with_columns(step=year)


class Tables:
    """Of some populations in a release."""

    def __init__(self, release: Path, populations: list[str], window: int = USUAL_WINDOW) -> None:
        self._release, self._populations, self._window = release, populations, window

    def _read(self, name: str, event: str, **only: object) -> pl.LazyFrame:
        columns = TABLES[name].column_names
        rows = read_table(self._release, TABLES[name], self._populations)
        if "event" in columns:
            rows = rows.filter(event=event)
        if "within_years" in columns and event == "divorce":
            rows = rows.filter(within_years=self._window)
        sex = pl.col("sex") if "sex" in columns else pl.lit(SUBJECTS[event].usual_sex)
        rows = rows.filter(True, **{key: value for key, value in only.items() if key in columns})
        return rows.with_columns(event=pl.lit(event), sex=sex)

    def cohorts(self, event: str) -> pl.DataFrame:
        """By cohort as `step`, and in the `year` of their mean age."""
        if event == "death":
            rows = self._read("life_expectancy", event).select(
                *VIEW, "year", "flags", step=year, value="lagged_cohort_e0"
            )
            return (
                rows.drop_nulls("value")
                .with_columns(series=_twin(_is_completed, COMPLETED, COHORT))
                .drop("flags")
                .collect()
            )
        table = TABLES[SUBJECTS[event].cohort_table]
        rows, quantum = self._read(table.name, event, birth_order="all"), pl.col(table.measures[0].name)
        if event == "birth":
            ends = {end: pl.when(quantum.is_null()).then(f"cfr_completed_{end}") for end in ("low", "high")}
            rows = rows.with_columns(value=quantum.fill_null(pl.col("cfr_completed")), **ends)
        else:
            rows = rows.with_columns(value=quantum, low=pl.lit(None, pl.Float64), high=pl.lit(None, pl.Float64))
        lag = pl.col("mean_duration" if event == "divorce" else "mean_age")
        return (
            rows.drop_nulls("value")
            .select(
                *VIEW,
                "value",
                "low",
                "high",
                year=(pl.col("cohort") + lag).round(1),
                step="cohort",
                series=_twin(is_modelled | quantum.is_null(), COMPLETED, COHORT),
            )
            .collect()
        )

    def lifespans(self, event: str) -> pl.DataFrame:
        """By cohort as `step`, as `cohorts` has the other events."""
        if event != "death":
            return pl.DataFrame()
        rows = self._read("mortality_cohort", event, from_age=0).drop_nulls("e")
        return rows.select(*VIEW, step="cohort", value="e", series=_twin(_is_completed, COMPLETED, COHORT)).collect()

    def mean_ages(self, event: str) -> pl.DataFrame:
        if event == "death":
            return pl.DataFrame()
        rows = self._read(SUBJECTS[event].period_table, event)
        group = pl.col("birth_order").replace_strict({"all": "All births", "1": "First births"}, default=None)
        rows = rows.select(
            *VIEW,
            "year",
            group=group if event == "birth" else pl.lit(SUBJECTS[event].title),
            series=_twin(is_modelled, MODELLED, OBSERVED),
            value="mean_duration" if event == "divorce" else "mean_age",
        )
        return rows.drop_nulls(["group", "value"]).collect()

    def birth_orders(self, event: str) -> pl.DataFrame:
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
        """The mean age at death of those who reach 30: in the period, adjusted, and of the cohort that dies then."""
        if event != "death":
            return pl.DataFrame()
        rows = self._read("mortality_period", event, from_age=_ADULT).filter(
            pl.col("e_adj").is_not_null().any().over(VIEW)
        )
        lines = {
            "e": _twin(is_modelled, MODELLED, OBSERVED),
            "e_adj": _twin(is_modelled, ESTIMATED, ADJUSTED),
            "lagged_cohort_e": _twin(_is_completed, COMPLETED, COHORT),
        }
        return pl.concat(
            rows.select(*VIEW, "year", series=series, value=_ADULT + pl.col(column)).drop_nulls()
            for column, series in lines.items()
        ).collect()

    def scores(self, event: str) -> pl.DataFrame:
        rows = self._read("method_scores", event, birth_order="all", direction="period_to_cohort")
        rows = rows.filter(pl.col("measure").is_in(["quantum", "life_expectancy"]))
        errors = ("cohorts", "bias", "mean_abs_error", "unadjusted_abs_error")
        return rows.select(*VIEW, pl.col("method").replace(METHODS), *errors).collect()

    def rates(self, event: str) -> pl.DataFrame:
        """For each year, the rates at the heat map's ages as one short text."""
        ages = SUBJECTS[event].ages
        if event == "death":
            rows = self._read("life_tables", event).rename({"mx": "rate"})
        else:
            rows = self._read("event_rates", event, birth_order="all")
        cells = rows.filter(pl.col("age").is_between(ages[0], ages[-1])).select(*VIEW, "year", "age", "rate").collect()
        # A comma stands for each step of age, so that an age without a rate leaves an empty field.
        cells = cells.with_columns(schedule=pl.struct(*VIEW, "year").rle_id())
        steps = pl.col("age") - pl.when(pl.col("schedule").diff() == 0).then(pl.col("age").shift()).otherwise(ages[0])
        text = pl.lit("," * len(ages)).str.head(steps) + pl.col("rate").round_sig_figs(3).cast(pl.Float32).cast(
            pl.String
        )
        years = cells.with_columns(rates=text).group_by("schedule", maintain_order=True)
        return years.agg(pl.col(*VIEW, "year").first(), pl.col("rates").str.join()).drop("schedule")
