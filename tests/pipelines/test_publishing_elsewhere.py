"""Publishing from a machine that keeps nothing: `refresh --after`, and `make publish`."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from models import births, write_table
from offices import serve_office, write_recipe
from polars.testing import assert_frame_equal
from stand_ins import PASSWORD, YEARS, data_path, eurostat_datasets, revised
from support import (
    COMMAND,
    ROOT,
    assert_exit,
    checksums,
    cli,
    flip_a_bit,
    free_port,
    held,
    intake,
    latest,
    query,
    releases,
    running,
    tables,
)
from tempo_atlas import indicators
from tempo_atlas.pipelines.github_pages import releases_that_fit
from tempo_atlas.pipelines.release_server import release_server
from tempo_atlas.pipelines.settings import usual_sources
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore
from tempo_atlas.warehouse.intake.publisher_visits import fetch
from tempo_atlas.warehouse.releases.inherited_releases import go_on_from
from tempo_atlas.warehouse.request import Refresh

UN_INDEX = "/wpp/assets/downloads.json"
needs_make = pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make")


def make(target, folder, **settings):
    """Run a target in another folder, on the installation that runs the tests."""
    installed = ["--old-file=.venv/.product", f"BIN={Path(sys.executable).parent}"]
    command = ["make", "-f", ROOT / "Makefile", *installed, target]
    github = {name: str(folder.parent / f"{folder.name}.{name}") for name in ("GITHUB_STEP_SUMMARY", "GITHUB_OUTPUT")}
    return subprocess.run(
        command, cwd=folder, env=os.environ | github | settings, capture_output=True, encoding="utf-8"
    )


def told_to_github(folder, setting):
    path = folder.parent / f"{folder.name}.{setting}"
    return path.read_text(encoding="utf-8") if path.exists() else ""


def make_publish(folder, site, cache):
    """As the workflow does, in a folder that has only the recipes. Gives the run."""
    folder.mkdir(exist_ok=True)
    if cache.exists():
        shutil.copytree(cache, folder / "wpp-cache")
    run = make("publish", folder, SITE_URL=site)
    if (folder / "wpp-cache").exists():
        shutil.copytree(folder / "wpp-cache", cache, dirs_exist_ok=True)
    return run


@pytest.mark.slow
@needs_make
def test_five_runs_of_the_make_target(publishers, tmp_path):
    host, cache, pulled = tmp_path / "host", tmp_path / "cache", tmp_path / "pulled"
    host.mkdir()
    serve_office(publishers)

    def deploy(name):
        folder = tmp_path / name
        write_recipe(folder / "recipes/namibia.toml", publishers.url)
        run = make_publish(folder, url, cache)
        assert_exit(run, 0)
        files = [path for path in folder.rglob("*") if path.is_file()]
        assert {path.relative_to(folder).parts[0] for path in files} == {"recipes", "public", "wpp-cache"}
        assert [path for path in files if path.stat().st_nlink > 1 or PASSWORD.encode() in path.read_bytes()] == []
        shutil.rmtree(host)
        shutil.copytree(folder / "public", host)
        assert_exit(make("await-site", folder, SITE_URL=url, WAIT_SECONDS="0"), 0, out="is live")
        assert_exit(cli("pull", url, "--home", pulled), 0)
        assert_frame_equal(indicators.load("headline", url), pl.read_parquet(latest(pulled) / "headline.parquet"))
        return run.stdout, indicators.load("fertility_period", url)

    def statuses():
        return query(pulled, "SELECT source, population FROM populations WHERE status = 'held'").rows()

    with running(release_server(host, 0)) as url:
        _, first = deploy("the first release")
        assert set(first["source"]) == {"eurostat", "hfc", "hfd", "office", "wpp"}
        assert "hfc" not in indicators.load("event_rates", url)["source"]
        assert sorted(path.name[:7] for path in cache.iterdir()) == ["WPP2024"] * 6
        assert told_to_github(tmp_path / "the first release", "GITHUB_OUTPUT") == ""

        publishers.script = {UN_INDEX: [(404, "")]}
        deploy("the index down")
        assert (len(releases(pulled)), statuses()) == (1, [])
        assert told_to_github(tmp_path / "the index down", "GITHUB_OUTPUT") == "shortfalls=1\n"
        assert "downloads.json answered 404" in told_to_github(tmp_path / "the index down", "GITHUB_STEP_SUMMARY")

        births = revised(
            eurostat_datasets()["demo_fordagec"], "SE", lambda _, year, old: old * (1.1 if year == 2012 else 1)
        )
        publishers.set_eurostat({"demo_fordagec": births})
        _, second = deploy("a revision")
        old, new = (
            t.filter(population="SWE", source="eurostat", birth_order="all", year=2012) for t in (first, second)
        )
        assert new["tfr"][0] == pytest.approx(1.1 * old["tfr"][0])
        changes = (latest(pulled) / "CHANGES.md").read_text(encoding="utf-8")
        assert f"Compared with {releases(pulled)[0]}" in changes
        assert ("| eurostat | SWE | data |" in changes, "| NOR |" in changes, statuses()) == (True, False, [])

        publishers.script = {data_path(code): [(403, "")] for code in eurostat_datasets()}
        said, third = deploy("a source down")
        assert_frame_equal(third, second)
        assert (statuses(), "::warning::" in said) == ([("eurostat", "NOR"), ("eurostat", "SWE")], True)
        summary = told_to_github(tmp_path / "a source down", "GITHUB_STEP_SUMMARY")
        assert "| Could not fetch | demo_frate |" in summary
        assert re.search(r"\| Held \| .*NOR.* \| It has lost", summary)

        for code, text in (eurostat_datasets() | {"demo_fordagec": births}).items():
            publishers.set_eurostat(
                {code: revised(text, "NO", lambda _, year, old: None if year >= YEARS[-1] else old)}
            )
        _, fourth = deploy("a lost year")
        assert_frame_equal(fourth, second)
        assert (statuses(), "2015" in held(pulled)["NOR"]) == ([("eurostat", "NOR")], True)

        index = json.loads((host / "index.json").read_text(encoding="utf-8"))
        assert [entry["version"] for entry in index["releases"]] == releases(pulled)
        assert len(set(releases(pulled))) == 4
        assert_frame_equal(indicators.load("fertility_period", url, release=releases(pulled)[0]), first)
        assert len([path for path in publishers.asked if path.endswith(".csv.gz")]) == 6

    run = make_publish(tmp_path / "no host", url, cache)
    assert_exit(run, 2, err="nothing to deploy")
    assert not (tmp_path / "no host/public").exists()


@needs_make
@pytest.mark.parametrize(("old_answers", "seconds", "status"), [(3, "20", 0), (10_000, "1", 2)], ids=["late", "never"])
def test_a_deployment_is_awaited(publishers, tmp_path, old_answers, seconds, status):
    folder, (old, new) = tmp_path / "run", (json.dumps({"latest": name}) for name in ("2026.01.0", "2026.02.0"))
    (folder / "public").mkdir(parents=True)
    (folder / "public/index.json").write_text(new, encoding="utf-8")
    publishers.files["/atlas/index.json"] = new
    publishers.script["/atlas/index.json"] = [(404, ""), *[(200, old)] * old_answers]
    run = make("await-site", folder, SITE_URL=f"{publishers.url}/atlas", WAIT_SECONDS=seconds)
    if status:
        assert_exit(run, status, err=["does not serve", "2026.02.0", "Run the workflow again"])
    else:
        assert_exit(run, status, out="2026.02.0 is live")
        assert publishers.script["/atlas/index.json"] == []
    assert ("did not arrive" in told_to_github(folder, "GITHUB_STEP_SUMMARY")) == bool(status)


@pytest.mark.parametrize("outage", ["the index", "a page for the index", "the files of a new revision", "none"])
def test_the_uns_cached_files_stand_in_for_what_its_site_does_not_supply(publishers, tmp_path, monkeypatch, outage):
    (cache := tmp_path / "cache").mkdir()
    for path in [path for path in publishers.files if path.endswith(".csv.gz")]:
        (cache / path.rpartition("/")[2]).write_bytes(publishers.files.pop(path))
    monkeypatch.setenv("TEMPO_ATLAS_WPP_CACHE", str(cache))
    publishers.set_wpp(2026)
    if outage == "the files of a new revision":
        publishers.files = {UN_INDEX: publishers.files[UN_INDEX]}
    elif outage != "none":
        publishers.script[UN_INDEX] = [(503, "") if outage == "the index" else (200, "<html>")] * 10
    home = Home(tmp_path / "home")
    fetch(Refresh(home), "wpp")
    receipt = intake(home.root)
    assert [record.name[:7] for record in RawStore(home).in_use()] == ["WPP2026" if outage == "none" else "WPP2024"] * 6
    assert (bool(receipt.unreachable), receipt.rejected, receipt.unchanged) == (outage != "none", [], [])


@pytest.mark.slow
def test_other_vector_instructions_make_no_release(small_home, small_inputs, tmp_path):
    from numpy._core._multiarray_umath import __cpu_dispatch__ as optional_instructions

    older_processor = {"NPY_DISABLE_CPU_FEATURES": " ".join(optional_instructions), "OPENBLAS_CORETYPE": "Nehalem"}
    command = [COMMAND, "refresh", "--after", small_home, "--from", small_inputs, "--home", tmp_path]
    run = subprocess.run(command, env=os.environ | older_processor, capture_output=True, encoding="utf-8")
    assert_exit(run, 0, out="nothing was published")
    assert checksums(tmp_path / "releases") == checksums(small_home / "releases")


def test_other_last_bits_make_no_release_and_the_database_has_the_released_ones(
    small_home, small_inputs, tmp_path, monkeypatch
):
    monkeypatch.setattr(np, "exp", lambda powers, exp=np.exp: np.nextafter(exp(powers), 0))
    run = cli("refresh", "--after", small_home, "--from", small_inputs, "--home", tmp_path)
    assert_exit(run, 0, out="nothing was published")
    computed, released = (
        pl.read_parquet(at / "life_tables.parquet") for at in (Home(tmp_path).results, latest(tmp_path))
    )
    assert not computed.equals(released)
    assert query(tmp_path, "FROM life_tables")["mx"].equals(released["mx"])
    assert_exit(cli("verify", "--home", tmp_path), 0)


def test_only_as_many_releases_are_deployed_as_fit(tmp_path):
    for name, size in {"2026.01.0/a": 300, "2026.02.0/a": 200, "2026.10.0/a": 100, "index.html": 50}.items():
        (tmp_path / "releases" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "releases" / name).write_bytes(bytes(size))
    assert [releases_that_fit(Home(tmp_path), room) for room in (650, 649, 350, 349, 150)] == [3, 2, 2, 1, 1]
    with pytest.raises(SystemExit, match="150 bytes"):
        releases_that_fit(Home(tmp_path), 149)


@needs_make
@pytest.mark.parametrize(("version", "is_refused"), [((3, 10), True), ((3, 14), False), ((3, 15), True)])
def test_make_refuses_a_python_outside_the_range_before_it_installs(tmp_path, version, is_refused):
    python = tmp_path / "python"
    pretending = f"import sys; sys.version_info = {version}; sys.argv[1] == '-c' and exec(sys.argv[2])"
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{pretending}" "$@"\n', encoding="utf-8")
    python.chmod(0o755)
    command = ["make", "-f", ROOT / "Makefile", f"PYTHON={python}", ".venv/bin/python"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert_exit(run, 2 if is_refused else 0)
    assert ("needs Python 3.11 to 3.14" in run.stderr) == is_refused


@pytest.mark.slow
def test_the_same_inputs_make_no_release_and_lacking_ones_hold_their_populations(small_home, small_inputs, tmp_path):
    after = ["refresh", "--after", small_home, "--home"]
    run = cli(*after, tmp_path / "same", "--from", small_inputs)
    assert_exit(run, 0)
    assert releases(tmp_path / "same") == releases(small_home)
    assert checksums(tmp_path / "same/releases") == checksums(small_home / "releases")

    home, new = tmp_path / "lacking", write_table(tmp_path / "new.csv", births("Gamma"))
    assert_exit(cli(*after, home, "--from", new), 3)
    assert list(held(home)) == ["Alpha", "Beta"]
    assert_exit(cli("verify", "--home", home), 0)
    assert_exit(cli(*after, home, "--from", small_inputs), 0)
    assert_exit(cli("refresh", "--from", new, "--from", small_inputs, "--home", tmp_path / "same"), 0)
    assert (tables(home), len(releases(home))) == (tables(tmp_path / "same"), 3)


@pytest.mark.slow
def test_a_file_that_is_lacking_holds_its_populations_though_no_year_is_lost(publishers, tmp_path):
    assert_exit(cli("refresh", "--source", "wpp", "--after", tmp_path, "--home", tmp_path / "first"), 0)
    del publishers.files[next(path for path in publishers.files if "Age5" in path)]
    home = Home(tmp_path / "second")
    with home.writing():
        go_on_from(home, str(tmp_path / "first"))
    assert "wpp" in usual_sources(home)
    assert_exit(cli("refresh", "--source", "wpp", "--home", home.root), 3)
    assert "Fertility_by_Age5" in held(home.root)["NAM"]
    assert tables(home.root)["headline.csv"] == tables(tmp_path / "first")["headline.csv"]

    publishers.files[UN_INDEX] = "{}"
    run = cli("refresh", "--source", "wpp", "--after", home.root, "--home", tmp_path / "nothing fetched")
    assert_exit(run, 3)
    assert list(held(tmp_path / "nothing fetched")) == ["DEUTNP", "NAM"]
    assert tables(tmp_path / "nothing fetched")["headline.csv"] == tables(home.root)["headline.csv"]


@pytest.mark.slow
def test_of_two_files_on_the_same_years_the_one_that_is_lacking_is_named(tmp_path):
    paths = [write_table(tmp_path / f"{name}.csv", births(pace=pace)) for name, pace in (("a", 0.2), ("b", 0.1))]
    assert_exit(cli("refresh", *(f"--from={path}" for path in paths), "--home", tmp_path / "first"), 0)
    (tmp_path / "elsewhere").mkdir()
    moved = paths[0].rename(tmp_path / "elsewhere/a.csv")
    run = cli("refresh", "--from", moved, "--after", tmp_path / "first", "--home", tmp_path / "second")
    assert_exit(run, 3, out="its input b.csv, which was not fetched")


@pytest.mark.parametrize("fault", ["no host", "no folder", "a page", "403", "no index", "damage", "another history"])
def test_nothing_is_published_if_the_place_cannot_be_gone_on_from(fault, home, small_inputs, publishers, tmp_path):
    empty, origin = tmp_path / "empty", home
    match fault:
        case "no host":
            origin = f"http://127.0.0.1:{free_port()}/"
        case "no folder":
            origin = tmp_path / "misspelt"
        case "a page" | "403":
            origin, publishers.absent = publishers.url, (200, "<html>") if fault == "a page" else (403, "")
        case "no index":
            (home / "releases/index.json").unlink()
        case "damage":
            flip_a_bit(latest(home) / "headline.parquet")
        case _:
            (empty / "releases/2999.01.0").mkdir(parents=True)
    before = releases(empty)
    run = cli("refresh", "--after", origin, "--from", small_inputs, "--home", empty)
    assert_exit(run, 1, err="Nothing is published")
    assert releases(empty) == before
