"""Which recipe is which, which input wins, and that the ledger changes in one step."""

import shutil
from itertools import count

import pytest
from operators import export, recipe, source_recipe, tidy
from pytest import approx
from stand_ins import zipped
from support import (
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
    value,
)
from tempo_atlas.schemas.errors import AtlasError
from tempo_atlas.warehouse.building.overlaps import overlaps_among
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore
from tempo_atlas.warehouse.intake.publisher_visits import fetch_recipes
from tempo_atlas.warehouse.request import Refresh

NORTH = ("North", 2020)
BY_AGE = "Year,Age,Births,Women\n" + "".join(f"2020,{age},{{0}},1000\n" for age in range(15, 50))


@pytest.fixture
def source(publishers, write):
    """Serve North's rate, save a recipe for it, and give the text for `--source`."""

    def saved(name, rate=None, table=None, **keys):
        address = f"/{table or name}.csv"
        if rate:
            publishers.files[address] = export({NORTH: rate})
        return str(write(f"{name}.toml", source_recipe(publishers.url + address, **keys)))

    return saved


def tfr_of(**rates):
    return approx({(name, 2020): 35 * rate / 1000 for name, rate in rates.items()})


@pytest.mark.parametrize("way", ["folder", "inbox", "zip"])
def test_two_offices_recipes_of_one_file_name_are_two_and_each_can_be_revised(way, write, empty):
    def give(name, rate, times=1):
        files = {"recipe.toml": f'file = "births.csv"\npopulation = "{name}"\n# {times}\n'}
        files |= {"births.csv": BY_AGE.format(rate)} if rate else {}
        folder = "home/inbox" if way == "inbox" else f"{name}/data/raw/births"
        if way == "zip":
            return intake(empty, write("office.zip", zipped(files)))
        paths = [write(f"{folder}/{file}", text) for file, text in files.items()]
        return intake(empty, *([] if way == "inbox" else paths[:1]), inbox=True)

    assert [give("Norland", 40).effects, give("Sudland", 50).effects] == [[], []]
    assert flat_tfr(empty) == tfr_of(Norland=40, Sudland=50)
    assert "it replaces the recipe" in give("Norland", None, times=2).effects[0][1]
    assert (flat_tfr(empty), len(RawStore(Home(empty)).ledger.recipes)) == (tfr_of(Norland=40, Sudland=50), 2)


def test_a_copy_of_a_recipe_for_other_files_is_revised_by_itself(write, empty):
    for name, rate in (("North", 40), ("South", 45)):
        write(f"{name}/a/b/c/export_1.csv", export({(name, 2020): rate}))
        intake(empty, write(f"{name}/a/b/c/r.toml", recipe("*")))
    intake(empty, write("South/a/b/c/r.toml", recipe("*", per=900)))
    assert flat_tfr(empty) == tfr_of(North=40, South=50)


def test_a_recipe_with_a_name_is_known_by_it_anywhere_and_no_two_may_share_it(write, empty):
    write("old/export_1.csv", export({NORTH: 45}))
    intake(empty, write("old/a.toml", recipe("*")))
    intake(empty, write("old/a.toml", 'name = "births"\n' + recipe("*")))
    intake(empty, renamed := write("new/b.toml", 'name = "births"\n' + recipe("*", per=900)))
    assert (flat_tfr(empty), len(RawStore(Home(empty)).in_use())) == (tfr_of(North=50), 1)
    problems = intake(empty, renamed, renamed.parents[1] / "old/a.toml").problems
    assert (all("the same name, 'births'" in problem for problem in problems), len(problems)) == (True, 3)
    assert flat_tfr(empty) == tfr_of(North=50)


@pytest.mark.slow
def test_a_revision_that_is_killed_at_any_write_reads_all_its_files_or_none(write, empty, tmp_path):
    for year in (2019, 2020):
        write(f"office/export_{year}.csv", export({("North", year): 45}))
    intake(empty, write("office/r.toml", recipe("North")))
    revised, outcomes = write("office/r.toml", recipe("North", per=900)), set()
    for number in count():
        home = shutil.copytree(empty, tmp_path / str(number))
        with killed_at_write(number, home) as made:
            intake(home, revised)
        outcomes.add(len(recipes := {record.recipe for record in RawStore(Home(home)).in_use()}) == 1 and min(recipes))
        if len(made) < number:
            break
    assert outcomes == {record.sha256 for record in RawStore(Home(home)).ledger.kept() if record.kind == "recipe"}
    assert flat_tfr(home) == approx({("North", 2019): 1.75, NORTH: 1.75})


def test_a_copy_of_an_export_does_not_bring_back_the_recipes_earlier_version(write, empty):
    original = write("office/export_1.csv", export({NORTH: 45}))
    intake(empty, write("office/r.toml", recipe("North")))
    original.rename(original.with_name("backup.csv"))
    intake(empty, write("office/r.toml", recipe("North", per=900)).parent)
    assert flat_tfr(empty) == tfr_of(North=50)


