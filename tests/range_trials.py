"""Every range of `headline` and `headline_cohort`, on cases whose true value is known."""

from dataclasses import replace

import back_tests
import polars as pl
from cross_validation import Trial
from models import REGIONS_QUANTUM, noisy_regions
from support import query
from tempo_atlas import indicators
from tempo_atlas.demography.events import unfinished_cohorts
from tempo_atlas.demography.headline_figures import ranges
from tempo_atlas.demography.headline_figures.best_cohorts import cohorts_by_source
from tempo_atlas.demography.headline_figures.best_figures import (
    QUOTED_MEASURES,
    figures_by_source,
    figures_of,
    with_position_in_series,
)
from tempo_atlas.schemas.flag_meanings import qualities_under
from tempo_atlas.schemas.polars_io import schema_of
from tempo_atlas.schemas.tables import TABLES

year, ours, true = pl.col("year"), pl.col("ours"), pl.col("true")
_TFR_LEVELS, _E0_LEVELS = [0, 1.3, 1.5, 1.8, 2.2], [0, 50, 60, 70, 80]
_COHORT_LEVELS = [0, 1.5, 2.2, 3, 4, 6]
_SOURCES = {"hfd": "HFD", "eurostat": "Eurostat", "hmd": "HMD", "wpp": "the UN"}


def _band(value, starts):
    return pl.coalesce(pl.when(value >= start).then(float(start)) for start in sorted(starts, reverse=True))


def _input(source, grouped=False):
    return pl.lit(_SOURCES[source] + (", in age groups" if grouped else ""))


def _quoted(rows, event, name):
    """Rows of a yearly table that have a `true` value, as `headline` would give them by one method."""
    subject = QUOTED_MEASURES[event]
    method = next(method for method in subject.methods if method.name == name)
    rows = rows.drop_nulls(method.column).with_columns(event=pl.lit(event), rank=0)
    rows = rows if "sex" in rows else rows.with_columns(sex=pl.lit("female"))
    quoted = figures_of(rows, subject, method, qualities_under).select("low", "high", "quality", ours="adjusted")
    rows = rows.with_columns(*quoted, without=subject.observed)
    return rows.filter(pl.col("quality") != "poor").drop_nulls("low")


