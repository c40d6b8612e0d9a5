"""What each population is judged by. A rule is one of Great Expectations' kinds, on a column of a query in sql/gate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from .limits import ROUNDING


@dataclass(frozen=True)
class Rule:
    query: str
    column: str
    statement: str
    low: float | None = None
    high: float | None = None
    blocking: bool = True
    kind: Literal["be_between", "be_in_set", "not_be_null"] = "be_between"

    @property
    def expectation(self) -> dict[str, Any]:
        """The rule as Great Expectations configures it."""
        bounds = {"be_between": {"min_value": self.low, "max_value": self.high}, "be_in_set": {"value_set": [self.low]}}
        return {
            "type": f"expect_column_values_to_{self.kind}",
            "kwargs": {"column": self.column, **bounds.get(self.kind, {})},
            "description": self.statement,
            "severity": "critical" if self.blocking else "warning",
        }


def _always(query: str, column: str, statement: str, value: int) -> Rule:
    """Declare a blocking rule that a column always has one value."""
    return Rule(query, column, statement, value, value, kind="be_in_set")


def _identity(query: str, column: str, statement: str) -> Rule:
    """Declare a blocking rule that a residual is zero, but for rounding."""
    return Rule(query, column, statement, -ROUNDING, ROUNDING)


def _usual(query: str, column: str, statement: str, low: float | None, high: float | None) -> Rule:
    """Declare a rule on usual values.

    Wars and epidemics break these in true data, so they are reported and block nothing.
    """
    return Rule(query, column, statement, low, high, blocking=False)


def _unless_warned(column: str, statement: str, low: float, high: float) -> Rule:
    """Declare a rule on the usual values of the rows that carry no warning."""
    return _usual("ranges", column, f"Without a warning, {statement}", low, high)


LOST_YEARS = Rule(
    "drift", "now", "No year of the last release is lost, unless its input was dropped", kind="not_be_null"
)
RULES = (
    # Each limit is far beyond the record: a tfr near 9 or 0.3, a tfmr near 2, and an e0 near 7 in the worst famines.
    Rule("events", "births", "A woman has at most 15 births", None, 15),
    Rule("events", "highest_tfr", "The total fertility rate reaches 0.1 in some year", 0.1, None),
    Rule("events", "first_marriages", "The total first marriage rate is at most 5", None, 5),
    Rule("events", "divorces", "The total divorce rate is at most 3", None, 3),
    Rule("life", "e0", "Life expectancy lies between 3 and 110", 3, 110),
    Rule(
        "life", "adult_rate", "The median death rate at ages 30 to 79 is at most 1, as rates per 1,000 are not", None, 1
    ),
    Rule("events", "quantum", "No total rate is negative", 0, None),
    Rule(
        "events",
        "share_ever",
        "A life table gives an event of one order to between nobody and everybody",
        0,
        1 + ROUNDING,
    ),
    _identity("events", "adjustment_residual", "The adjusted rate times 1 − r is the observed rate"),
    _identity("events", "effect_residual", "The tempo effect on a total rate is observed minus adjusted"),
    _identity("events", "orders_residual", "tfr_adj of all orders is the sum over the orders"),
    _always("life", "ages", "Every life expectancy has a life table of 111 ages", 111),
    Rule("life", "furthest_q", "Probabilities of dying lie between 0 and 1", 0, 1),
    _always("life", "survivors_fall", "Survivors never rise with age", 1),
    _identity("life", "deaths_residual", "Everyone in a life table dies"),
    _identity("life", "e0_residual", "e0 is the years lived in its life table"),
    _identity("life", "effect_residual", "The tempo effect on e0 is observed minus adjusted"),
    _identity("life", "abridged_residual", "The abridged life table gives the same e0 and e65"),
    _identity("timing", "observed_residual", "An observed mean in timing is that of the period table's years"),
    _identity("timing", "adjusted_residual", "An adjusted mean in timing is that of the same years, by one method"),
    _identity("by_age", "parity_residual", "table_quantum is the births in its parity table"),
    _identity("by_age", "cumulated_residual", "cfr40 is the cohort's rates up to age 39"),
    _identity("by_age", "cohort_life_residual", "A cohort's e is the years lived in its life table"),
    _identity("shifted", "intensity_residual", "tmr + tsdr = 1"),
    _identity("shifted", "equation_12_residual", "mahd is the mean of deaths and shifted deaths"),
    _identity("shifted", "equation_18_residual", "e is the mean of deaths and expected deaths"),
    Rule("meant", "rate_gap", "e_adj_rate is within 2 years of e_adj", -2, 2),
    Rule("meant", "upper_bound", "e_optimistic is at least half of e", 0.5, None),
    Rule("meant", "mean_age_shifting", "mean_age_shifting lies between 15 and 45", 15, 45),
    Rule("meant", "hazard", "A rate of the 1st kind is at most 2", 0, 2),
    Rule("completeness", "indicators_listed", "Every population is in coverage", 1, None),
    Rule("absences", "reason", "Every absent indicator has a reason", kind="not_be_null"),
    LOST_YEARS,
    _usual("events", "tfr", "The total fertility rate lies between 0.6 and 9", 0.6, 9),
    _usual("events", "tfmr", "The total first marriage rate is at least 0.1", 0.1, None),
    _usual("events", "mean_age", "The mean age lies between 17 and 45", 17, 45),
    _usual("events", "tempo_rate", "The mean age moves by at most half a year per year", -0.5, 0.5),
    _usual("life", "e0", "Life expectancy lies between 20 and 92", 20, 92),
    _usual("life", "e0_change", "Life expectancy moves by at most 8 years in one", -8, 8),
    _usual("life", "has_collapsed_ages", "Death rates at ages 15 to 39 stay above a third of their earlier low", 0, 0),
    _unless_warned("births", "adjusted and cohort fertility lie between 0 and 9", 0, 9),
    _unless_warned("share", "a share of people lies between 0 and 1", 0, 1),
    _unless_warned("standard_error", "a standard error is at most 0.25", 0, 0.25),
    _unless_warned("mean_age", "the mean ages of cohorts and life tables lie between 17 and 45", 17, 45),
    _unless_warned("spread", "a standard deviation of age or duration lies between 1 and 11", 1, 11),
    _unless_warned("tempo_rate", "a tempo rate is at most half a year per year", -0.5, 0.5),
    _unless_warned("effect_on_rate", "the tempo effect on a total rate is at most 1", -1, 1),
    _unless_warned("effect_on_life", "a tempo effect on life expectancy lies between −5 and 17 years", -5, 17),
    _unless_warned("tmr", "a total mortality rate lies between 0.4 and 1.6", 0.4, 1.6),
    _unless_warned("years_left", "every measure of longevity lies between 3 and 95 years", 3, 95),
    _usual("completeness", "years_with_results", "Every population has some result", 1, None),
    _usual(
        "agreement", "gap_in_years", "Ages and life expectancies are typically within 0.25 of the publisher's", 0, 0.25
    ),
    _usual("agreement", "gap_in_quantum", "Total rates are typically within 0.01 of the publisher's", 0, 0.01),
    _usual("drift", "revision", "No headline figure is revised by more than 5%", 0, 0.05),
)
QUERIES = list(dict.fromkeys(rule.query for rule in RULES))
# These depend on more than a population's own cells, so they are run for every candidate.
COMPARISONS = ["agreement", "drift"]
OWN_QUERIES = [query for query in QUERIES if query not in COMPARISONS]


def suite_of(query: str, rules: Sequence[Rule] = RULES) -> dict[str, Any]:
    """Return the arguments of Great Expectations' suite for one query. Releases ship the same."""
    return {"name": query, "expectations": [rule.expectation for rule in rules if rule.query == query]}
