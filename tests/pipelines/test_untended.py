"""A home that is left alone for a year, and one whose inputs and caches are knocked about."""

import json
import random
import shutil
from pathlib import Path

import pytest
from models import births, deaths, write_table
from pytest import approx
from stand_ins import data_path, eurostat_datasets, revised
from support import assert_exit, checksums, cli, flip_a_bit, held, input_ids, latest, query, releases, tables, value

TFR = "SELECT tfr FROM fertility_period WHERE population = '{}' AND birth_order = 'all' AND year = 2012"


HELD = dict.fromkeys([6, 7], "NOR") | dict.fromkeys([8, 9, 10], "SWE")
ACCEPTED_IN, BROKEN_IN, DOWN_IN = 11, 30, 40
# Poland's births are revised in every week of trouble, and in the week after.
REVISED_IN = sorted({0, *(week + later for week in (*HELD, BROKEN_IN, DOWN_IN) for later in (0, 1))})
# In any other week, the downloads and the home are just as in the quiet week before it.
WEEKS = sorted({*REVISED_IN, *(week + 1 for week in REVISED_IN)})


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


@pytest.mark.slow
def test_a_year_of_weekly_downloads(publishers, tmp_path, monkeypatch):
    # What is patched is made anew now and then; here several times in the year.
    monkeypatch.setattr("tempo_atlas.warehouse.releases.atlas._MOST_PATCHES", 4)
    home, sound = tmp_path / "home", None
    others = "FROM indicators WHERE population <> 'POL' AND (event <> 'death' OR population = 'NOR') ORDER BY ALL"
    for week in WEEKS:
        publishers.set_eurostat(datasets_in(week))
        if week == DOWN_IN:
            publishers.script = {data_path(code): [(200, "<html>Down</html>")] for code in sound_datasets()}
        accepting = ["--accept", "SWE"] if week == ACCEPTED_IN else []
        run = cli("refresh", "--source", "eurostat", "--home", home, *accepting)
        sound = query(home, others) if sound is None else sound

        assert_exit(run, 3 if week in (*HELD, BROKEN_IN, DOWN_IN) else 0, case=week)
        assert list(held(home)) == ([HELD[week]] if week in HELD else []), week
        assert value(home, TFR.format("POL")) == approx(1.6 * polish_revision(week - (week == DOWN_IN)), abs=1e-4)
        assert query(home, others).equals(sound), week
        last_year = value(home, "SELECT max(year) FROM life_expectancy WHERE population = 'SWE'")
        assert last_year == (2015 if week < ACCEPTED_IN else 2014)
        if week == ACCEPTED_IN:
            assert "## Losses accepted" in (changes := (latest(home) / "CHANGES.md").read_text(encoding="utf-8"))
            assert "| eurostat | SWE | e0 in 2015 |" in changes
            assert "| eurostat | SWE | data |  | 2015 |" in changes
        if week > BROKEN_IN + 1 and week != DOWN_IN:
            assert ("Computing indicators of 1 of 1 " in run.err) == (week in REVISED_IN)
        assert len(releases(home)) == sum(revised_in <= week for revised_in in set(REVISED_IN) - {DOWN_IN}), week
    assert_exit(cli("verify", "--home", home), 0)

    assert_exit(cli("refresh", "--source", "eurostat", "--home", tmp_path / "fresh"), 0)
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
    assert_exit(cli("prune", "--keep", 2, "--home", home), 0)
    assert (releases(home), len(input_ids(home, "superseded")), len(input_ids(home, "eurostat"))) == (kept, 1, 11)
    assert [
        entry["version"] for entry in json.loads((home / "releases/index.json").read_text(encoding="utf-8"))["releases"]
    ] == kept
    assert_exit(cli("verify", "--home", home), 0)
    idle = cli("refresh", "--source", "eurostat", "--home", home)
    assert_exit(idle, 0)
    assert releases(home) == kept


