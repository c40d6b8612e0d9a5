"""The open sources, and the table `headline`."""

import shutil

import back_tests
import polars as pl
import pytest
from models import births, kannisto, life_expectancy_under, write_table
from published import HMD_ERRORS, WORLD_GROUPS, compared, errors_by_history, smooth_estimate
from range_trials import all_trials
from stand_ins import hfc_path
from support import assert_exit, cli, held, latest, query, releases, value
from tempo_atlas import indicators
from tempo_atlas.pipelines.settings import usual_sources
from tempo_atlas.schemas.tables import COMPUTED
from tempo_atlas.warehouse.home import Home


def un_downloads(publishers):
    return [path for path in publishers.asked if path.endswith(".csv.gz")]


@pytest.mark.slow
def test_open_sources_are_fetched_and_the_uns_files_once_for_each_revision(publishers, tmp_path):
    assert "wpp" not in usual_sources(Home(tmp_path))
    run = cli("refresh", "--source", "open", "--home", tmp_path)
    assert_exit(run, 0, err="Downloading from UN World Population Prospects: up to 6 files, 0 MB")
    assert not [path for path in publishers.asked if "Login" in path]
    assert query(
        tmp_path, "SELECT source, population, iso3, region FROM populations WHERE source <> 'eurostat'"
    ).rows() == [
        ("hfc", "FRATNP", "FRA", "Western Europe"),
        ("hfc", "URY", "URY", "South America"),
        ("wpp", "DEUTNP", "DEU", "Western Europe"),
        ("wpp", "NAM", "NAM", "Southern Africa"),
    ]
    namibia = query(tmp_path, "FROM headline WHERE population = 'NAM' AND sex = 'female' AND year >= 2023")
    assert namibia["method"].to_list() == ["estimate_smooth", "estimate"]
    true = [2.05, life_expectancy_under(kannisto)]
    assert [*namibia["observed"], namibia["adjusted"][0]] == pytest.approx([*true, 2.05], abs=0.02)
    # These death rates never fell, as the estimate supposes that they did; its range allows for that.
    assert namibia["low"][1] < true[1] < namibia["high"][1]
    assert set(query(tmp_path, "FROM event_rates")["source"]) == {"eurostat", "wpp"}
    assert "wpp" not in query(tmp_path, "FROM life_tables")["source"]
    assert "publishes its own" in value(
        tmp_path, "SELECT max(reason) FROM coverage WHERE source = 'wpp' AND table_name = 'life_tables'"
    )

    assert usual_sources(Home(tmp_path)) == ["eurostat", "wpp", "hfc", "hmd", "hfd"]
    publishers.set_wpp(2024, "moved")
    del publishers.files[hfc_path("URY", "BO", "/")]
    run = cli("refresh", "--source", "open", "--home", tmp_path)
    assert_exit(run, 0)
    assert len(un_downloads(publishers)) == 6
    assert len(releases(tmp_path)) == 1
    assert "HFC_BO-URY: it is no longer offered" in run.out

    publishers.set_wpp(2025)
    assert_exit(cli("refresh", "--source", "wpp", "--accept", "NAM", "--home", tmp_path), 3)
    assert len(un_downloads(publishers)) == 12
    # The stand-in's new revision has lost its first year, so Germany keeps its old rows, in `headline` too.
    assert list(held(tmp_path)) == ["DEUTNP"]
    last_years = "SELECT population, max(year) FROM headline WHERE source = 'wpp' GROUP BY ALL ORDER BY ALL"
    assert query(tmp_path, last_years).rows() == [("DEUTNP", 2023), ("NAM", 2024)]


@pytest.mark.parametrize(
    ("source", "change", "words"),
    [
        ("wpp", lambda files: files.update({"/wpp/assets/downloads.json": "<html>"}), "index of downloads is not JSON"),
        ("wpp", lambda files: files.update({"/wpp/assets/downloads.json": "{}"}), "names none of the CSV files"),
        ("wpp", lambda files: files.update({p: "<html>" for p in files if p.endswith(".gz")}), "with a web page"),
        ("hfc", lambda files: files.update({p: "<html>" for p in files if "hfc" in p}), "none of its files was found"),
    ],
)
def test_a_changed_site_is_reported(source, change, words, publishers, tmp_path):
    change(publishers.files)
    run = cli("refresh", "--source", source, "--home", tmp_path)
    assert_exit(run, 3, err=words)


