"""Real offices' tables, and the small synthetic ones that once went wrong, against their known values."""

import shutil

import polars as pl
import pytest
from office_recipes import RECIPES
from support import assert_exit, cli, query, value
from tempo_atlas import indicators

NO_RECIPE = [
    "US_births_age_year.csv",
    "US_mortality_age_year.csv",
    "DeathsKORHMD.csv",
    "ExposuresKORHMD.csv",
    "cdc_wonder_hispanic.txt",
]


@pytest.fixture(scope="module")
def offices(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("offices")
    files = shutil.copytree(data / "offices", folder / "files")
    for name, text in RECIPES.items():
        (files / f"{name}.toml").write_text(text, encoding="utf-8")
    given = (f"--from={path}" for path in (*files.glob("*.toml"), *(files / name for name in NO_RECIPE)))
    run = cli("refresh", *given, "--home", folder / "home")
    assert_exit(run, 0, out="ages from 85 to 100+ have events but lack a population")
    return folder / "home"


@pytest.mark.parametrize(
    ("population", "indicator", "sex", "year", "expected", "tolerance"),
    [
        ("US_births_age_year", "tfr", "female", 2015, 1.844, 0.003),
        ("US_mortality_age_year", "e0", "female", 2019, 81.48, 0.1),
        ("KOR", "e0", "female", 2014, 85.02, 0.03),
        ("KOR", "e0", "male", 2014, 78.65, 0.03),
        ("Spain", "e0", "female", 2014, 85.6, 0.1),
        ("Korea", "tfr", "female", 2015, 1.238, 0.02),
        ("Korea", "tfr", "female", 2018, 0.978, 0.02),
        ("Korea", "tfr_adj", "female", 2015, 1.52, 0.02),
        ("Iceland", "e0", "total", 1998, 79.62, 0.15),
        ("Iceland", "e0", "total", 2019, 83.0, 0.15),
        ("Mexico", "tdr", "total", 2006, 0.053, 0.0005),
        ("Japan (UN)", "e0", "total", 2023, 84.66, 0.1),
    ],
)
def test_an_offices_table_gives_its_known_value(offices, data, population, indicator, sex, year, expected, tolerance):
    row = f"(population, indicator, sex, year, birth_order) = {(population, indicator, sex, year, 'all')}"
    ours = value(offices, f"SELECT value FROM indicators WHERE {row} AND coalesce(within_years, 10) = 10")
    assert ours == pytest.approx(expected, abs=tolerance)


def test_rates_among_other_measures_give_the_offices_own_totals(offices, data):
    theirs = pl.read_csv(data / "offices/statcan_13100418.csv", infer_schema=False)
    theirs = theirs.filter(Characteristics="Total fertility rate per female").select(
        pl.col("VALUE").cast(pl.Float64, strict=False),
        population=pl.col("GEO").str.replace(", place.*", ""),
        year=pl.col("REF_DATE").cast(pl.Int32),
    )
    gaps = (
        query(offices, "FROM fertility_period")
        .join(theirs, ["population", "year"])
        .select((pl.col("tfr") - pl.col("VALUE")).abs())
        .to_series()
    )
    assert gaps.count() == theirs["VALUE"].count()
    assert gaps.mean() == pytest.approx(0.006, abs=0.001)
    assert gaps.max() <= 0.0505  # the office rounds to two decimals


@pytest.mark.parametrize("name", ["ine_example.px", "scb_females.csv"])
def test_inspect_understands_a_population_and_misses_its_events(name, data, tmp_path):
    run = cli("inspect", data / "offices" / name, "--home", tmp_path / "home")
    assert_exit(run, 3)
    assert all(words in run.out for words in ("sex: ", "age: ", "read as people", "events are lacking", "[[table]]"))
    assert not (tmp_path / "home").exists()


def _read(data, *names):
    return indicators.read(*(data / "faults/tables" / name for name in names))


@pytest.mark.parametrize(
    ("names", "tolerance"),
    [
        (["births_single_ref.csv"], 0.001),
        (["births_subtotal_order.csv"], 0.001),
        (["births_wide.csv"], 0.001),
        (["two_files_events.csv", "two_files_exposure.csv"], 0.001),
        (["births_age_reached.csv"], 0.002),
        (["births_zero_rows_omitted.csv"], 0.005),
        (["births_dash_for_zero.csv"], 0.005),
        (["births_office_labels.csv"], 0.02),
        (["births_lower_bounds.csv"], 0.02),
    ],
    ids=str,
)
def test_births_in_an_awkward_table(names, tolerance, data):
    years = indicators.fertility_period(_read(data, *names)).filter(birth_order="all")
    assert years["tfr"].to_list() == pytest.approx([1.8] * 5, abs=0.005)
    assert years["tfr_adj"][1:4].to_list() == pytest.approx([2] * 3, abs=tolerance)
    assert years["mean_age"][2] == pytest.approx(29.05, abs=0.03)


@pytest.mark.parametrize(
    ("name", "population", "tfr"),
    [
        ("births_plain_header.csv", "births_plain_header", 1.8),
        ("births_under20_as_0_19.csv", "births_under20_as_0_19", 1.83),
        ("demo_frate_get_eurostat.csv", "SWE", 1.8),
        ("demo_frate_jsonstat.json", "NOR", 1.8),
    ],
)
def test_births_without_orders_or_with_an_open_first_group(name, population, tfr, data):
    rows = _read(data, name)
    assert (set(rows["population"]), rows["age"].min()) == ({population}, 15)
    assert indicators.fertility_period(rows).filter(birth_order="all")["tfr"].to_list() == pytest.approx(
        [tfr] * 5, abs=0.005
    )


@pytest.mark.parametrize(
    "name",
    [
        *(f"deaths_{kind}.csv" for kind in ("ref", "abridged", "abridged_lower_bounds", "open_age_unmarked")),
        *("SWE.Mx_1x1_readHMD.csv", "NOR.Mx_1x1_write_table.txt", "DNK.Mx_1x1_to_100.csv"),
    ],
)
def test_deaths_in_an_awkward_table(name, data):
    assert indicators.life_expectancy(_read(data, name)).filter(sex="female")["e0"].item() == pytest.approx(
        83.13, abs=0.05
    )


def test_the_other_awkward_tables(data):
    # Known to two decimals: half of the oldest cohort's divorces fall beyond the window.
    for name, expected in {"divorces_unknown_cohort.csv": [0.1, 0.11, 0.1], "divorces_grouped.csv": [0.5] * 3}.items():
        assert indicators.divorce_period(_read(data, name)).filter(within_years=10)["tdr"].to_list() == pytest.approx(
            expected, abs=0.005
        )
    assert set(_read(data, "region_named_est.csv")["population"]) == {"Est", "Ouest"}
    assert set(_read(data, "estat_demo_fordagec_en.csv")["birth_order"]) == {"1", "4+"}
    for name, words in {
        "deaths_per_1000.csv": "not per 1,000",
        "births_last_year_per_1000.csv": "in 2023 is too",
    }.items():
        with pytest.raises(ValueError, match=words):
            _read(data, name)
