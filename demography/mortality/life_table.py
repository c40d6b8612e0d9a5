"""Period life tables (HMD methods protocol 6), on a full grid of `table` × `age`."""

import polars as pl

from ..ages import OPEN_AGE
from ..series import per, ratio, with_fewer_digits
from ..tempo import probability

RADIX = 100_000
ABRIDGED_AGES = [0, 1, *range(5, 101, 5)]
mx, qx, ax, age = pl.col("mx"), pl.col("qx"), pl.col("ax"), pl.col("age")


def infant_wait(m0: pl.Expr, sex: pl.Expr) -> pl.Expr:
    """Return a₀ by Andreev and Kingkade's rule; for both sexes, the mean of the two."""
    male, female = (
        pl.when(m0 < low).then(a + b * m0).when(m0 < high).then(c + d * m0).otherwise(level)
        for low, a, b, high, c, d, level in (
            (0.02300, 0.14929, -1.99545, 0.08307, 0.02832, 3.26021, 0.29915),
            (0.01724, 0.14903, -2.05527, 0.06891, 0.04667, 3.88089, 0.31411),
        )
    )
    return pl.when(sex == "male").then(male).when(sex == "female").then(female).otherwise((male + female) / 2)


def with_probabilities(rates: pl.DataFrame, sexes: pl.Series) -> pl.DataFrame:
    """Add ax and qx to rates from age 0. `sexes` has the sex of each table."""
    infants = (rates["age"] == 0).arg_true()
    a0 = pl.select(infant_wait(pl.lit(rates["mx"][infants]), pl.lit(sexes))).to_series()
    closed = rates.select(pl.when(age == OPEN_AGE).then(1 / mx).otherwise(0.5)).to_series()
    return rates.with_columns(ax=closed.scatter(infants, a0)).with_columns(qx=dying(mx))


def dying(rate: pl.Expr) -> pl.Expr:
    """Convert a death rate to q by the grid's ax. At the open age it is 1."""
    return pl.when(age == OPEN_AGE).then(1.0).otherwise(probability(rate, ax))


def life_table(probabilities: pl.DataFrame) -> pl.DataFrame:
    """Add lx, dx, person_years and ex to qx and ax."""
    lx, person_years = pl.col("lx"), pl.col("person_years")
    return (
        probabilities.set_sorted("table")
        .with_columns(surviving=(1 - qx).cum_prod().over("table"))
        .with_columns(lx=pl.when(age == 0).then(1.0).otherwise(pl.col("surviving").shift(1)) * RADIX)
        .with_columns(dx=lx * qx, person_years=lx * (1 - qx + ax * qx))
        .with_columns(ex=ratio(person_years.cum_sum(reverse=True).over("table"), lx))
        .drop("surviving")
    )


def abridged(tables: pl.DataFrame, is_modelled: pl.Series) -> pl.DataFrame:
    """Return complete life tables in the age groups 0, 1-4, 5-9 and so on to 100 and over.

    A table that `is_modelled` keeps 6 significant digits, except for e0 and e65. Its rates never had more digits, and
    the whole world's tables then take a third of the space.
    """
    lx, ex, dx, person_years = pl.col("lx"), pl.col("ex"), pl.col("dx"), pl.col("person_years")

    def of_next_group(value: pl.Expr) -> pl.Expr:
        """Return a value at the start of the next age group, which is 0 after the open one."""
        return pl.when(age == ABRIDGED_AGES[-1]).then(0).otherwise(value.shift(-1))

    def rounded(value: pl.Expr, *exact_at: int, bits: int = 21) -> pl.Expr:
        """Round the values of modelled tables, but not at the ages `exact_at`."""
        return with_fewer_digits(value, where=pl.col("is_modelled") & ~age.is_in(exact_at), bits=bits)

    years_left = pl.col("years_left")
    within_groups = {"dx": lx - of_next_group(lx), "person_years": years_left - of_next_group(years_left)}
    lived_by_survivors = (of_next_group(age) - age) * of_next_group(lx)
    groups = tables.filter(age.is_in(ABRIDGED_AGES)).select("table", "series", "year", "age", "lx", "ex")
    return (
        groups.with_columns(years_left=(lx * ex).fill_null(0), is_modelled=is_modelled[groups["table"]])
        .with_columns(**within_groups)
        .with_columns(
            mx=rounded(ratio(dx, person_years)),
            qx=rounded(ratio(dx, lx)),
            ax=rounded(ratio(person_years - lived_by_survivors, dx)),
            # These two keep more, since their differences are published.
            lx=rounded(lx, bits=24),
            ex=rounded(ex, 0, 65),
            years_left=rounded(years_left, 0, bits=24),
        )
        # Differences of the rounded totals add up exactly.
        .with_columns(**within_groups)
    )


def mid_age_expectancy(cells: pl.DataFrame, **probabilities: pl.Expr) -> pl.DataFrame:
    """Return, for each table and named schedule of q, the years left at its first age, with deaths at mid-age."""
    surviving = cells.select("table", **{name: 1 - q for name, q in probabilities.items()})
    return per(surviving, "table").agg(
        pl.when(pl.col(name).null_count() == 0).then(pl.col(name).cum_prod().sum() + 0.5).alias(name)
        for name in probabilities
    )
