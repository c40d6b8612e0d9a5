import polars as pl
import pytest
from models import eurostat_tsv
from polars.testing import assert_frame_equal
from saved_forms import ENCODINGS, SPREADSHEETS, workbook
from support import cells, reading
from tempo_atlas.schemas.errors import InputError, NotUsedError

NAME = "estat_demo_magec.tsv"
DEATHS = (
    "freq,unit,sex,age,geo\\TIME_PERIOD\t2019 \t2020 \n"
    "A,NR,F,Y_LT1,EL\t1200 \t110.5 bp\n"
    "A,NR,F,Y1,EL\t20 \t: @C\n"
    "A,NR,F,Y_OPEN,EL\t300 \t310 \n"
    "A,NR,F,Y_LT1,EU27_2020\t9 \t9 \n"
)
OBSERVATIONS = [
    ("Y_LT1", "Less than 1 year", 2019, "1200", ""),
    ("Y_LT1", "Less than 1 year", 2020, "110.5", "bp"),
    ("Y1", "1 year", 2019, "20", ""),
    ("Y_OPEN", "Open-ended age class", 2019, "300", ""),
    ("Y_OPEN", "Open-ended age class", 2020, "310", ""),
]


def _long(header, row):
    return header + "\n" + "".join(row.format(*observation) + "\n" for observation in OBSERVATIONS)


FORMS = {
    **{name: save(DEATHS) for name, save in ENCODINGS.items()},
    **{name: save([line.split("\t") for line in DEATHS.splitlines()]) for name, save in SPREADSHEETS.items()},
    "old_tsv": (
        "unit,sex,age,geo\\time\t2020 \t2019 \nNR,F,Y_LT1,EL\t110.5bp\t1200 \nNR,F,Y1,EL\t: "
        "\t20 \nNR,F,Y_OPEN,EL\t310 \t300 \n"
    ),
    "sdmx_codes": _long(
        "DATAFLOW,freq,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG", "ESTAT:DEMO_MAGEC(1.0),A,F,{0},EL,{2},{3},{4}"
    ),
    "sdmx_labels": _long(
        "DATAFLOW,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG", "ESTAT:DEMO_MAGEC(1.0),Females,{1},Greece,{2},{3},{4}"
    ),
    "sdmx_both": _long(
        "sex,Sex,age,Age class,geo,TIME_PERIOD,Time,OBS_VALUE,OBS_FLAG", "F,Females,{0},{1},EL:Greece,{2},,{3},{4}"
    ),
    "old_csv": _long("SEX,GEO,TIME,AGE,Value,Flag and Footnotes", 'Females,Greece,{2},{1},"{3}",{4}').replace(
        "1200", "1,200"
    ),
    "browser_workbook": workbook(
        [
            ["Dataset:", "Deaths by age and sex [demo_magec__custom_1]"],
            [],
            ["Sex", "", "Females"],
            ["Geopolitical entity (reporting)", "", "Greece"],
            [],
            ["TIME", "2019", "", "2020", ""],
            ["AGE (Labels)"],
            ["Less than 1 year", "1200", "", "110.5", "bp"],
            ["1 year", "20", "", ":", ""],
            ["Open-ended age class", "300", "", "310", ""],
            [],
            ["Special value"],
        ]
    ),
}


def test_flags_are_carried_aggregates_skipped_and_the_open_age_moves():
    assert cells(DEATHS, NAME).select("population", "year", "age", "open_age", "value", "flags").rows() == [
        ("GRC", 2019, 0, False, 1200, ""),
        ("GRC", 2019, 1, False, 20, ""),
        ("GRC", 2019, 2, True, 300, ""),
        ("GRC", 2020, 0, False, 110.5, "break,provisional"),
        ("GRC", 2020, 1, True, 310, ""),
    ]


@pytest.mark.parametrize("form", FORMS)
def test_saved_in_another_way_it_reads_the_same(form):
    assert_frame_equal(cells(FORMS[form], NAME), cells(DEATHS, NAME))


