"""What is an input, which one wins, and what a file can and cannot do to a home."""

import shutil
import signal
import subprocess
import sys

import pytest
from operators import export, recipe, tidy
from pytest import approx
from stand_ins import zipped
from support import COMMAND, assert_exit, checksums, cli, held, input_ids, intake, query, releases
from tempo_atlas import indicators
from tempo_atlas.schemas import limits
from tempo_atlas.schemas.errors import InputError, ShortageError
from tempo_atlas.sources.text.child_process import parsed_apart
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore

BOTH = {("North", 2020): 40, ("South", 2020): 50}
PLAIN = "Year,Age,Births,Women\n" + "".join(f"2020,{age},40,1000\n" for age in range(15, 50))


def in_use(home):
    return [(record.name, *record.used) for record in RawStore(Home(home)).in_use()]


def test_two_recipes_read_one_export_each_under_an_id_of_its_own(write, empty):
    office = write("office/export_1.csv", export(BOTH)).parent
    write("office/north.toml", recipe("North")), write("office/south.toml", recipe("South"))
    assert_exit(cli("refresh", "--from", office, "--home", empty), 0)
    joined = "SELECT DISTINCT population, recipe FROM lexis JOIN inputs ON input = id ORDER BY ALL"
    assert query(empty, joined).rows() == [
        (name, *input_ids(empty, f"{name.lower()}.toml")) for name in ("North", "South")
    ]
    assert cli("inputs", "--drop", input_ids(empty, "export_1")[0], "--home", empty).out.count("Dropped") == 1
    assert_exit(cli("refresh", "--from", office, "--home", empty), 0)
    assert query(empty, "SELECT population FROM populations").rows() == [("South",)]
    assert_exit(cli("verify", "--home", empty), 0)


@pytest.mark.parametrize("copy", ["North (1).csv", "North(2).csv", "North - Copy.csv", "North copy 2.csv"])
def test_a_second_download_is_the_same_input(copy, write, empty):
    folder = write("in/North.csv", PLAIN).parent
    write(f"in/{copy}", PLAIN)
    assert [len(intake(empty, *paths).read) for paths in ([folder], [folder], [folder / copy])] == [1, 0, 0]
    assert in_use(empty) == [("North.csv", "North")]


def test_the_same_bytes_under_another_populations_name_are_another_input(write, empty):
    # Births alone are named after their folder.
    paths = [write(f"a/{name}.csv", PLAIN) for name in ("North", "South")]
    paths += [write(f"{name}/births.csv", "Year,Age,Births\n2020,25,7\n") for name in ("East", "West")]
    assert [len(intake(empty, path).read) for path in 2 * paths] == [1, 1, 1, 1, 0, 0, 0, 0]


def test_a_stored_recipe_takes_neither_other_headings_nor_an_input_of_its_own(write, empty):
    own = write("abroad/births_Erewhon.csv", PLAIN)
    intake(empty, own)
    write("office/births_2020.csv", PLAIN.replace("40,1000", "50,1000"))
    intake(empty, write("office/r.toml", 'file = "births_*.csv"\npopulation = "Utopia"\n'))
    assert intake(empty, own).read == []
    stranger = intake(empty, write("abroad/births_Lilliput.csv", tidy({("Lilliput", 2020): 40})))
    assert "its headings are not those" in stranger.warnings[0][1]
    intake(empty, write("downloads/births_2021.csv", PLAIN.replace("2020", "2021")))
    assert [codes for _, *codes in in_use(empty)] == [["births_Erewhon"], ["Utopia"], ["Lilliput"], ["Utopia"]]


def test_a_file_that_unrelated_recipes_both_fit_is_a_question(write, empty):
    for number, name in enumerate(("North", "South")):
        write(f"{name}/births_1.csv", PLAIN.replace("40,1000", f"4{number},1000"))
        intake(empty, write(f"{name}/r.toml", f'file = "births_*.csv"\npopulation = "{name}"\n'))
    later = PLAIN.replace("2020", "2021")
    assert "all name it" in intake(empty, write("downloads/births_2.csv", later)).problems[0]
    assert intake(empty, write("South/births_2.csv", later)).problems == []
    assert in_use(empty)[-1] == ("births_2.csv", "South")


