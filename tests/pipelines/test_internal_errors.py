"""A bug is reported as a bug: it blames no input, and is stored as nobody's fault."""

import json

import polars as pl
import pytest
from dagster_ui import failure
from models import births, deaths, hmd_file, write_table
from planted_faults import plant
from stand_ins import zipped
from support import assert_exit, cli, computed, held, query, releases
from tempo_atlas.demography import all_tables
from tempo_atlas.schemas.errors import InputError, InternalError, isolated_bug
from tempo_atlas.schemas.polars_io import schema_of
from tempo_atlas.schemas.tables import POPULATIONS
from tempo_atlas.sources import input_files, readers
from tempo_atlas.sources.text import cubes
from tempo_atlas.sources.text.child_process import parsed_apart
from tempo_atlas.warehouse.building import lexis, provenance
from tempo_atlas.warehouse.building.table_files import TableWriter

BLAME = ("damaged", "Rejected", "corrected", "drop it", "Held")


def misspelt(*_, **__):
    return tempo_rtae  # noqa: F821


def in_a_formula(patch):
    patch.setattr("tempo_atlas.demography.events.second_kind.remove_tempo", misspelt)


def in_a_reader(patch):
    patch.setattr(readers, "read_user_table", misspelt)


def in_sql(patch):
    sound = lexis.statement
    patch.setattr(lexis, "statement", lambda name: sound(name).replace("january, rate,", "january, tempo_rtae,"))


each_typo = pytest.mark.parametrize("typo", [in_a_formula, in_a_reader, in_sql])


@pytest.fixture
def new(tmp_path):
    """Delta has no births, so the formula's typo would spare it."""
    return write_table(tmp_path / "new.csv", births("Gamma"), deaths("Delta"))


def populations(home):
    return set(query(home, "SELECT DISTINCT population FROM indicators")["population"])


@each_typo
def test_a_typo_fails_the_command_and_the_file_is_read_once_it_is_mended(typo, home, new):
    with pytest.MonkeyPatch.context() as patch:
        typo(patch)
        run = cli("refresh", "--from", new, "--home", home, by_dagster=True)
    assert_exit(run, 1, err=["internal error", "tempo_rtae", "--verbose"])
    assert [word for word in (*BLAME, "Traceback") if word in run.out + run.err] == []
    assert len(releases(home)) == 1
    assert_exit(cli("refresh", "--from", new, "--home", home), 0)
    assert populations(home) == {"Alpha", "Beta", "Gamma", "Delta"}


@pytest.mark.slow
@each_typo
def test_a_typo_fails_a_run_of_dagster_and_no_check(typo, launch, home, new):
    with pytest.MonkeyPatch.context() as patch:
        typo(patch)
        result = launch(paths=[str(new)])
    assert (result.success, len(releases(home))) == (False, 1)
    assert "internal error" in failure(result)
    assert all(check.passed for check in result.get_asset_check_evaluations())
    assert launch(paths=[str(new)]).success
    assert populations(home) == {"Alpha", "Beta", "Gamma", "Delta"}


def test_verbose_gives_the_line_of_a_typo(home, new, monkeypatch):
    in_a_formula(monkeypatch)
    with pytest.raises(InternalError) as raised:
        cli("refresh", "--from", new, "--home", home, "--verbose")
    assert "return tempo_rtae" in str(raised.getrepr(style="native"))


def test_a_bug_in_every_population_computed_fails_each_run_until_it_spares_one(home, new, tmp_path, monkeypatch):
    plant(monkeypatch, {"Gamma": ("fertility_period", lambda _: {}["key"]), "Delta": ("life_tables", lambda _: 1 / 0)})
    for _ in range(2):
        assert_exit(cli("refresh", "--from", new, "--home", home), 1, err=["internal error", "every population"])
    assert len(releases(home)) == 1

    run = cli("refresh", "--from", write_table(tmp_path / "sound.csv", births("Eta")), "--home", home)
    assert_exit(run, 3, out="until the bug is mended", err="--verbose")
    assert "corrected" not in run.out
    assert {code: "internal error" in reason for code, reason in held(home).items()} == {"Delta": True, "Gamma": True}
    assert populations(home) == {"Alpha", "Beta", "Eta"}
    # The advice must work, although nothing is computed again.
    assert_exit(cli("refresh", "--from", new, "--home", home, "--verbose"), 3, err=["Traceback", "1 / 0"])


def test_a_bug_in_every_lexis_table_is_not_stored(home, new):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lexis, "ungroup", lambda _: [][0])
        assert_exit(cli("refresh", "--from", new, "--home", home), 1, err="IndexError")
    assert_exit(cli("refresh", "--from", new, "--home", home), 0)


