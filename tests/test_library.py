import subprocess
import sys

import polars as pl
import pytest
from models import births, deaths, shifting, surface, with_counts, write_table
from polars.testing import assert_frame_equal
from support import cli, query
from tempo_atlas import indicators as tempo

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
        surface(shifting(0.4, 9, 0.05), YEARS, range(42), population="Alpha", event="divorce").rename(
            {"year": "cohort"}
        ),
    ],
    how="diagonal_relaxed",
)
TABLES = [
    f"{event}_{axis}" for event in ("fertility", "marriage", "divorce", "mortality") for axis in ("period", "cohort")
]


def test_a_frame_gives_the_numbers_that_the_pipeline_gives(tmp_path):
    assert cli("refresh", "--from", write_table(tmp_path / "all.csv", FRAME), "--home", tmp_path).status == 0
    for name in [*TABLES, "life_tables", "life_expectancy", "shifted_deaths", "translation", "method_scores"]:
        ours = getattr(tempo, name)(FRAME)
        released = query(tmp_path, f"FROM {name}")
        released = released.filter(event="birth") if "event" in released else released
        assert ours.height
        assert_frame_equal(ours, released.select(ours.columns), abs_tol=1e-7)


def test_pandas_frames_are_taken_too():
    assert_frame_equal(tempo.fertility_period(births().to_pandas()), tempo.fertility_period(births()))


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


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pl.concat([births(), births()]), "same cell"),
        (births().drop("exposure"), "needs the column rate"),
        (births().with_columns(-pl.col("events")), "row 0: .* not negative"),
        (births().with_columns(birth_order=pl.lit("first")), "birth_order must be"),
        (births().with_columns(pl.col("age") + 0.5), "whole years"),
    ],
)
def test_a_bad_frame_gets_a_clear_error(frame, message):
    with pytest.raises(ValueError, match=message):
        tempo.fertility_period(frame)


def test_the_library_loads_no_pipeline():
    code = "import sys, tempo_atlas.indicators; print({'dagster', 'duckdb', 'pandera', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
