"""The cases on real data that a referee would look for."""

import re

import polars as pl
import pytest
from pytest import approx
from support import assert_exit, cells, cli, latest, query, value
from tempo_atlas.schemas.flag_meanings import FLAG_MEANINGS

WARNINGS = [name for name, flag in FLAG_MEANINGS.items() if flag.warns]
WARNED = f"list_has_any(string_split(flags, ','), {WARNINGS})"


def flags(home, table, where):
    return [set(text.split(",")) for text in query(home, f"SELECT flags FROM {table} WHERE {where}")["flags"]]


@pytest.mark.parametrize(
    ("table", "where", "name", "rows"),
    [
        (
            "fertility_period",
            "source = 'eurostat' AND (population, year) IN (('ISL', 1988), ('ISL', 1991), ('FIN', 1997))",
            "age_jump",
            3,
        ),
        (
            "fertility_period",
            "source = 'hfd' AND population = 'LTU' AND year = 2009 AND birth_order IN ('1', 'all')",
            "above_one",
            2,
        ),
        (
            "fertility_period",
            "source = 'hfd' AND population = 'DNK' AND year = 2022 AND birth_order = '5+'",
            "unstable",
            1,
        ),
        ("life_expectancy", "population = 'FRATNP' AND (year BETWEEN 1914 AND 1918 OR year = 1940)", "shock", 18),
        ("life_expectancy", "population = 'KOR' AND year = 2014", "short_history", 3),
    ],
)
def test_the_known_cases_are_flagged(real_home, table, where, name, rows):
    assert [name in found for found in flags(real_home, table, where)] == [True] * rows


def test_warnings_are_where_they_belong_and_on_few_rows(real_home):
    def count(table, where):
        return value(real_home, f"SELECT count(*) FROM {table} WHERE {where}")

    total = "source = 'hfd' AND birth_order = 'all' AND tfr_adj IS NOT NULL"
    assert count("fertility_period", f"{total} AND population = 'USA' AND year BETWEEN 1943 AND 1945 AND {WARNED}") == 3
    assert (
        count("fertility_period", f"{total} AND year >= 1970 AND {WARNED}")
        <= count("fertility_period", f"{total} AND year >= 1970") / 5
    )
    assert count("fertility_period", f"source = 'eurostat' AND abs(tfr_adj_pooled - tfr) > 0.5 AND NOT {WARNED}") == 0
    assert count("life_expectancy", "population = 'SWE' AND year BETWEEN 1960 AND 2019 AND flags LIKE '%shock%'") == 0
    assert count("life_expectancy", "flags LIKE '%split_cells%'") == 0
    assert count("method_scores", "flags LIKE '%split_cells%'") < count("method_scores", "true") / 20
    assert count("method_scores", "(cohorts < 5) <> (flags LIKE '%few_cohorts%')") == 0


def test_a_break_reaches_the_years_beside_it(real_home):
    missed = """
        SELECT count(*), count(*) FILTER (beside.flags NOT LIKE '%' || name || '%')
        FROM (SELECT DISTINCT source, population, year, flags FROM event_rates WHERE age = 30) AS given
        JOIN fertility_period AS beside USING (source, population), (VALUES ('break'), ('grouped_ages')) AS names (name)
        WHERE given.flags LIKE '%' || name || '%' AND abs(beside.year - given.year) = 1 AND tempo_rate IS NOT NULL
    """
    cases, unflagged = query(real_home, missed).row(0)
    assert (cases >= 39, unflagged) == (True, 0)


def test_nothing_is_left_that_cannot_be_meant(real_home):
    extremes = """
        SELECT max(abs(e_adj_rate - e_adj)) <= 2, min(e_optimistic) > 0,
            (SELECT max(mean_age_shifting) <= 45 FROM fertility_period), (SELECT max(hazard) <= 0.5 FROM event_rates)
        FROM mortality_period
    """
    assert all(query(real_home, extremes).row(0))
    assert "| Without a warning, a share of people lies between 0 and 1 | no |" in (
        latest(real_home) / "QUALITY.md"
    ).read_text(encoding="utf-8")


def test_damping_settles_most_of_kohler_philipov(real_home):
    """Undamped, 81 rows of single orders do not settle."""
    assert len(flags(real_home, "fertility_period", "birth_order <> 'all' AND flags LIKE '%kp_diverged%'")) < 81 / 4