def test_each_method_has_its_range_and_quality(tmp_path):
    pooled = (
        births("Pooled")
        .group_by("event", "population", "year", "age")
        .agg(pl.col("events").sum(), pl.col("exposure").first())
    )
    cli(
        "refresh",
        "--from",
        write_table(tmp_path / "own.csv", births(), pooled, births("Fast", pace=0.6)),
        "--home",
        tmp_path,
    )
    years = "year IN (2000, 2003, 2007) AND (population <> 'Fast' OR year = 2003)"
    rows = query(tmp_path, f"FROM headline WHERE event = 'birth' AND {years}")
    assert rows.select("population", "method", "quality").rows() == [
        ("Alpha", None, "good"),
        ("Alpha", "by_order", "good"),
        ("Alpha", "provisional", "caution"),
        ("Fast", "by_order", "poor"),
        ("Pooled", None, "good"),
        ("Pooled", "estimate", "caution"),
        ("Pooled", "estimate_provisional", "caution"),
    ]
    assert rows.select(((pl.col("low") < pl.col("adjusted")) & (pl.col("adjusted") < pl.col("high"))).sum()).item() == 5
    error = value(
        tmp_path,
        "SELECT tfr_adj_se FROM fertility_period WHERE population = 'Alpha' AND birth_order = 'all' AND year = 2003",
    )
    assert rows["high"][1] == pytest.approx(2 + ((1.645 * error) ** 2 + (0.05 * 2) ** 2) ** 0.5, abs=1e-3)


@pytest.mark.parametrize("group", WORLD_GROUPS)
def test_the_publishers_figures_hold(group, world_home, data):
    assert [c for c in compared(group, world_home, data) if not c.holds] == []


FEW_COUNTRIES = ("DNK", "GBRTENW", "USA", "JPN", "BRA")


def test_the_errors_of_the_estimates_hold(world_home, data):
    shortened = back_tests.shortened_series(world_home, "hmd", False, FEW_COUNTRIES)
    rates = indicators.read(*(data / "whole-world/inputs").glob("*Fertility_by_Age*"))
    in_hfd = back_tests.hfds_adjusted(data / "published")["population"].implode()
    smooth = indicators.fertility_period(rates.filter(pl.col("population").is_in(in_hfd)))
    errors = [*smooth_estimate(smooth, data / "published"), *errors_by_history(shortened, "HMD", HMD_ERRORS)]
    assert [c for c in errors if not c.holds] == []


def test_every_range_holds_on_a_few_countries(world_home, data, tmp_path):
    """`make validation` has the whole world, and so enough cases to judge each decade and level."""
    # The UN's life tables of countries that have long series in HMD too.
    home = shutil.copytree(world_home, tmp_path / "home")
    tables = [f"--from={path}" for path in (data / "whole-world/inputs").glob("*Life_Table*Both*")]
    assert_exit(cli("refresh", *tables, *(f"--population={code}" for code in ("DNK", "NOR", "SWE")), "--home", home), 0)
    # And a short registered series beside the UN's.
    short = f"--from={data / 'whole-world/inputs/hmd_Mx_1x1.zip'}"
    assert_exit(cli("refresh", *tables, short, "--population=HRV", "--population=KOR", "--home", home), 0)
    trials = all_trials(home, data / "published", FEW_COUNTRIES)
    assert [
        (t.method, t.cases.height) for t in trials if t.cases.height < 50 or t.outcomes["published"].mean() < 0.85
    ] == []


def test_koreas_recovery_from_war_is_no_trend(data):
    path = data / "whole-world/inputs/WPP2024_Life_Table_Complete_Medium_Both_1950-2023.csv.gz"
    rates = pl.read_csv(path, columns=["ISO3_code", "Time", "AgeGrp", "mx"], schema_overrides={"AgeGrp": pl.String})
    table = indicators.life_expectancy(rates.filter(ISO3_code="KOR").select(year="Time", age="AgeGrp", rate="mx"))
    effects = table.filter(pl.col("year").is_in([1957, 2010])).select(pl.col("e0") - pl.col("e0_adj_estimate"))
    assert effects.to_series().to_list() == pytest.approx([3.6, 4.5], abs=0.2)


