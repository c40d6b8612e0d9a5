"""Sound but thin or odd tables. A crash on one would block every later refresh of its home."""

import numpy as np
import polars as pl
import pytest
from models import births, deaths, shifting, surface, with_counts, write_table
from support import assert_exit, cli, query

age, year, order = pl.col("age"), pl.col("year"), pl.col("birth_order")


def event(name, ages, years=range(2000, 2004), **labels):
    return surface(shifting(0.5, sum(ages) / len(ages), 0.1), years, ages, population="Alpha", event=name, **labels)


def noisy(frame, people):
    random = np.random.default_rng(0)
    exposure = random.poisson(people, 200)[frame["age"]].astype(float)
    return frame.with_columns(events=random.poisson(frame["events"] / frame["exposure"] * exposure), exposure=exposure)


def triangles(frame):
    return pl.concat(frame.with_columns(cohort=year - age - older) for older in (0, 1))


def by_cohort_and_year(frame):
    return frame.with_columns(cohort=year - age).drop("age")


TABLES = {
    "one birth cell": births().head(1),
    "one death cell": deaths().head(1),
    "one year": pl.concat([births(years=[2000]), deaths(years=[2000])], how="diagonal"),
    "no events at all": pl.concat([births(years=range(1950, 2000)), deaths()], how="diagonal").with_columns(events=0),
    "no exposure at all": pl.concat([births(), deaths()], how="diagonal").with_columns(events=0, exposure=0),
    "second births alone": births(years=range(1950, 2000)).filter(order == "2"),
    "rival open orders": pl.concat([births(), births().filter(order == "2").with_columns(birth_order=pl.lit("2+"))]),
    "births at one age": births(years=range(1950, 2000)).with_columns(events=(age == 30) * 100),
    "a hamlet": pl.concat(
        [noisy(births(years=range(1930, 2000)), 12), noisy(deaths(years=range(1880, 2000)), 12)], how="diagonal"
    ),
    "adult deaths alone": deaths().filter(age >= 30),
    "deaths beyond 110": pl.concat([deaths(), deaths().filter(age > 100).with_columns(age + 10)]),
    "deaths beyond 110 alone": deaths().filter(age > 100).with_columns(age + 10),
    "every other year": deaths(years=range(1980, 2000, 2)),
    "late weddings alone": event("first_marriage", range(50, 60)),
    "short marriages alone": event("divorce", range(5)),
    "long marriages alone": event("divorce", range(40, 50)),
    "one cohort": event("first_marriage", range(15, 50), [1950]).rename({"year": "cohort"}),
    "triangles of rates": triangles(event("birth", range(15, 50), range(1950, 2000))),
    "triangles of deaths": triangles(deaths()),
    "cohort-year cells": by_cohort_and_year(
        pl.concat([with_counts(event("divorce", range(45))), deaths()], how="diagonal")
    ),
    "everyone marries twice over": event("first_marriage", range(15, 50), range(1950, 2000)).with_columns(
        pl.col("rate") * 4
    ),
}


def assert_published_and_explained(folder, names):
    for name in names:
        write_table(folder / f"{name}.csv", TABLES[name].with_columns(population=pl.lit(name)))
    run = cli("refresh", "--from", folder, "--home", folder / "home", "--verbose")
    assert_exit(run, 0)
    explained = "SELECT population, bool_and(years > 0 OR reason IS NOT NULL) FROM coverage GROUP BY ALL"
    assert dict(query(folder / "home", explained).rows()) == dict.fromkeys(names, True)


@pytest.mark.slow
def test_each_is_published_and_what_it_lacks_is_explained(tmp_path, monkeypatch):
    # One at a time, so that no other's rows hide that a frame is empty.
    monkeypatch.setattr("tempo_atlas.warehouse.building.provenance.CELLS_IN_A_BATCH", 0)
    monkeypatch.setattr("tempo_atlas.warehouse.releases.website._MOST_AT_ONCE", 1)
    assert_published_and_explained(tmp_path, TABLES)


@pytest.mark.parametrize("name", ["one death cell", "one cohort"])
def test_a_home_may_hold_nothing_else(name, tmp_path):
    assert_published_and_explained(tmp_path, [name])
