"""The estimates beside what they estimate, on real data. Each function gives rows with `ours` and `true`."""

import tempfile
from functools import cache
from pathlib import Path

import polars as pl
from publishers_files import by_order, table
from support import query
from tempo_atlas import indicators
from tempo_atlas.demography.all_tables import event_tables
from tempo_atlas.demography.events.kinds import BIRTH
from tempo_atlas.demography.events.second_kind import looking_back
from tempo_atlas.demography.events.unfinished_cohorts import completed_fertility, with_recent_pace
from tempo_atlas.demography.events.without_orders import earlier_births, estimate_looking_back
from tempo_atlas.demography.flags import has
from tempo_atlas.demography.headline_figures.best_figures import with_position_in_series
from tempo_atlas.demography.moments import moments
from tempo_atlas.demography.mortality.longevity import MortalityTables
from tempo_atlas.demography.series import attach, step, with_runs
from tempo_atlas.indicators.frames import Frame
from tempo_atlas.pipelines.demo import write_world
from tempo_atlas.schemas.publishers import MODELLED_SOURCES

year, age = pl.col("year"), pl.col("age")
_AS_TEXT = {pl.Enum: pl.String, pl.Categorical: pl.String}
# With this much history the estimate is within 0.01 of e0_adj, and stands in for it. The UN's series are too short to
# give cases in more than one decade otherwise.
_LONG_ENOUGH = {"hmd": 60, "wpp": 50}


def hfds_adjusted(published):
    """Of 2024, and of 2020 for the years that the later workbook lacks."""
    sheet = pl.read_excel(published.parent / "whole-world/published/hfd_adjTFR_2024.xlsx", sheet_id=2, has_header=False)
    newer = sheet[3:].rename(dict(zip(sheet.columns, sheet.row(2), strict=True))).unpivot(index="PERIOD")
    newer = newer.select(
        population="variable", year=pl.col("PERIOD").cast(pl.Int32), published=pl.col("value").cast(pl.Float64)
    )
    both = pl.concat([newer.filter(pl.col("published") > 0), hfds_adjusted_of_2020(published)])
    return both.unique(["population", "year"], keep="first", maintain_order=True)


def hfds_adjusted_of_2020(published):
    rows = by_order(table(published / "hfd/2020/adjtfrRRbo.txt"), "adjTFR")
    return rows.filter(birth_order="all").drop("birth_order")


def _lexis(home, source, event, where, groups=None):
    """As it is, or as it would be had the rates come in age groups."""
    lexis = query(home, f"FROM lexis WHERE source = '{source}' AND event = '{event}' AND {where}").cast(_AS_TEXT)
    if groups is None:
        return lexis
    keys = ["population", "sex", "birth_order", "year", "age"]
    rates = (
        _in_groups(lexis.filter(shape="square").drop_nulls("rate"), *groups).group_by(keys).agg(pl.col("rate").mean())
    )
    frame = Frame(rates.sort(keys), event, ())
    lexis = frame.computed(lambda lexis: lexis)
    return lexis.with_columns(frame.keys.table["population"][lexis["population"]], source=pl.lit(source))


_FIVE_YEARS, _ABRIDGED = (range(10, 55, 5), 54), ([0, 1, *range(5, 101, 5)],)


@cache
def birth_tables(home, source, grouped=False, orders="= 'all'"):
    lexis = _lexis(home, source, "birth", f"birth_order {orders}", _FIVE_YEARS if grouped else None)
    return event_tables(lexis.lazy(), BIRTH, [], MODELLED_SOURCES)


def _mark(source):
    return ",modelled" if source in MODELLED_SOURCES else ""


def _years_of(tables):
    return with_runs(moments(tables.squares, "year").rename({"quantum": "tfr"}), "year")


def estimates(home, source, adjusted, grouped=False):
    """Beside HFD's `adjusted` TFR. `provisional` is what the estimate would have been, had the year been the last."""
    return (
        _estimates_in(birth_tables(home, source, grouped))
        .join(adjusted, ["population", "year"])
        .with_columns(true="published")
    )