def test_bytes_that_were_dropped_meanwhile_do_not_return_with_a_dropped_source(source, empty):
    first, second = source("first", 90, table="t"), source("second", table="t", per=900)
    fetch_and_intake(empty, first, second)
    for name in ("first.toml", "t.csv"):
        assert_exit(cli("inputs", "--drop", *input_ids(empty, name), "--home", empty), 0)
    fetch_and_intake(empty, first)
    assert flat_tfr(empty) == {}


def test_the_source_first_named_later_wins_whatever_its_bytes_and_its_editions(source, empty, publishers):
    for comment in range(3):
        receipt = fetch_and_intake(empty, source("z", 40, comment=comment), source("a", 50, comment=comment))
        assert (receipt.problems, flat_tfr(empty)) == ([], tfr_of(North=50))
    publishers.files["/z.csv"] = export({NORTH: 41})
    assert len(fetch_and_intake(empty, "recipes").read) == 1
    fetch_and_intake(empty, source("z", comment="again"))
    assert flat_tfr(empty) == tfr_of(North=50)


def test_a_corrected_and_renamed_source_still_wins_at_the_next_edition_on_a_later_day(source, empty, monkeypatch):
    fetch_and_intake(empty, source("wrong", 36, table="t"))
    fetch_and_intake(empty, source("right", table="t", per=900))
    monkeypatch.setattr("tempo_atlas.warehouse.intake.transaction.now", lambda: "2099-01-01T00:00:00+00:00")
    fetch_and_intake(empty, source("wrong", 45, table="t"))
    assert flat_tfr(empty) == tfr_of(North=40)
    fetch_and_intake(empty, "recipes")
    assert flat_tfr(empty) == tfr_of(North=50)


def test_a_dropped_edition_or_export_outlasts_any_edit_of_its_recipe(source, write, empty):
    fetch_and_intake(empty, source("office", 40))
    fetch_and_intake(empty, source("office", 90))
    bad = write("in/export_1.csv", export({NORTH: 80}))
    intake(empty, write("in/r.toml", recipe("*")))
    assert_exit(cli("inputs", *(f"--drop={one.id}" for one in RawStore(Home(empty)).in_use()), "--home", empty), 0)
    for name in ("office", "renamed"):
        fetch_and_intake(empty, source(name, table="office", comment=name), write(f"in/{name}.toml", recipe("*", 900)))
        intake(empty, write("in/r.toml", f"# {name}\n" + recipe("*")))
        assert flat_tfr(empty) == tfr_of(North=40)
    intake(empty, bad)
    assert flat_tfr(empty) == tfr_of(North=80)


def test_the_fetching_asset_leaves_the_raw_store_alone_and_knows_its_sources(source, empty):
    fetch_recipes(Refresh(Home(empty), sources=[source("office", 40)]))
    assert not (empty / "raw").exists()
    assert len(intake(empty).read) == 2
    for misspelt in ("eurostats", "ofice.toml"):
        with pytest.raises(AtlasError, match=misspelt):
            Refresh(Home(empty), sources=[misspelt])


def test_a_recipe_inside_an_archive_that_another_reads_is_no_version_of_that(write, empty):
    write("in/a.zip", zipped({"a.csv": export({NORTH: 40}), "theirs.toml": recipe("*", 900)}))
    assert intake(empty, write("in/r.toml", recipe("*", file="a.zip"))).problems == []
    assert [one.name for one in RawStore(Home(empty)).ledger.current_recipes().values()] == ["r.toml"]


def test_a_ledger_that_was_edited_is_refused(write, empty):
    intake(empty, write("a.csv", tidy({NORTH: 40})))
    ledger = empty / "raw/ledger.json"
    ledger.write_text(ledger.read_text(encoding="utf-8").replace('"sequence": 1', '"sequence": 7'), encoding="utf-8")
    assert_exit(cli("inputs", "--home", empty), 1, err="ledger.json is damaged")


