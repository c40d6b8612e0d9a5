"""Homes and releases in every format that was ever released must keep working."""

import json
import shutil
import zipfile
from itertools import count

import pytest
from models import births, write_table
from operators import export, source_recipe, tidy
from polars.testing import assert_frame_equal
from pytest import approx
from support import (
    ROOT,
    assert_exit,
    checksums,
    cli,
    fetch_and_intake,
    flat_tfr,
    held,
    input_ids,
    intake,
    killed_at_write,
    latest,
    query,
    releases,
    value,
)
from tempo_atlas.warehouse.files import sha256_of
from tempo_atlas.warehouse.home import HOME_FORMAT, Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore
from tempo_atlas.warehouse.manifest import package_of

ADJUSTED = (
    "SELECT tfr_adj FROM fertility_period WHERE population = 'SYNTHETIC_POSTPONEMENT' AND birth_order = 'all' "
    "AND year = 1990"
)
FIGURES = """
    SELECT * EXCLUDE (flags) FROM indicators
    WHERE source = 'demo' AND indicator IN ('tfr', 'tfr_adj', 'tfmr_adj', 'tdr_adj', 'e0') ORDER BY ALL
"""
COLUMNS = "SELECT table_name, column_name, type FROM catalogue"


def unpacked(name, folder):
    with zipfile.ZipFile(ROOT / f"tests/formats/{name}.zip") as archive:
        archive.extractall(folder)
    return folder / "home"


@pytest.fixture(params=range(1, HOME_FORMAT + 1))
def old_home(request, tmp_path):
    return unpacked(f"format-{request.param}", tmp_path)


@pytest.mark.slow
def test_an_old_home_opens_and_goes_on(old_home, tmp_path):
    release, columns = latest(old_home), set(query(old_home, COLUMNS).rows())
    before, figures, inputs = checksums(release), query(old_home, FIGURES), query(old_home, "FROM inputs")
    for command in (
        ["verify"],
        ["inputs"],
        ["releases"],
        ["sql", ADJUSTED],
        ["sql", ADJUSTED, "--release", release.name],
    ):
        assert_exit(cli(*command, "--home", old_home), 0)
    assert_exit(cli("refresh", "--from", write_table(tmp_path / "new.csv", births()), "--home", old_home), 0)
    assert value(old_home, ADJUSTED) == approx(2, abs=0.001)
    assert_frame_equal(query(old_home, FIGURES), figures)
    assert query(old_home, "SELECT id FROM inputs WHERE name <> 'new.csv'")["id"].equals(inputs["id"])
    assert columns <= set(query(old_home, COLUMNS).rows())
    assert checksums(release) == before
    assert "| user | Alpha | 2000–2007 |" in cli("diff", "--home", old_home).out


@pytest.mark.slow
def test_an_old_home_can_be_rebuilt_from_the_files_as_they_are(old_home, tmp_path):
    new = write_table(tmp_path / "new.csv", births())
    assert_exit(cli("refresh", "--exact", "--from", new, "--home", old_home), 0, out="Removed ")
    assert query(old_home, "SELECT name FROM inputs WHERE kind IN ('own table', 'recipe')").item() == "new.csv"
    assert_exit(cli("verify", "--home", old_home), 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["format-2-with-recipes", "format-3", "format-4"])
def test_an_old_homes_recipes_read_the_same_and_can_be_revised_and_dropped(name, tmp_path):
    home = unpacked(name, tmp_path)
    figures, ids = query(home, FIGURES), query(home, "SELECT id, recipe FROM inputs")
    recipe = next(r for r in RawStore(Home(home)).ledger.current_recipes().values() if r.name == "office.toml")
    (path := tmp_path / recipe.path).parent.mkdir(parents=True)
    path.write_bytes((home / "raw" / recipe.sha256).read_bytes())
    refresh = ["refresh", "--from", path, "--home", home]
    assert_exit(cli(*refresh), 0)
    assert query(home, "SELECT id, recipe FROM inputs").equals(ids)
    assert_frame_equal(query(home, FIGURES), figures)

    path.write_text(path.read_text(encoding="utf-8").replace("Synthetic Orient", "Synthetic Levant"), encoding="utf-8")
    assert_exit(cli(*refresh), 0)
    assert_exit(cli("verify", "--home", home), 0)
    names = set(query(home, "FROM populations")["population"])
    assert ("Synthetic Levant" in names, "Synthetic Orient" in names) == (True, False)
    assert json.loads((home / "home.json").read_text(encoding="utf-8"))["format_version"] == HOME_FORMAT
    cli("inputs", "--drop", input_ids(home, "office.toml")[-1], "--home", home)
    assert input_ids(home, "office.toml") == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["format-2-with-doubts", "format-3-with-full-recipes"])
