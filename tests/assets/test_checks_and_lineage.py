"""What Dagster is told of each asset is true: its checks, its upstream, its columns and its freshness."""

import shutil
from datetime import timedelta

import dagster as dg
import polars as pl
import pytest
from dagster_ui import failed_checks, made
from models import births, deaths, write_table
from planted_faults import plant
from support import cli, tables
from tempo_atlas.pipelines.definitions import ASSETS, defs, release_freshness
from tempo_atlas.schemas import polars_io
from tempo_atlas.schemas.expectations import QUERIES
from tempo_atlas.schemas.tables import COMPUTED, RELEASED, TABLES
from tempo_atlas.warehouse import database
from tempo_atlas.warehouse.building import lexis
from tempo_atlas.warehouse.building.provenance import inputs_in_use
from tempo_atlas.warehouse.building.results import update_tables
from tempo_atlas.warehouse.files import sha256_of
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.request import Refresh

SPECS = {spec.key.to_user_string(): spec for spec in defs.resolve_all_asset_specs()}
CHECKS = {key.to_user_string() for asset in ASSETS for key in asset.check_keys}


def checks_failed_by(home, *frames, **options):
    refresh = Refresh(Home(home), [write_table(home.parent / "new.csv", *frames)], **options)
    result = dg.materialize(ASSETS, resources={"refresh": refresh, "io_manager": dg.mem_io_manager})
    assert {check.asset_check_key.to_user_string() for check in result.get_asset_check_evaluations()} == CHECKS
    return failed_checks(result.get_asset_check_evaluations())


def offenders(checks):
    return {name: check.metadata["populations"].value for name, check in checks.items()}


def sample(check):
    return [record.data for record in check.metadata["sample"].records]


def test_one_bad_population_fails_exactly_the_checks_that_concern_it(home, monkeypatch):
    """Alpha was published before, so its lack of rows must not count as lost years too."""
    infinite = pl.when(year=2003, birth_order="all").then(float("inf")).otherwise("sd_age")
    plant(monkeypatch, {"Alpha": ("fertility_period", lambda rows: rows.with_columns(sd_age=infinite))})
    failed = checks_failed_by(home, births("Alpha", range(2008, 2012)), births("Gamma"))
    assert offenders(failed) == {
        "fertility_period:fits_its_model": ["Alpha (user)"],
        "candidate:quality_gate": ["Alpha (user)"],
    }
    (row,) = sample(failed["fertility_period:fits_its_model"])
    assert (row["population"], row["year"], row["sd_age"]) == ("Alpha", 2003, "inf")


@pytest.mark.slow
def test_each_kind_of_fault_fails_its_own_check(home, monkeypatch):
    faults = {
        "Twice": ("life_tables", lambda rows: pl.concat([rows, rows.tail(1)])),
        "Bug": ("fertility_period", lambda _: 1 / 0),
        "Immortal": ("life_expectancy", lambda rows: rows.with_columns(e0=pl.col("e0") + 50)),
        "Beta": ("fertility_period", lambda rows: rows.filter(pl.col("year") != 2003)),
    }
    plant(monkeypatch, faults)
    sound, spoiled = lexis.statement, "january, CASE population WHEN 'Void' THEN rate / 0 ELSE rate END AS rate,"
    monkeypatch.setattr(lexis, "statement", lambda name: sound(name).replace("january, rate,", spoiled))
    frames = [*map(deaths, ["Twice", "Immortal"]), *map(births, ["Bug", "Void"]), births("Beta", range(2008, 2012))]
    failed = checks_failed_by(home, *frames)
    assert offenders(failed) == {
        "lexis:lexis_fits_its_model": ["Void (user)"],
        "life_tables:fits_its_model": ["Twice (user)"],
        "findings:life_suite": ["Immortal (user)"],
        "findings:ranges_suite": ["Immortal (user)"],
        "candidate:drift_suite": ["Beta (user)"],
        "candidate:no_internal_errors": ["Bug (user)"],
        "candidate:quality_gate": [f"{name} (user)" for name in ("Beta", "Bug", "Immortal", "Twice", "Void")],
    }
    assert sample(failed["candidate:drift_suite"])[0]["row"] == "tfr in 2003"
    assert "1 / 0" in failed["candidate:no_internal_errors"].metadata["tracebacks"].value["user/Bug"]


