"""Synthetic populations whose true values are known, written in the publishers' own formats."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..schemas.populations import made_up_code
from ..schemas.publishers import SYNTHETIC_MARK

Floats = NDArray[np.floating]
FIRST_YEAR, LAST_YEAR = 1900, 2024
_PEOPLE = 50_000  # at each age


@dataclass(frozen=True)
class Shift:
    """A schedule that moves by `pace` a year from `start` to `end`, easing in and out."""

    pace: float
    start: int
    end: int

    def distance(self, time: Floats) -> Floats:
        """Return how far the schedule has moved by each time."""
        return self.pace * 1.5 * (np.logaddexp(0, (time - self.start) / 1.5) - np.logaddexp(0, (time - self.end) / 1.5))

    def speed(self, time: Floats) -> Floats:
        """Return how fast the schedule moves at each time."""
        return self.pace * (np.tanh((time - self.start) / 3) - np.tanh((time - self.end) / 3)) / 2

    @property
    def middle(self) -> int:
        return (self.start + self.end) // 2


@dataclass(frozen=True)
class Truth:
    """What the adjusted form of `indicator` must come to."""

    population: str
    indicator: str
    year: int
    value: float


_POSTPONEMENT = ("Synthetic postponement", Shift(0.2, 1975, 2005), (0.9, 0.7, 0.3, 0.08, 0.02), 24)
_BABY_BOOM = ("Synthetic baby boom", Shift(-0.15, 1946, 1968), (0.92, 0.8, 0.42, 0.18, 0.08), 28)
_MORTALITY = ("Synthetic falling mortality", Shift(0.15, 1950, 2040))
_WEDDINGS = ("Synthetic later weddings", Shift(0.2, 1975, 2005), Shift(0.1, 1975, 2005))
_EVER_MARRIED, _EVER_DIVORCED = 0.85, 0.4
_LOG_LEVELS, _SLOPE = {"Female": -11.2, "Male": -10.7}, 0.11


def write_demo(folder: Path, years: range = range(FIRST_YEAR, LAST_YEAR + 1)) -> list[Truth]:
    """Write the synthetic populations' files into a folder, and return their true values."""
    folder.mkdir(parents=True, exist_ok=True)
    files = [*_fertility(years, *_POSTPONEMENT), *_fertility(years, *_BABY_BOOM), *_mortality(years), _weddings(years)]
    for name, text in files:
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    weddings, shift = made_up_code(_WEDDINGS[0]), _WEDDINGS[1]
    return [
        *(
            Truth(made_up_code(name), "tfr", move.middle, sum(quanta))
            for name, move, quanta, _ in (_POSTPONEMENT, _BABY_BOOM)
        ),
        Truth(weddings, "tfmr", shift.middle, _EVER_MARRIED),
        Truth(weddings, "tdr", shift.middle, _EVER_DIVORCED),
        Truth(made_up_code(_MORTALITY[0]), "e0", 2010, _true_life_expectancy(2010.5)),
    ]


def _grid(years: range, ages: range) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the year and the age of every cell, year by year."""
    return np.repeat(years, len(ages)), np.tile(ages, len(years))


def _events(
    year: NDArray[np.int64], age: NDArray[np.int64], quantum: float, mean: float, sd: float, shift: Shift
) -> Floats:
    """Return the events of a normal schedule under a period shift (Rodríguez 2006, eq. 8)."""
    z = (age + 0.5 - mean - shift.distance(year + 0.5)) / sd
    return _PEOPLE * quantum * (1 - shift.speed(year + 0.5)) * np.exp(-(z**2) / 2) / (sd * np.sqrt(2 * np.pi))


def _text(title: str, table: pl.DataFrame, separator: str = " ") -> str:
    """Write a table under a title that marks it as synthetic."""
    return f"{title}\n{SYNTHETIC_MARK}: not real data\n" + table.write_csv(
        separator=separator, float_precision=4, null_value="."
    )


def _labelled(open_ages: dict[int, str]) -> pl.Expr:
    """Return the ages as text, with a sign after the open ones."""
    return pl.col("Age").cast(pl.String).replace({str(age): f"{age}{sign}" for age, sign in open_ages.items()})


def _fertility(
    years: range, name: str, shift: Shift, quanta: tuple[float, ...], mean: float
) -> Iterator[tuple[str, str]]:
    """Yield the name and text of HFD's files of births and exposures, for a population whose births shift."""
    year, age = _grid(years, range(12, 56))
    orders = {
        column: _events(year, age, quantum, mean + 2.5 * i, 3.6, shift)
        for i, (column, quantum) in enumerate(zip(("B1", "B2", "B3", "B4", "B5p"), quanta, strict=True))
    }
    cells = pl.DataFrame({"Year": year, "Age": age})
    births = cells.with_columns(_labelled({12: "-", 55: "+"}), Total=sum(orders.values()), **orders)
    code, squares = made_up_code(name), "by calendar year and age (Lexis squares)"
    yield f"{code}birthsRRbo.txt", _text(f"{name}, Live births {squares}", births)
    yield (
        f"{code}exposRR.txt",
        _text(f"{name}, Female population exposure {squares}", cells.with_columns(Exposure=float(_PEOPLE))),
    )


