import json
import os
import shutil
import subprocess

import duckdb
import polars as pl
import pytest
from models import births, hfd_births, hmd_file, write_table
from pytest import approx
from support import COMMAND, assert_exit, checksums, cli, computed, input_ids, intake, latest, query, releases, value
from tempo_atlas.schemas.errors import InputError
from tempo_atlas.sources import readers
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.intake.publisher_visits import fetch
from tempo_atlas.warehouse.read_only import NOT_READING
from tempo_atlas.warehouse.request import Refresh

TFR = "SELECT tfr FROM fertility_period WHERE population = '{}' AND birth_order = 'all' AND year = 2003"


def test_the_same_inputs_publish_nothing(home, small_inputs):
    before = checksums(home / "releases")
    run = cli("refresh", "--from", small_inputs, "--home", home)
    assert_exit(run, 0)
    assert checksums(home / "releases") == before
    assert "2 unchanged" in run.out
    assert "nothing was published" in run.out
    assert "reading" not in run.err


def test_an_idle_refresh_prints_nothing_on_standard_error(home, small_inputs):
    run = subprocess.run(
        [COMMAND, "refresh", "--from", small_inputs, "--home", home], capture_output=True, encoding="utf-8"
    )
    assert_exit(run, 0)
    assert run.stderr == ""


def test_dropping_every_input_publishes_no_data_and_a_wrong_id_drops_none(home, tmp_path):
    identifiers = input_ids(home, "user")
    assert_exit(cli("inputs", "--drop", *identifiers, "0000", "--home", home), 1)
    assert cli("inputs", "--drop", *identifiers, "--home", home).out.count("Dropped") == 2
    (tmp_path / "empty").mkdir()
    run = cli("refresh", "--from", tmp_path / "empty", "--home", home)
    assert_exit(run, 0, out="Populations: none")
    assert value(home, "SELECT count(*) FROM indicators") == 0
    assert list((home / "releases/populations").iterdir()) == []


def test_whatever_a_reader_trips_over_stops_no_other_file(home, monkeypatch):
    errors = {f"{kind.__name__}.csv": kind for kind in (KeyError, RecursionError, pl.exceptions.PanicException)}

    def tripping(input_file, sound=readers.read):
        if input_file.path.name in errors or input_file.path.name.startswith("odd"):
            raise errors.get(input_file.path.name, InputError)(1)
        return sound(input_file)

    monkeypatch.setattr(readers, "read", tripping)
    monkeypatch.setattr("tempo_atlas.warehouse.inputs.inbox.QUIET_SECONDS", 0)
    for name in errors:
        write_table(home / "inbox" / name, births(name))
    (home / "inbox" / os.fsdecode(b"odd\xff" + b"x" * 247 + b".csv")).write_text(
        "a name as long as a disk allows", encoding="utf-8"
    )
    write_table(home / "inbox/gamma.csv", births("Gamma"))
    tripped, errors["large.csv"] = list(errors), MemoryError
    write_table(home / "inbox/large.csv", births("Large"))
    run = cli("refresh", "--home", home)
    assert_exit(run, 3)
    assert len(releases(home)) == 2
    assert [name for name in tripped if f"{name}: an internal error" not in run.err] == []
    # Neither a bug nor a shortage is the file's fault, so it waits for the next refresh.
    assert "large.csv: there was not enough memory" in run.err
    assert {path.name for path in (home / "inbox").iterdir()} == errors.keys()


def test_the_known_crashes_are_rejected_with_a_cause(data, home):
    run = cli("refresh", "--from", data / "faults/crashes", "--home", home)
    assert_exit(run, 3, out="4 rejected")
    assert "internal error" not in run.err


def test_a_folder_that_holds_the_home_does_not_offer_it(home):
    assert "0 read, 0 unchanged, 0 skipped, 0 rejected" in cli("refresh", "--from", home.parent, "--home", home).out


