"""The estimates that the headline takes, its choice among sources, and what it promises of ranges and quality."""

import numpy as np
import polars as pl
import pytest
from cross_validation import Trial
from models import REGIONS_QUANTUM, births, deaths, gompertz, noisy_regions, normal, shifting, surface, with_counts
from pytest import approx
from range_trials import in_synthetic_regions, only
from tempo_atlas import indicators as tempo
from tempo_atlas.demography.all_tables import event_tables
from tempo_atlas.demography.events.kinds import BIRTH
from tempo_atlas.demography.headline_figures.best_cohorts import best_cohorts, cohorts_by_source
from tempo_atlas.demography.headline_figures.best_figures import best_of, figures_by_source
from tempo_atlas.indicators.frames import Frame
from tempo_atlas.reports.sentences import WHY_POOR
from tempo_atlas.schemas.flag_meanings import FLAG_MEANINGS, qualities_under
from tempo_atlas.schemas.publishers import SOURCE_RANKS

AGES, YEARS = range(12, 56), range(2000, 2012)
year = pl.col("year")


def flagged(table, name):
    return table.filter(pl.col("flags").str.split(",").list.contains(name))["year"].to_list()


def quoted(name, table, flags="", event=None):
    rows = table.with_columns(pl.col("flags") + f",{flags}", source=pl.lit("user"), population=pl.lit("Alpha"))
    figures = figures_by_source(only(name, rows), qualities_under, 25)
    return figures.filter(pl.col("event") == event if event else pl.col("event") != "first_birth").sort("year")


def test_the_smooth_estimate_recovers_a_steady_shift_and_needs_four_years():
    steady = tempo.fertility_period(surface(shifting(1.8, 22, 0.1), range(1950, 2020), AGES))
    assert steady.filter(year > 2000)["tfr_adj_estimate_smooth"].to_list() == approx([1.8] * 19, abs=1e-3)
    short = (tempo.fertility_period(surface(shifting(1.8, 28, 0), range(n), AGES)) for n in (3, 4))
    assert [table["tfr_adj_estimate_smooth"].count() for table in short] == [0, 4]


def test_the_smooth_estimate_spreads_one_step_over_six_years_by_its_weights():
    # So few births that the earlier ones add nothing to the mean age.
    table = tempo.fertility_period(surface(lambda t, x: 1e-6 * normal(x, 28 + 0.35 * (t >= 6), 3), YEARS, AGES))
    rates = 1 - table["tfr"] / table["tfr_adj_estimate_smooth"]
    assert rates.to_list() == approx([0.35 * w / 14 for w in (0, 0, 0, 1, 2, 4, 4, 2, 1, 0, 0, 0)], abs=1e-5)
    # With weight w the scatter is 2 × 0.35 × w(1 − w), which is above 0.05 from 2/14 on.
    assert flagged(table, "uneven_timing") == [2004, 2005, 2006, 2007]


def test_a_fast_fall_in_family_size_is_flagged():
    falling = surface(lambda t, x: np.minimum(3.9, 7.9 - 0.1 * t) * normal(x, 28, 5), range(1950, 2015), AGES)
    years = flagged(tempo.fertility_period(falling), "fast_decline")
    assert (2010 in years, 1985 in years) == (True, False)


def test_a_runs_first_ten_years_are_flagged_and_reach_further_up():
    table = tempo.fertility_period(surface(shifting(1.8, 25, 0.1), range(2000, 2020), AGES))
    figures = quoted("fertility_period", table).filter(method="estimate")
    assert flagged(table, "short_run") == list(range(2000, 2010))
    assert (figures["high"] - figures["adjusted"]).to_list() == approx([0.25] * 4 + [0.18] * 5 + [0.11] * 9)


@pytest.mark.parametrize(("gap", "is_carried"), [(5, True), (6, False)])
def test_what_cohorts_have_had_is_carried_across_a_short_gap(gap, is_carried):
    # Each age's rate falls in a straight line, so interpolation gives the missing years exactly.
    rates = surface(lambda t, x: (2.5 - 0.03 * t) * normal(x, 28, 5), range(1980, 2015), AGES)
    whole, broken = (
        tempo.fertility_period(rows).filter(year > 2006)
        for rows in (rates, rates.filter(~year.is_between(2006 - gap, 2005)))
    )
    is_same = broken["tfr_adj_estimate"].head(7).to_list() == approx(whole["tfr_adj_estimate"].head(7).to_list())
    assert (is_same, flagged(broken, "short_run") == []) == (is_carried, is_carried)


