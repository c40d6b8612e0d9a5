"""A home that is left alone for a year, and one whose inputs and caches are knocked about."""

import json
import random
import shutil

import pytest
from models import births, deaths, write_table
from pytest import approx
from stand_ins import data_path, eurostat_datasets, revised
from support import checksums, cli, flip_a_bit, held, input_ids, latest, query, releases, tables, value

TFR = "SELECT tfr FROM fertility_period WHERE population = '{}' AND birth_order = 'all' AND year = 2012"


HELD = dict.fromkeys([6, 7], "NOR") | dict.fromkeys([8, 9, 10], "SWE")
ACCEPTED_IN, BROKEN_IN, DOWN_IN = 11, 30, 40
# Poland's births are revised in every week of trouble, and in the week after.
REVISED_IN = sorted({0, *(week + later for week in (*HELD, BROKEN_IN, DOWN_IN) for later in (0, 1))})


def polish_revision(week):
    return 1 + max(revised_in for revised_in in REVISED_IN if revised_in <= week) / 1000


def sound_datasets():
    with_poland = eurostat_datasets(geos=("SE", "NO", "PL"))
    return eurostat_datasets() | {code: with_poland[code] for code in ("demo_fordagec", "demo_pjan")}


def datasets_in(week):
    datasets = sound_datasets()

    def change(code, geo, how):
        datasets[code] = revised(datasets[code], geo, how)

    change("demo_fordagec", "PL", lambda _, __, births: births * polish_revision(week))
    if week == 6:
        change("demo_pjan", "NO", lambda codes, _, people: 0 if ",Y30," in codes else people)
    if week == 7:
        change("demo_fordagec", "NO", lambda _, year, births: births * (1000 if year == 2012 else 1))
    if week == 8:
        change("demo_fordagec", "SE", lambda codes, _, births: -births if ",Y30," in codes else births)
    if week >= 9:
        change("demo_magec", "SE", lambda _, year, died: None if year == 2015 else died)
    if week == BROKEN_IN:
        datasets["demo_magec"] = datasets["demo_magec"][:5000]
    return datasets


def test_a_year_of_weekly_downloads(publishers, tmp_path, monkeypatch):
    # What is patched is made anew now and then; here several times in the year.
    monkeypatch.setattr("tempo_atlas.warehouse.releases.atlas._MOST_PATCHES", 4)
    home, sound = tmp_path / "home", None
    others = "FROM indicators WHERE population <> 'POL' AND (event <> 'death' OR population = 'NOR') ORDER BY ALL"
    for week in range(52):
        publishers.set_eurostat(datasets_in(week))
        if week == DOWN_IN:
            publishers.script = {data_path(code): [(200, "<html>Down</html>")] for code in sound_datasets()}
        run = cli("refresh", "--source", "eurostat", "--home", home, *["--accept", "SWE"] * (week == ACCEPTED_IN))
        sound = query(home, others) if sound is None else sound

        assert run.status == (3 if week in (*HELD, BROKEN_IN, DOWN_IN) else 0), (week, run)
        assert list(held(home)) == ([HELD[week]] if week in HELD else []), week
        assert value(home, TFR.format("POL")) == approx(1.6 * polish_revision(week - (week == DOWN_IN)), abs=1e-4)
        assert query(home, others).equals(sound), week
        last_year = value(home, "SELECT max(year) FROM life_expectancy WHERE population = 'SWE'")
        assert last_year == (2015 if week < ACCEPTED_IN else 2014)
        if week == ACCEPTED_IN:
            assert "## Losses accepted" in (changes := (latest(home) / "CHANGES.md").read_text())
            assert "| eurostat | SWE | e0 in 2015 |" in changes
            assert "| eurostat | SWE | data |  | 2015 |" in changes
        if week > BROKEN_IN + 1 and week != DOWN_IN:
            assert ("Computing indicators of 1 of 1 " in run.err) == (week in REVISED_IN)
        assert len(releases(home)) == sum(revised_in <= week for revised_in in set(REVISED_IN) - {DOWN_IN}), week
    assert cli("verify", "--home", home).status == 0

    assert cli("refresh", "--source", "eurostat", "--home", tmp_path / "fresh").status == 0
    assert tables(home) == tables(tmp_path / "fresh")
    assert_pruning_keeps_what_is_needed(home)


