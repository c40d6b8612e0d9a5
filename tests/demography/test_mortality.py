"""Closed forms and properties of deaths, and life tables on awkward data."""

import gc

import numpy as np
import polars as pl
import pytest
from models import GOMPERTZ_SLOPE, deaths, gompertz, kannisto, life_expectancy_under, surface
from pytest import approx
from tempo_atlas import indicators as tempo
from tempo_atlas.demography.mortality.kannisto import fit_kannisto
from tempo_atlas.demography.mortality.longevity import MortalityTables
from tempo_atlas.demography.tempo import under_continuing_shift

age, events, exposure = pl.col("age"), pl.col("events"), pl.col("exposure")
STATIONARY = deaths(years=[2000], pace=0)
TRUE_E0 = life_expectancy_under(kannisto)


def test_rodriguez_gompertz_case():
    rates = surface(lambda t, x: gompertz(x) * (x > 30) * np.where(t < 90, 1, 0.8), range(1900, 2080), range(111))
    years = tempo.mortality_period(rates).filter(from_age=30).select("year", pl.col("e", "cal", "mad", "e_adj") + 30)
    assert years.filter(year=1985).row(0)[1:] == approx([78.45] * 4, abs=0.01)
    _, e, *others = years.filter(year=1990).row(0)
    assert e == approx(80.97, abs=0.01)
    assert max(others) < 78.6
    assert max(years.filter(year=2010).row(0)[2:]) < 80.7
    assert years.filter(year=2055).row(0)[1:] == approx([80.97] * 4, abs=0.05)


def test_under_a_pure_shift_three_measures_agree():
    rates = surface(lambda t, x: 0.9 * gompertz(1.3 * (x - 0.1 * t) - 20), range(1900, 2020), range(111))
    year = tempo.mortality_period(rates).filter(from_age=0, year=2010).row(0, named=True)
    assert (year["tmr"], year["tempo_rate"]) == approx((0.9, 0.1), abs=0.001)
    assert [year["mad"], year["e_adj"], year["e_adj_rate"]] == approx([year["cal"]] * 3, abs=0.06)
    adult = tempo.mortality_period(rates).filter(from_age=30, year=2010).row(0, named=True)
    assert adult["e_shifting"] == approx(adult["cal"] / 0.9, rel=0.001)
    # Rodríguez, eq. 39: the cohort that is dying now has the life expectancy CAL.
    rates = surface(lambda t, x: 0.9 * gompertz(1.3 * (x - 0.1 * t) - 20), range(1900, 2060), range(111))
    lagged = tempo.life_expectancy(rates).filter(year=2010).row(0, named=True)
    assert lagged["lagged_cohort_e0"] == approx(lagged["tcal"], abs=0.06)


def test_life_expectancy_under_a_continuing_shift():
    assert pl.select(under_continuing_shift(pl.lit(77.3), pl.lit(0.1))).item() == approx(85.9, abs=0.05)


def test_the_gompertz_shift_finds_a_known_effect():
    rates = surface(lambda t, x: 0.85 * gompertz(x - 0.15 * t) * (x > 30), range(2000, 2030), range(111))
    years = tempo.life_expectancy(rates)
    assert years["tempo_effect_gompertz"].to_list() == approx([-np.log(0.85) / GOMPERTZ_SLOPE] * 30, abs=0.1)
    assert years["flags"].str.contains("burn_in").to_list() == [True] * 20 + [False] * 10
    assert years["e0_adj"].null_count() == 30


def test_luy_and_wegners_model_population():
    survival = [1, 0.8, 0.7, 0.2, 0]
    schedules = pl.DataFrame(
        {
            "year": [1] * 5 + [2] * 5,
            "age": [*range(5)] * 2,
            "survival": survival * 2,
            "qx": [0.2, 0.125, 5 / 7, 1, 1, 0.18, 0.1125, 9 / 14, 0.9, 1],
        },
        strict=False,
    )
    before, after = tempo.shifted_death_measures(schedules).rows(named=True)
    assert (before["e"], before["tmr"], before["masd_postponed"]) == (approx(2.20), approx(1), None)
    assert [after[name] for name in ("e", "tmr", "cal", "e_delay")] == approx([2.33, 0.9, 2.25, 2.30], abs=0.005)
    for probabilities, name in (("qx", "e"), (pl.lit(1), "e_delay"), (pl.lit(0), "e_optimistic")):
        assert tempo.shifted_death_measures(schedules, probabilities=probabilities)["e_assumed"][1] == approx(
            after[name]
        )


def test_kannisto_finds_the_curve_that_made_the_deaths():
    z, people = np.arange(31) + 0.5, np.full((3, 31), 1000.0)
    rates = np.array([1 / (1 + np.exp(3 - 0.12 * z)), 0.3 - 0.005 * z, 0 * z])
    fit = fit_kannisto(rates * people, people)
    assert (fit.log_level[0], fit.slope[0]) == approx((-3, 0.12))
    assert (fit.on_bound.tolist(), fit.failed.tolist()) == ([False, True, False], [False, False, True])