def test_first_births_grew_later_in_the_usa_while_the_mean_age_fell(real_home):
    rows = query(
        real_home,
        "FROM fertility_period WHERE population = 'USA' AND birth_order = 'all' AND year BETWEEN 1965 AND 1974",
    )
    assert ((rows["tempo_rate"] < 0) & (rows["tempo_rate_timing"] > 0) & (rows["tempo_rate_mix"] < 0)).sum() == 10


def test_thin_tails_are_filled_and_a_year_that_belies_its_total_is_not_used(real_home, data):
    uk = "SELECT tfr, flags FROM fertility_period WHERE source = 'eurostat' AND population = 'GBR_NP' AND year = 1981"
    assert query(real_home, uk).row(0) == (approx(1.816, abs=0.0005), "short_run,tail_filled")
    path = data / "eurostat-formats/estat_demo_fordagec_defaultview_filtered_en.csv"
    births = cells(path.read_bytes(), path.name)
    germany = births.filter(population="DEUTNP", year=2022)
    filled = germany.filter(pl.col("flags").str.contains("tail_filled"))
    assert (filled["age"].sort().to_list(), germany["value"].sum()) == ([15, 16, 47, 48, 49], approx(738_819))
    assert filled["value"].sum() / 738_819 == approx(0.0027, abs=0.00005)
    assert births.filter(population="RUS", year=2014)["value"].count() == 0


def test_coverage_counts_the_years_of_the_rows_that_people_use(real_home):
    untrue = """
        WITH years AS (
            SELECT source, population, table_name, indicator, from_age, within_years, coalesce(year, cohort) AS time,
                count(*) AS sexes
            FROM indicators WHERE birth_order = 'all' AND coalesce(rate_type, 1) = 1 GROUP BY ALL
        ),
        of_every_sex AS (FROM years QUALIFY sexes = max(sexes) OVER (PARTITION BY source, population, table_name)),
        t AS (SELECT * EXCLUDE (time, sexes), count(*) AS held FROM of_every_sex GROUP BY ALL)
        SELECT count(*), count(*) FILTER (years <> held)
        FROM coverage AS c JOIN t USING (source, population, table_name, indicator)
        WHERE c.from_age IS NOT DISTINCT FROM t.from_age AND c.within_years IS NOT DISTINCT FROM t.within_years
    """
    checked, wrong = query(real_home, untrue).row(0)
    assert (checked > 2000, wrong) == (True, 0)
    reason = "SELECT reason FROM coverage WHERE source = 'hfd' AND indicator = 'tfr_adj' AND population = '{}'"
    assert "by order" not in value(real_home, reason.format("USA"))
    assert "there are no births by order in 1990–2008" in value(real_home, reason.format("DEUTE"))


def test_our_mean_age_agrees_with_eurostats(data, tmp_path):
    files = [data / "inputs/eurostat", data / "eurostat-formats/demo_find_1_Data.csv"]
    assert_exit(cli("refresh", "--from", files[0], "--from", files[1], "--home", tmp_path), 0)
    gaps = query(tmp_path, "FROM agreement WHERE indicator = 'mean_age' AND birth_order = 'all'")["difference"].abs()
    # Eurostat prints one decimal.
    assert (gaps.len() > 1000, gaps.median() < 0.05) == (True, True)


def flagged_in_headline(home, name):
    rows = query(home, f"FROM headline WHERE contains(flags, '{name}') AND sex = 'total' AND year >= 2010")
    return {(code, year): quality for code, year, quality in rows.select("population", "year", "quality").rows()}


def test_the_pandemic_is_a_setback_where_it_is_no_shock(countries_home):
    setbacks = flagged_in_headline(countries_home, "setback")
    assert [setbacks.get((code, 2020)) for code in ("BEL", "FRATNP", "GBR_NP")] == ["caution"] * 3
    assert [year for code, year in setbacks if code == "SWE" and year < 2020] == []


def test_the_uns_young_australians_have_collapsed_ages_and_the_gate_reports_it(countries_home):
    assert flagged_in_headline(countries_home, "collapsed_ages") == {("AUS", 2022): "poor", ("AUS", 2023): "poor"}
    report = (latest(countries_home) / "QUALITY.md").read_text(encoding="utf-8")
    assert re.search(r"ages 15 to 39 stay above a third.*AUS", report, re.S)


def test_a_thin_high_order_leaves_denmark_its_estimate(countries_home):
    row = query(countries_home, "FROM headline WHERE population = 'DNK' AND event = 'birth' AND year = 2022")
    assert row.select("method", "quality", "adjusted").row(0) == (
        "estimate",
        "caution",
        pytest.approx(1.720, abs=0.001),
    )
