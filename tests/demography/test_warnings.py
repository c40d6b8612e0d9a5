"""Each warning and each null, on synthetic schedules that call for it and on ones that do not."""

import numpy as np
import polars as pl
import pytest
from models import births, deaths, gompertz, normal, shifting, surface, with_counts
from pytest import approx
from tempo_atlas import indicators as tempo

WIDE, YEARS = range(0, 90), range(2000, 2010)
year, age = pl.col("year"), pl.col("age")


def years_with(table, name, **key):
    rows = table.filter(pl.col("flags").str.split(",").list.contains(name), **key)
    return rows["year"].to_list()


def orders(rates, years=YEARS):
    return pl.concat(surface(rate, years, WIDE, birth_order=order) for order, rate in rates.items())


def test_a_step_in_the_mean_age_marks_every_year_that_it_can_reach():
    table = tempo.fertility_period(surface(lambda t, x: normal(x, 28 + 0.5 * (t >= 5), 4), YEARS, WIDE))
    assert years_with(table, "age_jump") == [2003, 2004, 2005, 2006]


def test_a_flag_on_an_input_reaches_every_year_whose_rate_uses_it():
    flagged = births(years=YEARS).with_columns(flags=pl.when(year=2005).then(pl.lit("break")))
    assert years_with(tempo.fertility_period(flagged), "break", birth_order="all") == [2004, 2005, 2006, 2009]
    flagged = deaths(years=range(1950, 2010)).with_columns(flags=pl.when(year=2005).then(pl.lit("break")))
    assert years_with(tempo.mortality_period(flagged), "break", from_age=50) == [2004, 2005, 2006]


@pytest.mark.parametrize(("order", "quantum", "reaches"), [("2", 0.001, True), ("3+", 0.001, False), ("3+", 0.3, True)])
def test_a_warning_reaches_the_total_from_a_low_order_or_a_weighty_one(order, quantum, reaches):
    rates = {name: shifting(0.8, 28, 0) for name in ("1", "2", "3+")} | {order: shifting(quantum, 28, 0.6)}
    table = tempo.fertility_period(orders(rates, range(2000, 2003)))
    assert 2001 in years_with(table, "unstable", birth_order=order)
    assert (2001 in years_with(table, "unstable", birth_order="all")) == reaches


@pytest.mark.parametrize(("quantum", "flagged"), [(1.1, list(YEARS[1:])), (0.99, [])])
def test_more_than_one_first_event_a_person(quantum, flagged):
    rates = orders({"1": shifting(quantum, 25, 0.2), "2+": shifting(1.3, 30, 0.2)})
    assert years_with(tempo.fertility_period(rates), "above_one", birth_order="all") == flagged
    assert years_with(tempo.fertility_period(rates), "above_one", birth_order="2+") == []
    assert years_with(tempo.marriage_period(rates.filter(birth_order="1")), "above_one") == flagged


def test_nobody_is_less_than_childless():
    cohorts = tempo.fertility_cohort(orders({"1": shifting(1.1, 28, 0)}, range(1950, 2000))).drop_nulls("cfr")
    assert (cohorts["childless"].count(), cohorts["flags"].str.contains("above_one").all()) == (0, True)


def test_the_provisional_rate_looks_four_years_back_and_is_flagged_like_any():
    means = np.array([20, 28, 28.1, 28.2, 28.3, 29.1])
    last = tempo.fertility_period(orders({"1": lambda t, x: 0.3 * normal(x, means[t], 3)}, range(2000, 2006))).row(
        -1, named=True
    )
    assert last["tfr_adj_provisional"] == approx(0.3 / (1 - 0.7 * 0.8 - 0.3 * 1.1 / 4))
    assert "unstable" in last["flags"]


def test_a_changing_mix_of_orders_is_told_from_timing():
    rates = {"1": shifting(0.9, 25, 0.1), "2+": lambda t, x: (2 - 0.1 * t) * normal(x, 32 + 0.1 * t, 3)}
    row = tempo.fertility_period(orders(rates)).filter(birth_order="all", year=2005).row(0, named=True)
    share = {t: (2 - 0.1 * t) / (2.81 - 0.1 * t) for t in (4, 6)}
    assert (row["tempo_rate_timing"], row["tempo_rate_mix"]) == approx((0.1, 7 * (share[6] - share[4]) / 2))


def test_a_large_pooled_adjustment_is_flagged_and_an_age_beyond_childbearing_is_null():
    row = tempo.fertility_period(surface(shifting(2, 34, 0.45), YEARS, WIDE)).row(5, named=True)
    assert (row["mean_age_shifting"], row["flags"]) == (
        None,
        "implausible_shifting,large_effect,large_pooled,short_run",
    )


@pytest.mark.parametrize(("missing", "filled"), [(age > 44, True), (age < 20, False), (age == 30, False)])
def test_a_thin_tail_is_filled_from_the_years_beside_it(missing, filled):
    rates = surface(shifting(2, 29, 0, sd=5), range(2000, 2003), range(15, 50))
    row = tempo.fertility_period(rates.filter(~(missing & (year == 2001)))).row(1, named=True)
    whole = rates.filter(year=2001)["rate"].sum()
    assert (row["tfr"], row["flags"]) == (
        (approx(whole), "short_run,tail_filled") if filled else (None, "missing_rates")
    )