def test_a_model_that_holds_the_ages_fixed_has_no_timing_to_measure():
    # The changes into the years up to 2006 are 0.1, and the others nothing.
    rates = surface(lambda t, x: 1.5 * normal(x, 27 + 0.1 * np.minimum(np.floor(t), 6), 3), range(2000, 2014), AGES)
    lexis = Frame(rates, "birth", ()).computed(lambda lexis: lexis).with_columns(source=pl.lit("model"))
    modelled, registered = (event_tables(lexis.lazy(), BIRTH, [], models).period() for models in (["model"], []))
    assert (flagged(modelled, "fixed_pattern"), flagged(registered, "fixed_pattern")) == (list(range(2006, 2014)), [])


def test_a_smooth_estimate_needs_two_sound_years_beside_it_and_ten_thousand_people():
    table = tempo.fertility_period(surface(shifting(1.8, 25, 0.1), YEARS, AGES))
    table = table.with_columns(
        pl.col("flags") + pl.when(year.is_in([2002, 2006])).then(pl.lit(",fixed_pattern")).otherwise(pl.lit(""))
    )
    table = table.with_columns(pl.col("flags") + ",modelled", source=pl.lit("wpp"), population=pl.lit("Alpha"))
    for people, poor in ((10_000, [2000, 2001, 2002, 2006]), (None, [2000, 2001, 2002, 2006]), (9900, list(YEARS))):
        place = pl.DataFrame(
            {"source": "wpp", "population": "Alpha", "name": "A", "people": pl.Series([people], dtype=pl.Int32)}
        )
        read = lambda name, place=place: place if name == "populations" else only("fertility_period", table)(name)  # noqa: E731
        figures = figures_by_source(read, qualities_under, 25)
        assert (
            figures.filter(quality="poor")["year"].to_list()
            == figures.filter(pl.col("low").is_null())["year"].to_list()
            == poor
        )
        assert (figures["adjusted_ma5"] == figures["adjusted"]).all()


def test_the_five_year_mean_leaves_out_no_year_and_takes_in_no_poor_one():
    table = tempo.fertility_period(births(years=range(2000, 2016)))
    table = table.with_columns(
        tfr_adj=year / 1000, flags=pl.when(year == 2010).then(pl.lit("age_jump")).otherwise(pl.lit(""))
    )
    figures = quoted("fertility_period", table.filter(year != 2001)).drop_nulls("adjusted_ma5")
    assert figures["year"].to_list() == [2004, 2005, 2006, 2007, 2013]
    assert figures["adjusted_ma5"].to_list() == approx(figures["adjusted"].to_list())
    margin = ((1.645 * table.filter(birth_order="all", year=2004)["tfr_adj_se"][0]) ** 2 + (0.05 * 2.004) ** 2) ** 0.5
    assert figures["high"][0] - 2.004 == approx(margin, abs=1e-4)


@pytest.mark.parametrize(("mothers", "quality"), [(0.85, "caution"), (1.02, "poor")])
def test_first_births_give_the_share_of_mothers_and_above_one_is_poor(mothers, quality):
    orders = {"1": shifting(mothers, 29, 0, 4), "2+": shifting(1, 32, 0, 4)}
    rates = pl.concat(surface(rate, range(1980, 2020), AGES, birth_order=order) for order, rate in orders.items())
    counts = with_counts(rates, people=100)
    years = quoted("fertility_period", tempo.fertility_period(counts), event="first_birth").filter(year=2000)
    assert years.select("observed", "adjusted", "mean_age").row(0) == approx((mothers, mothers, 29), abs=1e-3)
    assert ("above_one" in years["flags"][0]) == (mothers > 1)
    table = tempo.fertility_cohort(counts).with_columns(source=pl.lit("user"), population=pl.lit("Alpha"))
    young = cohorts_by_source(only("fertility_cohort", table), qualities_under, 25).filter(event="first_birth").tail(1)
    assert young.select("cohort", "observed_to_age", "quality").row(0) == (1989, 30, quality)
    assert young["value"][0] == approx(mothers, abs=1e-3)
    assert young["low"][0] < mothers < young["high"][0] <= 1 if mothers < 1 else young["low"][0] is None


def test_modelled_rates_take_the_smooth_estimate_with_a_wider_range_at_their_end():
    table = tempo.fertility_period(surface(shifting(1.8, 28, 0), range(1990, 2012), AGES))
    rows = quoted("fertility_period", table, "modelled").filter(year >= 2000)
    assert set(rows["method"]) == {"estimate_smooth"}
    assert (rows["high"] / rows["adjusted"]).to_list() == approx([1.11] * 8 + [1.14] * 4)