def _closed_at(open_age):
    """The stationary population, with its oldest ages pooled."""
    rate = events / exposure
    alive = STATIONARY.with_columns(exposure=1e6 * (rate / 2 - rate.cum_sum()).exp(), rate=rate).with_columns(
        events=pl.col("rate") * exposure
    )
    pooled = alive.group_by("year", age.clip(upper_bound=open_age)).agg(events.sum(), exposure.sum())
    return pooled.with_columns(open_age=age == open_age)


def _changed(where, **values):
    return STATIONARY.with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


@pytest.mark.parametrize(
    ("frame", "e0", "within", "flags"),
    [
        (STATIONARY, TRUE_E0, 0.01, ""),
        (_changed(age == 5, events=0), TRUE_E0, 0.01, ""),
        (_changed(age > 100, events=0, exposure=0), TRUE_E0, 0.01, ""),
        (_changed(age == 108, events=3, exposure=0.5), TRUE_E0, 0.01, ""),
        (_closed_at(100), TRUE_E0, 0.01, "extrapolated"),
        (_closed_at(85), TRUE_E0, 0.02, "extrapolated"),
        (_closed_at(80), TRUE_E0, 0.01, "extrapolated,low_open_age"),
        (_closed_at(75), None, 0, "low_open_age"),
        (STATIONARY.select("year", "age", rate=events / exposure), TRUE_E0, 0.01, "rates_only"),
        (
            _closed_at(85).select("year", "age", "open_age", rate=events / exposure),
            TRUE_E0,
            0.02,
            "extrapolated,rates_only",
        ),
        (_changed(age == 40, events=None), None, 0, "missing_rates"),
        (STATIONARY.filter(age != 79), None, 0, "missing_rates"),
        (_changed(age >= 80, events=0), None, 0, "no_old_ages"),
        (STATIONARY.filter(age < 80), None, 0, "no_old_ages"),
    ],
)
def test_a_life_expectancy_is_right_flagged_or_null_with_a_reason(frame, e0, within, flags):
    found, found_flags = tempo.life_expectancy(frame).select("e0", "flags").row(0)
    assert (found, found_flags.removesuffix("short_history").rstrip(",")) == (approx(e0, abs=within), flags)


def test_old_ages_that_no_curve_fits_are_flagged():
    assert "fit_failed" in tempo.life_expectancy(_changed(age >= 80, events=exposure * 1.5))["flags"].item()


def test_a_rate_above_two_ends_the_table_there():
    table = tempo.life_tables(_changed(age == 70, events=3, exposure=1))
    assert table.filter(age.is_in([70, 71])).select("qx", "ex").rows() == [
        (1, 0.5),
        (approx(kannisto(71.5), rel=0.02), None),
    ]


def test_a_missing_year_ends_the_history():
    years = tempo.life_expectancy(deaths(years=range(1900, 1990)).filter(pl.col("year") != 1914))
    assert years.filter(year=1915)["history_years"].item() == 0
    assert years.drop_nulls("e0_adj")["year"].to_list() == list(range(1985, 1990))


def test_tables_stay_sound_on_tiny_noisy_populations():
    random = np.random.default_rng(0)
    sizes = [2, 30, 2000] * 5
    counts = pl.concat(deaths(f"Trial {trial}", range(1900, 2005), people=size) for trial, size in enumerate(sizes))
    counts = counts.with_columns(events=random.poisson(counts["events"]).astype(float)).with_columns(
        pl.when((age < 85) | pl.Series(random.random(counts.height) < 0.7)).then(events).otherwise(0).alias("events")
    )
    counts = counts.with_columns(exposure=pl.when((age > 90) & (events == 0)).then(0).otherwise(exposure))
    life, period, by_age = tempo.life_tables(counts), tempo.mortality_period(counts), tempo.shifted_deaths(counts)
    assert life["qx"].is_between(0, 1).all()
    assert life.select((pl.col("lx").diff().over("population", "year") <= 0).all()).item()
    for table in (life, period, by_age, tempo.life_expectancy(counts), tempo.mortality_cohort(counts)):
        assert all(table.select(pl.col(pl.Float64).is_finite().all()).row(0))
    assert period.select(((pl.col("tmr") + pl.col("tsdr") - 1).abs() < 1e-9).all()).item()
    assert by_age.select(((pl.col("carried") + pl.col("new") - pl.col("shifted")).abs() < 1e-9).all()).item()


def test_the_engine_is_freed_without_the_garbage_collector():
    """The command sweeps seldom, so a cycle would keep every batch in memory."""
    gc.collect()
    gc.disable()
    try:
        tempo.mortality_period(STATIONARY)
        assert not any(type(found) is MortalityTables for found in gc.get_objects())
    finally:
        gc.enable()