def test_an_old_homes_own_tables_keep_their_figures_and_a_new_question_is_a_warning(name, tmp_path):
    home = unpacked(name, tmp_path)
    (tmp_path / "empty").mkdir()
    figures = "SELECT * EXCLUDE (flags) FROM indicators WHERE indicator IN ('tfr', 'e0') ORDER BY ALL"
    before, run = query(home, figures), cli("refresh", "--from", tmp_path / "empty", "--home", home)
    assert_exit(run, 0, err="Warning on")
    assert held(home) == {}
    assert_frame_equal(query(home, figures), before)
    assert value(home, "SELECT bool_and(flags LIKE '%guessed%') FROM fertility_period WHERE population = 'Doubtful'")


def test_an_old_release_can_be_pulled(old_home, tmp_path):
    assert_exit(cli("pull", old_home / "releases", "--home", tmp_path / "copy"), 0)
    assert value(tmp_path / "copy", ADJUSTED) == approx(2, abs=0.001)


E0 = "SELECT source, population, sex, year, e0 FROM life_expectancy ORDER BY ALL"
OWN_TFR = "SELECT population, year, tfr FROM fertility_period WHERE population LIKE 'Synthetic%' ORDER BY ALL"


@pytest.mark.slow
@pytest.mark.parametrize("number", range(1, HOME_FORMAT + 1))
def test_editions_recipes_sources_and_drops_outlast_a_migration_that_is_killed_at_any_write(number, write, tmp_path):
    home, new = unpacked(f"format-{number}-with-editions", tmp_path), write("new.csv", tidy({("New", 2020): 40}))
    sources = package_of(latest(home))["sources"]
    # Format 1 went on citing a superseded edition, although it gave no figure.
    superseded = [entry for entry in sources if entry["kind"] == "demo_magec"][:-1]
    cited = {entry["sha256"] for entry in sources if entry not in superseded}
    for kill in count():
        killed = shutil.copytree(home, tmp_path / str(kill))
        with killed_at_write(kill, killed) as made:
            intake(killed, new)
        assert {record.sha256 for record in RawStore(Home(killed)).ledger.cited()} - {sha256_of(new)} == cited
        intake(killed, new)
        assert {record.sha256 for record in RawStore(Home(killed)).ledger.cited()} == cited | {sha256_of(new)}
        assert Home(killed).state()["format_version"] == HOME_FORMAT
        if len(made) < kill:
            break
    assert_exit(cli("refresh", "--from", new, "--home", killed), 0)
    assert_exit(cli("verify", "--home", killed), 0)
    for figures, some in ((E0, "SWE"), (OWN_TFR, "Synthetic West")):
        before, after = (cli("sql", figures, "--release", v, "--home", killed).out for v in releases(killed))
        assert (before, some in before) == (after, True)


@pytest.mark.slow
def test_an_old_homes_source_goes_on_in_its_place_and_its_drop_holds(publishers, write, tmp_path):
    home = unpacked("format-3-with-editions", tmp_path)
    for name, rate in (("first", 90), ("second", 30)):
        publishers.files[f"/{name}.csv"] = export({("Synthetic North", 2020): rate})
        fetch_and_intake(home, str(write(f"sources/{name}.toml", source_recipe(f"{publishers.url}/{name}.csv"))))
    assert len(RawStore(Home(home)).ledger.recipe_sources()) == 2
    assert flat_tfr(home)["Synthetic North", 2020] == approx(1.75)


@pytest.mark.slow
def test_a_population_of_an_old_release_can_be_held(old_home, tmp_path):
    before = value(old_home, ADJUSTED)
    wrong = births("SYNTHETIC_POSTPONEMENT").with_columns(exposure=5000)
    (tmp_path / "new.csv").write_text("Tempo Atlas synthetic demo\n" + wrong.write_csv(), encoding="utf-8")
    assert_exit(cli("refresh", "--from", tmp_path / "new.csv", "--home", old_home), 3)
    assert (list(held(old_home)), value(old_home, ADJUSTED)) == (["SYNTHETIC_POSTPONEMENT"], before)
