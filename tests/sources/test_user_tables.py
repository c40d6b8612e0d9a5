import io

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from saved_forms import ENCODINGS, SPREADSHEETS, workbook
from support import cells, reading
from tempo_atlas.schemas.errors import InputError

HEADER = "population,event,year,age,events,exposure\n"
TABLE = (
    HEADER + "Région Nord,birth,2020,25,1234,20500.5\nRégion Nord,birth,2020,26,7.25,1021000\nSud,death,2020,100+,3,6\n"
)
ROWS = [line.split(",") for line in TABLE.splitlines()]


def _parquet():
    content = io.BytesIO()
    pl.read_csv(TABLE.encode()).write_parquet(content)
    return content.getvalue()


FORMS = {
    **{name: save(TABLE) for name, save in ENCODINGS.items()},
    **{name: save(ROWS) for name, save in SPREADSHEETS.items()},
    "parquet": _parquet(),
    "two_sheets": workbook(ROWS[:2], [ROWS[0], *ROWS[2:]]),
    "title_and_footnote": "Births and deaths, by population and event\n\n"
    + TABLE
    + ",,,,,\nSource: our own registers\n",
    "letter_case": TABLE.replace(HEADER, HEADER.upper()).replace("birth", "Birth"),
    "spaces": TABLE.replace(",", " , "),
    "excel_separator_line": "sep=;\n" + TABLE.replace(",", ";"),
    "thousands_commas": TABLE.replace("1234", '"1,234"').replace("1021000", '"1,021,000"'),
    "thousands_points": TABLE.replace(",", ";")
    .replace(".", ",")
    .replace("1234", "1.234")
    .replace("1021000", "1.021.000"),
    "thousands_spaces": TABLE.replace("1021000", "1\u00a0021\u00a0000"),
    "years_as_floats": TABLE.replace("2020", "2020.0"),
    "header_again": TABLE.replace("Sud", HEADER + "Sud"),
}


def test_defaults_and_open_ages():
    found = (
        cells(TABLE).filter(quantity="events").select("population", "sex", "birth_order", "age", "open_age", "value")
    )
    assert found.rows() == [
        ("Région Nord", "female", "all", 25, False, 1234),
        ("Région Nord", "female", "all", 26, False, 7.25),
        ("Sud", "total", "all", 100, True, 3),
    ]


@pytest.mark.parametrize(
    ("given", "read"),
    [("Swe", "SWE"), ("Est Swe nor", "EST SWE NOR"), ("Est Ouest", "Est Ouest"), ("Ouest swe", "Ouest SWE")],
)
def test_a_capitalised_code_is_a_name_only_among_names(given, read):
    table = HEADER + "".join(f"{name},birth,2020,25,1,10\n" for name in given.split())
    assert set(cells(table)["population"]) == set(read.split())


@pytest.mark.parametrize("form", FORMS)
def test_saved_in_another_way_it_reads_the_same(form):
    assert_frame_equal(cells(FORMS[form]), cells(TABLE))


def test_orders_without_an_open_one_get_a_note():
    assert (
        "no birth order is open"
        in reading("population,event,birth_order,year,age,rate\nA,birth,1,2020,25,0.1\n").notes[0]
    )


def test_an_assumed_code_page_is_reported():
    result = reading(TABLE.replace("Région Nord", "Московская область").encode("cp1251"))
    assert "Московская область" in result.names
    assert "cp1251" in result.notes[0]


@pytest.mark.parametrize(
    ("columns", "row", "shape"),
    [
        ("year,age", "2020,25", "square"),
        ("cohort,age", "1995,25", "cohort_age"),
        ("year,cohort", "2020,1995", "cohort_year"),
    ],
)
def test_the_columns_set_the_shape(columns, row, shape):
    assert cells(f"population,event,{columns},rate\nA,birth,{row},0.1\n").select("shape", "year", "age").rows() == [
        (shape, 2020, 25)
    ]


def test_high_orders_merge_and_a_group_fills_what_single_ages_leave():
    text = "population,event,birth_order,year,age,events,exposure\n"
    orders = cells(text + "A,birth,5,2020,30,3,100\nA,birth,6,2020,30,2,100\nA,birth,7+,2020,30,1,100\n")
    assert orders.filter(quantity="events").select("birth_order", "value").rows() == [("5+", 6)]
    ages = cells(text + "A,birth,1,2020,45,7,100\nA,birth,1,2020,45-49,15,500\n").filter(quantity="events")
    assert ages["value"].to_list() == [7, 2, 2, 2, 2]
    assert ages["flags"].str.contains("grouped_ages").to_list() == [False, True, True, True, True]


@pytest.mark.parametrize("at_risk", [(50, 30, 20), (50, 80, 100)], ids=["by parity", "all who have not had it"])
def test_at_risk_in_either_sense(at_risk):
    rows = "".join(f"A,birth,{order},2020,30,1,100,{n}\n" for order, n in zip(("1", "2", "3+"), at_risk, strict=True))
    found = cells("population,event,birth_order,year,age,events,exposure,at_risk\n" + rows)
    assert found.filter(quantity="at_risk")["value"].to_list() == [50, 30, 20]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "population;event;year;age;events;exposure\nA;birth;2020;25;120;1.234\n",
            "line 2: exposure '1.234' is ambiguous",
        ),
        (HEADER + "A,birth,2020,25,-1,9\n", "line 2: negative events"),
        (TABLE.encode().replace(b"Sud", b"S\xfcd"), "line 4: the text is not UTF-8"),
        (HEADER + "A,birth,2020,25,1,9\na,birth,2020,25,2,9\n", "line 3: duplicate cell"),
        (HEADER + "A,birth,2020,25,1,9\nA,birth,2020,26", "line 3: 4 fields"),
        (HEADER + "A,birth,2020,25,1,5,9\n", "line 2: 7 fields"),
        (HEADER + "A,wedding,2020,25,1,9\n", "line 2: unknown event 'wedding'"),
        (HEADER + ",birth,2020,25,1,9\n", "line 2: the population is missing"),
        (HEADER + "A,birth,2020,25.5,1,9\n", "line 2: unknown age '25.5'"),
        (HEADER + "A,birth,20,25,1,9\n", "line 2: year 20 is outside"),
        ("population,event,year,age,rate\nA,birth,2020,25,85.3\n", "line 2: .* not per 1,000"),
        ("population,event,year,age,rate,sexx\nA,death,2020,25,0.1,f\n", "line 1: .* did you mean 'sex'"),
        ("population,event,year,rate\nA,birth,2020,0.1\n", "line 1: the header needs two of"),
        (
            "population,event,year,age,cohort,rate\nA,birth,2020,25,1995,0.1\n",
            "line 2: .* for squares, drop the cohort",
        ),
        (
            "population,event,birth_order,year,age,events,exposure\nA,birth,1,2020,25,1,60\nA,birth,2,2020,25,1,30\n",
            "line 3: exposure differs between birth orders",
        ),
    ],
    ids=lambda text: text[:40] if text[:4] == "line" else "",
)
def test_bad_or_ambiguous_tables_name_line_and_cause(content, message):
    with pytest.raises(InputError, match=message):
        reading(content)


def test_a_table_read_in_parts_reads_the_same(monkeypatch):
    whole = cells(TABLE)
    monkeypatch.setattr("tempo_atlas.sources.tables.reader.to_cells._ROWS_AT_ONCE", 1)
    assert_frame_equal(cells(TABLE), whole)
