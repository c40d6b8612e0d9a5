"""Each blocking check gets its fault planted in one population's tables, which must then be held."""

import json
import subprocess
import sys

import polars as pl
import pytest
from models import births, deaths, hmd_file, shifting, surface, write_table
from planted_faults import plant
from support import assert_exit, cli, computed, held, input_ids, judged, latest, query, releases
from tempo_atlas.schemas.expectations import LOST_YEARS, QUERIES, RULES
from tempo_atlas.warehouse.building import lexis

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
    ("life", "furthest_q"): ("life_tables", raised("qx", where=age == 110)),
    ("life", "survivors_fall"): ("life_tables", raised("lx", 5000, age == 20)),
    ("life", "deaths_residual"): ("life_tables", raised("dx")),
    ("life", "e0_residual"): ("life_expectancy", raised("e0")),
    ("life", "effect_residual"): ("life_expectancy", lambda frame: frame.with_columns(e0_adj=70.0, tempo_effect=0.0)),
    ("life", "abridged_residual"): ("abridged_life_tables", raised("ex", where=age == 65)),
    ("timing", "observed_residual"): ("timing", raised("observed", where=col("window_years") == 5)),
    ("timing", "adjusted_residual"): ("timing", raised("adjusted", where=col("window_years") == 3)),
    ("by_age", "parity_residual"): ("fertility_tables", raised("bx")),
    ("by_age", "cumulated_residual"): ("cohort_rates", raised("cumulated")),
    ("by_age", "cohort_life_residual"): ("cohort_life_tables", raised("person_years")),
    ("shifted", "intensity_residual"): ("mortality_period", raised("tsdr")),
    ("shifted", "equation_12_residual"): ("mortality_period", raised("mahd")),
    ("shifted", "equation_18_residual"): ("mortality_period", raised("e")),
    ("completeness", "indicators_listed"): ("coverage", lambda frame: frame.clear()),
    ("absences", "reason"): ("coverage", lambda frame: frame.with_columns(reason=pl.lit(None, pl.String))),
    ("events", "births"): ("fertility_period", raised("tfr", 20, is_all)),
    ("events", "first_marriages"): ("marriage_period", raised("tfmr", 20)),
    ("events", "highest_tfr"): (
        "fertility_period",
        lambda frame: frame.with_columns(tfr=pl.when(birth_order="all").then(0.002).otherwise("tfr")),
    ),
    ("events", "divorces"): ("divorce_period", raised("tdr", 20)),
    ("meant", "rate_gap"): ("mortality_period", raised("e_adj_rate", 5)),
    ("meant", "upper_bound"): ("mortality_period", raised("e_optimistic", -50)),
    ("meant", "mean_age_shifting"): ("fertility_period", raised("mean_age_shifting", 50)),
    ("meant", "hazard"): ("event_rates", lambda frame: frame.with_columns(hazard=6.0)),
    ("life", "e0"): ("life_expectancy", raised("e0", 50)),
    ("life", "adult_rate"): ("life_tables", raised("mx", 2)),
}


def of_everything(name):
    others = [
        surface(shifting(0.5, 25, 0.1), range(2000, 2003), range(50), population=name, event=event)
        for event in ("first_marriage", "divorce")
    ]
    is_long = name.startswith("by_age")  # whole cohorts take long series
    of_births, of_deaths = (range(1970, 2005), range(1910, 2015)) if is_long else (range(2000, 2008), range(1960, 2015))
    return [births(name, of_births, 0.1 if is_long else 0.2), deaths(name, of_deaths), *others]


def refresh(home, *frames, options=()):
    return cli("refresh", "--from", write_table(home.parent / "new.csv", *frames), "--home", home, *options)


def populations(home):
    return query(home, "SELECT DISTINCT population FROM indicators ORDER BY 1").to_series().to_list()


def test_each_blocking_expectation_holds_its_population_and_no_other(home, monkeypatch):
    rules = {f"{rule.query} {rule.column}": rule for rule in RULES if rule.blocking and rule is not LOST_YEARS}
    plant(monkeypatch, {name: FAULTS[rule.query, rule.column] for name, rule in rules.items()})
    run = refresh(home, births("Gamma"), *(frame for name in rules for frame in of_everything(name)))
    assert_exit(run, 3)
    assert populations(home) == ["Alpha", "Beta", "Gamma"]
    assert {name: why.partition(": not so")[0] for name, why in held(home).items()} == {
        name: rule.statement for name, rule in rules.items()
    }


