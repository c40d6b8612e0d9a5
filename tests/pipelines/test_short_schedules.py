"""Events at ages without exposure, and schedules that are cut off, give no figure that looks right."""

import polars as pl
import pytest
from known_tables import TFR, fertility
from models import births, write_table
from pytest import approx
from support import assert_exit, cli, query
from tempo_atlas import indicators

age = pl.col("age")


def tidy_births(population, without_women=(), *, event="birth", ages=range(10, 55)):
    """A flat rate of 0.05, with next to none at 50 to 54. Only 2020 lacks women."""
    rows = pl.DataFrame({"year": [2019, 2020, 2021]}).join(pl.DataFrame({"age": ages}), how="cross")
    return rows.with_columns(
        population=pl.lit(population),
        event=pl.lit(event),
        events=pl.when(age < 50).then(50).otherwise(1),
        exposure=pl.when(~age.is_in(list(without_women)) | (pl.col("year") != 2020)).then(1000),
    )


def total_in_2020(rows, table="fertility_period", column="tfr"):
    years = getattr(indicators, table)(rows).filter(year=2020)
    return (years.filter(birth_order="all") if "birth_order" in years else years)[column].item()


@pytest.mark.parametrize("ages", [range(10, 15), range(15, 20), range(45, 50), [30]], ids=str)
@pytest.mark.parametrize("lacking", [None, 0])
def test_a_year_has_no_total_if_ages_without_exposure_hold_more_than_a_thin_tail(ages, lacking):
    rows = tidy_births("Alpha", ages)
    assert total_in_2020(rows.with_columns(pl.col("exposure").fill_null(pl.lit(lacking)))) is None


def test_that_holds_for_first_marriages_for_birth_orders_and_by_the_age_reached():
    marriages = tidy_births("Alpha", range(10, 15), event="first_marriage")
    assert total_in_2020(marriages, "marriage_period", "tfmr") is None
    rows = tidy_births("Alpha", range(10, 15))
    assert total_in_2020(pl.concat(rows.with_columns(birth_order=pl.lit(order)) for order in ("1", "2+"))) is None
    assert total_in_2020(rows.rename({"age": "age_reached"})) is None


def test_a_thin_tail_without_exposure_and_marriages_from_50_cost_no_year():
    assert total_in_2020(tidy_births("Alpha", range(50, 55))) == approx(40 * 0.05)
    marriages = tidy_births("Alpha", range(50, 55), event="first_marriage").with_columns(events=50)
    assert total_in_2020(marriages, "marriage_period", "tfmr") == approx(40 * 0.05)


@pytest.mark.parametrize(
    ("first", "last", "is_cut_off"), [(20, 49, True), (15, 44, False), (17, 44, False), (15, 49, False)]
)
def test_a_schedule_is_poor_only_if_its_rate_is_high_where_it_is_cut_off(first, last, is_cut_off):
    rows = births(years=range(1990, 2030), pace=0).with_columns(age - 2).filter(age.is_between(first, last))
    for figures in (indicators.headline(rows), indicators.headline_cohort(rows)):
        figures = figures.filter(event="birth")
        assert set(figures["flags"].str.contains("cut_off")) == {is_cut_off}
        assert ("poor" in set(figures["quality"])) == is_cut_off


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("short")
    write_table(folder / "unexposed.csv", tidy_births("Unexposed", range(15, 20), ages=range(15, 50)))
    fertility().write_csv(folder / "Whole.csv")
    younger = fertility().with_columns(pl.col("Births").shift(-1, fill_value=0).over("Year"))
    younger.filter(pl.col("Age") != "15-19").write_csv(folder / "Cut.csv")
    return folder


WARNINGS = [
    "in 2020, ages 15–19 have births but no exposure, so there is no tfr",
    "in 2019–2020, its births cover only ages 20–49 and are cut off where rates are high",
]


def test_inspect_warns_of_both(files, empty):
    assert_exit(cli("inspect", files, "--home", empty), 0, out=WARNINGS)


def test_a_refresh_warns_of_both_apart_from_its_notes_and_publishes_them_as_null_or_poor(files, empty):
    for _ in range(2):
        run = cli("refresh", "--from", files, "--home", empty)
        assert_exit(run, 0, err=WARNINGS)
        assert "Warning on Whole" not in run.err
    rows = query(empty, "SELECT population, observed, quality FROM headline WHERE year = 2020 ORDER BY ALL").rows()
    assert rows == [("Cut", approx(TFR - 0.3), "poor"), ("Whole", approx(TFR), "caution")]
    reasons = query(empty, "SELECT reason FROM coverage WHERE population = 'Unexposed' AND indicator = 'tfr'")
    assert reasons.item() == "ages 15–19 have births but no exposure in 2020"
