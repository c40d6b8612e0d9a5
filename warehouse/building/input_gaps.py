"""What a population's input lacks, year by year, in words."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from ...demography.ages import MAIN_AGES, OLD_AGE
from ...schemas.declarations import WITHIN_YEARS
from ..inputs.records import spans_in_words

_SCHEDULE = ["source", "population", "event", "sex", "birth_order", "year"]
_DENOMINATORS = {"divorce": "the marriages of the years in which these couples wed"}
_REFUSALS = {
    "unknown_refused": "more than 25% have an unknown age or order",
    "total_refused": "the ages are over 10% away from the publisher's own total",
}
_NEEDED = {
    **dict.fromkeys(("birth", "first_marriage"), range(MAIN_AGES[0], MAIN_AGES[1] + 1)),
    "divorce": range(max(WITHIN_YEARS.levels)),
    "death": range(OLD_AGE),
}
NO_ORDERS = "there are no births by order"

Causes = dict[str, set[int]]


@dataclass
class Series:
    """The input of one sex and order."""

    years: set[int] = field(default_factory=set)
    causes: Causes = field(default_factory=lambda: defaultdict(set))
    lacking: dict[int, set[int]] = field(default_factory=dict)  # ages, by year


Inputs = dict[tuple[str, str, str], dict[tuple[str, str], Series]]  # by place and event, then by sex and order


def schedules(lexis: pl.LazyFrame) -> pl.DataFrame:
    """Return a row for each year of each series, with the ages that have a rate where some needed one has none."""
    age, rated, event = pl.col("age"), pl.col("rate").is_not_null(), pl.col("event")
    is_needed = pl.any_horizontal((event == name) & age.is_between(ages[0], ages[-1]) for name, ages in _NEEDED.items())
    squares = lexis.filter(shape="square").with_columns(ages=pl.when(rated & is_needed).then(age))
    years = squares.group_by(_SCHEDULE).agg(
        "ages",
        pl.col("flags").max(),
        unrated=pl.col("events").is_not_null().any() & ~rated.any(),
        unexposed=pl.when(~rated, pl.col("flags").str.contains("unexposed_refused", literal=True)).then(age),
        open_from=pl.when(rated, "open_age", event == "death").then(age).min(),
    )
    needed = event.replace_strict({name: len(ages) for name, ages in _NEEDED.items()})
    ages = pl.col("ages").list.drop_nulls()
    years = years.with_columns(pl.col("unexposed").list.drop_nulls())
    is_short = (ages.list.len() < needed) | (pl.col("unexposed").list.len() > 0)
    return years.with_columns(ages=pl.when(is_short).then(ages)).sort(_SCHEDULE).collect()


def inputs_of(years: pl.DataFrame) -> Inputs:
    """Arrange the rows of `schedules` by series, with the cause of each year that is not whole."""
    inputs: Inputs = defaultdict(dict)
    for *key, sex, order, given in years.group_by(_SCHEDULE[:-1], maintain_order=True).agg("year").iter_rows():
        inputs[key[0], key[1], key[2]][sex, order] = Series(set(given))
    for row in years.drop_nulls("ages").iter_rows(named=True):
        event, year = row["event"], row["year"]
        series = inputs[row["source"], row["population"], event][row["sex"], row["birth_order"]]
        if refusal := next((words for flag, words in _REFUSALS.items() if flag in row["flags"]), None):
            series.causes[refusal].add(year)
        elif row["unexposed"]:
            series.causes[unexposed_in_words(set(row["unexposed"]), event)].add(year)
        elif row["unrated"]:
            series.causes[f"the input lacks {_DENOMINATORS.get(event, 'the exposure or population')}"].add(year)
        else:
            series.lacking[year] = {age for age in _NEEDED[event] if age < (row["open_from"] or math.inf)} - set(
                row["ages"]
            )
    return inputs


def unexposed_in_words(ages: set[int], event: str) -> str:
    """Say that some ages have events but no exposure."""
    return f"ages {spans_in_words(ages)} have {event.replace('_', ' ')}s but no exposure"


def why_lost(series: Series, years: set[int], event: str, window: int | None = None) -> Causes:
    """Return the causes for which these years have not even a total rate or e0, each with its years."""
    clock = "durations" if event == "divorce" else "ages"
    by_ages: Causes = defaultdict(set)
    for year in sorted(years & series.lacking.keys()):
        if ages := {age for age in series.lacking[year] if age < (window or math.inf)}:
            by_ages[f"{clock} {spans_in_words(ages)} are lacking"].add(year)
    if len(by_ages) > 3:
        concerned = set().union(*by_ages.values())
        ages = {age for year in concerned for age in series.lacking[year] if age < (window or math.inf)}
        by_ages = {f"some of {clock} {spans_in_words(ages)} are lacking": concerned}
    otherwise = (
        "there is no usable rate from age 80, as under a lower open age" if event == "death" else "rates are missing"
    )
    return {**series.causes, "there is no input": years - series.years, **by_ages, otherwise: years}


def why_orders_fail(series: dict[tuple[str, str], Series], whole: dict[str, set[int]], years: set[int]) -> Causes:
    """Return the causes for which years lack an order from 1 to an open one. `whole` has the years of each order."""
    causes: Causes = defaultdict(set)
    for year in sorted(years):
        given = {order for (_, order), schedule in series.items() if order != "all" and year in schedule.years}
        top = max((order for order in given if order.endswith("+")), default=None)
        if not given:
            causes[NO_ORDERS].add(year)
        elif top is None:
            causes[f"the orders ({', '.join(sorted(given))}) do not end in an open one"].add(year)
        elif lacking := [
            order for order in (*map(str, range(1, int(top[0]))), top) if year not in whole.get(order, ())
        ]:
            ages = {age for order in given & set(lacking) for age in series["female", order].lacking.get(year, ())}
            causes[f"order {', '.join(lacking)} is lacking" + (f" at ages {spans_in_words(ages)}" if ages else "")].add(
                year
            )
    return causes


def causes_in_words(causes: Causes, years: set[int]) -> Iterator[str]:
    """Yield each cause with its years, naming a year only under the first cause that has it."""
    for cause, concerned in causes.items():
        if concerned & years:
            yield f"{cause} in {spans_in_words(concerned & years)}"
        years = years - concerned
