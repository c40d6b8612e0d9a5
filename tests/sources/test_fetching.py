import gzip
from urllib.parse import quote_plus

import httpx
import pytest
from models import hfd_births, hfd_exposures, kannisto, life_expectancy_under
from pytest import approx
from stand_ins import LOGIN_PAGE, PASSWORD, data_path, eurostat_datasets, fault, revised, zipped
from support import assert_exit, cli, free_port, intake, query, releases, value
from tempo_atlas.sources.fetching import client
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore
from tempo_atlas.warehouse.intake.publisher_visits import fetch
from tempo_atlas.warehouse.request import Refresh

FRATE, HFD = data_path("demo_frate"), "/File/Download/Files/zip/HFD.zip"
ENVELOPE = '<?xml version="1.0"?><env:Envelope xmlns:env="e"><env:Body>{}</env:Body></env:Envelope>'
QUEUED = ENVELOPE.format("<queued><id>a-1</id><status>SUBMITTED</status></queued>")


def status(word):
    return 200, ENVELOPE.format(f"<ns1:status><ns1:key>a-1</ns1:key><ns1:status>{word}</ns1:status></ns1:status>")


def take_in(folder, source="eurostat", populations=()):
    """Fetching and intake, without the rest of the pipeline."""
    refresh = Refresh(Home(folder), populations=list(populations))
    fetch(refresh, source)
    return intake(folder, populations=refresh.populations), RawStore(refresh.home).in_use()


def holds_password(folder, password=PASSWORD):
    forms = (password.encode(), quote_plus(password).encode())
    return any(form in path.read_bytes() for path in folder.rglob("*") if path.is_file() for form in forms)


def test_a_bare_refresh_takes_every_source_through_to_its_true_values(publishers, tmp_path):
    run = cli("refresh", "--home", tmp_path, "--verbose")
    assert_exit(run, 0)
    found = (
        "SELECT value FROM indicators WHERE source = 'eurostat' AND population = 'SWE' AND year = 2012 AND "
        "birth_order = 'all' AND "
    )
    assert value(tmp_path, found + "indicator = 'tfr_adj'") == approx(2, abs=1e-3)
    assert query(tmp_path, found + "indicator = 'tfmr_adj'").to_series().to_list() == approx([0.8, 0.8], abs=1e-3)
    assert query(tmp_path, found + "indicator = 'tdr' ORDER BY 1").to_series().to_list() == approx([0.1, 0.25])
    forty = "SELECT DISTINCT reason FROM coverage WHERE within_years = 40"
    assert "can never give a 40-year window" in value(tmp_path, forty)
    e0 = query(
        tmp_path,
        "SELECT DISTINCT source, sex, e0 FROM life_expectancy WHERE year IN (2000, 2012) AND population = 'SWE'",
    )
    assert e0["e0"].to_list() == approx([life_expectancy_under(kannisto)] * 6, abs=0.01)
    assert value(tmp_path, "SELECT tfr FROM fertility_period WHERE source = 'hfd' AND year = 2000") == approx(44 * 0.05)
    assert value(tmp_path, "SELECT max(abs(difference)) FROM agreement WHERE indicator = 'tfr'") < 1e-3
    assert PASSWORD not in run.out + run.err
    assert not holds_password(tmp_path)

    publishers.statuses.clear()
    assert "nothing was published" in cli("refresh", "--home", tmp_path).out
    assert publishers.statuses.count(304) == 2

    publishers.script = {data_path(code): [(503, "<html>Down</html>")] * 4 for code in eurostat_datasets()}
    down = cli("refresh", "--home", tmp_path)
    assert_exit(down, 3, err="503")
    assert len(releases(tmp_path)) == 1


def test_a_wrong_password_says_so_and_stops_no_other_source(publishers, tmp_path, monkeypatch):
    monkeypatch.setenv("HMD_PASSWORD", "not-the-one")
    run = cli("refresh", "--source", "hmd", "--source", "hfd", "--home", tmp_path)
    assert_exit(run, 3, err="Human Mortality Database: wrong password")
    assert "not-the-one" not in run.out + run.err
    assert not holds_password(tmp_path, "not-the-one")
    assert query(tmp_path, "SELECT source FROM populations").rows() == [("hfd",)]


def test_hfds_login_is_judged_by_the_download(publishers, tmp_path, monkeypatch):
    publishers.cookie = "session"
    assert take_in(tmp_path / "right", "hfd")[0].problems == []
    monkeypatch.setenv("HFD_PASSWORD", "not-the-one")
    (problem,) = take_in(tmp_path / "wrong", "hfd")[0].problems
    assert "wrong password" in problem