def assert_pruning_keeps_what_is_needed(home):
    before, kept = checksums(home), releases(home)[-2:]
    shared = [(home / "releases" / name / "life_tables.parquet").stat().st_ino for name in kept]
    assert shared[0] == shared[1]
    assert (
        f"Would remove {len(releases(home)) - 2} releases" in cli("prune", "--keep", 2, "--dry-run", "--home", home).out
    )
    assert checksums(home) == before
    assert len(input_ids(home, "superseded")) >= len(releases(home))
    assert cli("prune", "--keep", 2, "--home", home).status == 0
    assert (releases(home), len(input_ids(home, "superseded")), len(input_ids(home, "eurostat"))) == (kept, 1, 11)
    assert [entry["version"] for entry in json.loads((home / "releases/index.json").read_text())["releases"]] == kept
    assert cli("verify", "--home", home).status == 0
    idle = cli("refresh", "--source", "eurostat", "--home", home)
    assert (idle.status, releases(home)) == (0, kept)


def test_a_withdrawn_country_is_held_until_accepted_and_dropping_another_input_is_no_excuse(publishers, tmp_path):
    refresh = ["refresh", "--source", "eurostat", "--home", tmp_path]
    assert cli(*refresh).status == 0
    cli("inputs", "--drop", *input_ids(tmp_path, "demo_find"), "--home", tmp_path)
    publishers.set_eurostat({c: text for c, text in eurostat_datasets(geos=("SE",)).items() if c != "demo_find"})
    run = cli(*refresh)
    assert (run.status, list(held(tmp_path)), "refresh --accept NOR" in run.out) == (3, ["NOR"], True)
    assert value(tmp_path, TFR.format("NOR")) == approx(1.6, abs=1e-3)
    assert cli("prune", "--keep", 1, "--home", tmp_path).status == 0
    assert len(input_ids(tmp_path, "superseded")) == 9  # Norway's rows still come from them
    assert cli(*refresh, "--accept", "NOR").status == 0
    assert query(tmp_path, "SELECT population FROM populations").rows() == [("SWE",)]

    assert "is in use again" in cli("inputs", "--drop", input_ids(tmp_path, "demo_frate")[-1], "--home", tmp_path).out


def some_table(chance):
    def one(name):
        first = chance.randrange(1998, 2003)
        years, pace = range(first, first + chance.randrange(3, 9)), chance.uniform(-0.2, 0.3)
        return births(name, years, pace) if chance.random() < 0.7 else deaths(name, years, pace)

    return [one(name) for name in chance.sample("ABCDE", chance.randint(1, 3))]


def damage(home, chance):
    files = sorted(path for path in home.glob(".cache-of-*/**/*") if path.is_file())
    for path in chance.sample(files, 6):
        if (kind := chance.choice(["flip", "flip", "cut", "delete"])) == "flip":
            flip_a_bit(path, chance.random())
        elif kind == "cut":
            path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        else:
            path.unlink()


@pytest.mark.parametrize("seed", range(2))
def test_however_a_home_got_its_inputs_its_tables_are_a_fresh_builds(seed, tmp_path, monkeypatch):
    chance, home, built_from = random.Random(seed), tmp_path / "home", None
    given = [write_table(tmp_path / "first.csv", *some_table(chance))]
    for step, action in enumerate(["add", *chance.sample(["add", "revise", "drop", "damage"], 4)]):
        if action == "damage":
            damage(home, chance)
        if action in ("drop", "revise"):
            dropped = given.pop(chance.randrange(len(given)))
            assert cli("inputs", "--drop", *input_ids(home, dropped.name), "--home", home).status == 0
        if action in ("add", "revise") or not given or chance.random() < 0.25:
            given.append(write_table(tmp_path / f"table-{step}.csv", *some_table(chance)))
        paths = [word for path in given for word in ("--from", path)]
        with monkeypatch.context() as patch:
            # Batches end elsewhere than in the fresh build.
            patch.setattr("tempo_atlas.warehouse.building.makeups.CELLS_IN_A_BATCH", chance.choice([1, 3000, 10**6]))
            assert cli("refresh", *paths, "--home", home).status == 0
        if paths != built_from:
            shutil.rmtree(tmp_path / "fresh", ignore_errors=True)
            assert cli("refresh", *paths, "--home", tmp_path / "fresh").status == 0
            built_from = paths
        assert tables(home) == tables(tmp_path / "fresh"), (step, action)
        for sql in ("FROM lexis ORDER BY ALL", "FROM indicators ORDER BY ALL"):
            assert query(home, sql).equals(query(tmp_path / "fresh", sql))
        assert cli("verify", "--home", home).status == 0
