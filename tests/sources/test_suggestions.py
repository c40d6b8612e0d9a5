"""Layouts that need a key of the recipe, and what `inspect` offers for them: the likely line, or none."""

import ast
import re
from pathlib import PurePosixPath

import polars as pl
import pytest
from known_tables import E0, TFR, fertility, life_table, mortality, results, saved
from polars.testing import assert_frame_equal
from saved_forms import workbook
from support import ROOT, assert_exit, cells, cli, reading
from tempo_atlas import indicators
from tempo_atlas.schemas.cells import as_text
from tempo_atlas.schemas.errors import InputError
from tempo_atlas.sources import readers
from tempo_atlas.sources.input_files import InputFile
from tempo_atlas.sources.recipes.parser import parse_recipe
from tempo_atlas.sources.tables.headings import heading_of
from tempo_atlas.sources.tables.own_reading import QuestionsError

BIRTHS, DEATHS = fertility(), mortality()
RATES = fertility([2020]).select("Age", rate=1000 * pl.col("Births") / pl.col("Women"))


def questions(table, name="Utopia.csv"):
    with pytest.raises(QuestionsError) as error:
        reading(table.write_csv() if isinstance(table, pl.DataFrame) else table, name)
    return error.value.outcomes[0].questions


def rows_of(*years, lead=""):
    return "".join(f"{lead}{age},{','.join(str(year - 2000) for year in years)}\n" for age in range(3))


BLOCKS = {
    "other years": f"Age,2017,2018\n{rows_of(2017, 2018)},,\nAge,2019,2020\n{rows_of(2019, 2020)}",
    "a shorter last block": f"Age,2017,2018,2019\n{rows_of(2017, 2018, 2019)}Age,2020,,\n0,20,,\n1,20,,\n2,20,,\n",
    "a crosstab": "Sex,Age,Year of death,\n"
    + "".join(f"Female,,{a},{b}\n{rows_of(a, b, lead=',')}" for a, b in ((2017, 2018), (2019, 2020))),
}


@pytest.mark.parametrize("layout", BLOCKS)
def test_blocks_that_repeat_their_headings_are_read_by_the_drafted_line(layout, tmp_path):
    path, draft = saved(tmp_path, BLOCKS[layout], name="North deaths.csv"), tmp_path / "draft.toml"
    assert_exit(cli("inspect", path, "-o", draft, "--home", tmp_path / "home"), 3)
    draft.write_text(
        draft.read_text(encoding="utf-8").replace("# blocks", "blocks") + 'numbers = "deaths"', encoding="utf-8"
    )
    found = indicators.read(draft).filter(shape="square").select("year", "age", "events").rows()
    assert found == [(year, age, year - 2000) for year in range(2017, 2021) for age in range(3)]


def test_sheets_of_the_same_cells_are_told_apart_by_their_names(tmp_path):
    rows = [BIRTHS.columns, *(list(map(str, row)) for row in BIRTHS.rows())]
    (tmp_path / "book.xlsx").write_bytes(book := workbook(rows, rows))
    assert questions(book, "book.xlsx")[0].answers == [{"sheets": "population"}, {"sheet": "Sheet1"}]
    (tmp_path / "r.toml").write_text('file = "book.xlsx"\nsheets = "population"', encoding="utf-8")
    assert results(tmp_path / "r.toml")["population"].unique().sort().to_list() == ["Sheet1", "Sheet2"]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (pl.concat([BIRTHS, BIRTHS[:1]]), ["line 2, [2019 | 15-19 | 500.0 | 50000.0]", "They are the same"]),
        (
            pl.concat([BIRTHS, BIRTHS[:1].with_columns(Births=7.0)]),
            ["[2019 | 15-19 | 7.0", "Only their numbers differ"],
        ),
        (pl.concat([BIRTHS, BIRTHS[:1].with_columns(Age=pl.lit("15 to 19"))]), ["'15-19', '15 to 19' are read alike"]),
        (pl.concat([BIRTHS, BIRTHS[:1]]).with_row_index("Serial"), ["differ under 'Serial', which is not read"]),
    ],
    ids=range(4),
)
def test_a_duplicate_cell_shows_its_two_rows_and_what_could_tell_them_apart(table, words):
    (question,) = questions(table)
    assert [phrase for phrase in words if phrase not in question.text] == [], question.text


def test_only_a_column_of_years_is_offered_as_the_year_and_else_the_titles():
    table = life_table().select("Age", "qx", neoplasms=pl.col("lx").round(), Lx="Population")
    assert questions(table)[0].answers == [{"year": "…"}]
    assert questions(f"Life table, 2010\n\n{table.write_csv()}")[0].answers == [{"year": 2010}]
    assert questions(table.with_columns(Season=pl.lit("in 2010")))[0].answers == [{"columns": {"Season": "year"}}]


@pytest.mark.parametrize("per", [100, 1000])
def test_the_one_scale_that_gives_an_ordinary_result_is_offered(per):
    assert questions(RATES.select("Age", Year=2020, asfr=pl.col("rate") * per / 1000))[0].answers == [{"per": per}]


