"""The assets as Dagster's UI launches them: all, one alone, and from a failure."""

import shutil

import pytest
from dagster_ui import failure, made
from models import births, write_table
from support import ROOT, assert_exit, checksums, cli, input_ids, query, releases, tables
from tempo_atlas.pipelines import definitions
from tempo_atlas.warehouse.releases import release_folders

POPULATIONS = "SELECT source, population FROM populations"


@pytest.mark.slow
def test_everything_and_a_data_version_that_moves_only_with_the_data(launch, home, tmp_path):
    def versions(result):
        return {name: event.tags["dagster/data_version"] for name, event in made(result).items()}

    first, idle = launch(), launch()
    assert versions(first) == versions(idle)
    assert made(idle).keys() == {
        spec.key.to_user_string() for spec in definitions.defs.resolve_all_asset_specs() if spec.group_name != "sources"
    }
    changed = launch(paths=[str(write_table(tmp_path / "new.csv", births("Gamma")))])
    assert (changed.success, len(releases(home)), len(query(home, POPULATIONS))) == (True, 2, 3)
    assert versions(changed)["fertility_period"] != versions(idle)["fertility_period"]


@pytest.mark.slow
@pytest.mark.parametrize("table", ["fertility_period", "coverage"])
def test_one_table_alone_even_without_its_upstream(launch, home, table):
    before = tables(home)
    shutil.rmtree(home / ".cache-of-results")
    result = launch(table)
    assert (result.success, list(made(result))) == (True, [table])
    assert (home / ".cache-of-results/life_tables.parquet").exists() == (table == "coverage")
    assert release_folders.sha256_of(home / f".cache-of-results/{table}.parquet") == before[f"{table}.parquet"]


@pytest.mark.slow
def test_from_a_failure(launch, home, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(release_folders, "install_release", lambda *_: 1 / 0)
        failed = launch(paths=[str(write_table(tmp_path / "new.csv", births("Gamma")))])
    assert (failed.success, len(releases(home))) == (False, 1)
    again = launch(after=failed)
    assert (again.success, made(again).keys()) == (True, {"release", "site"})
    assert len(query(home, POPULATIONS)) == 3


@pytest.mark.slow
def test_a_stale_candidate_is_refused(launch, home, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(release_folders, "install_release", lambda *_: 1 / 0)
        assert not launch(paths=[str(ROOT / "docs/examples/regions.csv")]).success
    assert_exit(cli("inputs", "--drop", *input_ids(home, "regions.csv"), "--home", home), 0)
    for assets in (["candidate", "release", "site"], ["release", "site"]):
        assert "stale" in failure(launch(*assets))
    assert launch().success
    assert (len(releases(home)), set(query(home, POPULATIONS)["source"])) == (1, {"user"})


@pytest.mark.slow
def test_release_alone_does_not_get_past_a_strict_gate(launch, home, tmp_path):
    bad = write_table(tmp_path / "new.csv", births("Gamma").with_columns(exposure=5000))
    assert not launch(paths=[str(bad)], strict=True).success
    assert "did not pass the gate" in failure(launch("release", strict=True))
    assert len(releases(home)) == 1


def test_dagster_and_the_plain_functions_that_most_tests_call_give_the_same(small_home, tmp_path):
    """With a sound population, a held one and a rejected file; first under --strict, which blocks the rest."""
    sound = write_table(tmp_path / "new.csv", births("Gamma"), births("Delta").with_columns(exposure=5000))
    (tmp_path / "page.txt").write_text("<html>", encoding="utf-8")
    given = [f"--from={sound}"], [f"--from={tmp_path / 'page.txt'}"]

    def outcome(by_dagster):
        home = shutil.copytree(small_home, tmp_path / "home")
        flags = [*given[1], "--strict"], [*given[0], "--strict"], [*given[0], *given[1]]
        runs = [cli("refresh", *some, "--home", home, by_dagster=by_dagster) for some in flags]
        # These two files hold the time at which an input was taken in.
        files = {name: sha for name, sha in tables(home).items() if not name.startswith("inputs.")}
        lexis = query(home, "FROM lexis ORDER BY ALL").rows()
        pages = checksums(home / "releases/populations", "*.js")
        shutil.rmtree(home)
        return runs, files, lexis, pages

    by_dagster = outcome(True)
    assert [run.status for run in by_dagster[0]] == [1, 1, 3]
    assert outcome(False) == by_dagster
