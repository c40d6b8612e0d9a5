"""The open sources, and the table `headline`."""

import polars as pl
import pytest
from models import births, kannisto, life_expectancy_under, write_table
from published import WORLD_GROUPS, compared
from stand_ins import hfc_path
from support import cli, held, latest, query, releases, value
from tempo_atlas.demography.best_figures import best_of
from tempo_atlas.pipelines.settings import usual_sources
from tempo_atlas.schemas.tables import COMPUTED
from tempo_atlas.warehouse.home import Home


def un_downloads(publishers):
    return [path for path in publishers.asked if path.endswith(".csv.gz")]


def test_open_sources_are_fetched_and_the_uns_files_once_for_each_revision(publishers, tmp_path):
    assert "wpp" not in usual_sources(Home(tmp_path))
    run = cli("refresh", "--source", "open", "--home", tmp_path)
    assert run.status == 0, run.err
    assert "Downloading from UN World Population Prospects: up to 6 files, 0 MB" in run.err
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
    assert namibia["method"].to_list() == ["estimate_provisional", "gompertz"]
    for column in ("observed", "adjusted"):
        assert namibia[column].to_list() == pytest.approx([2.05, life_expectancy_under(kannisto)], abs=0.02)
    assert set(query(tmp_path, "FROM event_rates")["source"]) == {"eurostat", "wpp"}
    assert "wpp" not in query(tmp_path, "FROM life_tables")["source"]
    assert "publishes its own" in value(
        tmp_path, "SELECT max(reason) FROM coverage WHERE source = 'wpp' AND table_name = 'life_tables'"
    )

    assert usual_sources(Home(tmp_path))[-2:] == ["wpp", "hfc"]
    publishers.set_wpp(2024, "moved")
    del publishers.files[hfc_path("URY", "BO", "/")]
    run = cli("refresh", "--source", "open", "--home", tmp_path)
    assert (run.status, len(un_downloads(publishers)), len(releases(tmp_path))) == (0, 6, 1)
    assert "HFC_BO-URY: it is no longer offered" in run.out

    publishers.set_wpp(2025)
    assert cli("refresh", "--source", "wpp", "--accept", "NAM", "--home", tmp_path).status == 3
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
    assert run.status == 3
    assert words in run.err


def test_the_method_goes_before_the_source_and_a_user_goes_last():
    offered = {
        1: [("wpp", 2), ("hfc", 0), ("hfd", 2)],
        2: [("wpp", 2), ("hfc", 2), ("eurostat", 2)],
        3: [("user", 0), ("wpp", 4)],
        4: [("user", 4)],
    }
    rows = [("SWE", "birth", "female", year, *figure) for year, figures in offered.items() for figure in figures]
    figures = pl.DataFrame(rows, ["population", "event", "sex", "year", "source", "rank"], orient="row")
    assert best_of(figures)["source"].to_list() == ["hfc", "eurostat", "wpp", "user"]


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
    rows = query(tmp_path, "FROM headline WHERE year IN (2000, 2003, 2007) AND (population <> 'Fast' OR year = 2003)")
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
    assert rows["high"][1] == pytest.approx(2 + 1.645 * error, abs=1e-3)


@pytest.mark.parametrize("group", WORLD_GROUPS)
def test_the_publishers_figures_hold(group, world_home, data):
    assert [c for c in compared(group, world_home, data) if not c.holds] == []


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
    assert run.status == 0, run.err
    assert (
        value(
            tmp_path,
            "SELECT count(tfr) FROM fertility_period WHERE flags NOT LIKE '%grouped%' AND flags NOT LIKE '%outer%'",
        )
        == 237
    )
    japan = "SELECT e0 FROM life_expectancy WHERE population = 'JPN' AND year = 2023"
    assert value(tmp_path, japan) == pytest.approx(84.71, abs=0.06)