@pytest.mark.parametrize("cohort", ["Cohort 1964", "Génération 1964", "Geburtsjahrgang 1964"])
def test_a_cohorts_column_is_no_year(cohort):
    table = RATES.select("Age", **{"Année 2004": "rate", "Année 2014": "rate", cohort: "rate"})
    assert set(reading(f"Births per 1000 women\n{table.write_csv()}").cells["year"]) == {2004, 2014}


def test_years_under_different_unknown_words_are_asked_about():
    table = RATES.select("Age", **{"Rok 2004": "rate", "Rok 2014": "rate", "Pokolenie 1964": "rate"})
    assert "'Rok 2004' and 'Pokolenie 1964'" in questions(f"Births per 1000 women\n{table.write_csv()}")[0].text


def test_an_age_under_unknown_words_may_be_the_age_reached():
    table = pl.DataFrame({"Year": 2020, "Age zorblax": range(15, 50), "asfr": 0.05})
    assert '"Age zorblax" = "age_reached"' in reading(table.write_csv()).warnings[0]


SECTIONS = "".join(f"{sex},,,\n{DEATHS.write_csv(include_header=False)}" for sex in ("Total", "Men", "Women"))
TABLES = {
    "underscores": (
        RATES.select(
            Year=2020, Age="fertility_rate_" + pl.col("Age").str.replace("-", "_"), rate=pl.col("rate") / 1000
        ).pivot("Age", values="rate"),
        "",
        TFR,
    ),
    "per cent": (life_table().select("Year", "Age", (100 * pl.col("qx")).alias("qx (%)")), "", E0),
    "born alive": (life_table().select("Year", "Age", pl.col("lx").alias("Survivors of 100,000 born alive")), "", E0),
    "a first section of totals": (f"Year,Age,Deaths,Population\n{SECTIONS}", "", E0),
    "the age twice": (
        life_table().select("Year", "Age", "qx", again="Age").write_csv().replace("again", "Age"),
        'columns = { "Age #1" = "age", "Age #2" = "ignore" }',
        E0,
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_gives_its_figure(name, tmp_path):
    table, recipe, right = TABLES[name]
    values = results(saved(tmp_path, table, recipe))["value"].to_list()
    assert values == pytest.approx([right] * max(1, len(values)), rel=1e-3)


def test_a_column_of_unknown_age_holds_numbers():
    found = cells("Region,0,1-4,5+,Age unknown\nNorth,5,4,9,2\n", "deaths 2020.csv")
    assert (found["value"].sum(), found.filter(pl.col("age").is_null())["value"].item()) == (20, 2)


def test_a_life_tables_person_years_are_not_people():
    table = DEATHS.select(Indicator=pl.lit("nLx (person-years lived)"), Age="Age", **{"2020": "Population"})
    assert "a life table's person-years" in questions(table)[0].text


def test_a_header_alone_is_refused_for_having_no_rows():
    with pytest.raises(InputError, match="line 1: there are no rows"):
        reading("Region,Year,Age,Births,Women\n")


def names_in_our_code():
    """Every short text and keyword in the readers of own tables, any of which might name a column of ours."""
    nodes = [
        node
        for path in (*(ROOT / "sources/tables").rglob("*.py"), *(ROOT / "sources/text").glob("[gnr]*.py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    ]
    names = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
    names |= {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    return sorted({name for name in names if re.fullmatch("[a-z][a-z_ ]{1,14}[a-z]", name)} | {"^A.+$"})


@pytest.mark.slow
def test_no_name_of_a_users_column_collides_with_ours():
    """Each name is tried for a column of places, of ages, of numbers, and of parts that are added up."""
    table = pl.concat(fertility([2020]).with_columns(Part=pl.lit(part), Zone=pl.lit("North")) for part in "ab")
    meanings = {"Zone": "population", "Age": "age", "Births": "births", "Part": "sum"}

    def read(*names):
        stated = (f"columns.'{name}' = '{meant}'\n" for name, meant in zip(names, meanings.values(), strict=True))
        recipe = parse_recipe(f"file = 'a.csv'\n{''.join(stated)}".encode(), PurePosixPath("r.toml"))
        text = table.select(*meanings, "Year", "Women").write_csv(include_header=False)
        content = f"{','.join(names)},Year,Women\n{text}".encode()
        return as_text(readers.read(InputFile("a.csv", PurePosixPath("a.csv"), content, recipe=recipe)).cells)

    names = [name for name in names_in_our_code() if name not in table.columns]
    expected, faults = read(*meanings), []
    for at in range(len(names)):
        some = [names[at - offset] for offset in (0, 7, 31, 71)]
        said = heading_of(some[2])
        some[2] = "Births" if said.quantity or said.labels else some[2]  # such words rightly bear on the numbers
        try:
            assert_frame_equal(read(*some), expected)
        except Exception as error:  # noqa: BLE001  all faults are listed together
            faults.append(f"{some}: {str(error)[:150]}")
    assert not faults, "\n".join(faults)
