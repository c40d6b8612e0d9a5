"""Each blocking check gets its fault planted in the computed tables, and publishing must stop."""

import json

import polars as pl
import pytest
from models import births, deaths, write_table
from support import checksums, cli, latest, releases
from tempo_atlas.demography import all_tables
from tempo_atlas.schemas.expectations import RULES
from tempo_atlas.warehouse.building import descriptions, lexis

col = pl.col
age, is_all = col("age"), col("birth_order") == "all"


def raised(name, by=0.01, where=True):
    return lambda frame: frame.with_columns(pl.when(where).then(col(name) + by).otherwise(name).alias(name))


FAULTS = {
    ("events", "quantum"): ("fertility_period", raised("tfr", -5, is_all)),
    ("events", "share_ever"): ("fertility_period", lambda frame: frame.with_columns(table_quantum=1.2)),
    ("events", "adjustment_residual"): ("fertility_period", raised("tempo_rate")),
    ("events", "effect_residual"): ("fertility_period", raised("tempo_effect")),
    ("events", "orders_residual"): ("fertility_period", raised("tfr_adj", where=is_all)),
    ("life", "ages"): ("life_tables", lambda frame: frame.filter(age < 110)),
    ("life", "q_from_a_half"): ("life_tables", raised("qx", where=age == 110)),
    ("life", "survivors_fall"): ("life_tables", raised("lx", 5000, age == 20)),
    ("life", "deaths_residual"): ("life_tables", raised("dx")),
    ("life", "e0_residual"): ("life_expectancy", raised("e0")),
    ("life", "effect_residual"): ("life_expectancy", lambda frame: frame.with_columns(e0_adj=70.0, tempo_effect=0.0)),
    ("shifted", "intensity_residual"): ("mortality_period", raised("tsdr")),
    ("shifted", "equation_12_residual"): ("mortality_period", raised("mahd")),
    ("shifted", "equation_18_residual"): ("mortality_period", raised("e")),
    ("completeness", "indicators_listed"): ("coverage", lambda frame: frame.filter(col("population") != "Beta")),
    ("completeness", "absent_without_reason"): (
        "coverage",
        lambda frame: frame.with_columns(reason=pl.lit(None, pl.String)),
    ),
    ("drift", "lost"): ("fertility_period", lambda frame: frame.filter(col("year") != 2000)),
}


@pytest.fixture
def refused(home, tmp_path):
    """Run a refresh that has news to publish, see that it publishes nothing, and give its errors."""

    def refresh():
        before = checksums(home / "releases"), checksums(home, "*.duckdb")
        run = cli("refresh", "--from", write_table(tmp_path / "gamma.csv", births("Gamma")), "--home", home)
        assert run.status == 1
        assert (checksums(home / "releases"), checksums(home, "*.duckdb")) == before
        return run.err

    return refresh


def plant(monkeypatch, table, fault):
    compute, describe = all_tables.indicator_tables, descriptions.descriptive_tables

    def computed(*arguments):
        tables = compute(*arguments)
        return tables | ({table: lambda: fault(tables[table]())} if table in tables else {})

    def described(*arguments):
        return [(name, fault(frame) if name == table else frame) for name, frame in describe(*arguments)]

    monkeypatch.setattr(all_tables, "indicator_tables", computed)
    monkeypatch.setattr(descriptions, "descriptive_tables", described)


@pytest.mark.parametrize(
    "rule", [rule for rule in RULES if rule.blocking], ids=lambda rule: f"{rule.query}.{rule.column}"
)
def test_each_blocking_expectation_stops_publishing(rule, refused, monkeypatch):
    plant(monkeypatch, *FAULTS[rule.query, rule.column])
    assert f"Blocked: {rule.statement}" in refused()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (raised("sd_age", float("inf")), "is finite"),
        (raised("sd_age", float("nan")), "is finite"),
        (lambda frame: pl.concat([frame, frame.tail(1)]), "one row for each key"),
        (lambda frame: frame.with_columns(flags=pl.lit("odd")), "known flags"),
    ],
)
def test_pandera_stops_publishing(fault, words, refused, monkeypatch):
    plant(monkeypatch, "fertility_period", fault)
    assert words in refused()


def test_pandera_guards_the_lexis_table(refused, monkeypatch):
    sound = lexis.statement
    monkeypatch.setattr(
        lexis,
        "statement",
        lambda name: sound(name).replace("january, rate, hazard", "january, rate / 0 AS rate, hazard"),
    )
    assert "Blocked: lexis" in refused()


def test_an_exception_in_the_gate_is_not_taken_for_bad_data(refused, monkeypatch):
    from great_expectations.execution_engine import PandasExecutionEngine

    monkeypatch.setattr(PandasExecutionEngine, "get_compute_domain", lambda *_, **__: 1 / 0)
    assert "gate itself broke" in refused()


def test_a_war_year_is_reported_and_published(home, tmp_path):
    war = deaths("Gamma").with_columns(events=col("events") + pl.when(col("year") == 2001).then(1000).otherwise(0))
    assert cli("refresh", "--from", write_table(tmp_path / "war.csv", war), "--home", home).status == 0
    report = json.loads((latest(home) / "quality.json").read_text())
    (finding,) = [entry for entry in report if entry["rule"]["column"] == "e0_change"]
    assert (len(releases(home)), finding["unexpected"]) == (2, 2)
    assert finding["examples"][0].startswith("user Gamma female 2001")
