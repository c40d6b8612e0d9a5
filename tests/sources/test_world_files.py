"""The files of the UN and of the Human Fertility Collection."""

import csv
import gzip

import polars as pl
import pytest
from models import hfc_file, wpp_files
from polars.testing import assert_frame_equal
from saved_forms import ENCODINGS, SPREADSHEETS
from stand_ins import zipped
from support import cells, lexis, reading
from tempo_atlas.demography.all_tables import indicator_tables
from tempo_atlas.schemas.errors import InputError, NotUsedError
from tempo_atlas.sources.input_files import input_files_in
from tempo_atlas.sources.readers import read

FILES = wpp_files()
SINGLE, GROUPED, FEMALE = (
    f"WPP2024_{n}.csv"
    for n in ("Fertility_by_Age1", "Fertility_by_Age5", "Life_Table_Complete_Medium_Female_1950-2023")
)


def streamed(folder, content, name=SINGLE):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    (input_file,) = input_files_in(folder / name)
    assert input_file.stream
    return read(input_file)


def period(folder, **files):
    tables = indicator_tables(lexis(folder, **files).lazy(), pl.DataFrame(), [0], [10])
    return tables["fertility_period"]().filter(birth_order="all")


@pytest.mark.parametrize("name", FILES)
def test_only_countries_estimates_are_read(name, tmp_path):
    found = streamed(tmp_path, gzip.compress(FILES[name].encode()), f"{name}.gz")
    assert found.names == {"DEUTNP": "Germany", "NAM": "Namibia"}
    assert sorted(set(found.cells["year"])) == list(range(2018, 2024))


def test_the_revision_in_the_name_ends_the_estimates(tmp_path):
    assert streamed(tmp_path, FILES[SINGLE], "WPP2022_copy.csv").cells["year"].max() == 2021
    with pytest.raises(InputError, match="keep that in the file's name"):
        streamed(tmp_path, FILES[SINGLE], "fertility.csv")
    with pytest.raises(NotUsedError, match="projections from 2017"):
        streamed(tmp_path, FILES[SINGLE], "WPP2017.csv")


def test_the_last_year_in_the_name_ends_the_estimates_and_a_new_revision_without_it_warns(tmp_path):
    content = wpp_files(2027)["WPP2027_Fertility_by_Age1.csv"]
    named, unnamed = (streamed(tmp_path, content, f"WPP2027_Fertility{end}.csv") for end in ("_1950-2025", ""))
    assert (named.cells["year"].max(), list(named.warnings)) == (2025, [])
    assert "does not say where the UN's estimates end" in unnamed.warnings[0]


