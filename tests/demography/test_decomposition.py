"""Splitting a change, on synthetic populations whose parts are known in closed form."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import ORDERS, births, deaths, kannisto, normal, surface, with_counts
from tempo_atlas import indicators

YEARS, AGES = range(2000, 2020), range(12, 56)
few = settings(max_examples=5)
windows = st.sampled_from([None, 1, 3, 5])
levels = st.lists(st.floats(0.6, 1.05), min_size=len(YEARS), max_size=len(YEARS)).map(np.array)
paces = st.floats(-0.1, 0.25)


def by_order(level, shift, pace, **labels):
    """Each order's quantum times `level`, moved by `shift` years of age, at a `pace`; all three by year."""
    return pl.concat(
        surface(
            lambda t, x, q=quantum, m=mean: q * level[t] * (1 - pace[t]) * normal(x, m + 2 + shift[t], 3),
            YEARS,
            AGES,
            birth_order=order,
            **labels,
        )
        for order, (quantum, mean) in ORDERS.items()
    )


def parts(frame, start=2003, end=2016, **options):
    rows = indicators.explain(frame, start, end, **options)
    return {(split, part): value for split, part, value in rows.select("split", "part", "value").rows()}


def total(found, split):
    return sum(value for (own, _), value in found.items() if own == split)


STILL = np.zeros(len(YEARS))


@few
@given(levels, windows)
def test_an_age_pattern_that_never_moves_has_no_timing_whatever_the_level_does(level, window):
    found = parts(by_order(level, STILL, STILL), window=window)
    reach = (window or 3) // 2
    change = 2 * (level[16 - reach : 17 + reach].mean() - level[3 - reach : 4 + reach].mean())
    assert [found["timing", "timing"], found["change", "all"]] == pytest.approx([0, change], abs=1e-5)
    assert [found["order", order] for order in ORDERS] == pytest.approx(
        [change * quantum / 2 for quantum, _ in ORDERS.values()], abs=1e-5
    )


@few
@given(levels, st.sampled_from(["first_marriage", "divorce"]))
def test_nor_has_one_of_marriages_or_divorces(level, event):
    mean = 28 if event == "first_marriage" else 10
    found = parts(surface(lambda t, x: 0.6 * level[t] * normal(x, mean, 3), YEARS, range(50)), event=event)
    assert found["timing", "timing"] == pytest.approx(0, abs=1e-9)
    assert total(found, "age") == pytest.approx(found["change", "all"])


def test_without_orders_a_fall_under_a_fixed_pattern_has_a_range_that_holds_zero():
    """The estimate is not 0 here: when families shrink and the mean age stays, each order must be moving later."""
    level = np.concatenate([np.ones(8), np.linspace(1, 0.75, 12)])
    rows = indicators.explain(surface(lambda t, x: 2 * level[t] * normal(x, 29, 5), YEARS, AGES), 2003, 2016)
    timing = rows.row(by_predicate=(pl.col("split") == "timing") & (pl.col("part") == "timing"), named=True)
    assert timing["method"] == "estimate" and timing["low"] < 0 < timing["high"]


@few
@given(paces, paces, windows)
def test_a_constant_quantum_has_no_quantum_part_between_two_steady_shifts(first, second, window):
    pace = np.where(np.arange(len(YEARS)) < 10, first, second)
    found = parts(by_order(STILL + 1, pace.cumsum(), pace), window=window)
    assert [found["timing", "quantum"], found["timing", "timing"]] == pytest.approx([0, 2 * (first - second)], abs=1e-4)


@few
@given(levels, paces, windows)
def test_swapping_the_years_changes_only_the_signs_and_every_split_adds_up(level, pace, window):
    frame = by_order(level * 0.9, pace * np.arange(len(YEARS)), STILL + pace)
    forth, back = parts(frame, window=window), parts(frame, 2016, 2003, window=window)
    assert forth == pytest.approx({key: -value for key, value in back.items()}, abs=1e-14)
    assert [total(forth, split) for split in ("timing", "order", "age")] == pytest.approx([forth["change", "all"]] * 3)


