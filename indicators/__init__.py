"""The library: a caller's frame goes the pipeline's own way, in memory. These names are public; the modules are not."""

from ..demography.tempo import remove_tempo
from .data_access import load, read
from .library import (
    abridged_life_tables,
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
from .quoted_figures import explain

__all__ = [
    "abridged_life_tables",
    "death_rate_types",
    "divorce_cohort",
    "divorce_period",
    "explain",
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
