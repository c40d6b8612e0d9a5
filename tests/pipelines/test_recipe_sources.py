"""A recipe that is named with --source is fetched as a publisher is."""

import re
from pathlib import PurePosixPath

import pytest
from models import births, write_table
from offices import BIRTHS, QUERY, WOMEN, YEARS, serve_office, write_recipe
from stand_ins import zipped
from support import assert_exit, cli, held, input_ids, intake, query, releases, value
from tempo_atlas.pipelines.settings import usual_sources
from tempo_atlas.schemas.errors import InputError
from tempo_atlas.sources.recipes.parser import parse_recipe
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore
from tempo_atlas.warehouse.intake.publisher_visits import fetch_recipes
from tempo_atlas.warehouse.intake.transaction import drop
from tempo_atlas.warehouse.request import Refresh

NAMIBIA = "SELECT source, method, adjusted FROM headline WHERE population = 'NAM' AND event = 'birth' AND year = 2022"


@pytest.fixture
def recipe(publishers, tmp_path):
    serve_office(publishers)
    return write_recipe(tmp_path / "recipes/namibia.toml", publishers.url)


def fetched(home, source="recipes"):
    """Fetching and intake alone: the receipt, and the last year of each table in use."""
    fetch_recipes(Refresh(Home(home), sources=[str(source)]))
    receipt = intake(home)
    return receipt, {r.name: held.years[-1][1] for r in RawStore(Home(home)).in_use() for held in r.used.values()}


@pytest.mark.slow
def test_an_offices_figure_by_order_displaces_the_uns_estimate(publishers, recipe, empty):
    write_recipe(recipe, publishers.url, official="false")
    assert_exit(cli("refresh", "--source", "wpp", "--source", recipe, "--home", empty), 0)
    assert query(empty, NAMIBIA).row(0)[:2] == ("wpp", "estimate_smooth")

    assert len(write_recipe(recipe, publishers.url).read_text(encoding="utf-8").splitlines()) < 20
    assert_exit(cli("refresh", "--source", recipe, "--home", empty), 0)
    assert query(empty, NAMIBIA).row(0) == ("office", "by_order", pytest.approx(2, abs=1e-3))
    assert publishers.posted == [("application/json", QUERY)] * 2
    assert query(empty, "SELECT DISTINCT credit, licence FROM inputs WHERE source <> 'wpp'").rows() == [
        ("Synthetic Statistics Agency", "CC BY 4.0")
    ]
    assert_exit(cli("plot", "Namibia", "-o", empty / "chart.svg", "--home", empty), 0)
    assert "Synthetic Statistics Agency" in (empty / "chart.svg").read_text(encoding="utf-8")
    assert re.search(
        r"namibia.toml .* worked .* 2025\n(.*\n)*namibia.toml: works", cli("sources", "--check", "--home", empty).out
    )

    # A bare refresh needs the recipe's file no more. The office has lost a year, and is held like any publisher.
    recipe.unlink()
    serve_office(publishers, YEARS[:-1])
    assert_exit(cli("refresh", "--home", empty), 3)
    assert (held(empty), value(empty, "SELECT max(year) FROM headline WHERE source = 'office'")) == (
        {"NAM": "It has lost tfr in 2025"},
        2025,
    )
    assert_exit(cli("prune", "--keep", "1", "--home", empty), 0)
    assert_exit(cli("verify", "--home", empty), 0)
    assert_exit(cli("refresh", "--accept", "office", "--home", empty), 0)
    assert held(empty) == {}
    assert len(releases(empty)) == 2


@pytest.mark.parametrize(
    ("names", "codes"),
    [(["Georgia"], ["GEO"]), (["Alabama", "Georgia"], ["Alabama", "Georgia"]), (["DEU"], ["DEUTNP"])],
)
def test_an_official_table_of_countries_goes_by_their_codes(names, codes, tmp_path, empty):
    write_table(tmp_path / "births.csv", *map(births, names))
    (tmp_path / "office.toml").write_text(
        'file = "births.csv"\nofficial = true\ncredit = "Synthetic Office"', encoding="utf-8"
    )
    assert intake(empty, tmp_path / "office.toml").problems == []
    assert [(record.source, list(record.used)) for record in RawStore(Home(empty)).in_use()] == [("office", codes)]


def test_editions_replace_each_other_whole(publishers, recipe, empty):
    serve_office(publishers, YEARS[:-1])
    assert fetched(empty, recipe)[1] == {"namibia": 2024, "women.csv": 2024}
    assert fetched(empty)[0].read == []

    serve_office(publishers)
    for reply, words in (((200, "year,age\n"), "no rows"), ((200, "<html>"), "web page"), ((404, ""), "404")):
        publishers.script[WOMEN] = [reply]
        receipt, years = fetched(empty)
        assert (words in receipt.problems[0], years) == (True, {"namibia": 2024, "women.csv": 2024})
    publishers.script[BIRTHS] = [(429, "")] * 2
    assert fetched(empty)[1] == {"namibia": 2025, "women.csv": 2025}

    store = RawStore(Home(empty))
    drop(store, [record.id for record in store.in_use() if record.name == "namibia"])
    assert fetched(empty)[1] == {"namibia": 2024, "women.csv": 2024}


