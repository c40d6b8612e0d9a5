"""The synthetic tables whose numbers were dropped or misread, against the figures that come with them."""

import re
import shutil

import polars as pl
import pytest
from pytest import approx
from support import assert_exit, cli
from tempo_atlas import indicators


@pytest.fixture
def unread(data):
    return data / "unread"


def by_its_draft(file, folder):
    """Read a file by the draft of `inspect`, with the first answer to each question."""
    shutil.copy(file, folder)
    assert_exit(cli("inspect", folder / file.name, "-o", folder / "draft.toml", "--home", folder / "home"), 3)
    setting = r"(?:columns\.\".*\"|labels\.\".*\"|\w+) = .*"
    first_answer = rf"(?m)^(# [A-Z'].*\n)((?:# {setting} together with the next line\n)?# {setting})"
    head, tables = (folder / "draft.toml").read_text(encoding="utf-8").split("[[table]]")
    tables = re.sub(first_answer, lambda found: found[1] + re.sub(r"(?m)^# ", "", found[2]), tables)
    (folder / "draft.toml").write_text(f"{head}[[table]]{tables}", encoding="utf-8")
    assert len(re.findall(r"(?m)^[^#\n]", tables)) <= 7
    return indicators.read(folder / "draft.toml")


@pytest.mark.parametrize(
    "folder", ["spanning-heading/Ruritania", "spanning-heading/Elbonia", "spanning-heading/Zembla", "source-line"]
)
def test_every_birth_counts(folder, unread):
    assert set(indicators.fertility_period(indicators.read(unread / folder))["tfr"].round(3)) == {2.5}


def test_births_without_women_give_no_tfr_and_the_summary_names_their_ages(unread, empty):
    run = cli("refresh", "--from", unread / "births-without-women", "--home", empty)
    assert_exit(run, 0, out="No tfr for Zembla: ages 15–19, 45–49 have births but no exposure in 2020")


@pytest.mark.parametrize("file", ["q-as-m/Valdoria_2014_Femmine.csv", "age-at-year-end/Zembla_2020.csv"])
def test_the_first_answer_gives_a_life_tables_own_expectancy(file, unread, tmp_path):
    assert indicators.life_expectancy(by_its_draft(unread / file, tmp_path))["e0"].item() == approx(81.57, abs=0.01)


def test_probabilities_that_a_recipe_calls_rates_are_questioned(unread, empty):
    run = cli("inspect", unread / "q-as-m/as_drafted.toml", "--home", empty)
    assert_exit(run, 3, out="the survivors under 'Sopravviventi' contradict that, and fit death probabilities")


def test_cohorts_life_tables_give_cohorts_expectancies_and_no_periods(unread, tmp_path):
    tables = by_its_draft(unread / "cohort-as-period/Zembla_1900.csv", tmp_path)
    for rows, cohorts in ((tables, [1900]), (indicators.read(unread / "cohort-rates-no-result"), range(1900, 1905))):
        assert indicators.life_expectancy(rows)["e0"].count() == 0
        found = dict(indicators.mortality_cohort(rows).filter(from_age=0).select("cohort", "e").rows())
        assert found == approx(dict.fromkeys(cohorts, 81.57), abs=0.02)


def test_the_years_of_collapsed_ages_are_poor(unread):
    figures = indicators.headline(indicators.read(unread / "collapsed-ages"), "death")
    assert figures.filter(quality="poor")["year"].to_list() == [2022, 2023]


def test_both_sexes_by_the_age_reached_are_conserved(unread):
    figures = indicators.life_expectancy(indicators.read(unread / "both-sexes-by-age-reached"))
    assert figures["e0"].to_list() == approx([72.02] * 9, abs=0.05)


def test_headings_over_two_rows_are_read_by_their_draft(unread, tmp_path):
    rows = by_its_draft(unread / "headings-over-two-rows/Zembla.csv", tmp_path).filter(shape="square")
    totals = dict(rows.group_by("year").agg(pl.col("events").sum()).rows())
    assert totals == approx(dict.fromkeys(range(2019, 2022), 50_000))
