"""`inspect` shows the result; a home reads a stored table as it did; and the gate has a floor."""

import shutil

import polars as pl
import pytest
from known_tables import E0, fertility, life_table, saved
from models import births, hfd_exposures, write_table
from saved_forms import workbook
from support import assert_exit, cli, computed, judged, query, value
from tempo_atlas import indicators
from tempo_atlas.sources.text import vocabulary
from tempo_atlas.warehouse.home import Home

RATES = fertility().select("Year", "Age", asfr=pl.col("Births") / pl.col("Women"), TFR=1.61)


def inspected(*paths):
    return cli("inspect", *paths, "--home", paths[0].parent / "home")


def test_the_result_stands_beside_the_files_own(tmp_path):
    run = inspected(saved(tmp_path, RATES))
    assert_exit(run, 0, out="Utopia: tfr 1.600 in 2020, where the file's own is 1.61")
    run = inspected(saved(tmp_path, life_table().select("Year", "Age", "qx", pl.col("ex").round(1))))
    assert f"in 2020, where the file's own is {E0:.1f}" in run.out
    assert "Nothing is lacking." in run.out


def test_nothing_is_said_to_be_whole_that_gives_no_figure_or_a_wild_one(tmp_path):
    run = inspected(saved(tmp_path, life_table().select("Year", "Age", "qx")[50:]))
    assert ("there is no e0: ages 0–49 are lacking" in run.out, "e65 " in run.out, "Nothing is" in run.out) == (
        True,
        True,
        False,
    )
    events = saved(tmp_path, fertility().drop("Women"), name="North births.csv")
    people = saved(
        tmp_path, fertility().select("Year", "Age", exposure=pl.col("Women") * 1000), name="North exposure.csv"
    )
    assert "a tfr of 0.0016 is beyond what any population has had" in inspected(events, people).out


def test_a_question_names_its_sheet_and_sheets_of_one_layout_share_a_table_of_the_draft(tmp_path):
    sheets = [
        [["Year", "Age", "asfr"], *((year, age, rate * 1000) for _, age, rate, _ in RATES.head(7).rows())]
        for year in (2019, 2020)
    ]
    (tmp_path / "book.xlsx").write_bytes(workbook(*([list(map(str, row)) for row in sheet] for sheet in sheets)))
    run = cli("inspect", tmp_path / "book.xlsx", "-o", draft := tmp_path / "draft.toml", "--home", tmp_path / "home")
    assert_exit(run, 3, out="Not yet read: sheet '")
    draft.write_text(draft.read_text(encoding="utf-8").replace("# per = 1000", "per = 1000"), encoding="utf-8")
    assert indicators.fertility_period(indicators.read(draft))["tfr"].to_list() == pytest.approx([1.6] * 2)


def test_a_draft_settles_no_doubt_by_itself(tmp_path):
    for old, new in (("Age", "Age of father"), ("Births", "Still births")):
        cli("inspect", saved(tmp_path, fertility().rename({old: new})), "-o", draft := tmp_path / f"{old}.toml")
        assert_exit(inspected(draft), 3)


def test_the_draft_joins_own_events_to_a_publishers_people(tmp_path):
    events = saved(tmp_path, pl.DataFrame({"population": "SWE", "year": 2000, "age": range(15, 50), "births": 2000}))
    people = saved(tmp_path, hfd_exposures(), name="SWEexposRR.txt")
    run = cli("inspect", events, people, "-o", draft := tmp_path / "draft.toml", "--home", tmp_path / "home")
    assert "a recipe must name SWEexposRR.txt beside your own events" in run.out
    assert "SWE: tfr " in inspected(draft).out


def test_a_stored_table_is_read_by_its_stored_recipe_whatever_would_be_guessed_now(tmp_path, monkeypatch):
    home, path = tmp_path / "home", saved(tmp_path, RATES.rename({"asfr": "Zorblax asfr"}))
    run = cli("refresh", "--from", path, "--home", home)
    assert_exit(run, 0, err="Warning on")
    assert "zorblax" not in run.out
    before = query(home, "FROM fertility_period")
    assert before["flags"].str.contains("guessed").all()
    assert value(home, "SELECT max(published) FROM agreement") == 1.61
    monkeypatch.setitem(vocabulary.CHANGING, "a cause of birth", "zorblax")
    monkeypatch.setattr("tempo_atlas.sources.tables.outcomes.guess_at", None)
    shutil.rmtree(Home(home).cache)
    assert computed(home, "fertility_period", path).equals(before)


def test_a_projection_does_not_become_an_observation_as_the_years_pass(tmp_path, monkeypatch):
    home, path = tmp_path / "home", saved(tmp_path, fertility())
    monkeypatch.setattr("tempo_atlas.warehouse.intake.transaction.now", lambda: "2019-12-01T00:00:00+00:00")
    assert computed(home, "fertility_period", path)["year"].max() == 2020
    shutil.rmtree(Home(home).cache)
    assert computed(home, "fertility_period", path)["year"].max() == 2019


def test_the_gate_holds_a_total_rate_far_below_any_seen_but_not_a_year_without_births(tmp_path):
    def scaled(name, factor):
        return births(name).with_columns(pl.col("events") * factor)

    empty_year = scaled("Hamlet", pl.col("year") != 2003)
    write_table(tmp_path / "births.csv", scaled("Thousandth", 0.001), scaled("District", 0.2), empty_year)
    held = judged(tmp_path / "home", tmp_path / "births.csv").held
    assert {place: "reaches 0.1" in reason for place, reason in held.items()} == {"user/Thousandth": True}
