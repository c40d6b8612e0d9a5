"""The rules of the Lexis tables, on numbers small enough to work out by hand."""

import polars as pl
import pytest
from models import hfd_births, hfd_exposures, hfd_file, hfd_rates, hmd_file, surface, with_counts
from pytest import approx
from support import lexis


def cell(table, **key):
    return table.filter(**key).row(0, named=True)


def table(rate, years=range(2000, 2003), ages=range(15, 50), event="birth", **labels):
    return surface(lambda t, x: rate(t, x) + 0 * x, years, ages, population="A", event=event, **labels)


def test_triangles_add_up_to_every_shape(tmp_path):
    found = lexis(
        tmp_path,
        deaths=hmd_file("Deaths (Lexis triangle)", lambda year, age, lower: 30 if lower else 12 + year - 2000),
        people=hmd_file("Population size", lambda year, age: 1000 + 100 * (year - 2000), (2000, 2001, 2002)),
    ).filter(sex="female", age=60)
    square, by_age, by_year = (
        cell(found, shape="square"),
        cell(found, shape="cohort_age"),
        cell(found, shape="cohort_year"),
    )
    assert (square["events"], square["exposure"]) == (42, 1050 + (30 - 12) / 6)
    assert (by_age["cohort"], by_age["events"], by_age["probability"]) == (1940, 43, approx(43 / (1100 + 30)))
    assert (by_year["events"], by_year["exposure"]) == (42, 1050)


def test_a_territorial_change_closes_one_year_and_opens_the_next(tmp_path):
    sizes = {1920: 1000, "1921-": 1100, "1921+": 2000, 1922: 2200}
    found = lexis(
        tmp_path, deaths=hmd_file(years=(1920, 1921)), people=hmd_file("Population size", lambda y, _: sizes[y], sizes)
    )
    assert found.filter(shape="square", sex="male", age=5)["exposure"].to_list() == [1050, 2100]


def test_the_publishers_exposure_wins_and_with_rates_gives_counts(tmp_path):
    found = lexis(
        tmp_path,
        rates=hmd_file("Death rates (period 1x1)", lambda *_: 0.01),
        exposures=hmd_file("Exposure to risk (period 1x1)", lambda *_: 700),
        people=hmd_file("Population size", years=(2000, 2001, 2002)),
    )
    assert cell(found, shape="square", sex="female")["events"] == approx(7)


def test_squares_and_parallelograms_split_into_each_other(tmp_path):
    rising = table(lambda t, x: 0.01 * (1 + t))
    by_cohort = rising.rename({"year": "cohort"}).with_columns(population=pl.lit("B"))
    found = lexis(tmp_path, squares=rising, cohorts=by_cohort).filter(age=20)
    from_squares = cell(found, population="A", shape="cohort_age", cohort=1980)
    from_cohorts = cell(found, population="B", shape="square", year=2022)
    assert (from_squares["rate"], from_squares["flags"]) == (approx(0.015), "split_cells")
    assert (from_cohorts["rate"], from_cohorts["flags"]) == (approx(0.025), "split_cells")
    assert cell(found, population="B", shape="cohort_age")["flags"] == ""