@pytest.mark.slow
def test_a_withdrawn_country_is_held_until_accepted_and_dropping_another_input_is_no_excuse(publishers, tmp_path):
    refresh = ["refresh", "--source", "eurostat", "--home", tmp_path]
    assert_exit(cli(*refresh), 0)
    cli("inputs", "--drop", *input_ids(tmp_path, "demo_find"), "--home", tmp_path)
    publishers.set_eurostat({c: text for c, text in eurostat_datasets(geos=("SE",)).items() if c != "demo_find"})
    run = cli(*refresh)
    assert_exit(run, 3, out="refresh --accept NOR")
    assert list(held(tmp_path)) == ["NOR"]
    assert value(tmp_path, TFR.format("NOR")) == approx(1.6, abs=1e-3)
    assert_exit(cli("prune", "--keep", 1, "--home", tmp_path), 0)
    assert len(input_ids(tmp_path, "superseded")) == 9  # Norway's rows still come from them
    assert_exit(cli(*refresh, "--accept", "NOR"), 0)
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


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_however_a_home_got_its_inputs_its_tables_are_a_fresh_builds(seed, tmp_path, monkeypatch):
    chance, home, built_from = random.Random(seed), tmp_path / "home", None
    given = [write_table(tmp_path / "first.csv", *some_table(chance))]
    for step, action in enumerate(["add", *chance.sample(["add", "revise", "drop", "damage"], 4)]):
        if action == "damage":
            damage(home, chance)
        if action in ("drop", "revise"):
            dropped = given.pop(chance.randrange(len(given)))
            assert_exit(cli("inputs", "--drop", *input_ids(home, dropped.name), "--home", home), 0)
        if action in ("add", "revise") or not given or chance.random() < 0.25:
            given.append(write_table(tmp_path / f"table-{step}.csv", *some_table(chance)))
        paths = [word for path in given for word in ("--from", path)]
        with monkeypatch.context() as patch:
            # Batches end elsewhere than in the fresh build.
            patch.setattr("tempo_atlas.warehouse.building.provenance.CELLS_IN_A_BATCH", chance.choice([1, 3000, 10**6]))
            assert_exit(cli("refresh", *paths, "--home", home), 0)
        if paths != built_from:
            shutil.rmtree(tmp_path / "fresh", ignore_errors=True)
            assert_exit(cli("refresh", *paths, "--home", tmp_path / "fresh"), 0)
            built_from = paths
        assert tables(home) == tables(tmp_path / "fresh"), (step, action)
        for sql in ("FROM lexis ORDER BY ALL", "FROM indicators ORDER BY ALL"):
            assert query(home, sql).equals(query(tmp_path / "fresh", sql))
        assert_exit(cli("verify", "--home", home), 0)


HARMS = {
    "cut": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "flip": flip_a_bit,
    "delete": lambda path: path.unlink(),
}


@pytest.mark.slow
def test_whichever_file_of_the_caches_is_damaged_the_next_refresh_equals_a_fresh_build(small_inputs, tmp_path):
    """Many at once, in two ways: all of a kind, and each file once while the other half of its kind is whole."""
    home, fresh = tmp_path / "home", tmp_path / "fresh"
    # A publisher's own results make `agreement` read the other tables.
    (published := tmp_path / "demo_find.tsv").write_text(eurostat_datasets()["demo_find"], encoding="utf-8")
    given = [f"--from={small_inputs}", f"--from={published}"]
    assert_exit(cli("refresh", *given, "--home", home), 0)
    sound = Path(shutil.copytree(home, tmp_path / "sound"))
    given.append(f"--from={write_table(tmp_path / 'new.csv', births('Gamma'))}")
    assert_exit(cli("refresh", *given, "--home", fresh), 0)

    files = sorted(path.relative_to(home) for path in home.glob(".cache-of-*/**/*") if path.is_file())
    data, stamps = ([path for path in files if (path.suffix == ".parquet") == is_data] for is_data in (True, False))
    assert {"headline.parquet", "candidate.stamp", "up-to-date"} <= {path.name for path in files}
    rounds = [(data, "cut"), (data, "delete"), (stamps, "cut"), (data[::2] + stamps[1::2], "flip")]
    rounds += [(data[1::2] + stamps[::2], "flip"), (data[::2], "cut"), (data[1::2], "cut"), (stamps, "delete")]
    for at, (harmed, harm) in enumerate(rounds):
        shutil.rmtree(home)
        shutil.copytree(sound, home)
        for path in harmed:
            HARMS[harm](home / path)
        # With nothing new in every other round, so that the damage alone makes the work.
        wanted, arguments = (sound, given[:2]) if at % 2 else (fresh, given)
        run = cli("refresh", *arguments, "--home", home)
        assert_exit(run, 0, case=at)
        assert tables(home) == tables(wanted), at
        assert query(home, "FROM lexis ORDER BY ALL").equals(query(wanted, "FROM lexis ORDER BY ALL"))
        assert_exit(cli("verify", "--home", home), 0)
