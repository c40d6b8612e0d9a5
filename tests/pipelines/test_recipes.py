"""Recipes, from `inspect`'s draft to next year's export."""

import json
import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from saved_forms import ENCODINGS
from support import assert_exit, cli, input_ids, intake, latest, query, releases
from tempo_atlas import indicators
from tempo_atlas.sources.recipes.recipe import like
from tempo_atlas.warehouse.building.provenance import inputs_in_use
from tempo_atlas.warehouse.home import Home

RECIPE = """credit = "Office of <Utopia>"
licence = "Open licence 2"

[[table]]
file = "export_*.csv"
numbers = "birth rates"
per = 1000
columns = { Zone = "population", Band = "age" }
keep = { Status = "Final" }
labels = { "Z-*" = "Zone *", "* ans révolus" = "*" }
"""


def export(year, rate=40):
    """A tfr of 35 × rate / 1000."""
    rows = (
        f"Z-1,{status},{age} ans révolus,{number}\n"
        for status, number in (("Draft", 1), ("Final", rate))
        for age in range(15, 50)
    )
    return f"Zone,Status,Band,{year}\n" + "".join(rows)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "office").mkdir()
    (tmp_path / "office/utopia.toml").write_text(RECIPE, encoding="utf-8")
    (tmp_path / "office/export_1.csv").write_text(export(2020), encoding="utf-8")
    return tmp_path / "office"


def tfr(home):
    return query(home, "SELECT population, year, round(tfr, 6) FROM fertility_period").rows()


@pytest.mark.slow
def test_a_recipe_is_stored_and_cited_serves_the_next_export_and_can_be_revised(folder, tmp_path):
    home = tmp_path / "home"
    assert_exit(cli("refresh", "--from", folder, "--home", home), 0)
    assert tfr(home) == [("Zone 1", 2020, 1.4)]
    assert json.loads((latest(home) / "datapackage.json").read_text(encoding="utf-8"))["terms"] == [
        "Office of <Utopia>. Open licence 2."
    ]
    assert "Office of <Utopia>" in (latest(home) / "CITATION.cff").read_text(encoding="utf-8")
    cited = query(
        home, "SELECT data.name, recipe.name AS r FROM inputs AS data JOIN inputs AS recipe ON data.recipe = recipe.id"
    )
    assert cited.rows() == [("export_1.csv", "utopia.toml")]
    assert "0 read, 2 unchanged" in cli("refresh", "--from", folder / "utopia.toml", "--home", home).out

    (tmp_path / "export_2.csv").write_text(export(2021, 50), encoding="utf-8")
    assert_exit(cli("prune", "--keep", 1, "--home", home), 0)
    assert "read by the recipe utopia.toml" in cli("refresh", "--from", tmp_path / "export_2.csv", "--home", home).out
    assert tfr(home) == [("Zone 1", 2020, 1.4), ("Zone 1", 2021, 1.75)]

    (folder / "utopia.toml").write_text(RECIPE.replace("Final", "Last"), encoding="utf-8")
    run = cli("refresh", "--from", folder / "utopia.toml", "--home", home)
    assert_exit(run, 3)
    assert len(releases(home)) == 2
    assert "utopia.toml, line 9: no row has 'Last'" in run.err

    (folder / "utopia.toml").write_text(RECIPE.replace("Zone *", "Area *"), encoding="utf-8")
    assert_exit(cli("refresh", "--from", folder / "utopia.toml", "--home", home), 0)
    assert tfr(home) == [("Area 1", 2020, 1.4), ("Area 1", 2021, 1.75)]
    assert_exit(cli("verify", "--home", home), 0)
    assert cli("inputs", "--drop", input_ids(home, "utopia.toml")[-1], "--home", home).out.count("Dropped") == 3