def test_keilmans_series_translates_the_spread_of_ages():
    """Under a period shift of r, a cohort's schedule is stretched by 1/(1 − r)."""
    estimates = tempo.translation(surface(shifting(2, 25, 0.05), range(1950, 2030), WIDE))
    row = estimates.filter(method="keilman_series", direction="period_to_cohort", measure="sd_age", cohort=1960)
    assert row.select("estimate", "observed").row(0) == approx((3 / 0.95, 3 / 0.95), abs=0.002)


def test_methods_are_scored_on_common_cohorts_and_by_what_they_see():
    def scores(years):
        table = tempo.method_scores(births(years=years, pace=0.1))
        return {
            row["method"]: row
            for row in table.filter(birth_order="all", direction="period_to_cohort", measure="quantum").rows(named=True)
        }

    long, short = scores(range(1930, 2010)), scores(range(1970, 2007))
    assert len({row["cohorts"] for row in long.values()}) > 1
    assert {row["common_cohorts"] for row in long.values()} == {min(row["cohorts"] for row in long.values())}
    assert (long["zeng_land"]["information"], long["bongaarts_feeney"]["information"]) == ("rates", "birth_orders")
    assert long["unadjusted"]["common_abs_error"] == approx(0.2, abs=0.001)
    assert (long["zeng_land"]["flags"], short["zeng_land"]["flags"]) == ("", "few_cohorts")


def test_a_war_is_a_shock_and_steady_gains_are_none():
    rates = deaths(years=range(1880, 2000), pace=0.3)
    assert years_with(tempo.life_expectancy(rates), "shock") == []
    war = rates.with_columns(pl.col("events") + pl.when(year.is_between(1985, 1988), age > 18).then(900).otherwise(0))
    table, period = tempo.life_expectancy(war), tempo.mortality_period(war).filter(from_age=30)
    assert years_with(table, "shock") == years_with(period, "shock") == [1985, 1986, 1987, 1988]
    assert years_with(table, "after_shock") == list(range(1989, 1999))
    assert years_with(table, "short_history") == list(range(1880, 1950))
    erratic = period.filter(pl.col("flags").str.contains("erratic_rate"))
    assert (erratic.height > 0, erratic["e_adj_rate"].count(), erratic["tmr_adj"].count()) == (True, 0, 0)


def test_only_those_who_reach_30_gain_the_gompertz_effect():
    rates = surface(lambda t, x: np.where(x > 30, 0.85 * gompertz(x - 0.15 * t), 0.02), range(2000, 2030), range(111))
    last = tempo.life_expectancy(rates).row(-1, named=True)
    assert (last["e0"] - last["e0_adj_gompertz"]) / last["tempo_effect_gompertz"] == approx(np.exp(-0.6), abs=0.001)


def test_under_a_pure_shift_the_adjusted_tmr_is_one_and_the_lagged_cohort_is_cal():
    rates = surface(lambda t, x: 0.9 * gompertz(1.3 * (x - 0.1 * t) - 20), range(1900, 2060), range(111))
    row = tempo.mortality_period(rates).filter(from_age=30, year=2010).row(0, named=True)
    assert (row["tmr_adj"], row["lagged_cohort_e"]) == (approx(1, abs=0.002), approx(row["cal"], abs=0.06))
    assert (row["alt_postponed"], row["alt_preponed"]) == approx((row["alt"], 0), abs=1e-6)


@pytest.mark.parametrize(("order", "is_thin"), [("2", False), ("3+", True)])
def test_only_an_order_above_two_leaves_the_estimate_to_stand_in(order, is_thin):
    rates = {name: shifting(0.8, 28, 0) for name in ("1", "2", "3+")} | {order: shifting(0.1, 28, 0.6)}
    table = tempo.fertility_period(orders(rates, range(2000, 2003)))
    assert 2001 in years_with(table, "unstable", birth_order="all")
    assert (2001 in years_with(table, "thin_high_order", birth_order="all")) == is_thin


@pytest.mark.parametrize(("rise", "flagged"), [(1, []), (1.04, []), (1.08, [2010]), (1.5, [])])
def test_a_setback_is_a_fall_of_over_half_a_year_that_is_no_shock(rise, flagged):
    """Under Gompertz's law, life expectancy falls by ln(rise) / 0.0855: by 0.46, 0.90 and 4.7 years."""
    rates = surface(lambda t, x: gompertz(x) * np.where(t == 10, rise, 1), range(2000, 2020), range(111), sex="male")
    assert years_with(tempo.life_expectancy(rates), "setback") == flagged


@pytest.mark.parametrize(
    ("left", "at", "people", "flagged"),
    [(0.3, 10, 1e7, [2010]), (0.35, 10, 1e7, []), (0.1, 7, 1e7, [2007]), (0.1, 6, 1e7, []), (0.1, 10, 500, [])],
)
def test_collapsed_ages_need_a_fall_to_a_third_five_earlier_years_and_more_than_chance(left, at, people, flagged):
    def rate(t, x):
        return gompertz(x) * np.where((t == at) & (x > 15) & (x < 40), left, 1)

    frame = with_counts(surface(rate, range(2000, 2012), range(111), sex="male"), people)
    assert years_with(tempo.life_expectancy(frame), "collapsed_ages") == flagged