def test_a_bad_file_is_rejected_while_the_others_go_on(home, tmp_path):
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "cut.txt").write_text(hmd_file()[:-30], encoding="utf-8")
    write_table(tmp_path / "new" / "gamma.csv", births("Gamma"))
    strict = cli("refresh", "--from", tmp_path / "new", "--home", home, "--strict")
    assert_exit(strict, 1)
    assert len(releases(home)) == 1
    run = cli("refresh", "--from", tmp_path / "new", "--home", home)
    assert_exit(run, 3, err="cut.txt: line 225")
    assert "Traceback" not in strict.err + run.err
    assert query(home, "SELECT population FROM populations").to_series().to_list() == ["Alpha", "Beta", "Gamma"]


@pytest.mark.slow
def test_a_revision_wins_going_back_works_and_dropping_withdraws(home, small_inputs, tmp_path):
    revised = write_table(tmp_path / "revised.csv", births("Beta", range(2000, 2010), pace=0.1))
    cli("refresh", "--from", revised, "--home", home)
    assert value(home, TFR.format("Beta")) == approx(1.8, abs=1e-3)
    changes = cli("diff", "--home", home).out
    assert "| user | Beta | data | 2008–2009 |" in changes
    assert "Alpha" not in changes
    assert changes == (latest(home) / "CHANGES.md").read_text(encoding="utf-8")

    cli("refresh", "--from", small_inputs / "births.csv", "--home", home)
    assert value(home, TFR.format("Beta")) == approx(1.6, abs=1e-3)
    assert_exit(cli("inputs", "--drop", *input_ids(home, "revised"), "--home", home), 0)
    assert_exit(cli("refresh", "--from", small_inputs, "--home", home), 0)
    assert value(home, "SELECT max(year) FROM fertility_period") == 2007
    old = cli("sql", TFR.format("Beta"), "--release", releases(home)[1], "--format", "json", "--home", home)
    assert json.loads(old.out) == [{"tfr": approx(1.8, abs=1e-3)}]


def test_population_restricts_what_is_taken_in(small_inputs, tmp_path):
    home = tmp_path / ("a [b] *'c=d?e%20" if os.name == "posix" else "a [b] 'c=de%20")
    assert_exit(cli("refresh", "--from", small_inputs, "--population", "beta", "--home", home), 0)
    assert query(home, "SELECT population FROM populations").to_series().to_list() == ["Beta"]
    run = cli("refresh", "--from", small_inputs, "--population", "XYZ", "--home", home)
    assert_exit(run, 3, err="no input has this code")


def test_counts_without_exposure_are_explained_in_coverage(tmp_path):
    (tmp_path / "births.txt").write_text(hfd_births(), encoding="utf-8")
    (tmp_path / "deaths.txt").write_text(hmd_file("Deaths (Lexis triangle)", lambda *_: 5), encoding="utf-8")
    covered = computed(tmp_path / "home", "coverage", tmp_path / "births.txt", tmp_path / "deaths.txt")
    reasons = covered.filter(pl.col("indicator").is_in(["tfr", "e0"]))["reason"]
    assert reasons.to_list() == ["the input lacks the exposure or population in 2000–2001"] * 2


def test_a_bare_refresh_empties_the_inbox_and_says_that_it_is_offline(home, monkeypatch):
    monkeypatch.setattr("tempo_atlas.warehouse.inputs.inbox.QUIET_SECONDS", 0)
    write_table(home / "inbox" / "gamma.csv", births("Gamma"))
    (home / "inbox" / "page.txt").write_text("<html>", encoding="utf-8")
    (home / "inbox" / "big.csv.part").write_text("popul", encoding="utf-8")
    run = cli("refresh", "--home", home)
    assert_exit(run, 3)
    assert value(home, TFR.format("Gamma")) == approx(1.6, abs=1e-3)
    assert all(words in run.err for words in ("cannot reach", "--from", "demo"))
    assert sorted(str(path.relative_to(home)) for path in home.glob("inbox*/*")) == [
        "inbox-done/gamma.csv",
        "inbox-rejected/page.txt",
        "inbox-rejected/page.txt.why",
        "inbox/big.csv.part",
    ]