def test_a_poor_figure_has_no_back_tested_range_and_the_quoted_methods_are_scored(world_home):
    poor = query(world_home, "FROM headline WHERE quality = 'poor' AND event = 'birth' AND source = 'wpp'")
    assert {("FRATNP", 2023), ("IND", 2014)} <= set(poor.select("population", "year").rows())
    ranged = "SELECT DISTINCT method FROM headline WHERE quality = 'poor' AND low IS NOT NULL"
    assert query(world_home, ranged).rows() == [("by_order",)]
    assert value(world_home, "SELECT count(*) FROM headline WHERE method = 'gompertz'") == 0
    scored = (
        "SELECT event, method FROM method_scores WHERE population = 'SWE' AND mean_abs_error < unadjusted_abs_error"
    )
    quoted = {("birth", "estimate"), ("birth", "estimate_smooth"), ("death", "estimate"), ("death", "cohort_history")}
    assert quoted <= set(query(world_home, scored).rows())


def test_every_country_has_a_cohort_figure(world_home):
    sound = "FROM headline_cohort WHERE event = 'birth' AND cohort = 1985 AND quality <> 'poor'"
    assert query(world_home, sound).height >= 230
    cohorts = [("SWE", "total", 1850), ("GBRTENW", "total", 1970), ("NER", "female", 1993), ("USA", "female", 1935)]
    keys = f"event <> 'first_birth' AND (population, sex, cohort) IN {tuple(cohorts)}"
    rows = query(world_home, f"SELECT source, observed_to_age, quality, low > 0 FROM headline_cohort WHERE {keys}")
    assert rows.rows() == [
        ("user", 25, "good", None),
        ("wpp", 30, "poor", None),
        ("hmd", 110, "good", None),
        ("hfd", 56, "good", None),
    ]


@pytest.mark.parametrize(
    ("arguments", "title"),
    [
        (["France"], "France with overseas departments: total"),
        (["FRATNP"], "France: total"),
        (["France", "--event", "death"], "France: life"),
        (["France", "--source", "wpp"], "France: total"),
    ],
)
def test_a_countrys_name_leads_to_its_measured_series(arguments, title, world_home, tmp_path):
    assert_exit(cli("plot", *arguments, "-o", tmp_path / "chart.svg", "--home", world_home), 0)
    assert title in (tmp_path / "chart.svg").read_text(encoding="utf-8")


def test_nearly_every_country_has_an_adjusted_figure(world_home):
    adjusted = (
        "SELECT count(DISTINCT iso3) FROM headline JOIN populations USING (source, population) WHERE adjusted > 0"
    )
    assert value(world_home, f"{adjusted} AND event = 'birth' AND year = 2022") >= 200
    assert value(world_home, f"{adjusted} AND event = 'death' AND year = 2022 AND source = 'wpp'") == 14
    chosen = (
        "SELECT source, method FROM headline WHERE event = 'birth' AND population || year IN ('ITA2015', 'SWE2010')"
    )
    assert query(world_home, chosen).rows() == [("eurostat", "estimate"), ("hfd", "by_order")]
    assert value(world_home, "SELECT count(*) FROM populations WHERE region IS NULL") == 0


def test_modelled_rows_say_so_and_the_collections_rates_stay_at_home(world_home):
    for table in (table.name for table in COMPUTED):
        assert (
            value(world_home, f"SELECT count(*) FROM {table} WHERE (source = 'wpp') <> (flags LIKE '%modelled%')") == 0
        )
    assert (
        value(
            world_home, "SELECT count(*) FROM headline WHERE quality = 'good' AND (source = 'wpp' OR method ^@ 'est')"
        )
        == 0
    )
    assert value(world_home, "SELECT max(year) FROM headline WHERE source = 'wpp'") == 2023
    assert (
        value(
            world_home, "SELECT count(DISTINCT population) FROM fertility_period WHERE source = 'hfc' AND year = 2020"
        )
        == 23
    )
    assert "hfc" not in pl.read_parquet(latest(world_home) / "event_rates.parquet")["source"]


def test_the_uns_own_rows_read(data, tmp_path):
    run = cli("refresh", "--from", data / "world/wpp-samples", "--home", tmp_path)
    assert_exit(run, 0)
    assert (
        value(
            tmp_path,
            "SELECT count(tfr) FROM fertility_period WHERE flags NOT LIKE '%grouped%' AND flags NOT LIKE '%outer%'",
        )
        == 237
    )
    japan = "SELECT e0 FROM life_expectancy WHERE population = 'JPN' AND year = 2023"
    assert value(tmp_path, japan) == pytest.approx(84.71, abs=0.06)