def test_a_revision_that_loses_something_is_held_and_dropping_it_brings_nothing_back(write, empty):
    levels = {
        (name, year): 40 + len(name) + at
        for at, name in enumerate(("North", "South", "Far"))
        for year in (2020, 2021, 2022)
    }
    old = write("office/export_1.csv", export(levels))
    path = write("office/r.toml", recipe("*"))
    refresh = ["refresh", "--from", path, "--home", empty]
    assert_exit(cli(*refresh), 0)
    old.unlink()
    write("office/r.toml", recipe("North").replace("}\ncolumns", ", When = 2022 }\ncolumns"))
    assert_exit(cli(*refresh, "--strict"), 1)
    assert len(releases(empty)) == 1
    assert_exit(cli(*refresh, "--accept", "Far"), 3)
    assert held(empty) == {"North": "It has lost tfr in 2020–2021", "South": "It has lost tfr in 2020–2022"}
    assert query(empty, "FROM inputs")["id"].is_unique().all()

    cli("inputs", "--drop", input_ids(empty, "r.toml")[-1], "--home", empty)
    assert (in_use(empty), RawStore(Home(empty)).ledger.current_recipes()) == ([], {})
    assert_exit(cli("refresh", "--from", path.parent, "--home", empty), 0)
    assert query(empty, "FROM populations").height == 0
    assert (len(intake(empty, path).read), in_use(empty)) == (1, [])


def test_a_recipe_that_keeps_another_region_instead_renames_nothing(write, empty):
    write("office/export_1.csv", export(BOTH))
    for region in ("North", "South"):
        intake(empty, write("office/r.toml", recipe(region)))
    assert [record.renamed for record in RawStore(Home(empty)).ledger.kept() if record.replaced] == [[]]


def test_a_revision_names_the_files_that_it_leaves_to_the_version_before(write, empty):
    for year in (2020, 2021):
        write(f"office/export_{year}.csv", export({("North", year): 40}))
        receipt = intake(empty, write("office/r.toml", recipe("North", file=f"export_{year}.csv")))
    assert "an earlier version still reads export_2020.csv" in receipt.warnings[0][1]
    assert len(in_use(empty)) == 2


def test_a_recipe_that_has_moved_can_be_revised_where_it_is(write, empty, tmp_path):
    write("office/export_1.csv", export(BOTH))
    intake(empty, write("office/r.toml", recipe("North")))
    intake(empty, (tmp_path / "office").rename(tmp_path / "moved"))
    intake(empty, write("moved/r.toml", recipe("South")))
    intake(empty, write("downloads/export_2.csv", export(dict.fromkeys(BOTH, 60))))
    assert in_use(empty) == [("export_1.csv", "South"), ("export_2.csv", "South")]


def test_files_of_one_run_that_contradict_each_other_are_named(write, empty):
    final = write("in/final.csv", tidy(BOTH))
    provisional = write("in/provisional.csv", tidy(BOTH | {("South", 2020): 45}))
    write("in/same.csv", tidy({("North", 2020): 40}))
    words = "hold different values for South in 2020"
    assert [words in problem for problem in intake(empty, final.parent, strict=True).problems] == [True, True]
    assert f"{provisional}: it and {final} {words}" in cli("inspect", final.parent, "--home", empty).out
    run = cli("refresh", "--from", final.parent, "--home", empty)
    assert_exit(run, 0, err=f"Warning on {provisional}: it and {final} {words}")
    with pytest.warns(UserWarning, match=words):
        rates = indicators.read(provisional, final).filter(population="South", shape="square", age=20)
    assert rates["rate"].to_list() == approx([0.05])
    assert intake(empty.with_name("other"), provisional, final, strict=True).problems == []


