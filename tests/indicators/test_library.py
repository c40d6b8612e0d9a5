import re
import subprocess
import sys

import polars as pl
import pytest
from models import births, deaths, kannisto, life_expectancy_under, shifting, surface, with_counts, write_table
from polars.testing import assert_frame_equal
from support import assert_exit, cli, flip_a_bit, latest, query, reading, running
from tempo_atlas import indicators as tempo
from tempo_atlas.pipelines.release_server import release_server
from tempo_atlas.schemas.errors import InputError
from tempo_atlas.warehouse.files import sha256_of

age = pl.col("age")
YEARS = range(1950, 2000)
FRAME = pl.concat(
    [
        births(years=YEARS, pace=0.1),
        deaths(years=range(1890, 2000)),
        with_counts(
            surface(
                shifting(0.8, 25, 0.1), YEARS, range(15, 55), population="Alpha", event="first_marriage", sex="male"
            )
        ),
        surface(shifting(0.4, 9, 0.05), YEARS, range(42), population="Alpha", event="divorce")
        .filter(pl.col("year") + pl.col("age") <= 2025)  # later years would be projections
        .rename({"year": "cohort"}),
    ],
    how="diagonal_relaxed",
)
TABLES = [
    f"{event}_{axis}" for event in ("fertility", "marriage", "divorce", "mortality") for axis in ("period", "cohort")
]


@pytest.mark.slow
def test_a_frame_gives_the_numbers_that_the_pipeline_gives(tmp_path):
    def assert_released(ours, name, event=None):
        released = query(tmp_path, f"FROM {name}")
        released = released.filter(event=event) if "event" in released else released
        assert ours.height, name
        assert_frame_equal(ours, released.select(ours.columns), abs_tol=1e-7)

    assert_exit(cli("refresh", "--from", write_table(tmp_path / "all.csv", FRAME), "--home", tmp_path), 0)
    for name in [*TABLES, "life_tables", "life_expectancy", "shifted_deaths", "translation", "method_scores"]:
        assert_released(getattr(tempo, name)(FRAME), name, "birth")
    for name in ("fertility_tables", "abridged_life_tables", "cohort_life_tables"):
        assert_released(getattr(tempo, name)(FRAME), name)
    for event in ("birth", "first_marriage", "divorce"):
        assert_released(tempo.cohort_rates(FRAME, event), "cohort_rates", event)
    for event in ("birth", "first_birth", "first_marriage", "divorce", "death"):
        for name in ("headline", "headline_cohort"):
            assert_released(getattr(tempo, name)(FRAME, event), name, event)


@pytest.mark.parametrize("function", [tempo.fertility_period, tempo.method_scores, tempo.life_expectancy])
def test_a_frame_in_batches_gives_what_it_gives_whole(function, monkeypatch):
    def of(name, pace):
        return pl.concat([births(name, range(1960, 2000), pace), deaths(name, pace=pace)], how="diagonal")

    blank = {"events": pl.lit(None, pl.Float64), "exposure": pl.lit(None, pl.Float64)}
    populations = [of("Z", 0.1), of("A", 0).with_columns(**blank), of("B", 0.2), of("Zz", 0).with_columns(**blank)]
    whole = function(frame := pl.concat(populations, how="vertical_relaxed"))
    monkeypatch.setattr("tempo_atlas.indicators.frames._ROWS_IN_A_BATCH", 10)
    assert whole["population"].unique(maintain_order=True).to_list()[:2] == ["B", "Z"]
    assert_frame_equal(function(frame), whole, check_exact=True)


def test_the_parities_of_a_table_add_up_to_one_woman():
    hazards = pl.concat(
        surface(lambda t, x: 0.1 + 0 * x, [2000], range(15, 50), birth_order=order) for order in ("1", "2", "3+")
    )
    frame = hazards.with_columns(events=pl.col("rate") * 100, at_risk=100.0, exposure=300.0).drop("rate")
    table = tempo.fertility_tables(frame)
    assert table.group_by("age").agg(pl.col("lx").sum())["lx"].to_list() == pytest.approx([1] * 35)
    assert table.filter(birth_order="1")["bx"].sum() == pytest.approx(1 - (0.95 / 1.05) ** 35)
    period = tempo.fertility_period(frame).sort("birth_order")
    first, second = period["table_quantum"][:2]
    assert period["table_ppr"].to_list() == [first, pytest.approx(second / first), None, None]


def test_an_unfinished_cohort_has_its_rates_as_far_as_it_was_seen():
    rates = tempo.cohort_rates(surface(lambda t, x: 0.05 + 0 * x, range(2000, 2011), range(15, 50)))
    assert rates.filter(cohort=1988)["cumulated"].to_list() == pytest.approx([0.05 * n for n in range(1, 8)])
    assert rates.filter(cohort=1980)["cumulated"].count() == 0  # it was 20 when the series began


