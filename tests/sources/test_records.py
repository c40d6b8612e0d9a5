"""Files with one row for each event, and people from a publisher's file. All of them are synthetic."""

import gzip
import io

import polars as pl
import pytest
from known_tables import E0, life_table, results
from models import hfd_exposures, hmd_file
from stand_ins import zipped
from support import assert_exit, cli, latest, query, value
from tempo_atlas import indicators
from tempo_atlas.warehouse.home import Home

SECRET = "Zzyzx"
# 10 births of each of four orders at every third age from 18 to 45, among 250 women at each age.
RECORDS = pl.DataFrame(
    [
        (f"{SECRET} {n}", f"{1 + n:02}{1 + (n + earlier) % 12:02}2020", age, earlier, 1 + n % 2)
        for age in range(18, 46, 3)
        for earlier in (0, 1, 2, 6)
        for n in range(10)
    ],
    ["name", "born", "mother", "earlier", "child"],
    orient="row",
)
TFR = 400 / 250
RECIPE = """population = "Utopia"
[[table]]
file = "births*"
records = true
numbers = "births"
columns = { born = "year", mother = "age", earlier = "earlier_births" }
labels = { 99 = "unknown" }
[[table]]
file = "women.csv"
counted = "mid-year"
"""


def folder_with(folder, content, recipe=RECIPE, name="births.csv"):
    content = content.write_csv() if isinstance(content, pl.DataFrame) else content
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    pl.DataFrame({"year": [2020, 2021]}).join(
        pl.DataFrame({"age": range(15, 50), "women": 250}), how="cross"
    ).write_csv(folder / "women.csv")
    (folder / "recipe.toml").write_text(recipe, encoding="utf-8")
    return folder / "recipe.toml"


def _parquet():
    RECORDS.write_parquet(content := io.BytesIO())
    return content.getvalue()