def _estimates_in(tables):
    years = attach(_years_of(tables), earlier_births(tables.squares, _years_of(tables)), "series", "year")
    years = tables.keys.label(years.select("series", "year", provisional=estimate_looking_back()))
    rows = with_position_in_series(tables.period().drop_nulls("tfr").with_columns(sex=pl.lit("female")))
    rows = rows.join(years, ["population", "year"])
    return rows.with_columns(observed="tfr", ours="tfr_adj_estimate").drop_nulls("ours")


def short_runs(home, adjusted):
    """HFD's series begun anew at every second year, in their first ten years. `fall` is the tfr's in the 15 before."""
    lexis = _lexis(home, "hfd", "birth", "birth_order = 'all' AND shape = 'square'")
    cuts = pl.DataFrame({"cut": range(1940, 2020, 2)}, {"cut": pl.Int32})
    lexis = lexis.join(cuts, how="cross").filter(year.is_between(pl.col("cut"), pl.col("cut") + 10))
    lexis = lexis.filter(year.min().over("population", "cut") == pl.col("cut"))
    lexis = lexis.with_columns(population=pl.format("{} {}", "population", "cut"))
    rows = _estimates_in(event_tables(lexis.lazy(), BIRTH, [], MODELLED_SOURCES)).filter(has("short_run"))
    parts = pl.col("population").str.split(" ").list
    rows = rows.with_columns(population=parts.first(), cut=parts.last().cast(pl.Int32))
    tfr = birth_tables(home, "hfd").period().select("population", cut=year, at_cut="tfr")
    before = tfr.select("population", pl.col("cut") + 15, before="at_cut")
    rows = rows.join(tfr, ["population", "cut"]).join(before, ["population", "cut"], "left")
    rows = rows.join(adjusted, ["population", "year"])
    return rows.with_columns(true="published", fall=pl.col("before") - pl.col("at_cut"))


@cache
def earlier_revision():
    """The tables of births from the UN's revision of 2022."""
    with tempfile.TemporaryDirectory() as folder:
        lexis = indicators.read(write_world(Path(folder)))
    lexis = lexis.with_columns(pl.col("flags") + _mark("wpp"), source=pl.lit("wpp"))
    return event_tables(lexis.lazy(), BIRTH, [], MODELLED_SOURCES)


def short_beside_modelled(home):
    """Registered series of deaths, less the UN's tempo effect where the UN has 20 more years of history.

    From 30 years of history on, the UN's own rates are further from registered ones than the margin is wide.
    """
    effects = """
        SELECT population, year, e0 - coalesce(e0_adj, e0_adj_estimate) AS effect, history_years AS modelled_history
        FROM life_expectancy WHERE source = 'wpp' AND sex = 'total' AND NOT regexp_matches(flags, 'shock|not_a_shift')
    """
    rows = query(home, "FROM life_expectancy WHERE source = 'hmd' AND history_years < 30")
    rows = rows.join(query(home, effects), ["population", "year"]).drop_nulls("effect")
    rows = rows.filter(pl.col("modelled_history") >= pl.col("history_years") + 20)
    return rows.with_columns(true=pl.col("e0") - pl.col("effect"))


def _finished(home, source, order="all"):
    of = f"source = '{source}' AND birth_order = '{order}' AND cfr IS NOT NULL"
    return query(home, f"SELECT population, cohort, cfr AS true FROM fertility_cohort WHERE {of}")


