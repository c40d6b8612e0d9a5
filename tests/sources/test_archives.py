import gzip
import io
import zipfile

import polars as pl
import pytest
from models import hmd_file
from stand_ins import zipped
from support import cli
from tempo_atlas.schemas import limits
from tempo_atlas.schemas.errors import InputError, NotUsedError
from tempo_atlas.sources.input_files import input_files_in
from tempo_atlas.sources.text.sheets import unpacked_sheets

DEATHS = hmd_file().encode()


def input_files(tmp_path, content):
    (tmp_path / "all.zip").write_bytes(content)
    return list(input_files_in(tmp_path / "all.zip"))


def test_nested_archives_are_opened_and_their_clutter_is_skipped(tmp_path):
    inner = zipped({"STATS/Deaths_1x1.txt.gz": gzip.compress(DEATHS), "InputDB/SWEdeath.txt": "x"})
    found = input_files(tmp_path, zipped({"SWE.zip": inner, "__MACOSX/._SWE.zip": "x", "notes.pdf": "x"}))
    assert [(input_file.path.parts[-3:], input_file.content) for input_file in found if not input_file.problem] == [
        (("SWE", "STATS", "Deaths_1x1.txt"), DEATHS)
    ]
    assert sum(isinstance(input_file.problem, NotUsedError) for input_file in found) == 3


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        (("FILE_BYTES", 5000), zipped({"a.txt": "0" * 6000}), "larger than the limit"),
        (("FILE_BYTES", 5000), gzip.compress(b"0" * 6000), "larger than the limit"),
        (("UNPACKED_BYTES", 5000), zipped({"a.txt": "0" * 3000, "b.txt": "0" * 3000}), "unpacks to more"),
        (("ARCHIVE_MEMBERS", 1), zipped({"a.txt": "0", "b.txt": "0"}), "holds more than"),
        (None, zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({"d.txt": "0"})})})}), "nested deeper"),
        (None, zipped({"a.txt": DEATHS})[:500], "cut off or damaged"),
        (None, gzip.compress(DEATHS)[:500], "cut off or damaged"),
        (None, zipped({}), "empty"),
    ],
    ids=lambda text: text if isinstance(text, str) else "",
)
def test_limits_and_damage_get_a_refusal(tmp_path, monkeypatch, limit, content, message):
    if limit:
        monkeypatch.setattr(limits, *limit)
    (input_file,) = input_files(tmp_path, content)
    assert isinstance(input_file.problem, InputError)
    assert message in str(input_file.problem)


@pytest.mark.parametrize("compression", [zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2, zipfile.ZIP_DEFLATED])
def test_any_hole_in_an_archive_gets_a_refusal(tmp_path, compression):
    with zipfile.ZipFile(content := io.BytesIO(), "w", compression) as archive:
        archive.writestr("a.txt", DEATHS)
    whole = content.getvalue()
    for damaged in (whole[:100] + whole[400:], whole[:100] + bytes(300) + whole[400:]):
        (input_file,) = input_files(tmp_path, damaged)
        assert "damaged" in str(input_file.problem)


@pytest.mark.parametrize(("limit", "words"), [("ROWS", "rows, more than the limit"), ("FILE_BYTES", "unpacks to more")])
def test_a_small_parquet_file_of_too_much_is_refused(monkeypatch, limit, words):
    pl.DataFrame({"population": pl.repeat("A", 100_000, eager=True)}).write_parquet(content := io.BytesIO())
    monkeypatch.setattr(limits, limit, 50_000)
    with pytest.raises(InputError, match=words):
        unpacked_sheets(content.getvalue())


def test_a_members_name_never_becomes_a_path(tmp_path):
    archive = tmp_path / "in" / "all.zip"
    archive.parent.mkdir()
    archive.write_bytes(zipped({"../../escaped.txt": hmd_file("Population size")}))
    run = cli("refresh", "--from", archive, "--home", tmp_path / "in" / "home")
    assert "1 read" in run.out
    assert not list(tmp_path.rglob("escaped.txt"))
