"""What table services do on the wire, played by a loopback stand-in. None of it may cost a count in silence."""

import gzip
import json
import zlib

import polars as pl
import pytest
from known_tables import TFR, fertility
from pytest import approx
from stand_ins import zipped
from support import assert_exit, cli, computed, intake
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore
from tempo_atlas.warehouse.intake.publisher_visits import fetch_recipes
from tempo_atlas.warehouse.request import Refresh

TABLE, PATH = fertility().write_csv(), "/px/table.csv"


@pytest.fixture
def fetch(publishers, tmp_path):
    """Name a recipe for the stand-in's table as a source, and take it in. Returns the receipt."""
    publishers.files[PATH] = TABLE

    def fetched(*lines, address=PATH):
        recipe = tmp_path / "office.toml"
        recipe.write_text("\n".join([f'url = "{publishers.url}{address}"', *lines]), encoding="utf-8")
        fetch_recipes(Refresh(Home(tmp_path / "home"), sources=[str(recipe)]))
        return intake(tmp_path / "home")

    return fetched


def in_use(tmp_path):
    records = RawStore(Home(tmp_path / "home")).in_use()
    return {code: part.years for record in records for code, part in record.used.items()}


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_query_is_posted_again_after_a_redirect(status, fetch, publishers, tmp_path):
    def the_selection_or_the_default(request):
        request.reply(200, TABLE if request.command == "POST" else fertility([2020]).write_csv())

    publishers.script = {PATH: [(status, "", {"Location": "/px/moved"})], "/px/moved": [the_selection_or_the_default]}
    assert fetch("query = { all = true }").problems == []
    assert (in_use(tmp_path), [query for _, query in publishers.posted]) == (
        {"office": [[2019, 2020]]},
        [{"all": True}] * 2,
    )


def test_the_result_that_a_303_points_to_is_fetched_without_the_query(fetch, publishers, tmp_path):
    def only_by_get(request):
        request.reply(*((200, TABLE) if request.command == "GET" else (405, "")))

    publishers.script = {PATH: [(303, "", {"Location": "/px/result"})], "/px/result": [only_by_get]}
    assert fetch("query = { all = true }").problems == []
    assert (in_use(tmp_path), len(publishers.posted)) == ({"office": [[2019, 2020]]}, 1)


def test_a_query_that_is_refused_or_sent_in_a_circle_names_the_new_address(fetch, publishers):
    publishers.script = {PATH: [(302, "", {"Location": "/px/moved"})], "/px/moved": [(405, "")]}
    assert "/px/moved answered 405" in fetch("query = { all = true }").problems[0]
    publishers.script = {PATH: [(302, "", {"Location": PATH})] * 30}
    assert "redirects to no file" in fetch("query = { all = true }").problems[0]


def first_year_alone(packer):
    """The start of a compressed reply, which unpacks to a sound table of one year."""
    return packer.compress(fertility([2019]).write_csv().encode()) + packer.flush(zlib.Z_SYNC_FLUSH)


@pytest.mark.parametrize(("coding", "bits"), [("gzip", 31), ("deflate", 15)])
def test_a_compressed_reply_that_was_cut_short_is_asked_for_again_or_fails(coding, bits, fetch, publishers, tmp_path):
    cut = (200, first_year_alone(zlib.compressobj(wbits=bits)), {"Content-Encoding": coding})
    publishers.script[PATH] = [cut] * 4
    assert ("cut short" in fetch().problems[0], in_use(tmp_path)) == (True, {})
    publishers.script[PATH] = [cut, (200, zlib.compress(TABLE.encode(), wbits=bits), cut[2])]
    assert (fetch().problems, in_use(tmp_path)) == ([], {"table": [[2019, 2020]]})


def test_a_reply_in_several_gzip_members_is_read_whole(fetch, publishers, tmp_path):
    members = b"".join(gzip.compress(line.encode()) for line in TABLE.splitlines(keepends=True))
    publishers.script[PATH] = [(200, members, {"Content-Encoding": "gzip"})]
    assert (fetch().problems, in_use(tmp_path)) == ([], {"table": [[2019, 2020]]})


NO_TABLES = {
    "an error in JSON": (json.dumps({"success": False, "error": {"message": "No such table"}}), "No such table"),
    "rows in JSON": (json.dumps({"value": [{"Year": 2020}]}), "no JSON-stat"),
    "an empty list": ("[]", "table.csv"),
    "a header alone": (TABLE.partition("\n")[0], "no rows"),
    "a line of text": ("Service unavailable", "Service unavailable"),
    "an archive of notes": (zipped({"readme.txt": "Hello"}), "holds no table"),
    "an error in XML": ("<message:Error><com:Text>No results</com:Text></message:Error>", "No results"),
}