ORDERS = "population,event,year,age,birth_order,rate\n" + "".join(
    f"North,birth,2020,{age},{order},{{0}}\n" for age in range(15, 50) for order in ("1", "2+")
)
COUNTS = "population,event,year,age,events,exposure\n" + "".join(
    f"North,birth,2020,{age},{{0}},1000\n" for age in range(15, 50)
)
GROUPS = "population,event,year,age,rate\n" + "".join(f"North,birth,2020,{a}-{a + 4},{{0}}\n" for a in range(15, 50, 5))
OVERLAPS = {
    "later": (tidy({NORTH: 50}), tidy({NORTH: 40}), tidy({NORTH: 50, ("North", 2021): 1})),
    "ages": (tidy({NORTH: 40}), tidy({NORTH: 50}).replace("2020,30,0.05", "2020,30,"), tidy({NORTH: 40}) + "\n"),
    "counts": (COUNTS.format(40), tidy({NORTH: 50}), tidy({NORTH: 40})),
    "finer": (tidy({NORTH: 40}), GROUPS.format(0.05), GROUPS.format(0.04)),
    "later orders": (tidy({NORTH: 50}), ORDERS.format(0.02), ORDERS.format(0.025)),
    "later total": (ORDERS.format(0.025), tidy({NORTH: 40}), tidy({NORTH: 50})),
}


@pytest.mark.parametrize("case", OVERLAPS)
def test_an_overlap_names_the_input_that_is_used_and_agreement_is_none(case, write, tmp_path):
    (first, differing, agreeing), why = OVERLAPS[case], case.split()[0]
    for name, text, expected in (("agreeing", agreeing, []), ("differing", differing, [(why, {"North": {2020}})])):
        intake(home := tmp_path / name, write("first.csv", first), write("second.csv", text))
        store = RawStore(Home(home))
        overlaps = overlaps_among(store, store.in_use(), store.home)
        assert [(overlap.why, overlap.years) for overlap in overlaps] == expected
    winner = "second.csv" if why == "later" else "first.csv"
    assert (overlaps[0].winner.name, flat_tfr(home)) == (winner, tfr_of(North=40))


@pytest.mark.slow
def test_a_restored_file_is_said_to_lose_and_the_command_shown_brings_it_back(write, empty):
    refresh = ["refresh", "--from", write("in/north.csv", tidy({NORTH: 40})).parent, "--home", empty]
    assert_exit(cli(*refresh), 0)
    write("in/north.csv", tidy({NORTH: 50}))
    assert_exit(cli(*refresh), 0, err="different values for North in 2020")
    assert cli(*refresh).err == ""
    path = write("in/north.csv", tidy({NORTH: 40}))
    remedy = f"`tempo-atlas refresh --from {path}`"
    assert_exit(cli(*refresh), 0, out="Nothing changed", err=remedy)
    shutil.rmtree(Home(empty).cache)
    before = checksums(empty)
    assert_exit(cli("inputs", "--home", empty), 0, err=remedy)
    assert checksums(empty) == before
    report = (latest(empty) / "QUALITY.md").read_text(encoding="utf-8")
    assert ("since it is the later one" in report, str(path.parent) in report) == (True, False)
    assert_exit(cli("refresh", "--from", path, "--home", empty), 0)
    assert value(empty, "SELECT observed FROM headline") == approx(1.4)


@pytest.mark.slow
def test_overlapping_sources_are_told_once_and_the_commands_shown_turn_them_round(source, empty):
    first = source("first", 40)
    run = cli("refresh", "--strict", "--source", first, "--source", source("second", 50), "--home", empty)
    assert_exit(run, 0, err=f"`tempo-atlas inputs --drop {input_ids(empty, 'first.toml')[0]}` and then")
    assert_exit(cli("inputs", "--drop", *input_ids(empty, "first.toml"), "--home", empty), 0)
    assert_exit(cli("refresh", "--source", first, "--home", empty), 0, err="first.csv (")
    assert value(empty, "SELECT observed FROM headline") == approx(1.4)


@pytest.mark.slow
@pytest.mark.parametrize("says_enough", [True, False], ids=["today's release", "an older one"])
def test_going_on_after_a_release_without_the_correcting_table_holds_the_population(says_enough, write, tmp_path):
    base = write("base.csv", tidy({NORTH: 40, ("North", 2019): 40, ("South", 2020): 40}))
    correction = write("correction.csv", tidy({NORTH: 50}))

    def publish(name, after, *paths):
        options = ["--after", tmp_path / after / "releases"] if after else []
        run = cli("refresh", *(f"--from={path}" for path in paths), *options, "--home", tmp_path / name)
        tfr = value(tmp_path / name, "SELECT observed FROM headline WHERE population = 'North' AND year = 2020")
        return run.status, list(held(tmp_path / name)), round(tfr, 6)

    with pytest.MonkeyPatch.context() as patch:
        if not says_enough:
            patch.setattr("tempo_atlas.warehouse.manifest.OWN_SOURCES", ())
        assert publish("first", None, base, correction) == (0, [], 1.75)
    if not says_enough:
        assert publish("second", "first", base) == (0, [], 1.4)
        return
    assert publish("second", "first", base) == publish("third", "second", base) == (3, ["North"], 1.75)
    assert "correction.csv" in held(tmp_path / "third")["North"]
    assert publish("fourth", "third", base, write("correction.csv", tidy({NORTH: 60}))) == (0, [], 2.1)