def test_a_page_that_is_no_login_form_does_not_blame_hfds_password(publishers, tmp_path):
    publishers.script["/File/Download/Files/zip/HFD.zip"] = [(200, "<!DOCTYPE html><h1>Back soon</h1>")] * 4
    (problem,) = take_in(tmp_path, "hfd")[0].problems
    assert ("may be down" in problem, "user agreement" in problem, "password" in problem) == (True, True, False)


def test_a_late_revision_of_the_un_ends_where_its_life_tables_names_say(publishers, tmp_path):
    publishers.set_wpp(2027)
    publishers.files = {
        path.replace("1950-2026", "1950-2025"): body.replace("1950-2026", "1950-2025") if "json" in path else body
        for path, body in publishers.files.items()
    }
    assert take_in(tmp_path, "wpp")[0].problems == []
    records = RawStore(Home(tmp_path)).in_use()
    assert (len(records), {part.years[-1][1] for one in records for part in one.used.values()}) == (6, {2025})


def test_without_an_account_the_settings_are_named(publishers, tmp_path, monkeypatch):
    monkeypatch.delenv("HFD_PASSWORD")
    assert "set HFD_USER and HFD_PASSWORD" in take_in(tmp_path, "hfd")[0].problems[0]


def test_a_publisher_that_cannot_be_reached_is_reported_once(tmp_path, monkeypatch):
    monkeypatch.setenv("TEMPO_ATLAS_EUROSTAT_URL", f"http://me:secret@127.0.0.1:{free_port()}/")
    (problem,) = take_in(tmp_path)[0].problems
    assert ("cannot reach" in problem, "secret" in problem) == (True, False)


def test_a_silent_publisher_times_out(publishers, tmp_path, monkeypatch):
    publishers.shutdown()  # it still accepts connections, and answers none
    monkeypatch.setattr(client, "TIMEOUT", httpx.Timeout(0.05, connect=5))
    assert "does not answer in time" in take_in(tmp_path)[0].problems[0]


def test_population_fetches_single_files_and_widens_later(publishers, tmp_path):
    outcome, inputs = take_in(tmp_path, "hmd", ["SWE"])
    assert (outcome.problems, [record.name for record in inputs]) == (
        [],
        ["SWE.Deaths_1x1.txt", "SWE.Exposures_1x1.txt"],
    )
    assert "no population XXX" in take_in(tmp_path, "hmd", ["XXX"])[0].problems[0]
    assert list(take_in(tmp_path, populations=["NOR"])[1][-1].used) == ["NOR"]
    assert list(take_in(tmp_path)[1][-1].used) == ["NOR", "SWE"]


@pytest.mark.parametrize("hiccup", ["dropped connection", "500", "not compressed", "queued"])
def test_passing_trouble_is_overcome(publishers, tmp_path, hiccup):
    body = publishers.files[FRATE]
    publishers.files["/api/1.0/async/data/a-1"] = body
    publishers.script = {
        FRATE: {
            "dropped connection": [(200, body, {}, True)],
            "500": [(500, fault(500, "Internal"))] * 2,
            "not compressed": [(200, gzip.decompress(body))],
            "queued": [(200, QUEUED)],
        }[hiccup],
        "/api/1.0/async/status/a-1": [status(word) for word in ("SUBMITTED", "PROCESSING", "AVAILABLE")],
    }
    outcome, inputs = take_in(tmp_path)
    assert (outcome.problems, len(inputs), publishers.script[FRATE]) == ([], 10, [])