def test_inspect_shows_the_plan_and_leaves_the_home_as_it_is(write, empty):
    write("office/export_1.csv", export(BOTH))
    intake(empty, write("office/r.toml", recipe("North")), old := write("old.csv", tidy(BOTH)))
    before = checksums(empty)
    out = cli("inspect", write("office/r.toml", recipe("North", 900)), old, "--home", empty).out
    assert all(words in out for words in (f"leave unchanged {old}", "replaces the earlier reading of export_1.csv"))
    assert checksums(empty) == before


@pytest.mark.parametrize(
    "pattern", ["../secret/*.csv", "{folder}/secret/*.csv", "~/*.csv", "a/../../secret/a.csv", "C:/a.csv"]
)
def test_a_recipe_from_the_inbox_or_a_zip_stays_in_its_folder(pattern, write, empty, tmp_path):
    for folder in ("secret", "home/secret"):
        write(f"{folder}/a.csv", export(BOTH))
    text = recipe("North", file=pattern.format(folder=tmp_path))
    write("home/inbox/r.toml", text)
    receipt = intake(empty, write("r.zip", zipped({"r.toml": text})), inbox=True)
    assert (["its own folder only" in problem for problem in receipt.problems], in_use(empty)) == ([True] * 2, [])


def test_a_zips_recipe_takes_what_came_with_it_and_no_stranger(write, empty):
    archive = write(
        "in/a.zip", zipped({"x/r.toml": recipe("North", file="*.csv"), "x/a.csv": export(BOTH), "y/b.csv": tidy(BOTH)})
    )
    write("in/c.csv", tidy({("East", 2020): 30}))
    assert intake(empty, archive.parent).problems == []
    assert in_use(empty) == [("a.csv", "North"), ("b.csv", "North", "South"), ("c.csv", "East")]


def test_the_inbox_takes_the_same_file_once(write, empty):
    for name, rate in (("provisional", 40), ("final", 45), ("provisional", 40)):
        write(f"home/inbox/{name}.csv", tidy({("North", 2020): rate}))
        intake(empty, inbox=True)
    assert [name for name, _ in in_use(empty)] == ["provisional.csv", "final.csv"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the memory")
def test_a_parser_that_aborts_or_eats_memory_rejects_its_file_and_one_that_is_stopped_does_not(monkeypatch):
    monkeypatch.setattr(limits, "PARSER_BYTES", 10**9)
    for code, error in (
        ("import os; os.abort()", InputError),
        ("bytearray(2 * 10**9)", InputError),
        (f"import os; os.kill(os.getpid(), {signal.SIGKILL:d})", ShortageError),
    ):
        with pytest.raises(error):
            parsed_apart(exec, code.encode())
    assert parsed_apart(len, b"abc") == 3
    monkeypatch.setattr(limits, "PARSER_SECONDS", 0.2)
    with pytest.raises(ShortageError):
        parsed_apart(exec, b"import time; time.sleep(60)")


def test_oversized_files_are_refused_by_name_and_those_beside_them_are_published(data, empty, write):
    resource = pytest.importorskip("resource")

    def capped(*arguments):
        cap = 3 * 10**9
        return subprocess.run(
            [COMMAND, *arguments, "--home", empty],
            capture_output=True,
            encoding="utf-8",
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (cap, cap)),
        )

    names = sorted(path.name for path in (data / "oversized").iterdir())
    shutil.copytree(data / "oversized", empty / "inbox", copy_function=shutil.copyfile).chmod(0o755)
    write("home/inbox/good.csv", tidy({("North", 2020): 40}))
    seen = capped("inspect", data / "oversized")
    assert_exit(seen, 3)
    assert seen.stdout.count("the limit of") == len(names)
    given = capped("refresh", "--from", data / "oversized", "--from", write("other.csv", tidy({("South", 2020): 40})))
    assert_exit(given, 3)
    assert [name for name in names if f"/{name}: it " not in given.stderr] == []
    # As a bare refresh, but for the fetching.
    assert_exit(capped("refresh", "--accept", "none"), 3)
    assert sorted(path.name for path in empty.glob("inbox-rejected/*.why")) == [f"{name}.why" for name in names]
    assert query(empty, "SELECT population FROM populations").rows() == [("North",), ("South",)]