@pytest.mark.parametrize("reply", NO_TABLES)
def test_a_reply_without_a_table_leaves_the_last_edition_and_fails_the_check(reply, fetch, publishers, tmp_path):
    """Beside a second table that is sound, so that the edition is not simply empty."""
    publishers.files["/other.csv"] = fertility([2001]).write_csv()
    tables = "[[table]]", "[[table]]", f'url = "{publishers.url}/other.csv"'
    assert fetch(*tables).problems == []
    before = in_use(tmp_path)
    publishers.files[PATH], words = NO_TABLES[reply]
    receipt = fetch(*tables)
    assert (words in receipt.problems[0], receipt.skipped, in_use(tmp_path)) == (True, [], before), receipt
    run = cli("sources", "--check", "--home", tmp_path / "home")
    assert_exit(run, 3, out=words)
    assert "office.toml: works" not in run.out


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ('{"type": "Parameter error", "title": "Too many cells selected", "status": 400}', "Too many cells selected"),
        ('{"error": true, "message": "Invalid token SECRET-KEY"}', "Invalid token …"),
        ("Unknown\x1b dimension:\n Order", "Unknown dimension: Order"),
        ("<!doctype html><html><title>Oops</title></html>", None),
    ],
)
def test_a_services_reason_for_a_refusal_is_passed_on(body, reason, fetch, publishers):
    publishers.script[PATH] = [(400, body)]
    (problem,) = fetch(address=f"{PATH}?app_token=SECRET-KEY").problems
    assert problem.endswith("answered 400 Bad Request" + (f', and says "{reason}"' if reason else ""))


def test_accept_is_sent_by_a_refresh_and_by_the_check(fetch, publishers, tmp_path):
    wanted = "application/vnd.sdmx.data+csv"
    publishers.script[PATH] = [lambda r: r.reply(200, TABLE if r.headers["Accept"] == wanted else "<data/>")] * 3
    assert "may need an `accept`" in fetch().problems[0]
    assert fetch(f'accept = "{wanted}"').problems == []
    assert "office.toml: works" in cli("sources", "--check", "--home", tmp_path / "home").out


def test_a_zip_with_ragged_metadata_beside_its_table_is_read(fetch, publishers, tmp_path):
    ragged = '"Cube Title","Product Id"\n"Births",13100418\n\n"Dimension ID","Name","Notes"\n1,"Geography",2,3\n'
    publishers.files["/13100418-eng.zip"] = zipped({"13100418.csv": TABLE, "13100418_MetaData.csv": ragged})
    assert fetch('population = "North"', address="/13100418-eng.zip").problems == []
    assert in_use(tmp_path) == {"North": [[2019, 2020]]}


def test_a_replys_charset_reads_its_names_now_and_once_the_cache_is_gone(fetch, publishers, tmp_path):
    table = fertility().with_columns(Region=pl.lit("서울특별시")).write_csv().encode("cp949")
    publishers.script[PATH] = [(200, table), (200, table, {"Content-Type": "text/csv; charset=EUC-KR"})]
    assert """encoding = "cp949" for '서울특별시'""" in fetch().problems[0]
    assert fetch().problems == []
    for path in (tmp_path / "home/.cache-of-cells").rglob("*.parquet"):
        path.unlink()
    assert computed(tmp_path / "home", "fertility_period")["population"].unique().to_list() == ["서울특별시"]


def districts(count, years=range(2000, 2010)):
    """By district, and within it by year and age. Each district has the same rates."""
    return pl.concat(
        fertility(years).select(
            pl.lit(f"D{number}").alias("District"), "Year", "Age", pl.col("Births", "Women") * (1 + number)
        )
        for number in range(count)
    )


@pytest.mark.parametrize("role", ["sum", "population"])
def test_a_download_that_stops_at_a_usual_limit_in_mid_pattern_is_asked_about(role, fetch, publishers, tmp_path):
    publishers.files[PATH] = districts(20).head(1000).write_csv()
    lines = f'columns.District = "{role}"', 'absent = "zero"'
    assert "line 1001: the download has exactly 1,000 rows" in fetch(*lines).problems[0]
    assert fetch(*lines, "rows = 1000").problems == []


def test_a_whole_download_of_just_that_size_is_read(fetch, publishers, tmp_path):
    table = districts(20).filter(pl.col("Age").is_between(pl.lit("15"), pl.lit("39")))
    publishers.files[PATH] = table.write_csv()
    assert (table.height, fetch('columns.District = "sum"').problems) == (1000, [])


def test_records_that_stop_at_a_usual_limit_are_asked_about(fetch, publishers):
    publishers.files[PATH] = "year,age\n" + "".join(f"2020,{15 + number % 35}\n" for number in range(1000))
    assert "exactly 1,000 rows" in fetch("records = true", 'numbers = "births"').problems[0]


def test_a_sum_that_lacks_some_parts_is_asked_about_and_either_answer_holds(fetch, publishers, tmp_path):
    publishers.files[PATH] = districts(3, [2019, 2020]).head(-7).write_csv()
    summing = 'columns.District = "sum"'
    (problem,) = fetch(summing).problems
    assert "line 9: 'District' is added up, but 7 cells lack some of its parts: this row's has none for 'D2'" in problem
    for answer, tfr in (("missing", [TFR, None]), ("zero", [TFR, TFR])):
        assert fetch(summing, f'absent = "{answer}"').problems == []
        found = dict(computed(tmp_path / "home", "fertility_period").select("year", "tfr").rows())
        assert [found.get(year) for year in (2019, 2020)] == approx(tfr)