def test_what_can_be_rebuilt_is_rebuilt_without_a_new_release(home, small_inputs):
    (home / "atlas.duckdb").unlink()
    shutil.rmtree(home / ".cache-of-cells")
    assert_exit(cli("sql", TFR.format("Alpha"), "--home", home), 0)
    assert_exit(cli("refresh", "--from", small_inputs / "deaths.csv", "--home", home), 0)
    assert (len(releases(home)), value(home, TFR.format("Alpha"))) == (1, approx(1.6, abs=1e-3))


def test_csv_has_full_precision_nothing_for_null_and_no_formula(small_home):
    run = cli("sql", "SELECT 1 / 3 AS a, NULL AS b, '=1+1' AS c, -2 AS d", "--format", "csv", "--home", small_home)
    assert run.out == "a,b,c,d\n0.3333333333333333,,'=1+1,-2\n"


@pytest.mark.parametrize(
    "statement",
    [
        "DROP TABLE coverage",
        "COPY coverage TO 'out.csv'",
        "SELECT 1; SELECT 2",
        "SELECT nonsense",
        "with x as (copy (select 42) to 'out') select 1",
        "with é as materialized (/* a */ COPY/* b */coverage to 'out') select 1",
        "with x as (copy (select 42) to 'out') PIVOT (SELECT 'a' AS k, 2 AS v) ON k USING sum(v)",
        "from query('with x as (copy (select 42) to ''out'') select 1')",
        "from query('with x as (co' || 'py (select 42) to ''out'') select 1')",
        """from system.main."Enable_Logging" /* a */ (storage = 'file', storage_path = 'out')""",
        "from enable_profiling(save_location := 'out.json')",
        *(f"with x as (copy{space}(select 42) to 'out') select 1" for space in "\u00a0\u2003\u3000\ufeff"),
        "with x as (\u00a0copy coverage to 'out') PIVOT (SELECT 'a' AS k, 2 AS v) ON k USING sum(v)",
        "PIVOT (with x as (copy coverage to 'out') SELECT 'a' AS k, 2 AS v) ON k USING sum(v)",
        "PIVOT (SELECT 'a' AS k, 2 AS v FROM enable_logging\u00a0()) ON k",
        "from query('with x as (copy\u00a0(select 42) to ''out'') select 1')",
        "create temp table t as PIVOT (SELECT 'a' AS k, 2 AS v) ON k USING sum(v)",
        "with x as (delete from coverage returning *) from x",
        "explain analyze copy coverage to 'out'",
        "export database 'out'",
    ],
)
def test_sql_only_reads_and_fails_without_a_traceback(small_home, statement, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = cli("sql", statement, "--home", small_home)
    assert_exit(run, 1)
    assert run.out == ""
    assert run.err.startswith("Error: ")
    assert list(tmp_path.iterdir()) == []


def test_sql_reads_files_and_takes_copy_for_a_name(small_home, tmp_path):
    (tmp_path / "own.csv").write_text("copy\n7\n", encoding="utf-8")
    sql = f"SELECT max(copy) AS copy, 'copy' AS t, max(n) AS n FROM '{tmp_path}/own.csv', query('SELECT 1 AS n')"
    assert cli("sql", sql, "--format", "csv", "--home", small_home).out == "copy,t,n\n7,copy,1\n"


def test_every_table_function_of_duckdb_is_known_to_read_or_is_refused():
    """A new DuckDB may bring one that writes."""
    reading = (
        r"(duckdb|pragma|read|parquet|python|arrow|pandas|test|icu|pg|histogram|repeat)(_\w+)?|json_(each|tree)"
        r"|generate_series|glob|query_table|range|seq_scan|sniff_csv|summary|unnest|which_secret"
    )
    others = "SELECT function_name FROM duckdb_functions() WHERE function_type ^@ 'table' AND function_name !~ ?"
    names = [name for (name,) in duckdb.connect().execute(others, [reading]).fetchall()]
    assert "enable_logging" in names
    assert [name for name in names if not NOT_READING.fullmatch(name)] == []


@pytest.mark.parametrize(
    ("sql", "printed"),
    [
        ("PIVOT {} ON k USING sum(v) GROUP BY j", "j,a\nb,2\n"),
        ("/* é */ pivot {} on k, upper(j) using sum(v); -- both", "a_B\n2\n"),
        ("PIVOT {} ON j IN ('b', 'c'), k USING sum(v)", "b_a,c_a\n2,\n"),
        ("SELECT b FROM (PIVOT {} ON CASE WHEN k IN ('a') THEN j END)", "b\n1\n"),
        ("WITH wide AS (PIVOT {} ON k) SELECT a FROM wide", "a\n1\n"),
        (
            "SELECT a FROM (PIVOT_WIDER {} ON k || '' ORDER BY v) UNION ALL SELECT a FROM (PIVOT {} ON k LIMIT 1)",
            "a\n1\n1\n",
        ),
    ],
)
def test_sql_can_pivot(small_home, sql, printed):
    query = sql.replace("{}", "(SELECT 'a' AS k, 'b' AS j, 2 AS v)")
    assert cli("sql", query, "--format", "csv", "--home", small_home) == (0, printed, "")


def test_every_table_and_column_is_commented_and_catalogued(small_home):
    columns = query(small_home, "SELECT table_name, column_name, comment FROM duckdb_columns() WHERE NOT internal")
    assert columns["comment"].null_count() == 0
    assert sorted(columns.drop("comment").rows()) == sorted(
        query(small_home, "SELECT table_name, column_name FROM catalogue").rows()
    )
    assert value(small_home, "SELECT count(*) - count(comment) FROM duckdb_tables()") == 0


def test_a_release_holds_no_counts(small_home):
    numbers = {
        name
        for path in latest(small_home).glob("*.parquet")
        for name, kind in pl.read_parquet_schema(path).items()
        if kind.is_numeric()
    }
    assert not numbers & {"events", "exposure", "at_risk", "january"}


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["refresh", "--from", "no-such-folder"], 2, "no-such-folder"),
        (["diff", "2026.01.0"], 2, "two releases"),
        (["plot", "Alpha", "-o", "a.jpg"], 2, ".png"),
        (["plot", "Alpha", "--years", "2005-2001", "-o", "a.png"], 2, "such as 2000-2023"),
        (["plot", "Alpha", "--years", "1900-1901", "-o", "a.png"], 1, "nothing to draw in 1900–1901"),
        (["plot", "Alpha", "--event", "death", "--measure", "mean_age", "-o", "a.png"], 1, "no measure mean_age"),
        (["plot", "Omega", "-o", "a.png"], 1, "It has Alpha, Beta"),
        (["plot", "Beta", "--event", "death", "-o", "a.png"], 1, "birth from user"),
        (["sql", "SELECT 1", "--release", "../raw"], 1, "no release"),
        (["inputs", "--drop", "0000"], 1, "not the ID"),
    ],
)
def test_wrong_usage_is_explained(small_home, arguments, status, words):
    run = cli(*arguments, "--home", small_home)
    assert_exit(run, status, err=words)