def test_retry_after_is_respected(publishers, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr("tenacity.nap.time.sleep", waits.append)
    publishers.script[FRATE] = [(429, "", {"Retry-After": "7"})]
    assert (take_in(tmp_path)[0].problems, waits) == ([], [7])


def test_a_request_that_is_too_large_is_split_by_period(publishers, tmp_path):
    halves = [eurostat_datasets(years)["demo_frate"] for years in (range(2010, 2013), range(2013, 2016))]
    too_large = (413, fault(413, "EXTRACTION_TOO_BIG"))
    publishers.script[FRATE] = [
        too_large,
        (404, fault(100, "No results")),
        too_large,
        (200, halves[0]),
        (200, halves[1]),
    ]
    outcome, inputs = take_in(tmp_path)
    years = [record.contents["SWE"].years for record in inputs if record.kind == "demo_frate"]
    assert (outcome.problems, years) == ([], [[[2010, 2012]], [[2013, 2015]]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("replies", "queue", "words"),
    [
        ([(400, fault(140, "Syntax error"))], None, "fault 140: Syntax error"),
        ([(404, fault(100, "Not available"))], None, "Not available"),
        ([(500, fault(500, "Internal"))] * 4, None, "Internal"),
        ([(429, "", {"Retry-After": "86400"})], None, "429"),
        *(([(200, QUEUED)], word, word) for word in ("EXPIRED", "UNKNOWN_REQUEST", "ERROR")),
    ],
)
def test_a_lasting_fault_is_reported_and_the_other_datasets_go_on(publishers, tmp_path, replies, queue, words):
    publishers.script = {FRATE: list(replies), "/api/1.0/async/status/a-1": [status(queue)]}
    outcome, inputs = take_in(tmp_path)
    assert (len(outcome.problems), len(inputs)) == (1, 9)
    assert words in outcome.problems[0]


@pytest.mark.parametrize(
    ("body", "words"),
    [("", "is empty"), (eurostat_datasets()["demo_frate"][:-20], "cut off"), (b"PK\x03\x04" + bytes(99), "damaged")],
    ids=["empty", "cut", "broken archive"],
)
def test_a_bad_download_is_held_back_and_counted_once(publishers, tmp_path, body, words):
    _, before = take_in(tmp_path)
    publishers.files[FRATE] = body
    receipt, after = take_in(tmp_path)
    (problem,) = receipt.problems
    assert (after, words in problem, "held back" in problem) == (before, True, True)
    assert (tmp_path / "downloads/held/demo_frate/demo_frate.tsv").stat().st_size == len(body)


def test_a_web_page_from_eurostat_is_an_outage_and_no_matter_of_logging_in(publishers, tmp_path):
    publishers.files[FRATE] = LOGIN_PAGE
    (problem,) = take_in(tmp_path)[0].problems
    assert ("outage" in problem, "log" in problem) == (True, False)


@pytest.mark.parametrize(("cell", "words"), [(-3, "negative value"), ("1x2", "not a number"), (1e20, "not a usable")])
def test_one_countrys_bad_cell_leaves_the_others_in_the_download(publishers, tmp_path, cell, words):
    text = revised(eurostat_datasets()["demo_frate"], "SE", lambda codes, _, old: cell if ",Y30," in codes else old)
    publishers.files[FRATE] = text
    receipt, inputs = take_in(tmp_path / "fetched")
    (contents,) = [record.contents for record in inputs if record.kind == "demo_frate"]
    assert (receipt.problems, contents["NOR"].years, contents["NOR"].fault) == ([], [[2010, 2015]], "")
    assert words in contents["SWE"].fault
    assert contents["SWE"].fault.startswith("line 32: ")

    (tmp_path / "demo_frate.tsv").write_text(text, encoding="utf-8")
    for home in ("fetched", "by hand"):
        (problem,) = intake(tmp_path / home, tmp_path / "demo_frate.tsv").problems
        assert words in problem


def test_a_stacked_file_loses_only_the_population_at_fault(publishers, tmp_path):
    title, date, header, *rows = hfd_births().removeprefix("Sweden, ").splitlines()
    rows = [f"{code} {row}" for code in ("AUT", "SWE") for row in rows]
    rows[5] = rows[5].replace("500.00", "-5.00")
    text = "\n".join([title, date, f"Code {header}", *rows]) + "\n"
    publishers.files[HFD] = zipped({"birthsRR.txt": text})
    (record,) = take_in(tmp_path, "hfd")[1]
    assert {code: held.fault for code, held in record.contents.items()} == {
        "AUT": "line 9: negative number -5.0",
        "SWE": "",
    }


def used(inputs, kind):
    return [list(record.used) for record in inputs if record.kind == kind]


def test_an_edition_replaces_the_last_population_by_population(publishers, tmp_path):
    first = publishers.files[FRATE]
    take_in(tmp_path)
    publishers.files[FRATE] = eurostat_datasets(range(2010, 2017))["demo_frate"]
    assert used(take_in(tmp_path, populations=["nor"])[1], "demo_frate") == [["SWE"], ["NOR"]]
    assert used(take_in(tmp_path)[1], "demo_frate") == [["NOR", "SWE"]]
    publishers.files[FRATE] = first
    receipt, inputs = take_in(tmp_path)
    assert (len(receipt.read), inputs[-1].contents["SWE"].years) == (1, [[2010, 2015]])


def test_what_a_rejected_file_held_is_not_taken_for_withdrawn(publishers, tmp_path):
    take_in(tmp_path, "hfd")
    publishers.files[HFD] = zipped({"birthsRR.txt": hfd_births(600), "exposRR.txt": hfd_exposures()[:-20]})
    receipt, inputs = take_in(tmp_path, "hfd")
    assert (len(receipt.rejected), [record.kind for record in inputs]) == (1, ["exposures", "births"])


def test_one_populations_files_replace_the_archives(publishers, tmp_path):
    take_in(tmp_path, "hmd")
    path = "/File/GetDocument/hmd.v6/SWE/STATS/Deaths_1x1.txt"
    publishers.files[path] = publishers.files[path].replace("29 Oct 2020", "30 Oct 2020")
    assert [r.vintage for r in take_in(tmp_path, "hmd", ["SWE"])[1] if r.kind == "deaths"] == ["2020-10-30"]
