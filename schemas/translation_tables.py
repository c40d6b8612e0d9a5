"""The tables that set each method's estimates beside what cohorts and years really showed."""

from dataclasses import replace

from .declarations import (
    BIRTH_ORDER,
    COHORT,
    EVENT,
    FLAGS,
    PLACE,
    RODRIGUEZ,
    SEX,
    WITHIN_YEARS,
    YEAR,
    Column,
    Table,
    integer,
    text,
)

_METHOD_KEYS = (
    *PLACE,
    EVENT,
    SEX,
    BIRTH_ORDER,
    replace(WITHIN_YEARS, optional=True),
    text(
        "method",
        "unadjusted, bongaarts_feeney, estimate, estimate_smooth, kohler_philipov, tfrp, zeng_land, ryder, "
        "keilman_linear, keilman_series or keilman_hazard; for deaths, unadjusted, cohort_history, estimate, "
        "gompertz or ryder_cal",
    ),
    text("direction", "period_to_cohort or cohort_to_period"),
    text("measure", "quantum, table_quantum, mean_age, sd_age, tempo_rate, life_expectancy at birth, or e30"),
)
_OF_MEASURE = "that of the measure"
TRANSLATION = Table(
    "translation",
    "Each method's estimate beside what was observed. The year and the cohort meet at the mean age.",
    (*_METHOD_KEYS, YEAR, COHORT),
    (
        Column(
            "estimate",
            "What the method makes of the cohort, or of the year",
            _OF_MEASURE,
            paper=f"Keilman 2000; {RODRIGUEZ}",
        ),
        Column("observed", "What the cohort, or the year, really showed; null until it is complete", _OF_MEASURE),
        FLAGS,
    ),
    summary=False,
)
METHOD_SCORES = Table(
    "method_scores",
    "How near each method came. Compare those that have the same information, by common_abs_error.",
    _METHOD_KEYS,
    (
        integer("cohorts", "Cohorts, or years, that have both an estimate and an observation", "count"),
        Column("bias", "Mean error", _OF_MEASURE, "mean(estimate − observed)"),
        Column("mean_abs_error", "Mean size of the error", _OF_MEASURE, "mean(abs(estimate − observed))"),
        Column("unadjusted_abs_error", "mean_abs_error of the unadjusted series on the same cohorts", _OF_MEASURE),
        text(
            "information",
            "What the method sees: rates; birth_orders, on `all`; persons_at_risk; or later_years, five on each side",
        ),
        integer("common_cohorts", "Cohorts, or years, that every method with at least five has", "count"),
        Column("common_abs_error", "mean_abs_error on those", _OF_MEASURE),
        FLAGS,
    ),
)
