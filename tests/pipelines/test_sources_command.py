import re

from stand_ins import PASSWORD, data_path, hfc_path
from support import assert_exit, cli, free_port, intake
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.intake.publisher_visits import fetch
from tempo_atlas.warehouse.request import FETCHED_SOURCES, Refresh


def verdicts(run):
    return dict(re.findall(r"^(\S+): ([a-z ]+) \([\d.]+ s\)", run.out, re.M))


def test_each_source_has_its_last_fetch_its_edition_and_its_latest_year(publishers, tmp_path):
    publishers.files["/wpp/assets/downloads.json"] = "{}"
    publishers.files[data_path("demo_nind")] = ""
    for source in ("hmd", "wpp", "eurostat"):
        fetch(Refresh(Home(tmp_path)), source)
    intake(tmp_path)
    publishers.asked.clear()
    run = cli("sources", "--home", tmp_path)
    assert_exit(run, 0)
    assert publishers.asked == []
    for line in (
        r"hmd +20\d\d-\d\d-\d\d \d\d:\d\d +worked +2020-10-29 +1 +2001",
        r"eurostat .* failed .* 2 +2015",
        r"wpp .* failed",
        r"hfd +never fetched",
        r"wpp: .* names none of the CSV files",
        r"eurostat: .*demo_nind.* is empty",
    ):
        assert re.search(f"^{line}", run.out, re.M), line


def test_a_check_tries_every_site_with_a_few_requests_and_writes_nothing(publishers, tmp_path):
    run = cli("sources", "--check", "--home", tmp_path / "home")
    assert_exit(run, 0)
    assert verdicts(run) == dict.fromkeys(FETCHED_SOURCES, "works")
    assert (len(publishers.asked) < 25, PASSWORD in run.out, list(tmp_path.iterdir())) == (True, False, [])


def test_a_check_tells_a_changed_site_from_a_broken_network(publishers, tmp_path, monkeypatch):
    publishers.files[data_path("demo_frate")] = "a;new;layout"
    del publishers.files[hfc_path("URY", "BO", "/")]
    del publishers.files[next(path for path in publishers.files if "Age5" in path)]
    monkeypatch.setenv("HMD_PASSWORD", "not-the-one")
    monkeypatch.delenv("HFD_USER")
    run = cli("sources", "--check", "--home", tmp_path)
    assert_exit(run, 3, out="set HFD_USER")
    assert "this machine's network" not in run.out
    assert verdicts(run) == {
        "eurostat": "site down or changed",
        "hmd": "login refused",
        "hfd": "works",
        "wpp": "site changed",
        "hfc": "site down or changed",
    }

    monkeypatch.delenv("NO_PROXY")
    monkeypatch.setenv("HTTP_PROXY", f"http://me:secret@127.0.0.1:{free_port()}")
    run = cli("sources", "--check", "--home", tmp_path)
    assert_exit(run, 3)
    assert set(verdicts(run).values()) == {"no connection"}
    assert ("this machine's network" in run.out, "HTTP_PROXY" in run.out, "secret" in run.out) == (True, True, False)
