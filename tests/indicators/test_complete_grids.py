"""A complete grid skips the SQL. Whatever the frame, that may change neither a result nor an error."""

import random
import warnings

import numpy as np
import polars as pl
import pytest
from models import kannisto, shifting, surface
from polars.testing import assert_frame_equal
from tempo_atlas import indicators as tempo
from tempo_atlas.indicators import frames

age, year = pl.col("age"), pl.col("year")
FUNCTIONS = {
    "birth": [tempo.fertility_period, tempo.fertility_cohort, tempo.cohort_rates, tempo.headline],
    "death": [tempo.life_tables, tempo.life_expectancy, tempo.abridged_life_tables, tempo.mortality_period],
}
NUMBERS = pl.col("^(events|rate)$")


def at_30(number):
    return lambda frame: frame.with_columns(pl.when(age != 30).then(NUMBERS).otherwise(number))


FLAWS = {
    "a lost row": lambda frame: pl.concat([frame[:20], frame[21:]]),
    "a lost last row": lambda frame: frame[:-1],
    "a repeated row": lambda frame: pl.concat([frame, frame[20]]),
    "a null": at_30(None),
    "a negative number": at_30(-1),
    "a zero": at_30(0),
    "not a number": at_30(float("nan")),
    "infinity": at_30(float("inf")),
    "per 1,000": lambda frame: frame.with_columns(NUMBERS * 1000),
    "a gap in the years": lambda frame: frame.filter(year != 2001),
    "nobody at an age": lambda frame: frame.with_columns(pl.col("^exposure$") * (age != age.max())),
    "uneven exposures": lambda frame: frame.with_columns(pl.col("^exposure$") + pl.int_range(pl.len())),
    "a heaped last age": lambda frame: frame.with_columns(NUMBERS * (1 + 4 * (age == age.max()))),
    "too few ages": lambda frame: frame.filter(age < 45),
    "no young ages": lambda frame: frame.filter(age > 17),
    "shuffled": lambda frame: frame.sample(fraction=1, shuffle=True, seed=0),
}


def drawn_grid(draw, event):
    years = range(2000, 2000 + draw.choice([1, 3, 7, 12]))
    if event == "birth":
        ages, orders = (
            draw.choice([range(15, 50), range(12, 56)]),
            draw.choice([["all"], ["1", "2", "3+"], ["1", "2+"]]),
        )
        parts = [
            surface(shifting(0.8 / n, 24 + 3 * n, 0.1, sd=5), years, ages, birth_order=order)
            for n, order in enumerate(orders, 1)
        ]
    else:
        ages, sexes = range(draw.choice([91, 101, 111])), draw.choice([["female"], ["female", "male"], ["total"]])
        parts = [surface(lambda t, x: 0.002 + kannisto(x - 0.1 * t), years, ages, sex=sex) for sex in sexes]
    frame = pl.concat(part.with_columns(population=pl.lit(name)) for name in "BA" for part in parts)
    if draw.random() < 0.4:
        return frame
    frame = frame.with_columns(exposure=draw.choice([2e3, 1e5]) * (-((age / 70) ** 6) / 2).exp())
    events = np.random.default_rng(0).poisson(frame["rate"] * frame["exposure"])
    return frame.with_columns(events=events).drop("rate")


def outcome(function, frame):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        try:
            return function(frame), [str(one.message) for one in said if one.category is UserWarning]
        except ValueError as error:
            return pl.DataFrame(), [str(error)]


def assert_both_ways_agree(function, frame, monkeypatch):
    """Return whether the frame took the short cut."""
    shortened, short_cut = [], frames.lexis_of_grid
    monkeypatch.setattr(frames, "lexis_of_grid", lambda *given: shortened.append(True) or short_cut(*given))
    usual, said = outcome(function, frame)
    if shortened:  # any other frame went by the SQL just now, errors and all
        monkeypatch.setattr(frames, "as_grid", lambda *_: None)
        by_sql, said_by_sql = outcome(function, frame)
        assert said == said_by_sql
        assert_frame_equal(usual, by_sql, rel_tol=1e-9, abs_tol=1e-9)
    return bool(shortened)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("event", FUNCTIONS)
def test_a_sound_grid_takes_the_short_cut_to_the_same_result(event, seed, monkeypatch):
    frame = drawn_grid(random.Random(seed), event)
    assert assert_both_ways_agree(FUNCTIONS[event][seed % 4], frame, monkeypatch)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4))])
@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize("event", FUNCTIONS)
def test_a_flawed_grid_gives_the_same_result_or_error_either_way(event, flaw, seed, monkeypatch):
    draw = random.Random(f"{flaw} {seed}")
    assert_both_ways_agree(draw.choice(FUNCTIONS[event]), FLAWS[flaw](drawn_grid(draw, event)), monkeypatch)
