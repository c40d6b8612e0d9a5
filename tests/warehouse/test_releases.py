import json
import shutil
from datetime import datetime

import frictionless
import httpx
import pytest
from models import births, write_table
from polars.testing import assert_frame_equal
from stand_ins import Publishers
from support import assert_exit, checksums, cli, flip_a_bit, latest, needs_posix, query, releases, running, value
from tempo_atlas.pipelines.release_server import release_server
from tempo_atlas.warehouse import code_version
from tempo_atlas.warehouse.files import sha256_of
from tempo_atlas.warehouse.releases.release_folders import next_version


@pytest.fixture
def url(home):
    with running(release_server(home / "releases", 0)) as address:
        yield address


@pytest.mark.parametrize("over_http", [True, False])
def test_a_pulled_release_answers_the_same(home, url, tmp_path, over_http):
    copy = tmp_path / "copy"
    assert_exit(cli("pull", url if over_http else home / "releases", "--home", copy), 0)
    assert_frame_equal(query(copy, "FROM indicators ORDER BY ALL"), query(home, "FROM indicators ORDER BY ALL"))
    assert checksums(copy / "releases") == checksums(home / "releases")
    assert_exit(cli("verify", "--home", copy), 0)
    assert "already" in cli("pull", url, "--home", copy).out


def test_a_home_that_pulled_can_go_on_with_its_own_inputs(url, tmp_path):
    cli("pull", url, "--home", tmp_path / "copy")
    assert_exit(
        cli("refresh", "--from", write_table(tmp_path / "own.csv", births("Own")), "--home", tmp_path / "copy"), 0
    )
    assert "## Removed populations" in cli("diff", "--home", tmp_path / "copy").out
    assert value(tmp_path / "copy", "SELECT population FROM populations") == "Own"


def _edit(path, change):
    path.write_bytes(change(path.read_bytes()))


def _reseal(release, name, change):
    """Change a file as the publisher itself could, with checksums to match."""
    for path in (release / name, release / "SHA256SUMS"):
        old = sha256_of(path).encode()
        _edit(path, change)
        new = sha256_of(path).encode()

        def change(content, old=old, new=new):
            return content.replace(old, new)

    _edit(release.parent / "index.json", change)


SPOILED = {
    "does not match": lambda release: _edit(
        release / "coverage.parquet", lambda data: data[:99] + bytes([data[99] ^ 1]) + data[100:]
    ),
    "life_tables.parquet does not match": lambda release: _edit(
        release / "life_tables.parquet", lambda data: data[:-100]
    ),
    "404": lambda release: (release / "CHANGES.md").unlink(),
    "not a checksum and a file inside": lambda release: _edit(
        release / "SHA256SUMS", lambda data: data.replace(b"  CHANGES", b"  ../../CHANGES")
    ),
    "does not vouch for": lambda release: _reseal(
        release, "datapackage.json", lambda data: data.replace(b'"inputs.csv"', b'"../../inputs.csv"')
    ),
    "no release '../x'": lambda release: _edit(
        release.parent / "index.json", lambda data: data.replace(release.name.encode(), b"../x")
    ),
    "upgrade tempo-atlas": lambda release: _reseal(
        release, "datapackage.json", lambda data: data.replace(b'"format_version": 1', b'"format_version": 99')
    ),
}


@pytest.mark.parametrize("words", SPOILED)
def test_a_spoiled_release_is_refused_and_the_home_untouched(home, url, tmp_path, words):
    SPOILED[words](latest(home))
    run = cli("pull", url, "--home", tmp_path / "copy")
    assert_exit(run, 1)
    assert not (tmp_path / "copy").exists()
    assert words in run.err


def test_a_download_that_keeps_being_cut_is_refused(home, tmp_path, monkeypatch):
    monkeypatch.setattr("tempo_atlas.sources.fetching.client.FIRST_WAIT", 0.01)
    server = Publishers()
    server.files = {f"/{name}": (home / "releases" / name).read_bytes() for name in checksums(home / "releases")}
    path = f"/{releases(home)[0]}/coverage.csv"
    server.script[path] = [(200, server.files[path], {}, True)] * 4
    with running(server) as address:
        run = cli("pull", address, "--home", tmp_path / "copy")
    assert_exit(run, 1, err="kept breaking")
    assert not (tmp_path / "copy").exists()


