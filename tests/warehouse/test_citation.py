import json
import subprocess
import sys

import pytest
import yaml
from models import wpp_files
from stand_ins import eurostat_datasets, human_databases
from support import assert_exit, cli, latest

SETTINGS = {
    "TEMPO_ATLAS_AUTHORS": 'Family, Given; An "Institute": of Figures',
    "TEMPO_ATLAS_DOI": "https://doi.org/10.5281/zenodo.1234",
    "TEMPO_ATLAS_SITE_URL": "https://me:secret@example.org/atlas/",
}


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder, home = tmp_path_factory.mktemp("files"), tmp_path_factory.mktemp("cited")
    files = {"estat_demo_frate.tsv": eurostat_datasets()["demo_frate"]}
    files |= {name: text for name, text in wpp_files().items() if "Age1" in name}
    files |= {path.rpartition("/")[2]: text for path, text in human_databases().items() if "STATS" in path}
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        for name, setting in SETTINGS.items():
            patch.setenv(name, setting)
        assert_exit(cli("refresh", "--from", folder, "--home", home), 0)
    return latest(home)


@pytest.mark.parametrize(
    "words",
    [
        "Eurostat is not responsible",
        "https://doi.org/10.2908/DEMO_FRATE",
        "revision of 2024",
        "https://www.mortality.org",
        "https://creativecommons.org/licenses/by/4.0/",
        "https://creativecommons.org/licenses/by/3.0/igo/",
        "https://doi.org/10.5281/zenodo.1234",
    ],
)
def test_the_package_and_the_site_credit_the_publishers_as_they_ask(release, words):
    for path in (release / "datapackage.json", release.parent / "index.html"):
        assert words in path.read_text(encoding="utf-8")


def test_the_citation_file_is_valid_and_has_the_publishers_settings(release, tmp_path):
    (tmp_path / "cff.yaml").write_bytes((release / "CITATION.cff").read_bytes())
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.citation-file-format"]
    assert_exit(subprocess.run([*check, tmp_path / "cff.yaml"], capture_output=True, encoding="utf-8"), 0)
    citation = yaml.safe_load((release / "CITATION.cff").read_text(encoding="utf-8"))
    assert (citation["doi"], citation["url"]) == ("10.5281/zenodo.1234", "https://example.org/atlas/")
    assert citation["authors"] == [
        {"family-names": "Family", "given-names": "Given"},
        {"name": 'An "Institute": of Figures'},
    ]


def test_each_csv_file_has_the_profile_that_r_needs(release):
    resources = json.loads((release / "datapackage.json").read_text(encoding="utf-8"))["resources"]
    assert {one["profile"] for one in resources if one["path"].endswith(".csv")} == {"tabular-data-resource"}


@pytest.mark.parametrize("name", ["TEMPO_ATLAS_DOI", "TEMPO_ATLAS_SITE_URL"])
def test_a_malformed_setting_stops_a_refresh_before_it_starts(name, small_inputs, empty, monkeypatch):
    monkeypatch.setenv(name, "zenodo 1234")
    assert_exit(cli("refresh", "--from", small_inputs, "--home", empty), 1, err=name)
    assert not (empty / "raw").exists()