@pytest.mark.parametrize("flag", ["partial_ages", "no_outer_ages", "high_fertility"])
def test_an_untested_or_poor_estimate_has_no_range(flag):
    table = tempo.fertility_period(surface(shifting(1.8, 28, 0), range(1945, 1955), AGES))
    assert quoted("fertility_period", table).drop_nulls("low")["year"].to_list() == list(range(1950, 1955))
    assert quoted("fertility_period", table, flag)["low"].count() == 0


def test_the_estimate_of_life_expectancy_is_the_long_series_figure_where_the_past_fell_as_it_assumes():
    def rates(first):
        return surface(lambda t, x: gompertz(x) * np.exp(-0.01 * (t + first - 2000)), range(first, 2010), range(111))

    long, short = (tempo.life_expectancy(rates(first)).filter(year >= 2000) for first in (1900, 2000))
    assert (short["e0_adj"].count(), (long["e0"] - long["e0_adj"]).min() > 1) == (0, True)
    assert short["e0_adj_estimate"].to_list() == approx(long["e0_adj"].to_list(), abs=0.001)
    assert tempo.life_expectancy(rates(2006))["e0_adj_estimate"].count() == 0


def test_the_range_of_life_expectancy_narrows_with_history_but_not_below_a_models_own_error():
    table = tempo.life_expectancy(deaths(years=range(1940, 2015)))
    registered, modelled = (
        quoted("life_expectancy", table, flag).with_columns(reach=pl.col("high") - pl.col("adjusted"))
        for flag in ("", "modelled")
    )
    assert registered["method"].to_list() == modelled["method"].to_list() == ["estimate"] * 70 + ["cohort_history"] * 5
    assert registered["reach"].drop_nulls().round(6).is_sorted(descending=True)
    assert (registered["reach"].count(), modelled["reach"].count(), modelled["reach"].min() >= 0.4) == (70, 75, True)


def test_deaths_among_the_young_are_no_shift_and_too_few_deaths_leave_no_range():
    rates = deaths(years=range(1980, 2010))
    is_struck = pl.col("age").is_between(30, 45) & (year > 1990)
    epidemic = rates.with_columns(pl.col("events") + pl.when(is_struck).then(100 * (year - 1990)).otherwise(0))
    assert (
        flagged(tempo.life_expectancy(rates), "not_a_shift"),
        2005 in flagged(tempo.life_expectancy(epidemic), "not_a_shift"),
    ) == ([], True)
    village = tempo.life_expectancy(deaths(years=range(1980, 2010), people=300).with_columns(pl.col("events").round()))
    assert (len(flagged(village, "few_deaths")), quoted("life_expectancy", village)["low"].count()) == (30, 0)


def test_a_deep_fall_is_a_shock_even_among_wild_years():
    wild = pl.when(year=2000).then(3.0).otherwise(1 + 0.4 * (year % 2))
    rates = deaths(years=range(1990, 2010), pace=0).with_columns(pl.col("events") * wild)
    assert flagged(tempo.life_expectancy(rates), "shock") == [2000]


def test_warnings_allow_for_chance_and_ranges_take_it_in():
    for figures in in_synthetic_regions(60):
        assert (figures["quality"] == "poor").mean() < 0.02
        assert figures.select(pl.lit(REGIONS_QUANTUM).is_between("low", "high").mean()).item() > 0.87


def test_a_figure_that_chance_decides_is_poor_and_keeps_the_range_of_chance():
    rows = quoted("fertility_period", tempo.fertility_period(noisy_regions(1, women=(60, 61)))).filter(
        method="by_order"
    )
    assert (set(rows["quality"]), rows["low"].null_count()) == ({"poor"}, 0)


def test_the_standard_error_of_the_provisional_figure_is_its_spread_over_many_regions():
    table = tempo.fertility_period(noisy_regions(400, range(2000, 2006), (10_000, 10_001))).filter(
        birth_order="all", year=2005
    )
    assert table["tfr_adj_provisional_se"].mean() == approx(table["tfr_adj_provisional"].std(), rel=0.1)


