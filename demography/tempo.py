"""The one adjustment, which serves every event and rates of both kinds."""

import polars as pl


def remove_tempo(quantum: pl.Expr, tempo_rate: pl.Expr) -> pl.Expr:
    """Return the quantum had the mean age stood still (Bongaarts and Feeney 1998, eq. 3).

    Null once the mean age rises a year per year, where the formula has no meaning.
    """
    return pl.when(tempo_rate < 1).then(quantum / (1 - tempo_rate))


def under_continuing_shift(mean_age: pl.Expr, tempo_rate: pl.Expr, first_age: float = 0) -> pl.Expr:
    """Return the mean age of a cohort that lives through the present shift (Rodríguez 2006, eq. 14 and 32)."""
    return remove_tempo(mean_age - tempo_rate * first_age, tempo_rate)


def probability(rate: pl.Expr, wait: pl.Expr | float = 0.5) -> pl.Expr:
    """Convert a rate m to a probability q, where those who have the event wait `wait` of the year for it."""
    return (rate / (1 + (1 - wait) * rate)).clip(upper_bound=1)
