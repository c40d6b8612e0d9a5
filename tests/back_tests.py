"""The estimates beside what they estimate, on real data. Each function gives rows with `ours` and `true`."""

import polars as pl
from support import query
from tempo_atlas import indicators
from tempo_atlas.demography.all_tables import event_tables
from tempo_atlas.demography.events.kinds import BIRTH
from tempo_atlas.demography.events.second_kind import looking_back
from tempo_atlas.demography.events.unfinished_cohorts import completed_fertility, with_recent_pace
from tempo_atlas.demography.events.without_orders import earlier_births, estimate_looking_back
from tempo_atlas.demography.moments import moments
from tempo_atlas.demography.series import attach, step, with_runs

year = pl.col("year")


def _all_orders(home, source):
    lexis = query(home, f"FROM lexis WHERE source = '{source}' AND event = 'birth' AND birth_order = 'all'")
    tables = event_tables(lexis.cast({pl.Enum: pl.String, pl.Categorical: pl.String}).lazy(), BIRTH, [])
    return tables, with_runs(moments(tables.squares, "year").rename({"quantum": "tfr"}), "year")


def estimates(home, source, adjusted):
    """Beside HFD's `adjusted` TFR. `provisional` is what the estimate would have been, had the year been the last."""
    tables, years = _all_orders(home, source)
    years = attach(years, earlier_births(tables.squares, years), "series", "year")
    years = tables.keys.label(years.select("series", "year", provisional=estimate_looking_back()))
    ours = query(home, f"FROM fertility_period WHERE source = '{source}' AND birth_order = 'all'")
    rows = ours.join(years, ["population", "year"]).join(adjusted, ["population", "year"])
    return rows.with_columns(observed="tfr", ours="tfr_adj_estimate", true="published").drop_nulls("ours")


def completions(home):
    """HFD's finished cohorts, each as it would have been completed at every age from 30."""
    tables, years = _all_orders(home, "hfd")
    rows = tables.keys.label(completed_fertility(tables.squares, tables.cohorts, with_recent_pace(years)))
    finished = (
        "SELECT population, cohort, cfr AS true FROM fertility_cohort WHERE source = 'hfd' AND birth_order = 'all'"
    )
    return rows.join(query(home, finished).drop_nulls(), ["population", "cohort"]).with_columns(ours="cfr_completed")


def provisionals(home, event):
    """The provisional figure of each year, had it been the last, beside the final one."""
    table, key, rate, mean, where = {
        "birth": ("fertility", "birth_order", "tfr", "mean_age", "source = 'hfd' AND birth_order <> 'all'"),
        "first_marriage": ("marriage", "sex", "tfmr", "mean_age", "true"),
        "divorce": ("divorce", "within_years", "tdr", "mean_duration", "within_years = 25"),
    }[event]
    columns = f"population, {key} AS key, year, {rate} AS observed, {mean} AS mean, {rate}_adj AS true"
    rows = query(home, f"SELECT {columns} FROM {table}_period WHERE {where} AND {rate} IS NOT NULL")
    rows = with_runs(rows.with_columns(series=pl.struct("population", "key").rank("dense")), "year")
    rows = rows.with_columns(ours=pl.col("observed") / (1 - looking_back(pl.col("mean"))))
    rows = rows.filter(step(year, -4).is_not_null()).drop_nulls(["ours", "true"])
    if event != "birth":
        return rows
    return rows.group_by("population", "year").agg(pl.col("observed", "ours", "true").sum(), pl.len()).filter(len=5)


def _in_groups(rows, starts, top=None):
    """With each age under its group's label; the last group is open unless it has a `top`."""
    ends = [*(start - 1 for start in starts[1:]), top]
    labels = {
        age: f"{start}-{end}" if end is not None else f"{start}+"
        for start, end in zip(starts, ends, strict=True)
        for age in range(start, 111 if end is None else end + 1)
    }
    return rows.with_columns(pl.col("age").replace_strict(labels, default=None)).drop_nulls("age")


def grouped_births(home, form):
    """tfr_adj from five-year groups of HFD's counts, beside that from its single ages."""
    columns = "population, birth_order, year, age, events, exposure, rate"
    rows = query(
        home, f"SELECT {columns} FROM lexis WHERE source = 'hfd' AND shape = 'square' AND birth_order <> 'all'"
    )
    rows = rows.cast({"birth_order": pl.String}).filter(pl.col("age").is_between(15, 49))
    rows = rows.drop_nulls("rate" if form == "mean rates" else "events")
    groups = _in_groups(rows, range(15, 50, 5), 49).group_by("population", "birth_order", "year", "age")
    if form == "mean rates":
        table = groups.agg(pl.col("rate").mean())
    elif form == "counts with grouped exposures":
        table = groups.agg(pl.col("events", "exposure").sum())
    else:
        women = rows.filter(birth_order="1").select("population", "year", pl.col("age").cast(pl.String), "exposure")
        table = pl.concat([groups.agg(pl.col("events").sum()), women], how="diagonal")
    ours, true = (
        indicators.fertility_period(frame).filter(birth_order="all")
        for frame in (table, rows.drop("events", "exposure"))
    )
    return (
        ours.select("population", "year", ours="tfr_adj")
        .join(true.select("population", "year", true="tfr_adj"), ["population", "year"])
        .drop_nulls()
    )


def grouped_deaths(home, starts):
    """e0 of Sweden and Denmark from groups that start at these ages, beside that from single ages."""
    of = "population IN ('SWE', 'DNK') AND sex <> 'total' AND year >= 1950"
    columns = "population, sex::VARCHAR AS sex, year, age, events, exposure"
    rows = query(home, f"SELECT {columns} FROM lexis WHERE event = 'death' AND shape = 'square' AND {of}")
    table = _in_groups(rows, starts).group_by("population", "sex", "year", "age").sum()
    true = query(home, f"SELECT population, sex, year, e0 AS true FROM life_expectancy WHERE {of}")
    return indicators.life_expectancy(table).with_columns(ours="e0").join(true, ["population", "sex", "year"])


def gompertz(home):
    columns = "e0 AS observed, e0_adj_gompertz AS ours, e0_adj AS true"
    return query(home, f"SELECT {columns} FROM life_expectancy WHERE source = 'hmd'").drop_nulls()