def test_a_broken_model_or_a_crash_holds_its_population_and_no_other(home, monkeypatch):
    faults = {
        "number is finite": raised("sd_age", float("inf")),
        "finite": raised("sd_age", float("nan")),
        "one row for each key": lambda frame: pl.concat([frame, frame.tail(1)]),
        "year is never null": lambda frame: frame.with_columns(year=pl.when(col("year") != 2003).then("year")),
        "known flags": lambda frame: frame.with_columns(flags=pl.lit("odd")),
        "ZeroDivisionError": lambda _: 1 / 0,
    }
    plant(monkeypatch, {words: ("fertility_period", fault) for words, fault in faults.items()})
    assert_exit(refresh(home, *map(births, ["Gamma", *faults])), 3)
    assert populations(home) == ["Alpha", "Beta", "Gamma"]
    assert sorted(words for words, reason in held(home).items() if words in reason) == sorted(faults)


def test_a_fault_in_the_lexis_table_holds_its_population(home, monkeypatch):
    wrong = "CASE population WHEN 'Delta' THEN rate / 0 WHEN 'Eta' THEN error('No.') ELSE rate END"
    sound, spoiled = lexis.statement, f"january, {wrong} AS rate,"
    monkeypatch.setattr(lexis, "statement", lambda name: sound(name).replace("january, rate,", spoiled))
    assert_exit(refresh(home, births("Gamma"), births("Delta"), births("Eta")), 3)
    assert populations(home) == ["Alpha", "Beta", "Gamma"]
    assert "is finite" in held(home)["Delta"]
    assert "cannot be computed" in held(home)["Eta"]


def test_an_exception_in_the_gate_is_not_taken_for_bad_data(home, monkeypatch):
    from great_expectations.execution_engine import PandasExecutionEngine

    monkeypatch.setattr(PandasExecutionEngine, "get_compute_domain", lambda *_, **__: 1 / 0)
    run = refresh(home, births("Gamma"))
    assert_exit(run, 1, err="gate itself broke")
    assert len(releases(home)) == 1


def per_1000_in_2007(name):
    return births(name).with_columns(events=col("events") * pl.when(year=2007).then(1000).otherwise(1))


def test_a_held_population_keeps_its_rows_says_why_everywhere_and_recovers(home):
    rows = "FROM indicators WHERE population = 'Beta' ORDER BY ALL"
    before, bad = query(home, rows), [births("Beta", range(1960, 2000), 0), per_1000_in_2007("Beta"), births("Gamma")]

    strict = refresh(home, *bad, options=["--strict"])
    assert_exit(strict, 1)
    assert len(releases(home)) == 1
    assert "| user | Beta | A woman has at most 15 births" in (home / "blocked/QUALITY.md").read_text(encoding="utf-8")

    run = refresh(home, *bad, options=["--accept", "beta"])
    assert_exit(run, 3)
    assert query(home, rows).equals(before)
    assert not (home / "blocked").exists()
    assert "never passes an impossible value" in run.out
    pages = [*(home / "releases/populations").glob("beta-*.html"), home / "releases/index.html"]
    texts = [
        path.read_text(encoding="utf-8") for path in (latest(home) / "QUALITY.md", latest(home) / "CHANGES.md", *pages)
    ]
    assert all("at most 15 births: not so in birth 1 2007" in text for text in (run.out, held(home)["Beta"], *texts))
    cited = json.loads((latest(home) / "datapackage.json").read_text(encoding="utf-8"))["sources"]
    assert [entry["title"] for entry in cited if "Beta" in entry["populations"]] == ["births.csv"]

    again = refresh(home, *bad)
    assert_exit(again, 3)
    assert again.err == ""
    assert len(releases(home)) == 2
    assert_exit(refresh(home, births("Beta", pace=0.1)), 0)
    assert held(home) == {}


