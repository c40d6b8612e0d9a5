"""`--exact` builds from the files as they are, and the summary tells what changed."""

import shutil
from dataclasses import replace

import pytest
from models import hfd_rates
from operators import Delivery
from support import assert_exit, checksums, cli, flat_tfr, input_ids, intake, query, releases
from tempo_atlas.schemas.errors import AtlasError

FIRST = Delivery((2018, 2019, 2020), births=600, women=14_000, orders=("all",))


def table(**changes):
    return replace(FIRST, **changes).file_of_births(with_women=True)


@pytest.fixture
def folder(write):
    write("files/South.csv", table(births=800))
    return write("files/North.csv", table()).parent


def populations(home):
    return {name for name, _ in flat_tfr(home)}


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    """The runs of one home whose folder loses a population, a year, and has a year corrected."""
    folder, runs = tmp_path_factory.mktemp("exact") / "files", {}
    home = folder.with_name("home")
    folder.mkdir()
    for name, text in {"North.csv": table(), "South.csv": table(births=800), "asfrRR.txt": hfd_rates()}.items():
        (folder / name).write_text(text, encoding="utf-8")
    runs["first"] = cli("refresh", "--from", folder, "--home", home)
    for name in ("South.csv", "asfrRR.txt"):
        (folder / name).unlink()
    (folder / "North.csv").write_text(table(births=720, years=(2019, 2020, 2021)), encoding="utf-8")
    for name, command in {
        "adding up": ["refresh", "--from"],
        "adding up again": ["refresh", "--from"],
        "inspect": ["inspect", "--exact"],
        "exact": ["refresh", "--exact", "--from"],
        "exact again": ["refresh", "--exact", "--from"],
    }.items():
        runs[name] = cli(*command, folder, "--home", home)
    return home, runs


def test_the_summary_tells_each_revised_and_added_figure_with_its_file(story):
    lines = ["North, births 2019–2020: 1.50 → 1.80, from North.csv", "North, births 2021: none → 1.80, from North.csv"]
    assert_exit(story[1]["adding up"], 0, out=lines)


def test_it_says_once_that_figures_rest_on_contents_that_have_left_the_folder(story):
    first, again = (story[1][name].err for name in ("adding up", "adding up again"))
    (warning,) = [line for line in first.splitlines() if "--exact" in line]
    assert ("North.csv" in warning, "South.csv" in warning, "asfrRR" in warning) == (True, True, False)
    assert "--exact" not in again


def test_inspect_shows_what_exact_would_remove(story):
    assert_exit(
        story[1]["inspect"], 0, out=["remove North, births 2018\n", "remove South, births 2018–2020", "South.csv ("]
    )


def test_exact_removes_years_and_populations_without_holding_them_and_says_so(story):
    home, runs = story
    lines = [
        "North, births 2018: 1.50 → none, without North.csv",
        "South, births 2018–2020: 2.00 → none, without South",
    ]
    assert_exit(runs["exact"], 0, out=["Removed South.csv (", *lines])
    years = query(home, "SELECT population, min(year), max(year) FROM headline GROUP BY ALL ORDER BY ALL").rows()
    assert years == [("North", 2019, 2021), ("SWE", 2000, 2001)]


def test_the_same_files_again_make_no_release(story):
    assert_exit(story[1]["exact again"], 0, out=["0 read, 1 unchanged", "Nothing changed"])
    assert len(releases(story[0])) == 3


def test_removed_files_stay_for_the_releases_that_cite_them_until_those_are_pruned(story, tmp_path):
    home = shutil.copytree(story[0], tmp_path / "home")
    assert_exit(cli("prune", "--home", home), 0, out="0 releases and 0 inputs")
    assert_exit(cli("prune", "--keep", 1, "--home", home), 0, out=["(South.csv)", "2 releases and 2 inputs"])
    assert_exit(cli("verify", "--home", home), 0)


def test_a_removed_file_or_recipe_comes_back_with_its_folder(folder, write, empty):
    write("files/recipe.toml", 'file = "South.csv"\npopulation = "Sud"\n')
    intake(empty, folder)
    intake(empty, folder / "North.csv", exact=True)
    assert populations(empty) == {"North"}
    intake(empty, write("later/South.csv", table(births=840)).parent)
    assert populations(empty) == {"North", "South"}
    intake(empty, folder)
    assert populations(empty) == {"North", "South", "Sud"}


def test_exact_takes_a_dropped_file_that_is_still_in_the_folder(folder, empty):
    intake(empty, folder)
    assert_exit(cli("inputs", "--drop", *input_ids(empty, "South"), "--home", empty), 0)
    intake(empty, folder, exact=True)
    assert populations(empty) == {"North", "South"}


def test_exact_changes_nothing_if_a_file_is_rejected(folder, write, empty):
    intake(empty, folder)
    before = checksums(empty / "raw")
    write("files/North.csv", table(births=720))
    write("files/South.csv", table()[:-9])
    assert_exit(cli("inspect", "--exact", folder, "--home", empty), 3, out="would change nothing")
    run = cli("refresh", "--exact", "--from", folder, "--home", empty, by_dagster=True)
    assert_exit(
        run, 1, out=["Nothing published, because of --exact", "None of the files was taken in"], err="South.csv"
    )
    assert (checksums(empty / "raw"), releases(empty)) == (before, [])


@pytest.mark.parametrize(
    ("name", "text"), [("README.txt", "Soon"), ("asfrRR.txt", hfd_rates())], ids=["none", "no own"]
)
def test_exact_refuses_a_folder_without_own_tables(name, text, folder, write, empty):
    intake(empty, folder)
    with pytest.raises(AtlasError, match="would remove all your own tables, so nothing was changed"):
        intake(empty, write(f"other/{name}", text).parent, exact=True)
    assert populations(empty) == {"North", "South"}


def test_exact_needs_all_the_files(folder, empty):
    for more in ([], ["--from", folder, "--population", "North"]):
        assert_exit(cli("refresh", "--exact", *more, "--home", empty), 2, err="--exact needs --from")


@pytest.mark.slow
def test_the_ten_largest_changes_are_shown_and_the_rest_are_counted(write, empty):
    for step in (0, 12):
        for at, letter in enumerate("BCDEFGHIJKLM", 1):
            folder = write(f"files/Isle {letter}.csv", table(births=600 + at + step * at)).parent
        run = cli("refresh", "--exact", "--from", folder, "--home", empty)
    assert [line.split()[1] for line in run.out.splitlines() if "→" in line] == [f"{c}," for c in "MLKJIHGFED"]
    assert_exit(run, 0, out="and 2 more changes")
