"""Names keep their letters, whatever the code page; where that cannot be told, it is asked."""

import io
import shutil
import zipfile

import polars as pl
import pytest
from known_tables import fertility
from layouts import cube
from saved_forms import workbook
from stand_ins import zipped
from support import assert_exit, cells, cli, computed, intake, reading
from tempo_atlas.schemas.errors import InputError
from tempo_atlas.schemas.publishers import SYNTHETIC_MARK
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore

NAMES = [
    ("windows-1250", ["Małopolskie", "Śląskie"]),
    ("windows-1250", ["Gdańsk", "Kraków"]),
    ("windows-1250", ["Łódź"]),
    ("windows-1250", ["Středočeský", "Plzeň"]),
    ("windows-1250", ["Győr", "Pécs"]),
    ("windows-1250", ["Braşov", "Bacău"]),
    ("windows-1254", ["İstanbul", "İzmir"]),
    ("windows-1254", ["Ağrı", "Eskişehir"]),
    ("windows-1257", ["Panevėžys", "Šiauliai"]),
    ("cp949", ["서울특별시", "부산광역시"]),
    ("cp932", ["東京都", "北海道"]),
    ("windows-1251", ["Москва", "Омск"]),
]
WESTERN = ["São Tomé", "Côte d'Ivoire", "Curaçao", "Åland", "Møre og Romsdal", "København", "Baden-Württemberg"]
WESTERN += ["A Coruña", "Isère", "Maranhão", "Forlì-Cesena", "Gießen", "Simões", "Mâcon", "Næstved", "Côte-d’Or"]


def table_of(names):
    return pl.DataFrame({"Region": names}).join(fertility([2020]), how="cross")


@pytest.mark.parametrize(("encoding", "names"), NAMES, ids=[ascii(names[0]) for _, names in NAMES])
def test_names_are_read_rightly_or_the_draft_offers_their_encoding(encoding, names, tmp_path):
    (path := tmp_path / "regions.csv").write_bytes(table_of(names).write_csv().encode(encoding))
    if intake(tmp_path / "home", path).problems:
        assert_exit(
            cli("inspect", path, "-o", path := tmp_path / "draft.toml", "--home", tmp_path / "home"), 3, out=names[0]
        )
        draft = path.read_text(encoding="utf-8")
        path.write_text(draft.replace(f'# encoding = "{encoding}"', f'encoding = "{encoding}"'), encoding="utf-8")
        assert intake(tmp_path / "home", path).problems == []
    assert list(RawStore(Home(tmp_path / "home")).in_use()[0].used) == sorted(names)


def test_western_names_are_not_asked_about():
    assert list(reading(table_of(WESTERN).write_csv().encode("windows-1252")).names) == sorted(WESTERN)


def test_pc_axis_says_its_own_code_page():
    text = 'CODEPAGE="windows-1250";\n' + cube(
        table_of(["Łódź"]).drop("Women").cast({"Year": pl.String}), "Births", "Births", "px"
    )
    assert list(reading(text.encode("windows-1250"), "table.px").names) == ["Łódź"]


def test_records_take_the_encoding_too_and_a_wrong_one_is_named(tmp_path):
    (tmp_path / "births.csv").write_bytes("region,year,age\nŁódź,2020,25\n".encode("windows-1250"))

    def problems(*lines):
        recipe = 'file = "births.csv"', "records = true", 'numbers = "births"', 'columns.region = "population"'
        (tmp_path / "r.toml").write_text("\n".join([*recipe, *lines]), encoding="utf-8")
        return intake(tmp_path / "home", tmp_path / "r.toml").problems

    assert 'encoding = "windows-1250"' in problems()[0]
    assert "line 5: encoding must be one that Python knows" in problems('encoding = "rot13"')[0]
    assert "line 2: the text is not ascii" in problems('encoding = "ascii"')[0]
    assert problems('encoding = "cp1250"') == []
    assert list(RawStore(Home(tmp_path / "home")).in_use()[0].used) == ["Łódź"]


def test_a_stored_table_with_garbled_names_stays_and_is_warned_of(tmp_path, monkeypatch):
    (path := tmp_path / "regions.csv").write_bytes(table_of(["Śląskie"]).write_csv().encode("windows-1250"))
    with monkeypatch.context() as earlier_version:
        earlier_version.setattr("tempo_atlas.sources.tables.completeness.looks_garbled", lambda _: False)
        assert intake(tmp_path / "home", path).problems == []
    with pytest.raises(InputError, match="may be garbled"):
        reading(path.read_bytes())
    shutil.rmtree(tmp_path / "home/.cache-of-cells")
    assert "guessed" in computed(tmp_path / "home", "fertility_period")["flags"].item()
    assert "'Śląskie' in windows-1250" in RawStore(Home(tmp_path / "home")).in_use()[0].warnings[0]


@pytest.mark.parametrize(("title", "source"), [(SYNTHETIC_MARK, "demo"), ("Births", "user")])
def test_a_synthetic_table_stays_synthetic_on_a_later_sheet(title, source):
    rows = [[title], ["Year", "Age", "Births", "Women"], *(["2020", str(age), "40", "1000"] for age in range(15, 50))]
    assert reading(workbook(rows), "North.xlsx").source == source


@pytest.mark.parametrize("formula", ["", '<f t="array" ref="D5">SORT(A:A)</f>', '<f t="shared" si="0"/>'])
@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#FIELD!", "#GETTING_DATA"])
def test_any_error_in_a_workbook_reads_as_an_empty_cell(error, formula):
    def book(cell):
        rows = [["Year", "Age", "Births", "Women"], *(["2020", str(age), "40", "1000"] for age in range(15, 50))]
        rows[-1][2] = cell
        with zipfile.ZipFile(io.BytesIO(workbook(rows, [["Notes", cell]]))) as saved:
            members = {name: saved.read(name) for name in saved.namelist()}
        return zipped({name: xml.replace(b"<v>#N/A", f"{formula}<v>{error}".encode()) for name, xml in members.items()})

    assert error.encode() in zipfile.ZipFile(io.BytesIO(book("#N/A"))).read("xl/worksheets/sheet2.xml")
    assert cells(book("#N/A"), "North.xlsx").equals(cells(book(""), "North.xlsx"))