def test_a_streamed_file_may_pass_the_usual_limit_and_sit_in_a_zip(tmp_path, monkeypatch):
    monkeypatch.setattr("tempo_atlas.schemas.limits.FILE_BYTES", 20_000)
    monkeypatch.setattr("tempo_atlas.sources.united_nations.csv_stream._BLOCK_BYTES", 1000)
    assert len(FILES[SINGLE]) > 20_000
    whole = streamed(tmp_path, FILES[SINGLE]).cells
    assert whole["line"].to_list() == [
        n for n, row in enumerate(csv.reader(FILES[SINGLE].splitlines()), 1) if row[3] == "4" and row[6] < "2024"
    ]
    assert_frame_equal(streamed(tmp_path, zipped({SINGLE: FILES[SINGLE]}), "un.zip").cells, whole)
    monkeypatch.setattr("tempo_atlas.schemas.limits.STREAMED_BYTES", 20_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        streamed(tmp_path, gzip.compress(FILES[SINGLE].encode()))


@pytest.mark.parametrize("form", [*ENCODINGS, *SPREADSHEETS])
@pytest.mark.parametrize(
    ("name", "text"),
    [(GROUPED, FILES[GROUPED][1:]), ("hfc.txt", hfc_file({"year": 2000}).replace(" ", ""))],
    ids=["wpp", "hfc"],
)
def test_saved_in_another_way_it_reads_the_same(form, name, text):
    saved = ENCODINGS[form](text) if form in ENCODINGS else SPREADSHEETS[form](list(csv.reader(text.splitlines())))
    assert_frame_equal(cells(saved, name), cells(text, name))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: gzip.compress(text.encode())[:-200], "cut off or damaged"),
        (lambda text: text[: text.index("Namibia,Medium,2019") + 3], "line 387: 5 fields where the header has 10"),
        (lambda text: text[: text.index("1,1,NAM,4,Namibia,Medium,2019,30")], "line 401: the last year ends at age 29"),
        (lambda text: text.replace("ISO3_code", "ISO"), "line 1: .* lacks the columns iso3_code"),
        (
            lambda text: text.replace("Namibia,Medium,2019,15", "Namibia,Medium,2O19,15"),
            "line 387: unknown time '2O19'",
        ),
    ],
)
def test_a_bad_un_file_names_line_and_cause(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        streamed(tmp_path, change(FILES[SINGLE]))


@pytest.mark.parametrize("rows", [1, -1], ids=["the first row", "all rows"])
def test_the_variant_may_be_spelt_in_capitals(rows, tmp_path):
    header, *lines = FILES[SINGLE].splitlines(keepends=True)
    text = header + "".join(line for line in lines if "Namibia" in line)
    assert streamed(tmp_path, text.replace("Medium", "MEDIUM", rows)).cells.equals(streamed(tmp_path, text).cells)


def test_a_bad_number_is_its_own_countrys_fault(tmp_path):
    found = streamed(tmp_path, FILES[SINGLE].replace("Namibia,Medium,2019,15,1,", "Namibia,Medium,2019,15,1,x"))
    assert list(found.names) == ["DEUTNP"]
    assert found.faults["NAM"].startswith("line 387: asfr 'x")


@pytest.mark.parametrize(
    ("names", "tfr", "flags"),
    [
        ([SINGLE], 2, "no_outer_ages"),
        ([GROUPED], 2.05, "grouped_ages"),
        ([SINGLE, GROUPED], 2.05, ""),
        ([GROUPED, SINGLE], 2.05, ""),
    ],
)
def test_the_five_year_file_completes_the_single_ages_or_stands_alone(names, tfr, flags, tmp_path):
    years = period(tmp_path, **{name: FILES[name] for name in names})
    assert years["tfr"].to_list() == pytest.approx([tfr] * 12, abs=1e-3)
    assert set(years["flags"]) == {f"{flags},short_run".strip(",")}


def test_of_a_years_schedules_the_best_is_taken():
    worse = [
        {"Collection": "ODE"},
        {"Collection": "RE"},
        {"SourceType": "estimate", "RefCode": "URY_02"},
        {"AgeDef": "ARDY"},
        {"Collection": "HFD", "Urban": "1"},
        {"Collection": "HFD", "Year2": 2004},
    ]
    schedules = [{"year": 2000, "later": 3} | schedule for schedule in worse]
    assert_frame_equal(cells(hfc_file(*schedules, {"year": 2000})), cells(hfc_file({"year": 2000})))


@pytest.mark.parametrize("usual", [{}, {"AgeDef": "ARDY"}, {"top": 4}], ids=str)
def test_overlapping_orders_and_either_age_give_the_true_quantum(usual, tmp_path):
    years = period(tmp_path, bo=hfc_file(*({"year": y, "RefCode": f"URY_{y}"} | usual for y in range(2000, 2003))))
    assert years.select("tfr", "tfr_adj", "mean_age").row(1) == pytest.approx((1.6, 2, 27.05), abs=0.002)


@pytest.mark.parametrize("change", [{"Collection": "HFD"}, {"AgeDef": "ARDY"}], ids=str)
@pytest.mark.parametrize("files", [1, 2])
def test_no_tempo_rate_reaches_across_a_change_of_basis(change, files, tmp_path):
    early, late = (
        [{"year": y} for y in range(2000, 2004)],
        [{"year": y, "later": 0.3} | change for y in range(2004, 2008)],
    )
    texts = (
        {"all": hfc_file(*early, *late)}
        if files == 1
        else {"bo": hfc_file(*early), "tot": hfc_file(*late, orders=False)}
    )
    years = period(tmp_path, **texts)
    assert years["tempo_rate"].round(2).to_list() == [None, 0.2, 0.2, None] * 2
    assert years["tfr_adj_estimate"].is_null().to_list() == [True, False, False, True] * 2
    assert years.filter(pl.col("flags").str.contains("new_basis"))["year"].to_list() == [2004]


def test_the_collections_codes_become_ours():
    assert list(reading(hfc_file(*({"year": 2000, "Country": code} for code in ("FRA", "RKS")))).names) == [
        "FRATNP",
        "XKX",
    ]


def test_a_cut_file_of_the_collection_is_refused():
    text = hfc_file({"year": 2000}, {"year": 2001})
    with pytest.raises(InputError, match="line 70: the last schedule ends at age 45"):
        reading("".join(text.splitlines(keepends=True)[:70]))