def test_the_range_is_the_two_years_margins_in_quadrature():
    for window, share in {1: 0.065, 3: 0.055, 5: 0.05}.items():
        rows = indicators.explain(by_order(STILL + 1, STILL, STILL), 2003, 2016, window=window).filter(split="timing")
        assert (rows["high"] - rows["value"]).to_list() == pytest.approx([share * 2 * 2**0.5] * 2, abs=1e-5)
    few_births = indicators.explain(with_counts(by_order(STILL + 1, STILL, STILL), 2000), 2003, 2016, window=5)
    assert few_births["high"].max() > rows["high"].max() + 0.01


@few
@given(st.sampled_from([0, 1, 20, 65, 85]), st.floats(0.5, 0.9), st.sampled_from([1, 3]))
def test_a_change_in_one_age_groups_death_rates_falls_on_that_group_alone(first_age, factor, window):
    width = {0: 1, 1: 4}.get(first_age, 5)

    def rate(t, x):
        return (0.001 + kannisto(x)) * np.where((t > 4) & (x > first_age) & (x < first_age + width), factor, 1)

    found = parts(surface(rate, range(2000, 2010), range(111), sex="female"), 2002, 2007, event="death", window=window)
    group = f"{first_age}-{first_age + width - 1}" if first_age else "0"
    ages = {part: value for (split, part), value in found.items() if split == "age"}
    assert found["change", "all"] > 0
    assert ages == pytest.approx(dict.fromkeys(ages, 0) | {group: found["change", "all"]}, abs=1e-9)


def test_both_years_take_the_best_method_that_both_have():
    ordered = births(years=range(2000, 2012))
    pooled = births(years=range(2000, 2020)).group_by("population", "year", "age").agg(pl.col("events").sum())
    frame = pl.concat([ordered, pooled.with_columns(exposure=50_000.0, birth_order=pl.lit("all"))], how="diagonal")
    chosen = {
        years: indicators.explain(frame.drop("event"), *years).select("method", "window_years").row(0)
        for years in [(2003, 2009), (2003, 2011), (2003, 2016), (2003, 2019), (2003, 2004), (2000, 2016)]
    }
    assert list(chosen.values()) == [
        ("by_order", 3),
        ("by_order", 1),
        ("estimate", 3),
        ("estimate", 1),
        ("by_order", 1),
        ("unadjusted", 1),
    ]


def test_a_series_without_the_years_has_a_null_change_and_a_frame_without_them_is_refused():
    frame = pl.concat([births("Long", range(2000, 2012)), births("Short", range(2000, 2005))])
    rows = indicators.explain(frame, 2002, 2009)
    assert rows.filter(population="Short").select("split", "value").rows() == [("change", None)]
    with pytest.raises(ValueError, match="no series has a figure on birth for both 2002 and 2030"):
        indicators.explain(frame, 2002, 2030)
    with pytest.raises(ValueError, match="window must be one of"):
        indicators.explain(frame, 2002, 2009, window=2)


def test_an_abridged_life_table_adds_up_the_complete_one():
    complete, abridged = indicators.life_tables(deaths()), indicators.abridged_life_tables(deaths())
    age = pl.col("age")
    groups = complete.group_by("year", age=pl.when(age < 5).then(age.clip(0, 1)).otherwise((age // 5 * 5).clip(0, 100)))
    true = groups.agg(pl.col("dx", "person_years").sum(), pl.col("lx", "ex").first()).sort("year", "age")
    for name in ("age", "lx", "dx", "person_years", "ex"):
        assert abridged[name].to_list() == pytest.approx(true[name].to_list())
    closed = abridged.filter(age.is_between(5, 95))
    m, a = closed["mx"], closed["ax"]
    assert closed["qx"].to_list() == pytest.approx((5 * m / (1 + (5 - a) * m)).to_list())
