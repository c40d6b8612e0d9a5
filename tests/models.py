"""Synthetic schedules with values known in closed form, and small files in the publishers' formats."""

import numpy as np
import polars as pl

ORDERS = {"1": (0.9, 25), "2": (0.7, 28), "3+": (0.4, 31)}
GOMPERTZ_LEVEL, GOMPERTZ_SLOPE = -9.696, 0.0855


def surface(rate, years, ages, **labels):
    """`rate(t, x)` in the middle of each square, with t counted from the first year."""
    year, age = np.repeat(years, len(ages)), np.tile(ages, len(years))
    return pl.DataFrame({**labels, "year": year, "age": age, "rate": rate(year - years[0], age + 0.5)})


def normal(x, mean, sd):
    return np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))


def shifting(quantum, mean, pace, sd=3.0):
    return lambda t, x: quantum * (1 - pace) * normal(x, mean + pace * t, sd)


def with_counts(frame, people=50_000):
    return frame.with_columns(events=pl.col("rate") * people, exposure=float(people)).drop("rate")


def births(population="Alpha", years=range(2000, 2008), pace=0.2):
    """True quantum 2, which shows as 2 × (1 − pace)."""
    return with_counts(
        pl.concat(
            surface(
                shifting(*order, pace), years, range(12, 56), population=population, event="birth", birth_order=name
            )
            for name, order in ORDERS.items()
        )
    )


def gompertz(x):
    return np.exp(GOMPERTZ_LEVEL + GOMPERTZ_SLOPE * x)


def kannisto(x):
    return 1 / (1 + np.exp(10.5 - 0.1 * x))


def deaths(population="Alpha", years=range(2000, 2003), pace=0.1, people=50_000, sex="female"):
    labels = {"population": population, "event": "death", "sex": sex}
    return with_counts(surface(lambda t, x: (1 - pace) * kannisto(x - pace * t), years, range(111), **labels), people)


def life_expectancy_under(hazard):
    """By fine integration, independent of any life table."""
    x = np.arange(0, 150, 0.001) + 0.0005
    return float(np.exp(-np.cumsum(hazard(x)) * 0.001).sum() * 0.001)


def write_table(path, *frames):
    pl.concat(frames, how="diagonal_relaxed").write_csv(path)
    return path


def hmd_file(
    statistic="Deaths (period 1x1)",
    value=lambda year, age: 100.25 + age,
    years=(2000, 2001),
    place="Sweden",
    date="29 Oct 2020",
):
    lines = [f"{place}, {statistic}, \tLast modified: {date};  Methods Protocol: v6 (2017)", ""]
    triangles = "triangle" in statistic
    lines.append("  Year   Age  " + "Cohort  " * triangles + "Female    Male    Total")
    for year in years:
        for age in range(111):
            born = int(str(year)[:4]) - age
            for cohort in [""] if not triangles else ["."] if age == 110 else [born, born - 1]:
                number = value(year, age, cohort == born) if triangles else value(year, age)
                lines.append(
                    f"  {year}  {age:>4}{'+' if age == 110 else ' '} {cohort}  {number:.6f}  {number:.6f}  "
                    f"{2 * number:.6f}"
                )
    return "\n".join(lines) + "\n"


def hfd_file(title, header, row, years=(2000, 2001), date="04/02/2019"):
    lines = [f"Sweden, {title}", f"Last modified: {date}", f"Year   Age   {header}"]
    signs = {} if "exposure" in title else {12: "-", 55: "+"}
    lines += [f"{year}   {age}{signs.get(age, ' ')}   {row(year, age)}" for year in years for age in range(12, 56)]
    return "\n".join(lines) + "\n"


def hfd_births(births=500, **options):
    return hfd_file(
        "Live births by calendar year and age (Lexis squares)", "Total", lambda *_: f"{births:.2f}", **options
    )


def hfd_exposures(**options):
    title = "Female population exposure by calendar year and age (Lexis squares)"
    return hfd_file(title, "Exposure", lambda *_: "10000.00", **options)


def hfd_rates(rate=0.03, **options):
    title = "Period fertility rates by calendar year and age (Lexis squares)"
    return hfd_file(title, "ASFR", lambda *_: f"{rate:.5f}", **options)


def eurostat_tsv(dimensions, rows, years):
    """`rows` maps the codes of a row to a function of the year, which gives a number, a cell's text or None."""

    def cell(number):
        return ": " if number is None else number if isinstance(number, str) else f"{number:.6f} "

    lines = ["\t".join([f"freq,{dimensions}\\TIME_PERIOD", *(f"{year} " for year in years)])]
    lines += ["\t".join([f"A,{codes}", *(cell(at(year)) for year in years)]) for codes, at in rows.items()]
    return "\n".join(lines) + "\n"
