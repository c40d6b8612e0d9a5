"""A release's tables as the long frames that charts draw. Each starts with source, population and variant."""

from pathlib import Path

import polars as pl

from ..schemas.flag_meanings import flags_on
from ..schemas.polars_io import scan_files
from ..schemas.tables import TABLES
from .subjects import ADJUSTED, COHORT, GOMPERTZ, OBSERVED, PROVISIONAL, SUBJECTS

VIEW = ["source", "population", "variant"]
_POINT = [*VIEW, "series", "year"]
_Z_95 = 1.96

year = pl.col("year")


def read(release: Path, table: str, populations: list[str] | None = None) -> pl.LazyFrame:
    rows = scan_files(release / f"{table}.parquet")
    return rows if populations is None else rows.filter(pl.col("population").is_in(populations))


def _of_event(release: Path, table: str, event: str, populations: list[str]) -> pl.LazyFrame:
    rows = read(release, table, populations)
    return rows.with_columns(variant=pl.col(SUBJECTS[event].variant).cast(pl.String))


def _flags_on(table: str, name: str) -> pl.Expr:
    """Those of a row's flags that bear on one of its columns."""
    bearing = flags_on(TABLES[table], next(column for column in TABLES[table].measures if column.name == name))
    return pl.col("flags").str.split(",").list.filter(pl.element().is_in(bearing)).list.join(",")


def _lines(period: pl.DataFrame, table: str, columns: dict[str, str]) -> pl.DataFrame:
    """A row for every year of each line's span, null in a gap, so that no line is drawn across one."""
    named = period.select(*VIEW, "year", "flags", **{label: pl.col(name) for label, name in columns.items()})
    points = named.unpivot(index=[*VIEW, "year", "flags"], variable_name="series").drop_nulls("value")
    points = points.with_columns(
        flags=pl.coalesce(pl.when(series=s).then(_flags_on(table, c)) for s, c in columns.items())
    )
    spans = points.group_by(*VIEW, "series", maintain_order=True).agg(first=year.min(), last=year.max())
    years = spans.select(*VIEW, "series", year=pl.int_ranges("first", pl.col("last") + 1, dtype=pl.Int32)).explode(
        "year"
    )
    return years.join(points, _POINT, "left", maintain_order="left")


def headline(release: Path, event: str, populations: list[str]) -> pl.DataFrame:
    """Observed, adjusted and lagged cohort series, with the 95% band of the adjusted one."""
    subject = SUBJECTS[event]
    name = subject.indicator
    period = _of_event(release, subject.period_table, event, populations).collect()
    if event == "death":
        lines = _lines(
            period,
            subject.period_table,
            {OBSERVED: name, ADJUSTED: "e0_adj", GOMPERTZ: "e0_adj_gompertz", COHORT: "lagged_cohort_e0"},
        )
        details = period.select(*VIEW, "year", series=pl.lit(GOMPERTZ), tempo_effect="tempo_effect_gompertz")
        return lines.join(details, _POINT, "left", maintain_order="left")

    cohort = _of_event(release, subject.cohort_table, event, populations).collect()
    if event == "birth":
        period, cohort = period.filter(variant="all"), cohort.filter(variant="all")
    quantum = TABLES[subject.cohort_table].measures[0].name
    lag = pl.col("mean_duration" if event == "divorce" else "mean_age")
    cohort = cohort.with_columns(year="cohort", lag=lag)
    lagged = _lines(cohort, subject.cohort_table, {COHORT: quantum}).join(
        cohort.select(*VIEW, "year", "lag"), [*VIEW, "year"], "left", maintain_order="left"
    )
    lagged = lagged.with_columns((year + pl.col("lag").forward_fill()).round(1)).drop("lag").drop_nulls("year")

    lines = _lines(
        period, subject.period_table, {OBSERVED: name, ADJUSTED: f"{name}_adj", PROVISIONAL: f"{name}_adj_provisional"}
    )
    adjusted, margin = pl.col(f"{name}_adj"), _Z_95 * pl.col(f"{name}_adj_se")
    details = period.select(
        *VIEW, "year", "tempo_effect", series=pl.lit(ADJUSTED), low=adjusted - margin, high=adjusted + margin
    )
    lines = lines.join(details, _POINT, "left", maintain_order="left")
    return pl.concat([lines, lagged], how="diagonal_relaxed")


def birth_orders(release: Path, populations: list[str]) -> pl.DataFrame:
    period = _of_event(release, "fertility_period", "birth", populations).filter(pl.col("variant") != "all").collect()
    return _lines(period, "fertility_period", {OBSERVED: "tfr", ADJUSTED: "tfr_adj"}).with_columns(
        order="variant", variant=pl.lit("all")
    )


def scores(release: Path, event: str, populations: list[str]) -> pl.DataFrame:
    rows = _of_event(release, "method_scores", event, populations).filter(
        pl.col("measure").is_in(["quantum", "life_expectancy"]), event=event, direction="period_to_cohort"
    )
    return rows.select(*VIEW, "method", "cohorts", "bias", "mean_abs_error", "unadjusted_abs_error").collect()


def rates(release: Path, event: str, populations: list[str]) -> pl.DataFrame:
    """For each year, the rates at the heat map's ages as one short text. Divorce has one set for all windows."""
    ages = SUBJECTS[event].ages
    if event == "death":
        rows = _of_event(release, "life_tables", event, populations).rename({"mx": "rate"})
    else:
        variant = pl.col("sex") if event == "first_marriage" else pl.lit("all")
        rows = (
            read(release, "event_rates", populations)
            .filter(event=event, birth_order="all")
            .with_columns(variant=variant)
        )
    cells = rows.filter(pl.col("age").is_between(ages[0], ages[-1])).select(*VIEW, "year", "age", "rate").collect()
    # A comma stands for each step of age, so that an age without a rate leaves an empty field.
    is_first = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in [*VIEW, "year"])
    steps = pl.col("age") - pl.when(is_first).then(ages[0]).otherwise(pl.col("age").shift())
    text = pl.lit("," * len(ages)).str.head(steps) + pl.col("rate").round_sig_figs(3).cast(pl.Float32).cast(pl.String)
    return cells.with_columns(rates=text).group_by(*VIEW, "year", maintain_order=True).agg(pl.col("rates").str.join())
