import shutil

import polars as pl
import pytest
from published import GROUPS, compared, eurostat_figures, gaps, table
from support import assert_exit, checksums, cli, latest, query, releases, value
from tempo_atlas.schemas.polars_io import in_places
from tempo_atlas.schemas.tables import COMPUTED
from tempo_atlas.warehouse.building.provenance import inputs_in_use
from tempo_atlas.warehouse.building.results import update_lexis
from tempo_atlas.warehouse.building.table_rows import indicators_of
from tempo_atlas.warehouse.home import Home


@pytest.mark.parametrize("group", GROUPS)
def test_published_values_are_reproduced(group, real_home, data):
    comparisons = compared(group, real_home, data)
    assert comparisons
    assert [comparison for comparison in comparisons if not comparison.holds] == []


def test_every_population_is_there(real_home):
    counts = query(real_home, "SELECT source, count(*) FROM populations GROUP BY ALL ORDER BY ALL")
    assert counts.rows() == [("eurostat", 48), ("hfd", 35), ("hmd", 21), ("user", 1)]


def test_the_same_refresh_again_publishes_nothing(real_home, data):
    run = cli("refresh", "--from", data / "inputs", "--home", real_home)
    assert_exit(run, 0)
    assert len(releases(real_home)) == 1
    assert "nothing was published" in run.out


def test_the_thesis_identities_hold_on_all_data(real_home):
    rows = query(real_home, "FROM mortality_period WHERE tmr IS NOT NULL").fill_null(0)
    assert rows.height > 8000
    assert (rows["tmr"] + rows["tsdr"] - 1).abs().max() < 1e-9
    for whole, timing in (("mahd", "masd"), ("e", "mad_expected")):
        shifted = sum(rows[f"tsdr_{group}"] * rows[f"{timing}_{group}"] for group in ("postponed", "preponed"))
        assert (rows[whole] - rows["tmr"] * rows["mad"] - shifted).abs().max() < 1e-9


def test_no_column_is_null_throughout_unless_coverage_names_the_lacking_input(real_home):
    empty = []
    for declared in COMPUTED:
        counts = query(real_home, f"SELECT count(COLUMNS(*)) FROM {declared.name}").row(0, named=True)
        empty += [name for name, count in counts.items() if not count]
    assert empty == ["tfmr_adj_se", "tdr_adj_se"]
    reasons = query(real_home, "SELECT reason FROM coverage WHERE indicator IN ('tfmr_adj_se', 'tdr_adj_se')")["reason"]
    assert reasons.str.contains("counts or exposures").all()


def test_short_series_have_an_answer_and_say_how_much_history_they_lack(real_home):
    held = "SELECT count(*) FROM coverage WHERE years > 0 AND indicator = '{}'"
    assert [value(real_home, held.format(name)) for name in ("e0_adj_gompertz", "tcal")] == [21, 21]
    # Cohorts aged 100 were 30 seventy years earlier, so the first value takes 71 years.
    lacking = """
        SELECT c.years_lacking, greatest(71 - e.years, 0) AS expected, c.years = 0 AS absent
        FROM coverage AS c JOIN coverage AS e USING (source, population)
        WHERE c.indicator = 'e0_adj' AND e.indicator = 'e0'
    """
    rows = query(real_home, lacking)
    assert rows["years_lacking"].to_list() == rows["expected"].to_list()
    assert rows["absent"].to_list() == (rows["expected"] > 0).to_list()


def test_icelands_men_in_1871_are_fitted_on_the_bound(real_home):
    row = query(
        real_home, "SELECT e0, flags FROM life_expectancy WHERE population = 'ISL' AND sex = 'male' AND year = 1871"
    )
    assert row["e0"].item() == pytest.approx(32.25, abs=0.1)
    assert "fit_on_bound" in row["flags"].item()


def test_ryder_cal_errs_as_much_as_expected_in_sweden(real_home):
    errors = query(
        real_home, "SELECT mean_abs_error FROM method_scores WHERE population = 'SWE' AND method = 'ryder_cal'"
    )
    assert errors.to_series().is_between(1.5, 3).to_list() == [True] * 3