def test_cohort_year_cells_give_squares(tmp_path):
    reached = table(lambda t, x: x // 1 / 1000).with_columns(cohort=pl.col("year") - pl.col("age")).drop("age")
    assert cell(lexis(tmp_path, rates=reached), shape="square", age=20)["rate"] == approx(0.0205)


@pytest.mark.parametrize(
    ("files", "rate"),
    [
        ({"a": hfd_births(500), "b": hfd_rates(0.03, date="01/01/2025"), "c": hfd_exposures()}, 0.05),
        ({"a": hfd_births(500), "b": hfd_rates(0.03)}, 0.03),
        ({"a": hfd_rates(0.02, date="01/01/2025"), "b": hfd_rates(0.03)}, 0.02),
        ({"a": hfd_rates(0.02), "b": hfd_rates(0.03)}, 0.03),
        ({"a": hfd_rates(0.02, date="unknown"), "b": hfd_rates(0.03)}, 0.02),
        ({"a": table(lambda *_: 0.02), "b": table(lambda *_: 0.03, ages=[30])}, 0.02),
    ],
    ids=["counts", "counts without exposure lose", "newer", "later", "undated is today", "holes lose"],
)
def test_which_input_wins(tmp_path, files, rate):
    assert cell(lexis(tmp_path, **files), shape="square", age=30)["rate"] == approx(rate)


def test_the_finer_shape_wins_at_the_same_date(tmp_path):
    found = lexis(tmp_path, a=hmd_file("Deaths (Lexis triangle)", lambda *_: 1), b=hmd_file())
    assert cell(found, shape="square", sex="male")["events"] == 2


def test_years_beside_a_change_of_input_are_flagged(tmp_path):
    found = lexis(tmp_path, a=hfd_rates(0.02, years=(2000, 2001)), b=hfd_rates(0.03, years=(2002, 2003)))
    assert found.filter(shape="square", age=30)["flags"].to_list() == ["", "spliced", "spliced", ""]


@pytest.mark.parametrize(
    ("unknown", "events", "flags"), [(35, 101, ""), (350, 110, "unknown_spread"), (1750, None, "unknown_refused")]
)
def test_unknown_ages_are_spread_flagged_or_refused(tmp_path, unknown, events, flags):
    text = with_counts(table(lambda *_: 0.1, [2000]), 1000).write_csv() + f"A,birth,2000,unknown,{unknown},\n"
    found = cell(lexis(tmp_path, births=text), shape="square")
    assert (found["events"], found["flags"]) == (approx(events), flags)


def test_unknown_orders_are_spread_and_the_orders_give_the_total(tmp_path):
    shares = {"1": 0.06, "2+": 0.03, "unknown": 0.009}
    frame = pl.concat(table(lambda *_, r=rate: r, birth_order=order) for order, rate in shares.items())
    found = (
        lexis(tmp_path, births=with_counts(frame, 1000)).filter(shape="square", year=2000, age=30).sort("birth_order")
    )
    assert found["events"].to_list() == approx([66, 33, 99])


def test_deaths_and_population_are_pooled_at_the_lower_open_age_and_the_sexes_add_up(tmp_path):
    def tsv(number, oldest):
        ages = ["Y_LT1", *(f"Y{age}" for age in range(1, oldest + 1)), "Y_OPEN"]
        rows = (f"{sex},{age},SE\t{number} \t{number} \n" for sex in "FM" for age in ages)
        return "sex,age,geo\\time\t2000 \t2001 \n" + "".join(rows)

    found = lexis(tmp_path, demo_magec=tsv(2, 99), demo_pjan=tsv(50, 89)).filter(shape="square", sex="total", year=2000)
    assert found.select("age", "open_age", "events", "exposure").row(-1) == (90, True, 2 * 2 * 11, 100)


def test_shares_at_risk_are_rebuilt_once_ages_15_to_44_have_one(tmp_path):
    rates = {"1": 0.02, "2": 0.01, "3+": 0.005}
    frame = pl.concat(table(lambda *_, r=r: r, range(1970, 2001), birth_order=order) for order, r in rates.items())
    found = lexis(tmp_path, births=frame).filter(shape="square", age=25).sort("birth_order")
    assert found.filter(year=1999)["share_at_risk"].to_list() == approx([1 - 0.21, 0.21 - 0.105, 0.105, None])
    assert cell(found, year=1999)["hazard"] == approx(0.02 / 0.79)
    assert cell(found, year=1998)["share_at_risk"] is None


def test_rates_of_the_first_kind_times_published_shares_give_the_second_kind(tmp_path):
    found = lexis(
        tmp_path,
        mi=hfd_file(
            "Conditional fertility rates by calendar year", "m1x m2x m3x m4x m5px", lambda *_: "0.1 0.2 0.3 0.1 0.1"
        ),
        parities=hfd_file("Female exposure to risk by calendar year", "E0x E1x E2x E3x E4px", lambda *_: "60 40 0 . ."),
    ).filter(shape="square", year=2000, age=46)
    assert found.sort("birth_order").select("rate", "hazard").rows()[:3] == [
        approx((0.06, 0.1)),
        approx((0.08, 0.2)),
        (0, 0),
    ]


def test_nothing_reaches_across_a_gap(tmp_path):
    found = lexis(tmp_path, births=table(lambda *_: 0.02, [2000, 2001, 2003]))
    assert found.filter(shape="cohort_age", age=20)["cohort"].to_list() == [1980]