def completions(home, source="hfd", truth="hfd", grouped=False, order="all"):
    """Finished cohorts, each as it would have been completed at every age from 30; `without`, at frozen rates."""
    tables = birth_tables(home, source, grouped, *([] if order == "all" else [f"= '{order}'"]))
    years = with_recent_pace(_years_of(tables))
    rows = completed_fertility(tables.squares, tables.cohorts, years)
    rows = rows.with_columns(year=pl.col("cohort") + pl.col("observed_to_age"), ours="cfr_completed")
    frozen = tables.squares.select(
        "series", "year", observed_to_age=age, frozen=pl.col("rate").cum_sum(reverse=True).over("series", "year")
    )
    rows = attach(attach(rows, years, "series", "year"), frozen, "series", "year", "observed_to_age")
    rows = rows.with_columns(
        without=pl.col("ours") - pl.col("to_come") + pl.col("frozen"),
        cfr=pl.lit(None, pl.Float64),
        flags=pl.col("forecast_flags").fill_null("") + _mark(source) + (",grouped_ages" if grouped else ""),
    )
    return tables.keys.label(rows).join(_finished(home, truth, order), ["population", "cohort"])


def finished_modelled_cohorts(home):
    """Beside HFD's, in the `year` in which they turned 50."""
    columns = "*, cohort + 50 AS year, cfr AS tfr, NULL::DOUBLE AS without"
    rows = query(home, f"SELECT {columns} FROM fertility_cohort WHERE source = 'wpp' AND cfr IS NOT NULL")
    return rows.join(_finished(home, "hfd"), ["population", "cohort"])


def provisionals(home, grouped=False):
    """The provisional figure of each of HFD's years, had it been the last, beside the final one."""
    tables = birth_tables(home, "hfd", grouped, "<> 'all'")
    rows = with_runs(
        tables.keys.number(tables.period().filter(pl.col("birth_order") != "all")).drop_nulls("tfr"), "year"
    )
    rows = rows.with_columns(
        observed="tfr", ours=pl.col("tfr") / (1 - looking_back(pl.col("mean_age"))), true="tfr_adj"
    )
    rows = tables.keys.label(rows.filter(step(year, -4).is_not_null()).drop_nulls(["ours", "true"]))
    sums = pl.col("observed", "ours", "true").sum(), pl.len()
    return rows.group_by("population", "year", maintain_order=True).agg(*sums).filter(len=5)


@cache
def shortened_series(home, source, grouped=False, populations=None):
    """Long series of deaths with their past cut off at every tenth year, beside what the whole series gives."""
    where = f"population IN {populations}" if populations else "true"
    # Grouping is the same for each sex, and takes time.
    one_sex = f"SELECT max(sex::VARCHAR) FROM lexis WHERE source = '{source}' AND event = 'death'"
    where += f" AND sex = ({one_sex})" if grouped else ""
    squares = _lexis(home, source, "death", f"shape = 'square' AND {where}", _ABRIDGED if grouped else None)
    squares = squares.filter(shape="square")
    cohorts = squares.clear().select(
        "source", "population", "sex", "age", "open_age", "rate", "flags", "cohort", "probability", "lower_share"
    )

    def expectancies(cells):
        columns = "source", "population", "sex", "year", "age", "open_age", "rate", "events", "exposure", "flags"
        return MortalityTables(cells.select(columns), cohorts, [0]).life_expectancy().drop_nulls("e0_adj_estimate")

    keys = ["population", "sex", "year"]
    whole = expectancies(squares).filter(pl.col("history_years") >= _LONG_ENOUGH[source])
    whole = whole.select(*keys, true=pl.coalesce("e0_adj", "e0_adj_estimate"), whole_history="history_years")
    cuts = range(squares["year"].min() // 10 * 10 + 10, squares["year"].max() - 4, 10)
    rows = pl.concat(expectancies(squares.filter(year.is_between(cut, cut + 59))) for cut in cuts).join(whole, keys)
    rows = rows.filter(pl.col("history_years") < pl.col("whole_history")).with_columns(ours="e0_adj_estimate")
    return rows.with_columns(pl.col("flags") + _mark(source))


def modelled_beside_registered(home):
    true = "SELECT population, sex, year, e0_adj AS true FROM life_expectancy WHERE source = 'hmd' AND e0_adj > 0"
    rows = query(home, "SELECT *, e0_adj_estimate AS ours FROM life_expectancy WHERE source = 'wpp'")
    return rows.join(query(home, true), ["population", "sex", "year"])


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