TEXT = RECORDS.write_csv()
FORMS = {
    "plain": TEXT,
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped({"register.csv": TEXT}),
    "utf-16": TEXT.encode("utf-16"),
    "windows": TEXT.replace(SECRET, "Zoë").replace(",", ";").replace("\n", "\r\n").encode("cp1252"),
    "marked and quoted": RECORDS.write_csv(quote_style="always", include_bom=True),
    "title and note": f"A register,,,,\n\n{TEXT}\nSource: synthetic\n",
    "iso dates": RECORDS.with_columns(pl.col("born").str.to_date("%d%m%Y")),
    "parquet": _parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_records_are_counted_however_they_were_saved(form, tmp_path):
    rows = indicators.fertility_period(indicators.read(folder_with(tmp_path, FORMS[form])))
    assert dict(rows.select("birth_order", "tfr").rows()) == pytest.approx(
        {"1": 0.4, "2": 0.4, "3": 0.4, "4": 0, "5+": 0.4, "all": TFR}
    )


def test_weights_count_and_records_without_an_age_or_order_are_spread(tmp_path):
    unknown = RECORDS.head(20).with_columns(
        mother=pl.Series([None, 99] * 10, dtype=pl.Int64), earlier=pl.lit(None, pl.Int64)
    )
    rows = pl.concat([RECORDS, unknown]).with_columns(factor=pl.col("child") - 0.25)
    path = folder_with(tmp_path, rows, RECIPE.replace("born =", 'factor = "weight", born ='))
    assert results(path)["value"].item() == pytest.approx(420 * 1.25 / 250)


def test_a_code_for_an_unknown_age_is_asked_about(tmp_path):
    rows = pl.concat([RECORDS, RECORDS.head(20).with_columns(mother=pl.lit(99, pl.Int64))])
    with pytest.raises(ValueError, match="mothers under 8 or over 80"):
        indicators.read(folder_with(tmp_path, rows, RECIPE.replace('labels = { 99 = "unknown" }', "")))


def test_deaths_by_sex_under_usual_headings(tmp_path):
    table = life_table(radix=20_000).with_columns(
        age=pl.int_range(101), n=pl.col("Deaths").cum_sum().round().diff().fill_null(1)
    )
    rows = table.select(pl.col("age").repeat_by(pl.col("n").cast(pl.Int64)).explode(empty_as_null=False)).with_columns(
        year=2020, sex=pl.lit("F")
    )
    rows.write_csv(tmp_path / "deaths.csv")
    table.select("Year", "Age", exposure="Population", sex=pl.lit("F")).write_csv(tmp_path / "people.csv")
    (tmp_path / "r.toml").write_text(
        'population = "U"\n[[table]]\nfile = "deaths.csv"\nrecords = true\n[[table]]\nfile = "people.csv"\n',
        encoding="utf-8",
    )
    assert results(tmp_path / "r.toml")["value"].item() == pytest.approx(E0, abs=0.05)


@pytest.mark.slow
def test_records_are_streamed_serve_the_next_year_and_reach_no_release_or_log(tmp_path, monkeypatch):
    monkeypatch.setattr("tempo_atlas.schemas.limits.FILE_BYTES", 3000)
    home, later = tmp_path / "home", tmp_path / "births 2021.csv"
    runs = [
        cli(command, *["--from"][: command == "refresh"], folder_with(tmp_path, TEXT), "--home", home)
        for command in ("inspect", "refresh")
    ]
    later.write_text(TEXT.replace("2020,", "2021,"), encoding="utf-8")
    runs.append(cli("refresh", "--from", later, "--home", home))
    for path in Home(home).cache.rglob("*.parquet"):
        path.unlink()
    runs.append(cli("refresh", "--from", later, "--home", home))
    for run in runs:
        assert_exit(run, 0)
        assert SECRET not in run.out + run.err
    assert query(home, "SELECT tfr FROM fertility_period WHERE birth_order = 'all'")["tfr"].to_list() == pytest.approx(
        [TFR] * 2
    )
    published = [path for path in (home / "releases").rglob("*") if path.is_file()]
    texts = (pl.read_parquet(p).write_csv().encode() if p.suffix == ".parquet" else p.read_bytes() for p in published)
    assert latest(home).exists() and not any(SECRET.encode() in text for text in texts)


@pytest.mark.parametrize(
    ("content", "recipe", "message"),
    [
        (TEXT[:-9], RECIPE, "line 401: 2 fields where the header has 5"),
        (TEXT.partition("\n")[2], RECIPE, "line 1: records need a row of headings"),
        (TEXT.replace(",45,", ",4x5,"), RECIPE, "line 362: unknown age '4x5'"),
        (TEXT, RECIPE.replace("records = true", ""), "is none of"),
        (TEXT.partition("\n")[2], RECIPE.replace("records = true", "").replace("columns", "# "), "no header is found"),
    ],
    ids=range(5),
)
def test_a_fault_names_its_line_and_quotes_no_record(content, recipe, message, tmp_path):
    run = cli("inspect", folder_with(tmp_path, content, recipe), "--home", tmp_path / "home")
    assert_exit(run, 3, out=message)
    assert SECRET not in run.out + run.err


def test_inspect_suggests_counting_and_quotes_no_record(tmp_path):
    folder_with(tmp_path, RECORDS.rename({"mother": "age of mother"}).with_columns(born=2020).rename({"born": "year"}))
    run = cli("inspect", tmp_path / "births.csv", "--home", tmp_path / "home")
    assert_exit(run, 3, out="records = true")
    assert SECRET not in run.out


UN_HEADER = (
    "SortOrder,LocID,ISO3_code,LocTypeID,Variant,Time,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal\n"
)
UN_ROWS = [
    f"1,1,{code},4,Medium,2000,{a},{a},{-1 if a == 100 else 1},9,{n},9\n"
    for code, n in (("NOR", 7), ("SWE", 2))
    for a in range(101)
]
AGES = ["Y_LT1", *(f"Y{age}" for age in range(1, 100)), "Y_OPEN"]
PEOPLES = {
    "SWEexposRR.txt": hfd_exposures(),
    "Exposures_1x1.txt": hmd_file("Exposure to risk (period 1x1)", lambda year, age: 2000),
    "WPP2024_PopulationBySingleAgeSex_Medium_1950-2023.csv": UN_HEADER + "".join(UN_ROWS),
    "demo_pjan.tsv": "freq,unit,age,sex,geo\\TIME_PERIOD\t2000 \t2001 \n"
    + "".join(
        f"A,NR,{age},F,{geo}\t{n - 100} \t{n + 100} \n" for geo, n in (("NO", 7000), ("SE", 2000)) for age in AGES
    ),
}


@pytest.mark.parametrize("name", PEOPLES)
def test_a_recipe_takes_its_people_from_a_publishers_file(name, tmp_path):
    (tmp_path / name).write_text(PEOPLES[name], encoding="utf-8")
    pl.DataFrame({"year": 2000, "age": range(15, 50), "births": 100}).write_csv(tmp_path / "births.csv")
    (tmp_path / "r.toml").write_text(
        f'population = "Sweden"\n[[table]]\nfile = "births.csv"\n[[table]]\nfile = "{name}"\n', encoding="utf-8"
    )
    rows = indicators.read(tmp_path / "r.toml").filter(shape="square", age=30, year=2000)
    women = float(PEOPLES[name].split()[-1]) if name.startswith("SWE") else 2000
    assert rows.select("source", "population", "exposure").rows() == [("user", "Sweden", pytest.approx(women))]


def test_borrowed_people_keep_their_credit_and_may_go_by_another_name(tmp_path):
    (tmp_path / "demo_pjan.tsv").write_text(PEOPLES["demo_pjan.tsv"], encoding="utf-8")
    pl.DataFrame({"year": 2000, "age": range(15, 50), "births": 100}).write_csv(tmp_path / "births.csv")
    recipe = 'population = "Mine"\n[[table]]\nfile = "births.csv"\n[[table]]\nfile = "demo_pjan.tsv"\n'
    (tmp_path / "r.toml").write_text(recipe, encoding="utf-8")
    with pytest.raises(ValueError, match="has no 'Mine', but NOR, SWE"):
        indicators.read(tmp_path / "r.toml")
    (tmp_path / "r.toml").write_text(recipe + 'labels = { SWE = "Mine" }\n', encoding="utf-8")
    assert_exit(cli("refresh", "--from", tmp_path / "r.toml", "--home", home := tmp_path / "home"), 0)
    assert value(home, "SELECT tfr FROM fertility_period WHERE population = 'Mine'") == pytest.approx(35 * 100 / 2000)
    assert "Eurostat" in (latest(home) / "datapackage.json").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "others",
    [
        RECORDS.head(9).with_columns(pl.col("born").str.replace("2020$", "2019")),
        RECORDS.with_columns(pl.col("born").str.replace("1[0-2]2020$", "092020").str.replace("2020$", "2021")),
    ],
    ids=["registered late", "to September"],
)
def test_a_part_of_a_year_is_not_taken_for_the_whole(others, tmp_path):
    rows, year = pl.concat([RECORDS, others]), others["born"][0][4:]
    with pytest.raises(ValueError, match=f"'{year}' seem to be those of only a part of the year.*drop ="):
        indicators.read(folder_with(tmp_path, rows))
    recipe = RECIPE.replace("records = true", f'records = true\ndrop = {{ born = ["{year}"] }}')
    assert results(folder_with(tmp_path, rows, recipe)).select("year", "value").rows() == [(2020, pytest.approx(TFR))]