def test_death_rates_by_cohort_give_the_cohorts_life_expectancy():
    frame = surface(lambda t, x: kannisto(x), range(1900, 1905), range(111)).rename({"year": "cohort"})
    found = tempo.mortality_cohort(frame).filter(from_age=0)["e"]
    assert found.to_list() == pytest.approx([life_expectancy_under(kannisto)] * 5, abs=0.02)
    assert tempo.cohort_life_tables(frame).filter(age=0)["ex"].to_list() == pytest.approx(found.to_list())


def test_pandas_frames_are_taken_too():
    assert_frame_equal(tempo.fertility_period(births().to_pandas()), tempo.fertility_period(births()))


def test_whole_numbers_of_people_may_stand_beside_rates():
    rates = births().with_columns(rate=pl.col("events") / pl.col("exposure")).drop("events", "exposure")
    assert tempo.fertility_period(rates.with_columns(january=1000))["tfr"].equals(tempo.fertility_period(rates)["tfr"])


def test_triangles_are_added_up():
    squares = births()
    halves = [
        squares.with_columns(pl.col("events", "exposure") / 2, cohort=pl.col("year") - pl.col("age") - k)
        for k in (0, 1)
    ]
    assert_frame_equal(tempo.fertility_period(pl.concat(halves)), tempo.fertility_period(squares))


def test_series_by_year_and_by_cohort_can_share_a_frame():
    by_cohort = births("Beta", YEARS).rename({"year": "cohort"})
    years = tempo.fertility_period(pl.concat([births(), by_cohort], how="diagonal"))
    assert years["population"].unique().sort().to_list() == ["Alpha", "Beta"]


def test_rate_types_of_a_constant_hazard():
    rates = pl.concat(
        surface(lambda t, x: 0.4 + 0 * x, range(1950, 2005), range(50, 111), rate_type=kind) for kind in (1, 2, 3)
    )
    found = tempo.death_rate_types(rates).filter(year=2004)
    assert found.select("e50", "tmr", "tempo_effect").rows() == [pytest.approx((1 / 0.4, 1, 0), abs=1e-6)] * 3


BAD_FRAMES = {
    "duplicate cell": pl.concat([births(), births()]),
    "negative events": births().with_columns(-pl.col("events")),
    "unknown birth_order 'eldest'": births().with_columns(birth_order=pl.lit("eldest")),
    "unknown age '12.5'": births().with_columns(age + 0.5),
    "not per 1,000": births().with_columns(pl.col("exposure") / 1000),
    "exposure differs": births().with_columns(exposure=pl.col("birth_order").str.head(1).cast(float) * 50_000),
    "cannot be aged": pl.concat(births().with_columns(cohort=pl.col("year") - age - k) for k in (0, 2)),
}


def assert_refused_alike(path, words):
    """The header is line 1 of the file, and row 0 is its line 2."""
    with pytest.raises(InputError, match=words) as of_file:
        reading(path.read_bytes())
    with pytest.raises(ValueError) as of_frame:
        tempo.fertility_period(pl.read_csv(path, infer_schema_length=None))
    line, cause = of_file.value.line, re.split(r"\. In a recipe|\. `tempo|: this row, ", of_file.value.cause)[0]
    assert str(of_frame.value).startswith(f"row {line - 2}: {cause}" if line > 1 else cause)


@pytest.mark.parametrize("words", BAD_FRAMES)
def test_a_bad_frame_is_refused_in_the_words_of_the_command_line(words, tmp_path):
    assert_refused_alike(write_table(tmp_path / "bad.csv", BAD_FRAMES[words]), words)


def test_a_frame_has_no_other_file_to_give_its_exposure():
    with pytest.raises(ValueError, match="needs events and exposure, or rate"):
        tempo.fertility_period(births().drop("exposure"))


@pytest.mark.parametrize(("name", "words"), [("per_1000", "not per 1,000"), ("parity_exposure", "exposure differs")])
def test_the_known_faults_are_refused(data, name, words):
    assert_refused_alike(data / f"faults/tables/births_{name}_library.csv", words)


def test_exposures_alone_are_refused():
    with pytest.raises(ValueError, match="no events or rates"):
        tempo.fertility_period(births().with_columns(events=None))