def test_the_home_comes_from_the_environment(small_home, monkeypatch):
    monkeypatch.setenv("TEMPO_ATLAS_HOME", str(small_home))
    assert releases(small_home)[0] in cli("releases").out


@pytest.mark.parametrize(
    "state",
    [
        "[]",
        "3",
        "{}",
        '{"format_version": 3, "editions": 5}',
        '{"format_version": 3, "editions": [{}]}',
        '{"format_version": 2, "downloads": {"a": []}}',
        '{"format_version": 2, "pulled": null}',
    ],
)
def test_a_home_json_of_another_shape_is_named(state, tmp_path):
    (tmp_path / "home.json").write_text(state, encoding="utf-8")
    run = cli("inputs", "--home", tmp_path)
    assert_exit(run, 1, err="home.json is damaged")


@pytest.mark.slow
def test_accept_fetches_only_what_the_home_has_fetched_before(home, publishers):
    assert_exit(cli("refresh", "--accept", "Alpha", "--home", home), 0)
    assert publishers.asked == []
    fetch(Refresh(Home(home)), "eurostat")
    intake(home)
    publishers.asked.clear()
    assert_exit(cli("refresh", "--accept", "Alpha", "--home", home), 0)
    assert {path.partition("/data/")[0] for path in publishers.asked} == {"/api/sdmx/2.1"}
