"""The demography, as pure functions on frames. The names below are public; the modules are not."""

from .library import (
    death_rate_types,
    divorce_cohort,
    divorce_period,
    fertility_cohort,
    fertility_period,
    keilman_series,
    life_expectancy,
    life_tables,
    marriage_cohort,
    marriage_period,
    method_scores,
    mortality_cohort,
    mortality_period,
    shifted_death_measures,
    shifted_deaths,
    translation,
)
from .tempo import remove_tempo

__all__ = [
    "death_rate_types",
    "divorce_cohort",
    "divorce_period",
    "fertility_cohort",
    "fertility_period",
    "keilman_series",
    "life_expectancy",
    "life_tables",
    "marriage_cohort",
    "marriage_period",
    "method_scores",
    "mortality_cohort",
    "mortality_period",
    "remove_tempo",
    "shifted_death_measures",
    "shifted_deaths",
    "translation",
]