def _survival(sex: str, age: Floats, time: Floats) -> Floats:
    """Return survival under a shifting logistic hazard (Rodríguez 2006, eq. 21), with some infant deaths."""
    shifted = age - _MORTALITY[1].distance(time)
    return np.exp(-np.logaddexp(0, _LOG_LEVELS[sex] + 0.6 + _SLOPE * shifted) / _SLOPE + 0.01 * np.expm1(-2 * age))


def _over_a_year(function: Callable[[float], Floats]) -> Floats:
    """Integrate a function of the part of a year, by Gaussian quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    return np.sum([weight / 2 * function((node + 1) / 2) for node, weight in zip(nodes, weights, strict=True)], axis=0)


def _true_life_expectancy(time: float) -> float:
    """Return female life expectancy, had the survival curve stopped where it is at this time."""
    ages = np.arange(130.0)
    lived = _over_a_year(lambda part: _survival("Female", ages + part, np.array(time)))
    return float(lived.sum() / _survival("Female", np.array(0.0), np.array(time)))


def _mortality(years: range) -> Iterator[tuple[str, str]]:
    """Yield the name and text of HMD's files of deaths and population, for a population whose deaths shift."""

    def in_january(sex: str, year: NDArray[np.int64], age: NDArray[np.int64]) -> Floats:
        """Return the people of an age on 1 January."""
        return _PEOPLE * _over_a_year(lambda part: _survival(sex, age + part, year + 0.0))

    def birthdays(sex: str, year: NDArray[np.int64], age: NDArray[np.int64]) -> Floats:
        """Return how many reach an age during a year."""
        return _PEOPLE * _over_a_year(lambda part: _survival(sex, age + 0.0, year + part))

    def table(
        year: NDArray[np.int64], age: NDArray[np.int64], counts: Mapping[str, Floats], **cohort: NDArray[np.int64]
    ) -> pl.DataFrame:
        """Lay out counts by sex as HMD does, with their total."""
        return pl.DataFrame({"Year": year, "Age": age, **cohort, **counts, "Total": sum(counts.values())})

    year, age = _grid(years, range(111))
    lower = {sex: birthdays(sex, year, age) - in_january(sex, year + 1, age) for sex in _LOG_LEVELS}
    upper = {sex: in_january(sex, year, age) - birthdays(sex, year, age + 1) for sex in _LOG_LEVELS}
    deaths = (
        pl.concat([table(year, age, lower, Cohort=year - age), table(year, age, upper, Cohort=year - age - 1)])
        .with_columns(Cohort=pl.when(pl.col("Age") < 110).then("Cohort"))
        .group_by("Year", "Age", "Cohort")
        .sum()
        .sort("Year", "Age", "Cohort", descending=[False, False, True])
    )
    year, age = _grid(range(years.start, years.stop + 1), range(111))
    people = table(year, age, {sex: in_january(sex, year, age) for sex in _LOG_LEVELS})
    name = _MORTALITY[0]
    for file, title, rows in (
        ("Deaths_lexis", "Deaths (Lexis triangle)", deaths),
        ("Population", "Population size", people),
    ):
        yield (f"{made_up_code(name)}.{file}.txt", _text(f"{name}, {title}", rows.with_columns(_labelled({110: "+"}))))


def _weddings(years: range) -> tuple[str, str]:
    """Return the name and text of a tidy table of first marriages and divorces that shift."""
    name, of_marriage, of_divorce = _WEDDINGS
    schedules = [
        ("first_marriage", "female", range(15, 50), (_EVER_MARRIED, 26, 3, of_marriage)),
        ("first_marriage", "male", range(15, 50), (_EVER_MARRIED, 28, 3, of_marriage)),
        ("divorce", "total", range(40), (_EVER_DIVORCED, 12, 3.5, of_divorce)),
    ]
    tables = []
    for event, sex, ages, schedule in schedules:
        year, age = _grid(years, ages)
        labels = {"population": made_up_code(name), "event": event, "sex": sex, "year": year, "age": age}
        tables.append(pl.DataFrame(labels | {"events": _events(year, age, *schedule), "exposure": _PEOPLE}))
    return f"{made_up_code(name)}.csv", _text(name, pl.concat(tables), ",")