def test_a_release_is_never_replaced_by_another_of_its_name(home, small_home, tmp_path):
    _reseal(latest(home), "CHANGES.md", lambda data: data + b"More.\n")
    mine = shutil.copytree(small_home, tmp_path / "mine")
    run = cli("pull", home, "--home", mine)
    assert_exit(run, 1)
    assert checksums(mine / "releases") == checksums(small_home / "releases")


def test_a_newer_home_gets_a_clear_message(home):
    (home / "home.json").write_text('{"format_version": 99}', encoding="utf-8")
    assert "upgrade tempo-atlas" in cli("sql", "SELECT 1", "--home", home).err


@pytest.mark.parametrize(
    ("header", "part"), [("bytes=0-3", slice(4)), ("bytes=-8", slice(-8, None)), ("bytes=10-", slice(10, None))]
)
def test_range_requests(home, url, header, part):
    reply = httpx.get(f"{url}/{releases(home)[0]}/coverage.parquet", headers={"Range": header})
    assert (reply.status_code, reply.content) == (206, (latest(home) / "coverage.parquet").read_bytes()[part])


@needs_posix
def test_nothing_outside_releases_is_served(home, url):
    (home / "releases" / "link").symlink_to(home / "home.json")
    assert [httpx.get(url + path).status_code for path in ("/", "/%2e%2e/home.json", "/link", "/%00")] == [
        200,
        404,
        404,
        404,
    ]
    assert httpx.get(url, headers={"Range": "bytes=99999999-"}).status_code == 416


@pytest.mark.slow
def test_frictionless_accepts_the_package(small_home):
    report = frictionless.validate(str(latest(small_home) / "datapackage.json"))
    assert report.valid, report.flatten(["type", "message"])[:5]
    assert len(report.tasks) > 30


def test_the_package_gives_provenance(small_home, small_inputs):
    package = json.loads((latest(small_home) / "datapackage.json").read_text(encoding="utf-8"))
    assert {entry["sha256"] for entry in package["sources"]} == set(checksums(small_inputs).values())
    assert all(entry["licence"] and entry["taken_in"] for entry in package["sources"])
    fields = [field for resource in package["resources"] for field in resource["schema"]["fields"]]
    assert all(field["description"] and (field["type"] != "number" or field["unit"]) for field in fields)


def test_changes_tell_code_from_data(home, small_inputs, monkeypatch):
    monkeypatch.setattr("tempo_atlas.warehouse.code_version._library_versions", lambda: "other")
    monkeypatch.setattr(code_version, "_digest", code_version._digest.__wrapped__)
    monkeypatch.setattr("tempo_atlas.demography.mortality.gompertz._SLOPE_AGES", (40, 80))
    cli("refresh", "--from", small_inputs, "--home", home)
    assert "| user | Alpha | code |" in (latest(home) / "CHANGES.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("last", "following"),
    [(None, "2026.03.0"), ("2026.03.9", "2026.03.10"), ("2026.02.4", "2026.03.0"), ("2027.01.0", "2027.01.1")],
)
def test_versions(last, following):
    assert next_version(last, datetime(2026, 3, 1)) == following


@pytest.mark.slow
@pytest.mark.parametrize("file", ["fertility_period.parquet", "SHA256SUMS", "datapackage.json"])
def test_the_pull_that_verify_advises_mends_a_damaged_release(file, home, small_home):
    flip_a_bit(latest(home) / file)
    assert_exit(cli("verify", "--home", home), 1, err=f"pull URL_OR_DIR --release {latest(home).name}")
    assert_exit(cli("pull", small_home / "releases", "--release", latest(home).name, "--home", home), 0)
    assert checksums(latest(home)) == checksums(latest(small_home))
    assert_exit(cli("verify", "--home", home), 0)