def test_a_bug_in_every_file_fails_the_run(home, new, monkeypatch):
    monkeypatch.setattr(readers, "read_user_table", lambda *_: {}["key"])
    assert_exit(cli("refresh", "--from", new, "--home", home), 1, err=["internal error", "every file", "new.csv"])
    assert_exit(cli("inspect", new, "--home", home, "--verbose"), 3, out="internal error", err="Traceback")


def test_a_bug_on_one_stored_input_holds_its_populations_without_blame(home, tmp_path):
    def tripping(input_file, sound=readers.read):
        return {}["key"] if input_file.path.name == "deaths.csv" else sound(input_file)

    for stamp in home.glob(".cache-of-cells/*/*.stamp"):
        stamp.unlink()
    sound = write_table(tmp_path / "sound.csv", births("Eta"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(readers, "read", tripping)
        run = cli("refresh", "--from", sound, "--home", home)
    assert_exit(run, 3, err=["deaths.csv", "internal error", "--verbose"])
    assert ("drop" in run.out + run.err, list(held(home))) == (False, ["Alpha"])
    provenance._inputs_in_use.cache_clear()  # mended code would be a new process
    assert_exit(cli("refresh", "--from", sound, "--home", home), 0)
    assert held(home) == {}


def test_a_typo_in_a_child_process_is_no_shortage():
    with pytest.raises(InternalError, match="NameError") as raised:
        parsed_apart(misspelt, b"")
    assert not raised.value.may_depend_on_data
    assert "return tempo_rtae" in raised.value.trace


def test_a_bug_in_unpacking_does_not_make_the_archive_damaged(home, write, monkeypatch):
    monkeypatch.setattr(input_files, "_members", lambda *_: None.name)
    run = cli("inspect", write("HMD.zip", zipped({"deaths.txt": hmd_file()})), "--home", home)
    assert ("internal error" in run.out, "damaged" in run.out) == (True, False)


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"id": ["age", "sex"]}, "dimension/sex/category"),
        ({"id": None}, "id"),
        ({"value": {"first": 1}}, "value"),
        ({"value": {"1": 1}}, "value: its dimensions have room"),
        ({"dimension": {"age": {"category": {"index": {"15": "first"}}}}}, "dimension/age/category/index"),
    ],
)
def test_only_a_check_calls_json_stat_incomplete(change, part, monkeypatch):
    sound = {"id": ["age"], "dimension": {"age": {"category": {"index": ["15"]}}}, "value": [1]}
    with pytest.raises(InputError, match=f"incomplete .{part}"):
        cubes.cube_in(json.dumps(sound | change).encode())
    monkeypatch.setattr(cubes, "_unfolded", lambda *_: {}["key"])
    with pytest.raises(KeyError):
        cubes.cube_in(json.dumps(sound).encode())


@pytest.mark.parametrize("error", [MemoryError(), OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_what_the_machine_does_is_no_bug(error):
    with pytest.raises(type(error)):
        isolated_bug(error)


def test_a_declared_table_without_code_fails_before_anything_is_computed(home, new, monkeypatch):
    monkeypatch.delitem(all_tables.BUILDERS, "divorce_cohort")
    run = cli("refresh", "--from", new, "--home", home)
    assert_exit(run, 1, err=["internal error", "divorce_cohort is declared", "all_tables.py"])
    assert ("Building Lexis" in run.err, len(releases(home))) == (False, 1)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rows: rows.drop("tfr_kp"), "declares tfr_kp"),
        (lambda rows: rows.cast({"year": pl.Int64}), "declaration"),
    ],
)
def test_a_table_with_the_wrong_columns_is_our_bug(spoil, words, home, tmp_path, monkeypatch):
    plant(monkeypatch, {"Gamma": ("fertility_period", spoil)})
    run = cli("refresh", "--from", write_table(tmp_path / "new.csv", births("Gamma")), "--home", home)
    assert_exit(run, 1, err=["internal error", words])


def test_rows_out_of_the_order_of_populations_are_our_bug(tmp_path):
    with pytest.raises(InternalError, match="not sorted"), TableWriter(POPULATIONS, tmp_path / "rows") as writer:
        rows = [{"source": "user", "population": name} for name in ("Beta", "Alpha")]
        writer.add(pl.DataFrame(rows, schema_of(POPULATIONS)))


def test_two_populations_of_deaths_alone_come_in_their_order(tmp_path):
    tables = (deaths(name, range(1850, 2000), people=5000) for name in ("Alpha", "Beta"))
    rows = computed(tmp_path / "home", "translation", write_table(tmp_path / "deaths.csv", *tables))
    assert rows["population"].rle().struct.field("value").to_list() == ["Alpha", "Beta"]