def test_unknown_ages_groups_and_cohort_years_count_in_full():
    single = births(years=[2000]).filter(age.is_between(15, 49))
    labels = ["population", "event", "birth_order", "year"]
    group = pl.format("{}-{}", age // 5 * 5, age // 5 * 5 + 4).alias("age")
    unknown = single.group_by(labels).agg(pl.col("events").sum() / 10, age=pl.lit("unknown"))
    frames = [
        single.group_by(*labels, group).agg(pl.col("events", "exposure").sum()),
        pl.concat([single.with_columns(pl.col("events") * 0.9), unknown], how="diagonal_relaxed"),
        births(years=[2000]).with_columns(cohort=2000 - age).drop("age"),
    ]
    found = [tempo.fertility_period(frame).filter(birth_order="all").row(0, named=True) for frame in frames]
    assert [row["tfr"] for row in found] == pytest.approx([1.6] * 3, abs=1e-3)
    assert [row["flags"] for row in found] == [
        "grouped_ages,short_run",
        "short_run,unknown_spread",
        "short_run,split_cells",
    ]


def test_keys_of_any_type_come_back_as_they_were():
    runs = {10: 0.2, 2: 0.1, None: 0.0}
    frame = pl.concat(
        births(pace=pace).with_columns(run=pl.lit(run, pl.Int8), sex=pl.lit("male")) for run, pace in runs.items()
    )
    found = tempo.fertility_period(frame, by=["run", "sex"]).filter(birth_order="all", year=2003)
    assert found.columns[:5] == ["population", "run", "sex", "birth_order", "year"]
    assert (found["run"].dtype, found["run"].to_list()) == (pl.Int8, [None, 2, 10])
    assert found["tfr"].to_list() == pytest.approx([2, 1.8, 1.6], abs=1e-3)


def test_a_model_needs_no_calendar_and_gets_only_its_own_sexes():
    frame = pl.concat(deaths(years=range(-1, 2), sex=sex) for sex in ("female", "male"))
    assert tempo.life_expectancy(frame).filter(year=0)["sex"].to_list() == ["female", "male"]


def test_a_closed_fifth_order_keeps_its_series():
    frame = births().with_columns(pl.col("birth_order").replace("3+", "5"))
    assert tempo.fertility_period(frame).filter(birth_order="5", year=2003)["tfr_adj"].item() == pytest.approx(0.4)


def test_cohorts_of_all_orders_are_summed_and_not_split():
    rates = pl.concat(
        surface(lambda t, x, k=k: (t % 2 + k) / 100 + 0 * x, YEARS, range(15, 50), birth_order=order)
        for k, order in enumerate(("1", "2+"))
    )
    found = tempo.fertility_cohort(rates.rename({"year": "cohort"})).filter(birth_order="all", cohort=1961)
    assert found.select("cfr", "flags").row(0) == (pytest.approx(35 * 0.03), "")


def test_the_lexis_table_is_a_frame_too(real_home):
    place = "WHERE source = 'hmd' AND population = 'DNK' AND sex = 'male'"
    found = tempo.mortality_cohort(query(real_home, f"FROM lexis {place}"))
    assert_frame_equal(found.cast({pl.Categorical: pl.String}), query(real_home, f"FROM mortality_cohort {place}"))


def test_the_library_loads_no_pipeline_and_writes_nothing(tmp_path):
    frame = "polars.DataFrame({'year': 2000, 'age': range(15, 50), 'rate': 0.05})"
    code = (
        f"import sys, polars, tempo_atlas.indicators as tempo; tempo.fertility_period({frame}); "
        "print({'dagster', 'great_expectations'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], encoding="utf-8", cwd=tmp_path).strip() == "set()"
    assert list(tmp_path.iterdir()) == []


def test_load_reads_a_release_from_anywhere_and_verifies_it(home, monkeypatch):
    released = pl.read_parquet(latest(home) / "headline.parquet")
    monkeypatch.setenv("TEMPO_ATLAS_HOME", str(home))
    with running(release_server(home / "releases", 0)) as url:
        for origin in (None, home, str(home / "releases"), url):
            assert_frame_equal(tempo.load("headline", origin, release=latest(home).name), released)
        for arguments, words in [
            ({"table": "lexis"}, "has no table 'lexis'. It has .*agreement"),
            ({"release": "1999.01.0"}, "no release"),
        ]:
            with pytest.raises(ValueError, match=words):
                tempo.load(**{"table": "headline", "origin": url} | arguments)
        flip_a_bit(latest(home) / "headline.parquet")
        with pytest.raises(ValueError, match="does not match its checksum"):
            tempo.load("headline", url)
        sums = latest(home) / "SHA256SUMS"
        sums.write_text(f"{sha256_of(latest(home) / 'headline.parquet')}  headline.parquet\n", encoding="utf-8")
        with pytest.raises(ValueError, match=r"does not match its checksum in index\.json"):
            tempo.load("headline", url)


def test_people_at_risk_may_be_given_both_as_a_count_and_as_a_share():
    counted = births().with_columns(at_risk=pl.col("exposure") / 4)
    both = counted.with_columns(share_at_risk=0.25)
    assert tempo.fertility_period(both).equals(tempo.fertility_period(counted))


@pytest.mark.parametrize("kept", [pl.col("birth_order") == "all", pl.col("birth_order") != "2"], ids=["total", "no 2"])
def test_a_common_birth_order_that_a_year_lacks_is_unknown_and_not_zero(kept):
    orders = births().with_columns(pl.col("events").floor() + 1)
    totals = orders.group_by("population", "event", "year", "age", "exposure").agg(pl.col("events").sum())
    frame = pl.concat([orders, totals.with_columns(birth_order=pl.lit("all"))], how="diagonal")
    table = tempo.fertility_period(frame.filter((pl.col("year") < 2007) | kept))
    assert table.filter(birth_order="2").drop_nulls("tfr")["year"].max() == 2006