def test_each_suite_and_each_model_is_a_check():
    assert {name.partition(":")[2] for name in CHECKS if "_suite" in name} == {f"{query}_suite" for query in QUERIES}
    assert {f"{name}:fits_its_model" for name in ("cells", *(table.name for table in RELEASED))} <= CHECKS


def test_every_asset_has_a_code_version_and_every_table_its_columns():
    assert [name for name, spec in SPECS.items() if not spec.code_version] == []
    for name in (TABLES.keys() | {"cells", "findings"}) - {"indicators"}:
        assert SPECS[name].metadata["dagster/column_schema"].columns


@pytest.mark.parametrize("table", [table for table in RELEASED if table not in COMPUTED], ids=lambda table: table.name)
def test_a_table_reads_just_the_tables_that_it_depends_on(table, home, monkeypatch):
    if table.name == "headline_cohort":  # it reads life_expectancy only for cohorts that have died out
        cli(
            "refresh",
            "--from",
            write_table(home.parent / "long.csv", deaths("Gamma", range(1900, 2015))),
            "--home",
            home,
        )
    published, read = tables(home), set()
    shutil.rmtree(home / ".cache-of-results")
    upstream = {dep.asset_key.to_user_string() for dep in SPECS[table.name].deps}
    inputs = inputs_in_use(Home(home))
    update_tables(inputs, [other for other in RELEASED if other.name in upstream])
    scan, name_files = pl.scan_parquet, database.parquet_files
    monkeypatch.setattr(polars_io.pl, "scan_parquet", lambda path, **how: read.add(path.stem) or scan(path, **how))
    monkeypatch.setattr(database, "parquet_files", lambda paths: read.add(paths[0].stem) or name_files(paths))
    if table.name == "agreement":  # else it has nothing to compare, and reads nothing
        stated = {"population": "Alpha", "quantity": "tfr", "sex": "female", "birth_order": "all", "year": 1900}
        stated |= {"value": 2.0, "source": "user", "input": "a", "vintage": "2000", "sequence": 1}
        monkeypatch.setattr(
            "tempo_atlas.warehouse.building.descriptions._published_cells", lambda *_: [pl.LazyFrame([stated])]
        )
    update_tables(inputs, [table])
    assert read & TABLES.keys() == upstream - {"raw_inputs", "cells"}
    assert sha256_of(home / f".cache-of-results/{table.name}.parquet") == published[f"{table.name}.parquet"]


@pytest.mark.slow
def test_only_a_download_that_was_asked_for_and_worked_is_fresh(launch, publishers, monkeypatch):
    monkeypatch.setenv("TEMPO_ATLAS_HMD_URL", "unset://in-tests")
    result = launch(sources=["hfd", "hmd"])
    assert [name for name in made(result) if name.endswith("_download")] == ["hfd_download"]
    assert "raw_inputs:all_inputs_accepted" in failed_checks(result.get_asset_check_evaluations())
    assert "release" in made(result)


@pytest.mark.parametrize(("cron", "days"), [("0 6 * * 1", 7), ("@daily", 1), ("0 6 1 * *", 31), ("0 6 * * 1-5", 3)])
def test_the_release_may_be_as_old_as_the_schedules_longest_wait(cron, days):
    policy = release_freshness(cron)
    assert (
        timedelta(days) < policy.warn_window.to_timedelta() < policy.fail_window.to_timedelta() < timedelta(days + 0.5)
    )


def test_the_release_alone_has_the_schedules_freshness_policy():
    policies = {name: spec.freshness_policy for name, spec in SPECS.items() if spec.freshness_policy}
    assert policies == {"release": release_freshness("0 6 * * 1")}