def test_two_homes_are_identical_and_one_revised_cell_names_one_population(real_home, data, tmp_path):
    home = tmp_path / "home"
    assert_exit(cli("refresh", "--from", data / "inputs", "--home", home), 0)
    for pattern in ("*.parquet", "*.csv"):
        assert checksums(latest(home), pattern) == checksums(latest(real_home), pattern)

    lines = (data / "inputs/hfd/birthsRR.txt").read_text(encoding="utf-8").splitlines()
    index = next(i for i, line in enumerate(lines) if line.split()[:3] == ["HUN", "2000", "30"])
    lines[index] = "HUN 2000 30 9000.00"
    (tmp_path / "birthsRR.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    assert_exit(cli("refresh", "--from", tmp_path / "birthsRR.txt", "--home", home), 0)
    report = cli("diff", "--home", home).out
    assert [
        code for code in query(home, "SELECT DISTINCT population FROM populations").to_series() if code in report
    ] == ["HUN"]
    shutil.rmtree(home)


def test_a_population_computed_alone_has_the_bits_that_it_has_among_others(real_home):
    lexis = update_lexis(inputs_in_use(Home(real_home)))
    for place in ("eurostat/ITA", "hfd/CZE", "hfd/USA", "hmd/ISL", "hmd/JPN", "user/GBRTENW"):
        for name, alone in indicators_of(lexis, COMPUTED, [place]).items():
            among_others = pl.read_parquet(latest(real_home) / f"{name}.parquet").filter(in_places([place]))
            assert alone.equals(among_others), (place, name)


def test_awkward_files_are_read_rightly_or_skipped(data, tmp_path):
    japan = [argument for path in (data / "inputs/hmd/by_statistic").glob("JPN*") for argument in ("--from", path)]
    run = cli(
        "refresh",
        "--from",
        data / "awkward",
        *japan,
        "--from",
        data / "inputs/hmd/SWE/Population.txt",
        "--home",
        tmp_path,
    )
    assert_exit(run, 0, out=["Deaths_5x5.txt", "grouped ages"])
    ours = query(tmp_path, "SELECT *, e0 AS ours FROM life_expectancy WHERE sex = 'total'")
    for code, file in (("BEL", "bel_yearly.txt"), ("ITA", "lifetable_italy.txt")):
        theirs = table(data / "awkward" / file, code).filter(age=0).select("population", "year", published="ex")
        rows = gaps(ours, theirs)
        assert rows.height == theirs["published"].count()
        assert rows["gap"].max() < 0.02
    e0 = table(data / "published/hmd/E0per.txt").select("population", "year", published="Total")
    assert gaps(ours.filter(population="AUS"), e0)["gap"].max() < 0.01
    untitled = [
        float(line.split()[2])
        for line in (data / "awkward/SWE.Deaths_1x1.txt").read_text(encoding="utf-8").splitlines()[1:]
    ]
    counts = (
        "SELECT events FROM lexis WHERE source = 'hmd' AND population = 'SWE' AND sex = 'female' AND shape = 'square'"
    )
    assert query(tmp_path, counts + " ORDER BY year, age")["events"].to_list() == pytest.approx(untitled)
    assert ours.filter(pl.col("e0").is_null(), population="BEL")["year"].to_list() == [1914, 1915, 1916, 1917, 1918]
    assert "1914–1918" in value(tmp_path, "SELECT reason FROM coverage WHERE population = 'BEL' AND indicator = 'e0'")
    assert ours.filter(population="JPN").group_by("source").agg(pl.col("year").max()).sort("source").rows() == [
        ("hmd", 2017),
        ("jmd", 2024),
    ]
    assert value(tmp_path, "SELECT count(DISTINCT population) FROM fertility_period") == 39


def test_eurostat_as_people_save_it(data, tmp_path):
    run = cli("refresh", "--from", data / "eurostat-formats", "--from", data / "published/eurostat", "--home", tmp_path)
    assert_exit(run, 0, out=["estat_demo_pjan_filtered_en.csv: lacks the sexes", "demo_nsinrt lacks the ages"])
    theirs = eurostat_figures(data / "published/eurostat/estat_demo_mlexpec.tsv.gz", sex="F", age="Y_LT1")
    e0 = gaps(
        query(tmp_path, "SELECT *, e0 AS ours FROM life_expectancy WHERE sex = 'female' AND population = 'PRT'"), theirs
    )
    assert (e0.height, e0["gap"].median() < 0.25) == (29, True)
    agreement = "SELECT median(abs(difference)) FROM agreement WHERE population = 'PRT' AND sex = 'female'"
    assert value(tmp_path, agreement) == pytest.approx(e0["gap"].median())
    theirs = eurostat_figures(data / "inputs/eurostat/estat_demo_frate.tsv", age="TOTAL")
    tfr = gaps(query(tmp_path, "SELECT *, tfr AS ours FROM fertility_period"), theirs)
    assert tfr.height > 200
    assert tfr["gap"].median() < 0.002
