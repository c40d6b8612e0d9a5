"""The library: a caller's frame goes the pipeline's own way, in memory. These names are public; the modules are not."""

from ..demography.tempo import remove_tempo
from .data_access import load, read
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

__all__ = [
    "death_rate_types",
    "divorce_cohort",
    "divorce_period",
    "fertility_cohort",
    "fertility_period",
    "keilman_series",
    "life_expectancy",
    "life_tables",
    "load",
    "marriage_cohort",
    "marriage_period",
    "method_scores",
    "mortality_cohort",
    "mortality_period",
    "read",
    "remove_tempo",
    "shifted_death_measures",
    "shifted_deaths",
    "translation",
]
