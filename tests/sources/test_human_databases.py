import re
from datetime import date

import pytest
from models import hfd_births, hfd_file, hmd_file
from polars.testing import assert_frame_equal
from saved_forms import ENCODINGS, SPREADSHEETS
from support import cells, reading
from tempo_atlas.schemas.errors import InputError, NotUsedError

DEATHS = hmd_file()
SAMPLES = {
    "deaths": DEATHS,
    "triangles": hmd_file("Deaths (Lexis triangle)", lambda year, age, lower: age + lower / 4),
    "population": hmd_file("Population size (abridged)", years=(1920, "1921-", "1921+")),
    "births": hfd_births(512.25),
}


def test_a_file_gives_its_numbers_date_and_population():
    result = reading(DEATHS)
    assert (result.source, result.vintage, result.names) == ("hmd", date(2020, 10, 29), {"SWE": "Sweden"})
    oldest = cells(DEATHS).filter(year=2001, age=110)
    assert oldest.select("sex", "value", "open_age").rows() == [
        ("female", 210.25, True),
        ("male", 210.25, True),
        ("total", 420.5, True),
    ]


@pytest.mark.parametrize(
    ("title", "source", "code"),
    [
        ("England and Wales, Total Population, Population size (1-year)", "hmd", "GBRTENW"),
        ("England and Wales, Civilian National Population, Deaths (period 1x1)", "hmd", "GBRCENW"),
        ("Italy , Population size (abridged)", "hmd", "ITA"),
        ("SpainPopulation size (abridged)", "hmd", "ESP"),
        ("New Zealand -- Non-Maori, Deaths (period 1x1)", "hmd", "NZL_NM"),
        ("The United States of America, Death rates (period 1x1)", "hmd", "USA"),
        ("Canada-Ontario, Deaths (period 1x1)", "chmd", "CANADA_ONTARIO"),
        ("Japan, Deaths (1x1) Last modified:2026-02-20, ver.005_002 JMD(IPSS)", "jmd", "JPN"),
        ("New Atlantis, Deaths (period 1x1)", "hmd", "NEW_ATLANTIS"),
    ],
)
def test_the_title_names_the_population_whatever_the_file_is_called(title, source, code):
    result = reading(title + DEATHS[DEATHS.index("\n") :], "NOR.Exposures_1x1.txt")
    assert (result.source, list(result.names)) == (source, [code])


@pytest.mark.parametrize(
    "written", ["02 Sep 2015", "02-Sep-2015", "2015-09-02", "02/09/2015", "2015/09/02", "September 2, 2015", "42249"]
)
def test_dates(written):
    assert reading(hmd_file(date=written)).vintage == date(2015, 9, 2)


@pytest.mark.parametrize("name", ["pop/SWE.Deaths_1x1.txt", "population/SWE/STATS/Deaths_1x1.txt"])
def test_without_a_title_the_name_and_then_the_folder_decide(name):
    assert_frame_equal(cells(DEATHS.split("\n", 2)[2], name), cells(DEATHS))


def test_a_stacked_file_takes_its_populations_from_the_first_column():
    header, *rows = DEATHS.splitlines()[2:]
    stacked = [
        "Deaths (period 1x1)",
        "",
        f"PopName {header}",
        *(f"{code} {row}" for code in ("NOR", "SWE") for row in rows),
    ]
    assert_frame_equal(cells("\n".join(stacked)).filter(population="SWE"), cells(DEATHS))


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("form", [*ENCODINGS, *SPREADSHEETS])
def test_saved_in_another_way_it_reads_the_same(sample, form):
    text = SAMPLES[sample]
    # A spreadsheet takes a trailing minus for a sign.
    rows = [re.sub(r"\b(\d+)-(?=\s)", r"-\1", line).split() for line in text.splitlines()]
    saved = ENCODINGS[form](text) if form in ENCODINGS else SPREADSHEETS[form](rows)
    assert_frame_equal(cells(saved), cells(text))
    assert reading(saved).vintage == reading(text).vintage