def test_the_inbox_takes_a_recipe_with_its_file_and_the_cache_can_be_rebuilt(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("tempo_atlas.warehouse.inputs.inbox.QUIET_SECONDS", 0)
    home = Home(tmp_path)
    folder.rename(home.inbox)
    assert intake(tmp_path, inbox=True).problems == []
    shutil.rmtree(home.cache)
    results = inputs_in_use(home)
    assert (list(results.provenances), results.unreadable) == (["user/Zone 1"], {})


@pytest.mark.parametrize("form", [*ENCODINGS, "curly quotes"])
def test_a_recipe_reads_the_same_however_it_was_saved(form, folder):
    plain = indicators.read(folder / "utopia.toml")
    saved = ENCODINGS[form](RECIPE) if form in ENCODINGS else RECIPE.replace('"Final"', "“Final”")
    (folder / "utopia.toml").write_bytes(saved.encode() if isinstance(saved, str) else saved)
    assert_frame_equal(indicators.read(folder / "utopia.toml"), plain)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("per = 1000", "per = 1,000", "line 7: this is not TOML"),
        ("per = 1000", 'per = "1000"', "line 7: per must be a whole number"),
        ("per = 1000", "per = 0", "line 7: per must be above 0"),
        ("per = 1000", 'counted = "spring"', 'line 7: counted must be "1 January" or'),
        ("numbers =", "number =", "line 6: unknown key 'number'; did you mean 'numbers'"),
        ("birth rates", "storks", "line 6: numbers must be such as births"),
        ("birth rates", "births", "line 7: per is for rates"),
        ("export_*", "import_*", "line 5: there is no file 'import_"),
        *(("export_*.csv", name, "line 5: there is no file") for name in (".", "./", ".gz", "folder/")),
        ('file = "export_*.csv"', "", "line 4: this table needs file"),
        ("Band =", "Bands =", "line 8: there is no column 'Bands'; the file has 'Zone', 'Status'"),
        ('"age"', '"height"', "line 8: 'height' is none of"),
        ('"age"', '"population"', "line 8: 'Zone' and 'Band' cannot both be the population"),
        ("per = 1000", 'sheet = "Two"', "line 7: there is no such sheet"),
        ("per = 1000", 'across = ["year", "sex"]', "line 7: across needs one of"),
        ("per = 1000", "", "line 37: a rate of 40.0 in 2020 is too high"),
    ],
)
def test_a_fault_names_its_line(old, new, message, folder):
    (folder / "utopia.toml").write_text(RECIPE.replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        indicators.read(folder / "utopia.toml")


def test_regions_across_sums_constants_and_empty_cells(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Our table\nBand,Wed,North,South\n25,yes,1,\n25,no,2,5\n25,Total,3,5\n", encoding="utf-8"
    )
    (tmp_path / "b.csv").write_text("Band,Place,N\n25,North,0.1\n25,South,0.2\n", encoding="utf-8")
    (tmp_path / "r.toml").write_text(
        'year = 2020\n[[table]]\nfile = "a.csv"\nheader_line = 2\nacross = "population"\nnumbers = "deaths"\n'
        'columns = { Band = "age", Wed = "sum" }\nempty = "zero"\n'
        '[[table]]\nfile = "b.csv"\ncolumns = { Band = "age", N = "mid-year population" }\ntimes = 1000\n',
        encoding="utf-8",
    )
    rows = indicators.read(tmp_path / "r.toml").select("population", "year", "events", "exposure")
    assert rows.rows() == [("North", 2020, 3, 100), ("South", 2020, 5, 200)]


@pytest.mark.parametrize("suffix", ["", ".0"])
def test_codes_match_when_saved_as_decimals(suffix, tmp_path):
    rows = "".join(f"2020,25,{sex}{suffix},{kind}{suffix},{sex * kind},100\n" for sex in (1, 2) for kind in (1, 10))
    (tmp_path / "a.csv").write_text(f"Year,Age,Sex,Kind,Deaths,Exposure\n{rows}", encoding="utf-8")
    (tmp_path / "r.toml").write_text(
        '[[table]]\nfile = "a.csv"\ndrop = { Kind = 1 }\nlabels.Sex = { 1 = "male", 2 = "female" }\n', encoding="utf-8"
    )
    found = dict(indicators.read(tmp_path / "r.toml").select("sex", "events").rows())
    assert (found["male"], found["female"]) == (10, 20)


def test_inspects_draft_works_once_its_question_is_answered(tmp_path):
    people = pl.DataFrame({"Year": [2020, 2021], "Age": 25, "Women": [90, 110]})
    people.write_csv(tmp_path / "North population.csv")
    (tmp_path / "North births.csv").write_text("Year,Age,Births\n2020,25,7\n", encoding="utf-8")
    run = cli("inspect", tmp_path, "-o", tmp_path / "north.toml", "--home", tmp_path / "home")
    assert_exit(run, 3, out="the exposure or population is lacking for the births")
    draft = (tmp_path / "north.toml").read_text(encoding="utf-8")
    (tmp_path / "north.toml").write_text(
        draft.replace('# counted = "1 January"', 'counted = "1 January"'), encoding="utf-8"
    )
    assert indicators.read(tmp_path / "north.toml").select("population", "rate").rows() == [("North", 0.07)]
    assert_exit(cli("inspect", tmp_path, "-o", tmp_path / "north.toml"), 1)


def test_a_file_that_is_named_anew_is_read_anew_and_a_lacking_half_is_told(tmp_path):
    first, home = tmp_path / "North births.csv", tmp_path / "home"
    first.write_text("Year,Age,Births\n2020,25,7\n", encoding="utf-8")
    assert "No tfr for North: the input lacks the exposure" in cli("refresh", "--from", first, "--home", home).out
    assert_exit(cli("refresh", "--from", first.rename(tmp_path / "South births.csv"), "--home", home), 0)
    assert query(home, "FROM populations")["population"].to_list() == ["South"]


@pytest.mark.parametrize(
    ("pattern", "text", "stars"),
    [
        ("*-*-*-*-*", "a-b-c-d-e-f", ["a-b", "c", "d", "e", "f"]),
        ("Zone  *, *", " zone 1,\u00a0a, b ", ["1, a", "b"]),
        ("a*a", "a", None),
        ("*a*a*a*b", "a" * 100_000, None),
        ("b*a*a*a*a*a*a*", "a" * 100_000, None),
    ],
    ids=range(5),
)
def test_a_pattern_may_have_any_number_of_stars(pattern, text, stars):
    assert like(pattern, text) == (stars and [text, *stars])