def test_groups_count_five_times_and_never_twice():
    rates = {"Y10-14": 0.001, "Y15-19": 0.02, "Y_GE50": 0.002, "TOTAL": 0.115} | {
        f"Y{age}": 0.02 for age in range(15, 20)
    }
    text = eurostat_tsv(
        "unit,age,agedef,geo", {f"NR,{age},COMPLET,SE": lambda _, r=r: r for age, r in rates.items()}, [2020]
    )
    found = cells(text, "demo_frate.tsv")
    assert found.filter(quantity="rate")["value"].sum() == pytest.approx(found.filter(quantity="tfr")["value"].item())


def _births(total, ages=range(15, 50), order="TOTAL", **groups):
    rows = {"TOTAL": total, **{f"Y{age}": 1000 for age in ages}, **groups}
    text = eurostat_tsv("age,ord_brth,geo", {f"{age},{order},SE": lambda _, n=n: n for age, n in rows.items()}, [2020])
    return reading(text, "demo_fordagec.tsv")


@pytest.mark.parametrize(
    ("total", "ages", "births", "flags"),
    [
        (35_100, range(15, 50), 35_000, {""}),
        (36_000, range(15, 50), 35_000, {",total_mismatch"}),
        (32_100, range(16, 48), 32_100, {"", ",tail_filled"}),
        (31_900, range(16, 48), 31_900, {"", ",tail_filled"}),
        (35_000, range(16, 48), 32_000, {""}),
    ],
    ids=["agrees", "differs", "thin tail", "no room for a tail", "cut down"],
)
def test_single_ages_are_held_against_the_total(total, ages, births, flags):
    found = _births(total, ages).cells
    assert (found["value"].sum(), set(found["flags"])) == (pytest.approx(births), flags)


@pytest.mark.parametrize("total", [1000, 70_000])
def test_a_year_far_from_its_total_has_no_numbers(total):
    with pytest.raises(InputError, match="no numbers"):
        _births(total)


def test_a_thin_group_is_a_filled_tail():
    found = _births(30_050, range(15, 45), **{"Y45-49": 50}).cells.filter(pl.col("age") > 44)
    assert found.select("value", "flags").rows() == [(10, ",grouped_ages,tail_filled")] * 5


def test_fourth_and_following_is_an_open_order():
    text = "DATAFLOW,age,ord_brth,geo,TIME_PERIOD,OBS_VALUE\n"
    text += "ESTAT:DEMO_FORDAGEC(1.0),30 years,Fourth and following,Italy,2020,7\n"
    assert cells(text)["birth_order"].to_list() == ["4+"]


def test_germany_is_two_populations():
    text = eurostat_tsv(
        "indic_de,geo",
        {"MARRIAGE,DE": lambda _: 1, "MARRIAGE,DE_TOT": lambda y: 2 if y < 1992 else None},
        [1990, 1991, 1992],
    )
    assert cells(text, "demo_nind.tsv").select("population", "year", "value").rows() == [
        ("DEUTNP", 1990, 2),
        ("DEUTNP", 1991, 2),
        ("DEUTNP", 1992, 1),
        ("DEUTW", 1990, 1),
    ]


def test_an_open_age_is_not_placed_after_a_filtered_range():
    found = cells(DEATHS + "A,NR,F,TOTAL,EL\t9000 \t420.5 \n", NAME)
    assert found.filter(pl.col("open_age"))["year"].to_list() == [2020]


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (DEATHS.replace("Y1,", "Y_ODD,"), NAME, "line 3: unknown age 'Y_ODD'"),
        (DEATHS.replace("\t20 ", "\t-20 "), NAME, "line 3: negative"),
        (DEATHS.replace("Y1,", "Y_LT1,"), NAME, "line 3: duplicate cell"),
        (DEATHS[:-2], NAME, "line 5: .* cut off"),
        (DEATHS[:-5], NAME, "line 5: .* cut off"),
        (DEATHS.replace("unit", "citizen"), NAME, "line 1: unknown header 'citizen'"),
        (DEATHS, "download.tsv", "line 1: nothing says which Eurostat dataset"),
    ],
    ids=lambda text: text[:30] if text.startswith("line") else "",
)
def test_bad_input_is_rejected_with_line_and_cause(content, name, message):
    with pytest.raises(InputError, match=message):
        reading(content, name)


def test_another_dataset_is_skipped():
    with pytest.raises(NotUsedError, match="demo_mlifetable"):
        reading(DEATHS, "demo_mlifetable.tsv")