def test_only_a_recipe_that_was_named_as_a_source_is_fetched(publishers, recipe, empty, tmp_path):
    (tmp_path / "both.zip").write_bytes(zipped({"namibia.toml": recipe.read_text(encoding="utf-8")}))
    (empty / "inbox").mkdir(parents=True)
    (empty / "inbox/namibia.toml").write_text(recipe.read_text(encoding="utf-8"), encoding="utf-8")
    assert "run `refresh --source namibia.toml`" in intake(empty, recipe).problems[0]
    intake(empty, tmp_path / "both.zip", inbox=True)
    assert_exit(cli("inspect", recipe, "--home", empty), 3)
    assert (fetched(empty)[1], "recipes" in usual_sources(Home(empty)), publishers.asked) == ({}, False, [])

    # Nor does a revision that is only given as a file change where the home goes.
    fetched(empty, recipe)
    write_recipe(recipe, f"{publishers.url}/elsewhere")
    for name in ("namibia", "women.csv"):
        (recipe.parent / name).write_text(publishers.files[WOMEN if "." in name else BIRTHS], encoding="utf-8")
    assert intake(empty, recipe).problems == []
    assert (fetched(empty)[0].problems, set(publishers.asked)) == ([], {BIRTHS, WOMEN})


def test_a_dropped_recipe_is_fetched_no_more_until_it_is_named_again(publishers, recipe, empty):
    _, years = fetched(empty, recipe)
    assert_exit(cli("inputs", "--drop", *input_ids(empty, "namibia.toml"), "--home", empty), 0)
    publishers.asked.clear()
    assert (fetched(empty)[1], publishers.asked) == ({}, [])
    assert fetched(empty, recipe)[1] == years


def test_a_revised_or_moved_recipe_is_the_same_source(publishers, recipe, empty, tmp_path):
    fetched(empty, recipe)
    fetched(empty, recipe.rename(tmp_path / recipe.name))
    receipt, _ = fetched(empty, write_recipe(tmp_path / recipe.name, publishers.url, "Botswana"))
    store = RawStore(Home(empty))
    assert (receipt.problems, receipt.warnings, len(store.ledger.recipe_sources())) == ([], [], 1)
    assert [list(record.used) for record in store.in_use()] == [["BWA"]] * 2


def test_fetched_tables_may_be_zipped_or_stand_beside_files(publishers, recipe, empty):
    (recipe.parent / "women.csv").write_text(publishers.files.pop(WOMEN), encoding="utf-8")
    publishers.files[BIRTHS] = zipped({"births.json": publishers.files[BIRTHS], "readme.txt": "Hello"})
    recipe.write_text(
        recipe.read_text(encoding="utf-8").replace(f'url = "{publishers.url}{WOMEN}"', 'file = "women.csv"'),
        encoding="utf-8",
    )
    for source in (recipe, "recipes"):
        receipt, years = fetched(empty, source)
        assert (receipt.problems, years) == ([], {"births.json": 2025, "women.csv": 2025})


def test_a_download_has_the_limits_of_any_other(recipe, empty, monkeypatch):
    monkeypatch.setattr("tempo_atlas.schemas.limits.FILE_BYTES", 2000)
    assert "larger than the limit" in fetched(empty, recipe)[0].problems[0]


@pytest.mark.parametrize("host", ["a..b.invalid", "a" * 70 + ".invalid", "999.0.0.1", "\u2603\u2603.invalid"])
def test_a_host_that_cannot_exist_fails_its_own_recipe_alone(host, empty, tmp_path):
    """Each is refused by its form, before any name is looked up."""
    (tmp_path / "odd.toml").write_text(f'url = "http://{host}/births.csv"', encoding="utf-8")
    (problem,) = fetched(empty, tmp_path / "odd.toml")[0].problems
    assert re.match("odd.toml: .*(not a URL|no host can have that name)", problem)


def test_a_recipe_without_an_address_is_no_source(empty, tmp_path, publishers, recipe):
    (tmp_path / "women.csv").write_text(publishers.files[WOMEN], encoding="utf-8")
    (tmp_path / "plain.toml").write_text('file = "women.csv"\ncounted = "mid-year"', encoding="utf-8")
    assert "nothing to fetch" in fetched(empty, tmp_path / "plain.toml")[0].problems[0]
    assert_exit(cli("refresh", "--source", tmp_path / "absent.toml", "--home", empty), 2)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('url = "file:///data/births.csv"', "line 1: url must be an address that starts with http"),
        ('url = "ftp://example.org/a.csv"', "starts with http"),
        ('url = "https://me:secret@example.org/"', "may not hold an account"),
        ('url = "https://example.org:port/"', "not an address"),
        ('file = "a.csv"\nquery = "{}"', "line 2: query is what is sent"),
        ('url = "https://example.org/"\nquery = "{oops"', "line 2: query is not JSON"),
        ('url = "https://example.org/"\nfile = "../a.csv"', "without a folder"),
        ('url = "https://example.org/"\nofficial = true', "the name of their office"),
        ('credit = "A"\n[[table]]\nfile = "a"\nofficial = true\n[[table]]\nfile = "b"', "line 4: official must hold"),
        (
            'file = "a"\n[[table]]\nurl = "http://example.org/1"\n[[table]]\nurl = "http://example.org/2"',
            "name of its own",
        ),
    ],
)
def test_a_fault_in_a_recipe_has_its_line(lines, words):
    with pytest.raises(InputError, match=words) as raised:
        parse_recipe(lines.encode(), PurePosixPath("office.toml"))
    assert "secret" not in str(raised.value)


def test_each_request_has_one_file():
    tables = ['"http://example.org/2020/b.csv"', '"http://example.org/2021/b.csv"', '"http://example.org/2020/b.csv"']
    tables += ['"http://example.org/t.px"\nquery = { a = 1 }', '"http://example.org/t.px"\nquery = { a = 2 }']
    recipe = parse_recipe("".join(f"[[table]]\nurl = {table}\n" for table in tables).encode(), PurePosixPath("no.toml"))
    assert [recipe_table.get("file") for recipe_table in recipe.tables] == [
        "b.csv",
        "b (1).csv",
        "b.csv",
        "no",
        "no (1)",
    ]
    assert recipe.downloads["no"].get("query") == '{"a": 1}'