def winners(event, time, offered, choose, *columns):
    rows = [("SWE", event, "female", when, *row) for when, own in enumerate(offered) for row in own]
    figures = pl.DataFrame(rows, ["population", "event", "sex", time, "source", *columns], orient="row")
    flags = pl.when(source="wpp").then(pl.lit("modelled")).otherwise(pl.lit(""))
    return choose(figures.with_columns(flags=flags), SOURCE_RANKS)["source"].to_list()


def test_the_method_goes_before_the_source_and_a_user_goes_last():
    offered = [
        [("wpp", 2, 0), ("hfc", 0, 0), ("hfd", 2, 0)],
        [("wpp", 2, 0), ("hfc", 2, 0), ("eurostat", 2, 0)],
        [("user", 0, 0), ("wpp", 4, 0)],
        [("user", 4, 0)],
        [("eurostat", 5, 0), ("wpp", 4, 0)],
    ]
    assert winners("birth", "year", offered, best_of, "rank", "history_years") == [
        "hfc",
        "eurostat",
        "wpp",
        "user",
        "wpp",
    ]


def test_registered_deaths_go_before_modelled_ones_unless_their_series_is_much_shorter():
    offered = [
        [("eurostat", 1, 20), ("wpp", 0, 72)],
        [("eurostat", 1, 19), ("wpp", 0, 72)],
        [("hmd", 1, 10), ("wpp", 1, 29)],
        [("hmd", 1, 10), ("wpp", 1, 30)],
        [("hmd", 1, 10), ("eurostat", 1, 25), ("wpp", 1, 30)],
    ]
    chosen = winners("death", "year", offered, best_of, "rank", "history_years")
    assert chosen == ["eurostat", "wpp", "hmd", "wpp", "eurostat"]


def test_a_cohort_comes_from_the_source_that_saw_most_of_it():
    offered = [
        [("hfd", 35), ("eurostat", 36)],
        [("hfd", 35), ("wpp", 40)],
        [("hfd", 35), ("wpp", 41)],
        [("user", 50), ("wpp", 30)],
    ]
    assert winners("birth", "cohort", offered, best_cohorts, "observed_to_age") == ["eurostat", "hfd", "wpp", "wpp"]


def test_a_young_cohort_is_a_poor_forecast_only_at_high_fertility():
    for quantum, poor in ((3.9, []), (4.1, [34, 33, 32, 31, 30])):
        table = tempo.fertility_cohort(surface(shifting(quantum, 28, 0), range(1980, 2020), AGES))
        assert table.filter(pl.col("flags").str.contains("early_forecast"))["observed_to_age"].to_list() == poor


def test_split_cells_put_a_cohorts_life_expectancy_in_doubt_but_not_its_children():
    of_deaths = tempo.mortality_cohort(deaths(years=range(1890, 2010)))
    of_births = tempo.fertility_cohort(surface(shifting(1.8, 28, 0), range(1950, 2020), AGES)).drop_nulls("cfr")

    def quality(name, table, flags):
        rows = table.with_columns(source=pl.lit("user"), population=pl.lit("Alpha"), flags=pl.lit(flags))
        return set(cohorts_by_source(only(name, rows), qualities_under, 25)["quality"])

    assert quality("mortality_cohort", of_deaths, "split_cells") == {"caution"}
    assert quality("mortality_cohort", of_deaths, "") == {"good"}
    assert quality("fertility_cohort", of_births, "split_cells") == {"good"}


def test_every_flag_that_makes_a_figure_poor_has_plain_words():
    assert set(WHY_POOR) == {name for name, flag in FLAG_MEANINGS.items() if flag.quality == "poor"}


def trial(margin, spread_of_last_country=1):
    """Normal errors in twelve countries, of which the last has a decade to itself."""
    random, country = np.random.default_rng(0), np.repeat(range(12), 500)
    errors = random.normal(size=country.size) * np.where(country == 11, spread_of_last_country, 1)
    cases = pl.DataFrame({"population": [f"{n:03}" for n in country], "decade": country // 11, "true": errors})
    cases = cases.with_columns(needed="true", low=-margin, high=margin, level=0, input=0, band=0)
    return Trial("Method", "truth", cases, {0: (margin, margin)})


def test_validation_passes_a_true_range_and_fails_one_that_is_too_narrow_or_fits_only_its_own_countries():
    assert (trial(1.7).fitted[0], list(trial(1.7).shortfalls())) == (approx([1.645] * 2, abs=0.05), [])
    assert {"as published" in words or "the fit needs" in words for words in trial(1.3).shortfalls()} == {True}
    (shortfall,) = trial(5, spread_of_last_country=2).shortfalls()
    assert "on countries left out" in shortfall