def _trial(method, against, cases, levels, first_decade, margins=None, band=None, needed=true - ours):
    """Earlier decades have too few countries to stand alone, and count with the first."""
    cases = cases.select(
        *("population", "year", "without", "ours", "true", "low", "high", "input"),
        decade=(year // 10 * 10).clip(first_decade),
        level=_band(pl.col("level" if "level" in cases else "without"), levels),
        band=pl.lit(0.0) if band is None else _band(band, margins),
        needed=needed,
    )
    return Trial(method, against, cases, margins)


def _as_last(rows):
    """Had the year been the last, no later one would have shown a jump."""
    is_large = (1 - pl.col("tfr") / pl.col("provisional")).abs() > 0.35
    known_then = pl.concat_str(
        *(pl.col("flags").str.extract(f"({name})") for name in ("high_fertility", "short_run")),
        pl.when(is_large).then(pl.lit("large_estimate")),
        separator=",",
        ignore_nulls=True,
    )
    return rows.with_columns(tfr_adj_estimate_provisional="provisional", flags=known_then)


def _of_short_runs(home, published):
    rows = back_tests.short_runs(home, back_tests.hfds_adjusted(published))
    rows = rows.with_columns(input=pl.when(pl.col("fall") > 0.8).then(pl.lit("after a fall")).otherwise(_input("hfd")))
    for name, cases, margins in (
        ("estimate", rows, ranges.SHORT_RUN),
        ("estimate_provisional", _as_last(rows), ranges.SHORT_RUN_PROVISIONAL),
    ):
        method, band = f"Births, `{name}`, in a run's first ten years", pl.col("years_since_start")
        yield _trial(method, "HFD's adjusted TFR", _quoted(cases, "birth", name), _TFR_LEVELS, 1960, margins, band)


def _of_single_years(home, published):
    """Few countries have births by order here, so HFD's own adjusted TFR, which ours matches, adds the others."""
    table = query(home, "FROM fertility_period")
    rows = figures_by_source(only("fertility_period", table), qualities_under, 25).filter(method="by_order")
    theirs = table.filter(source="hfd", birth_order="all").filter(pl.col("tfr_adj").is_null()).drop_nulls("tfr")
    theirs = theirs.join(back_tests.hfds_adjusted(published), ["population", "year"]).with_columns(tfr_adj="published")
    theirs = figures_by_source(only("fertility_period", theirs), qualities_under, 25)
    rows = pl.concat([rows.with_columns(input=pl.lit("ours")), theirs.with_columns(input=pl.lit("HFD's"))])
    rows = rows.drop_nulls("adjusted_ma5").with_columns(without="observed", ours="adjusted", true="adjusted_ma5")
    for event, title, levels in (("birth", "Births", _TFR_LEVELS), ("first_birth", "First births", [0, 0.7, 0.85])):
        yield _trial(f"{title}, `by_order`", "Its own five-year mean", rows.filter(event=event), levels, 1960)


def _of_revisions(home):
    """The UN's figures of 2024, in the ranges that its revision of 2022 gave."""
    tables, against = back_tests.earlier_revision(), "The UN's next revision"
    registered = query(home, "SELECT population FROM populations WHERE source <> 'wpp' AND events LIKE '%birth%'")
    has_registered = pl.col("population").is_in(registered["population"].implode())
    kind = pl.when(has_registered).then(pl.lit("with a registered series")).otherwise(pl.lit("without"))
    later = "SELECT population, year, tfr_adj_estimate_smooth AS true FROM fertility_period WHERE source = 'wpp'"
    rows = with_position_in_series(tables.period().with_columns(sex=pl.lit("female"), input=kind))
    cases = _quoted(rows.join(query(home, later).drop_nulls(), ["population", "year"]), "birth", "estimate_smooth")
    yield _trial("Births, `estimate_smooth`", against, cases, _TFR_LEVELS[:-1], 1960)
    later = "SELECT population, cohort, cfr_completed AS true FROM fertility_cohort WHERE source = 'wpp'"
    rows = tables.cohort().drop_nulls("cfr_completed").join(query(home, later).drop_nulls(), ["population", "cohort"])
    rows = rows.with_columns(year="cohort", tfr="cfr_completed", without=pl.lit(None, pl.Float64), input=kind)
    yield _trial("Cohorts, modelled", against, _quoted_cohorts(rows), _COHORT_LEVELS[:4], 1940)


def _of_mothers(home):
    seen_to = pl.col("observed_to_age")

    def cases(in_groups):
        rows = back_tests.completions(home, grouped=in_groups, order="1").filter(seen_to < 50)
        rows = rows.with_columns(
            ever_mother="cfr_completed", ever_mother_low="cfr_completed_low", first_births_to_age=seen_to
        )
        return (
            _quoted_cohorts(rows, "first_birth")
            .filter(true <= 1)
            .with_columns(input=_input("hfd", in_groups), level="ours")
        )

    # Few countries have finished cohorts by order, so the margins are those fitted to all births.
    for words, in_groups in (("first births", False), ("first births, in age groups", True)):
        yield _trial(f"Unfinished cohorts, {words}", "What they came to", cases(in_groups), [0, 0.85, 0.9], 1990)


def _of_registered_births(home, published):
    adjusted, tfr = back_tests.hfds_adjusted(published), pl.col("tfr")
    kinds = [("hfd", False), ("eurostat", False), ("hfd", True)]
    rows = pl.concat(
        back_tests.estimates(home, source, adjusted, grouped).with_columns(input=_input(source, grouped))
        for source, grouped in kinds
    )
    by_order = pl.concat(
        back_tests.provisionals(home, grouped).with_columns(input=_input("hfd", grouped)) for grouped in (False, True)
    )
    by_order = by_order.with_columns(
        tfr="observed",
        tfr_adj_provisional="ours",
        tfr_adj_provisional_se=None,
        mean_age=None,
        source=pl.lit("hfd"),
        flags=pl.lit(""),
    )
    for name, cases, against, margins in (
        ("provisional", by_order, "The final figure", ranges.PROVISIONAL),
        ("estimate", rows, "HFD's adjusted TFR", ranges.ESTIMATE),
        ("estimate_provisional", _as_last(rows), "HFD's adjusted TFR", ranges.ESTIMATE_PROVISIONAL),
    ):
        yield _trial(f"Births, `{name}`", against, _quoted(cases, "birth", name), _TFR_LEVELS, 1960, margins, tfr)


def _of_modelled_births(home, published):
    registered = "SELECT population, year, adjusted AS true FROM headline WHERE event = 'birth' AND quality <> 'poor'"
    truths = {
        "HFD's adjusted TFR": back_tests.hfds_adjusted(published).rename({"published": "true"}),
        "The figure from registered rates": query(home, f"{registered} AND source <> 'wpp' AND adjusted > 0"),
    }
    rows = pl.concat(
        back_tests.birth_tables(home, "wpp", grouped).period().with_columns(input=_input("wpp", grouped))
        for grouped in (False, True)
    )
    rows = rows.with_columns(
        pl.col("flags") + ",modelled", years_after=year.max() - year, years_since_start=year - year.min()
    )
    for against, truth in truths.items():
        cases = _quoted(rows.join(truth, ["population", "year"]), "birth", "estimate_smooth")
        margins = ranges.SMOOTH, pl.col("years_after"), true / ours - 1
        yield _trial("Births, `estimate_smooth`", against, cases, _TFR_LEVELS[:-1], 1960, *margins)


def _of_deaths(home, populations):
    history = pl.col("history_years")
    for source, words, margins in (
        ("hmd", "registered", ranges.REGISTERED_LIFE),
        ("wpp", "modelled", ranges.MODELLED_LIFE),
    ):
        rows = pl.concat(
            back_tests.shortened_series(home, source, grouped, populations).with_columns(input=_input(source, grouped))
            for grouped in (False, True)
        )
        cases = _quoted(rows, "death", "estimate")
        yield _trial(
            f"Deaths, `estimate`, {words}", "The same series at full length", cases, _E0_LEVELS, 1900, margins, history
        )

    rows = back_tests.modelled_beside_registered(home).with_columns(input=_input("wpp"))
    is_long = pl.col("e0_adj").is_not_null()
    cases = pl.concat([_quoted(rows, "death", "cohort_history"), _quoted(rows.filter(~is_long), "death", "estimate")])
    is_held_anyway = (true - ours).abs() <= ranges.in_band(history, ranges.MODELLED_LIFE).above
    at_least = {0: (ranges.MODELLED_LIFE_AT_LEAST,) * 2}
    needed = pl.when(is_held_anyway).then(0.0).otherwise(true - ours)
    short = _quoted(back_tests.short_beside_modelled(home).with_columns(input=_input("hmd")), "death", "estimate")
    short = _trial(
        "Deaths, `estimate`, registered", "The UN's tempo effect", short, [0], 2000, ranges.REGISTERED_LIFE, history
    )
    # Its margins were fitted elsewhere.
    yield replace(short, margins=None)
    yield _trial("Deaths, modelled", "HMD's `e0_adj`", cases, [0, 80], 1950, at_least, None, needed)


def only(name, rows):
    """A way to read tables that has these rows in one, and none in the others."""
    return lambda asked: rows if asked == name else pl.DataFrame(schema=schema_of(TABLES[asked]))


def _quoted_cohorts(rows, event="birth"):
    """Rows of `fertility_cohort` that have a `true` value, as `headline_cohort` would give them."""
    table = pl.concat([only("", None)("fertility_cohort"), rows], how="diagonal_relaxed")
    quoted = cohorts_by_source(only("fertility_cohort", table), qualities_under, 25).filter(event=event)
    rows = rows.with_columns(*quoted.select("low", "high", "quality", ours="value"))
    return rows.filter(pl.col("quality") != "poor").drop_nulls("low").with_columns(level="tfr")


def _of_cohorts(home):
    seen_to = pl.col("observed_to_age")

    def cases(source, truth, in_groups=False):
        rows = back_tests.completions(home, source, truth, in_groups).filter(seen_to < 50)
        return _quoted_cohorts(rows).with_columns(input=_input(source, in_groups))

    single, grouped = pl.concat([cases("hfd", "hfd"), cases("eurostat", "eurostat")]), cases("hfd", "hfd", True)
    of_model, within_model = pl.concat([cases("wpp", "hfd"), cases("wpp", "hfd", True)]), cases("wpp", "wpp")
    by_age = {age: (share, share) for age, share in unfinished_cohorts.MARGINS.items()}
    needed = (((true - ours).abs() - unfinished_cohorts.LEAST_MARGIN).clip(0) / pl.col("to_come")).fill_nan(0)
    beyond_forecast = ((true - ours).abs() - (pl.col("cfr_completed_high") - ours)).clip(0)
    registered, modelled, usual = "Unfinished cohorts, registered", "Unfinished cohorts, modelled", _COHORT_LEVELS[:3]
    grouping, modelling = ({0: (m, m)} for m in (ranges.GROUPED_COHORT_BESIDES, ranges.MODELLED_COHORT_BESIDES))
    yield _trial(registered, "What they came to", single, usual, 1960, by_age, seen_to, needed)
    yield _trial(
        f"{registered}, in age groups", "What they came to", grouped, usual, 1960, grouping, None, beyond_forecast
    )
    yield _trial(modelled, "What they came to in HFD", of_model, usual, 1970, modelling, None, beyond_forecast)
    yield _trial(modelled, "What they came to in the model", within_model, _COHORT_LEVELS, 1960)
    finished = _quoted_cohorts(back_tests.finished_modelled_cohorts(home)).with_columns(input=_input("wpp"))
    yield _trial("Finished cohorts, modelled", "HFD's", finished, usual, 1980, modelling)


def in_synthetic_regions(count):
    """Each method's figures for small regions whose timing is steady, with the poor ones."""
    births = noisy_regions(count)
    pooled = births.group_by("population", "year", "age").agg(pl.col("events").sum(), pl.col("exposure").first())
    for rows in (births, pooled):
        table = indicators.fertility_period(rows).with_columns(source=pl.lit("user"))
        figures = (
            figures_by_source(only("fertility_period", table), qualities_under, 25)
            .filter(event="birth")
            .drop_nulls("adjusted")
        )
        yield figures.with_columns(without="observed", ours="adjusted", true=REGIONS_QUANTUM)


def _of_chance():
    rows = pl.concat(in_synthetic_regions(300)).drop_nulls("low").with_columns(input="method", level=0)
    for method, is_own in {
        "Births, `by_order`": pl.col("method") == "by_order",
        "Births, the other methods with counts": pl.col("method") != "by_order",
    }.items():
        yield _trial(method, "The truth in small synthetic regions", rows.filter(is_own), [0], 2000)


def _of_change(title, against, ours_by_year, effects):
    """Timing's part between all years that lie 5 to 30 apart, in windows of 3. The range leaves out chance."""
    three = pl.concat(effects.with_columns(year + offset) for offset in (-1, 0, 1)).group_by("population", "year")
    three = three.agg(true.mean(), years=true.count()).filter(years=3)
    years = ours_by_year.join(three, ["population", "year"]).with_columns(
        ours=pl.col("observed") - pl.col("adjusted"), margin=ranges.margin_of_tempo_effect(pl.lit(0.0), 3)
    )
    pairs = years.join(years, ["source", "population"], suffix="_before")
    pairs = pairs.filter((year - pl.col("year_before")).is_between(5, 30))
    timing, margin = ours - pl.col("ours_before"), (pl.col("margin") ** 2 + pl.col("margin_before") ** 2).sqrt()
    cases = pairs.with_columns(
        ours=timing, true=true - pl.col("true_before"), low=timing - margin, high=timing + margin, without=0.0
    )
    return _trial(f"Timing in a change, `{title}`", against, cases.with_columns(input="source"), [0], 1980)


def changes_in_timing(home, published):
    """The last is against TFRp*, which is another measure, and no truth that the range promises to hold."""
    of_hfd = query(home, "FROM fertility_period WHERE source = 'hfd' AND birth_order = 'all'")
    of_hfd = of_hfd.join(back_tests.hfds_adjusted(published), ["population", "year"], "left")
    rows = query(home, "FROM timing WHERE event = 'birth' AND birth_order = 'all' AND window_years = 3")
    for source, method, column, against in (
        ("hfd", "estimate", "published", "HFD's adjusted TFR"),
        ("wpp", "estimate_smooth", "published", "HFD's adjusted TFR"),
        ("hfd", "by_order", "tfr_kp", "Kohler–Philipov"),
        ("hfd", "by_order", "tfrp_adj", "TFRp*"),
    ):
        effects = of_hfd.select("population", "year", true=pl.col("tfr") - pl.col(column))
        yield _of_change(method, against, rows.filter(source=source, method=method), effects)


def all_trials(home, published, long_series=None):
    """`long_series` limits the populations whose deaths are cut short, which takes the longest."""
    by_order, with_counts = _of_chance()
    provisional, estimate, latest = _of_registered_births(home, published)
    smooth, smooth_beside_registered = _of_modelled_births(home, published)
    short_life, short_modelled_life, short_life_beside_modelled, modelled_life = _of_deaths(home, long_series)
    cohorts, grouped_cohorts, modelled_cohorts, *more_cohorts = _of_cohorts(home)
    mothers, grouped_mothers = _of_mothers(home)
    main = [
        by_order,
        provisional,
        estimate,
        latest,
        smooth,
        short_life,
        modelled_life,
        cohorts,
        modelled_cohorts,
        mothers,
    ]
    others = [
        *_of_single_years(home, published),
        *_of_short_runs(home, published),
        short_life_beside_modelled,
        grouped_mothers,
    ]
    others += [
        *_of_revisions(home),
        with_counts,
        smooth_beside_registered,
        short_modelled_life,
        grouped_cohorts,
        *more_cohorts,
    ]
    *changes, _ = changes_in_timing(home, published)
    return [*(replace(trial, is_main=True) for trial in main), *others, *changes]
