"""Homes and releases in every format that was ever released must keep working."""

import zipfile

import pytest
from models import births, write_table
from pytest import approx
from support import ROOT, checksums, cli, latest, query, value
from tempo_atlas.warehouse.home import FORMAT_VERSION

ADJUSTED = (
    "SELECT tfr_adj FROM fertility_period WHERE population = 'SYNTHETIC_POSTPONEMENT' AND birth_order = 'all' "
    "AND year = 1990"
)
COLUMNS = "SELECT table_name, column_name, type FROM catalogue"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def old_home(request, tmp_path):
    with zipfile.ZipFile(ROOT / f"tests/formats/format-{request.param}.zip") as archive:
        archive.extractall(tmp_path)
    return tmp_path / "home"


def test_an_old_home_opens_and_goes_on(old_home, tmp_path):
    release, columns = latest(old_home), set(query(old_home, COLUMNS).rows())
    before = checksums(release)
    for command in (
        ["verify"],
        ["inputs"],
        ["releases"],
        ["sql", ADJUSTED],
        ["sql", ADJUSTED, "--release", release.name],
    ):
        assert cli(*command, "--home", old_home).status == 0
    assert cli("refresh", "--from", write_table(tmp_path / "new.csv", births()), "--home", old_home).status == 0
    assert (value(old_home, ADJUSTED), value(old_home, "SELECT count(*) FROM inputs")) == (approx(2, abs=0.001), 8)
    assert columns <= set(query(old_home, COLUMNS).rows())
    assert checksums(release) == before
    assert "| user | Alpha | 2000–2007 |" in cli("diff", "--home", old_home).out


def test_an_old_release_can_be_pulled(old_home, tmp_path):
    assert cli("pull", old_home / "releases", "--home", tmp_path / "copy").status == 0
    assert value(tmp_path / "copy", ADJUSTED) == approx(2, abs=0.001)
