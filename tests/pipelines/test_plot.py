import json
import re

import polars as pl
import pytest
from pytest import approx
from support import assert_exit, cli, query


@pytest.mark.parametrize(
    ("suffix", "mark"), [("png", b"\x89PNG"), ("svg", b"Tempo-adjusted"), ("html", b"vegaEmbed"), ("pdf", b"%PDF")]
)
def test_a_chart_is_written_in_each_format(small_home, tmp_path, suffix, mark):
    assert_exit(cli("plot", "alpha", "-o", tmp_path / f"chart.{suffix}", "--home", small_home), 0)
    assert mark in (tmp_path / f"chart.{suffix}").read_bytes()


@pytest.fixture
def plotted(monkeypatch, tmp_path):
    """Run `plot`, and return the chart that it would save."""

    def chart(home, *arguments):
        saved = []
        monkeypatch.setattr("tempo_atlas.pipelines.plot_command.save_plot", lambda spec, _: saved.append(spec))
        assert_exit(cli("plot", *arguments, "-o", tmp_path / "chart.png", "--home", home), 0)
        return saved[0]

    return chart


@pytest.mark.parametrize(("measure", "figure"), [("observed", 1.6), ("adjusted", 2), ("gap", -0.4), (None, 2)])
def test_several_populations_show_one_measure_in_the_chosen_years(plotted, small_home, measure, figure):
    chart = plotted(small_home, "Alpha", "Beta", "--years", "2002-2004", *(["--measure", measure] if measure else []))
    assert [(row["group"], row["year"], row["value"]) for row in chart["datasets"]["rows"]] == [
        (name, year, approx(figure, abs=0.001)) for name in ("Alpha", "Beta") for year in (2002, 2003, 2004)
    ]


def test_the_mean_age_rises_at_the_models_pace(plotted, small_home):
    ages = pl.DataFrame(plotted(small_home, "Alpha", "--measure", "mean age")["datasets"]["rows"])["value"]
    assert ages.diff().drop_nulls().to_list() == approx([0.2] * 7, abs=0.001)


def test_cohorts_stand_at_their_year_of_birth(plotted, real_home):
    rows = plotted(real_home, "USA", "Sweden", "--measure", "cohorts", "--years", "1950-1960")["datasets"]["rows"]
    cohorts = "event = 'birth' AND population IN ('USA', 'SWE') AND cohort BETWEEN 1950 AND 1960"
    published = query(real_home, f"SELECT population_name, cohort, value FROM headline_cohort WHERE {cohorts}")
    assert sorted((row["group"], row["year"], row["value"]) for row in rows) == sorted(published.rows())


@pytest.mark.parametrize("arguments", [[], ["--measure", "adjusted"], ["--measure", "gap"]])
def test_a_chart_of_adjusted_life_expectancy_says_that_it_is_disputed(plotted, small_home, arguments):
    assert re.search("disputed", json.dumps(plotted(small_home, "Alpha", "--event", "death", *arguments)["title"]))