def test_if_no_population_passes_nothing_is_published_and_the_report_stays(tmp_path):
    died = deaths().with_columns(col("events") * pl.when(year=2002).then(1000).otherwise(1))
    run = refresh(tmp_path / "home", died)
    assert_exit(run, 1)
    assert releases(tmp_path / "home") == []
    assert "| user | Alpha | " in (tmp_path / "home/blocked/QUALITY.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["births_last_year_per_1000", "deaths_per_1000"])
def test_the_known_tables_per_1000_are_never_published(data, tmp_path, name):
    run = cli("refresh", "--from", data / f"faults/tables/{name}.csv", "--home", tmp_path)
    assert run.status != 0, run.out
    assert releases(tmp_path) == []


def test_the_worst_famine_passes(tmp_path):
    """Half of all infants die, and a tenth of everyone else."""
    famine = deaths("Gamma").with_columns(
        events=col("events") + col("exposure") * pl.when(age=0).then(0.8).otherwise(0.1)
    )
    assert judged(tmp_path / "home", write_table(tmp_path / "famine.csv", famine)).held == {}
    assert 4 < computed(tmp_path / "home", "life_expectancy")["e0"].max() < 7


def test_nobody_at_one_age_among_thousands_is_impossible(home, tmp_path):
    (tmp_path / "new").mkdir()
    (tmp_path / "new/deaths.txt").write_text(hmd_file(value=lambda _, age: 1 + age**2 / 10), encoding="utf-8")
    people = hmd_file("Population size", lambda year, age: 5000 * ((year, age) != (2001, 30)), (2000, 2001, 2002))
    (tmp_path / "new/people.txt").write_text(people, encoding="utf-8")
    assert judged(home, tmp_path / "new").held == {"hmd/SWE": "the female population aged 30 on 1 January 2001 is 0"}


def test_dropping_an_input_excuses_only_the_years_that_it_held(home, monkeypatch):
    assert_exit(refresh(home, births("Alpha", range(2008, 2010))), 0)
    cli("inputs", "--drop", *input_ids(home, "new.csv"), "--home", home)
    plant(monkeypatch, {"Alpha": ("life_expectancy", lambda frame: frame.filter(col("year") != 2008))})
    assert judged(home).held == {"user/Alpha": "It has lost e0 in 2008"}


def test_the_suites_ship_with_the_release_and_run_on_it(small_home):
    import great_expectations as gx

    suites = [json.loads((latest(small_home) / f"suite-{name}.json").read_text(encoding="utf-8")) for name in QUERIES]
    assert sum(len(suite["expectations"]) for suite in suites) == len(RULES)
    asset = gx.get_context(mode="ephemeral").data_sources.add_pandas("mine").add_dataframe_asset("rows")
    rows = query(small_home, suites[0]["meta"]["query"]).cast({pl.selectors.numeric(): float}).to_pandas()
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": rows})
    assert batch.validate(gx.ExpectationSuite(**suites[0])).success
    assert set(query(small_home, suites[QUERIES.index("life")]["meta"]["query"])["ages"]) == {111}


def test_a_war_year_is_reported_and_published(home, tmp_path):
    war = deaths("Gamma").with_columns(events=col("events") + pl.when(col("year") == 2001).then(1000).otherwise(0))
    assert_exit(cli("refresh", "--from", write_table(tmp_path / "war.csv", war), "--home", home), 0)
    report = json.loads((latest(home) / "quality.json").read_text(encoding="utf-8"))
    (finding,) = [entry for entry in report if entry["rule"]["column"] == "e0_change"]
    assert (len(releases(home)), finding["unexpected"]) == (2, 2)
    assert finding["examples"][0].startswith("user Gamma female 2001")
    assert "| 2 | user Gamma | user Gamma female 2001" in (latest(home) / "QUALITY.md").read_text(encoding="utf-8")


def test_a_failure_to_set_up_the_gate_is_not_taken_for_bad_data(home, monkeypatch):
    monkeypatch.setattr("great_expectations.get_context", lambda **_: 1 / 0)
    run = refresh(home, births("Gamma"))
    assert_exit(run, 1, err="gate itself broke")
    assert len(releases(home)) == 1


@pytest.mark.slow
def test_suites_run_in_the_helper_and_here_once_it_has_died():
    script = """
import sys, pandas
from tempo_atlas.warehouse import suite_runner
positive = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "x", "min_value": 0}, "description": "x"}
suite_runner.start_ahead()
for values in ([1, -1, 2], [-1, 1, -2]):
    outcome = suite_runner.outcomes_of(pandas.DataFrame({"x": values}), {"name": "s", "expectations": [positive]})["x"]
    print(outcome.positions, "great_expectations" in sys.modules)
    for helper in suite_runner._helpers:
        helper.kill()
"""
    assert subprocess.check_output([sys.executable, "-c", script], encoding="utf-8") == "[1] False\n[0, 2] True\n"