def _with_line(number, text):
    lines = DEATHS.splitlines(keepends=True)
    lines[number - 1] = text + "\n"
    return "".join(lines)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DEATHS[:-30], "line 225: 3 fields .* cut off"),
        (DEATHS[:-3], "line 225: the last number .* cut off"),
        ("".join(DEATHS.splitlines(keepends=True)[:200]), "line 200: year 2001 .* cut off"),
        ("".join(DEATHS.splitlines(keepends=True)[:3]), "line 3: there are no rows"),
        ("\n<!DOCTYPE html><html>Log in</html>", "line 1: this is an HTML"),
        ("", "line 1: the file is empty"),
        (_with_line(10, "2000 6 -1.00 1.00 0.00"), "line 10: negative number -1"),
        (_with_line(10, "2000 5 1.00 1.00 2.00"), "line 10: duplicate cell"),
        (_with_line(10, "2000 6 1.00 x 2.00"), "line 10: male 'x' is not a number"),
        (_with_line(10, "2000 6 1.00 inf 2.00"), "line 10: male 'inf' is not a number"),
        (_with_line(10, "2000 6 1.00 1.00 2.00 9"), "line 10: 6 fields"),
        (_with_line(10, "2000 six 1.00 1.00 2.00"), "line 10: unknown age 'six'"),
        (_with_line(10, "2000 -6 1.00 1.00 2.00"), "line 10: unknown age '-6'"),
        (_with_line(10, "2000 600 1.00 1.00 2.00"), "line 10: age 600 is outside"),
        (_with_line(3, "Year Age Female Male Other"), "line 3: unknown header"),
        (_with_line(3, "Jahr Alter Frauen Männer Alle"), "line 3: unknown header"),
        (DEATHS.replace("2001", "9001"), "line 115: year 9001 is outside"),
        (DEATHS.split("\n", 2)[2], "line 1: .* In a recipe, write"),
        (hfd_births().replace("Total", "Sum"), "line 3: unknown header"),
        (SAMPLES["triangles"].replace("2000     1  1999", "2000     1  1990"), "line 6: cohort 1990 cannot be aged 1"),
    ],
    ids=lambda text: text[:30] if text.startswith("line") else "",
)
def test_bad_input_is_rejected_with_line_and_cause(content, message):
    with pytest.raises(InputError, match=message):
        reading(content)


@pytest.mark.parametrize(
    "content",
    [
        hmd_file("Death rates (cohort 1x1)"),
        DEATHS.replace("2000     1 ", "2000   1-4 "),
        hfd_file("Cumulative period fertility rates", "CPFR", lambda *_: "0.1"),
    ],
    ids=["cohort", "grouped", "cumulative"],
)
def test_needless_tables_are_skipped(content):
    with pytest.raises(NotUsedError):
        reading(content)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "totbirthsRR.txt",
            "Total number of live births\nLast modified: 04/02/2019\nCode Year Total\nSWE 2000 90441\n",
        ),
        (
            "SWEmic.txt",
            hfd_file("Conditional fertility rates by calendar year", "m1x m2x m3x m4x m5px", lambda *_: "0 0 0 0 0"),
        ),
    ],
    ids=["yearly totals", "census-based"],
)
def test_hfd_tables_with_names_like_those_read_are_skipped(name, content):
    with pytest.raises(NotUsedError):
        reading(content, name)


def test_a_dot_in_conditional_rates_is_zero_only_in_a_year_with_data():
    text = hfd_file(
        "Conditional fertility rates by calendar year, age and birth order",
        "m1x m2x m3x m4x m5px",
        lambda year, age: "0.1 . . . ." if year == 2000 else ". . . . .",
    )
    second_births = cells(text).filter(birth_order="2", age=30)
    assert second_births["value"].to_list() == [0, None]
