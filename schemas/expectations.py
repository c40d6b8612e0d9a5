"""What a finished release is judged by. Each rule bounds one column of a query in sql/gate."""

from dataclasses import dataclass

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Rule:
    query: str
    column: str
    statement: str
    low: float | None
    high: float | None
    blocking: bool = True


def _identity(query: str, column: str, statement: str) -> Rule:
    return Rule(query, column, statement, -_ROUNDING, _ROUNDING)


def _usual(query: str, column: str, statement: str, low: float | None, high: float | None) -> Rule:
    """Wars and epidemics break these in true data, so they are reported and block nothing."""
    return Rule(query, column, statement, low, high, blocking=False)


RULES = (
    Rule("events", "quantum", "No total rate is negative", 0, None),
    Rule(
        "events",
        "share_ever",
        "A life table gives an event of one order to between nobody and everybody",
        0,
        1 + _ROUNDING,
    ),
    _identity("events", "adjustment_residual", "The adjusted rate times 1 − r is the observed rate"),
    _identity("events", "effect_residual", "The tempo effect on a total rate is observed minus adjusted"),
    _identity("events", "orders_residual", "tfr_adj of all orders is the sum over the orders"),
    Rule("life", "ages", "Every life expectancy has a life table of 111 ages", 111, 111),
    Rule("life", "q_from_a_half", "Probabilities of dying lie between 0 and 1", 0, 0.5),
    Rule("life", "survivors_fall", "Survivors never rise with age", 1, 1),
    _identity("life", "deaths_residual", "Everyone in a life table dies"),
    _identity("life", "e0_residual", "e0 is the years lived in its life table"),
    _identity("life", "effect_residual", "The tempo effect on e0 is observed minus adjusted"),
    _identity("shifted", "intensity_residual", "tmr + tsdr = 1"),
    _identity("shifted", "equation_12_residual", "mahd is the mean of deaths and shifted deaths"),
    _identity("shifted", "equation_18_residual", "e is the mean of deaths and expected deaths"),
    Rule("completeness", "indicators_listed", "Every population is in coverage", 1, None),
    Rule("completeness", "absent_without_reason", "Every absent indicator has a reason", 0, 0),
    Rule("drift", "lost", "No year of the last release is lost, unless its input was dropped", 0, 0),
    _usual("events", "tfr", "The total fertility rate lies between 0.6 and 9", 0.6, 9),
    _usual("events", "mean_age", "The mean age lies between 17 and 45", 17, 45),
    _usual("events", "tempo_rate", "The mean age moves by at most half a year per year", -0.5, 0.5),
    _usual("life", "e0", "Life expectancy lies between 20 and 92", 20, 92),
    _usual("life", "e0_change", "Life expectancy moves by at most 8 years in one", -8, 8),
    _usual("completeness", "years_with_results", "Every population has some result", 1, None),
    _usual(
        "agreement", "gap_in_years", "Ages and life expectancies are typically within 0.25 of the publisher's", 0, 0.25
    ),
    _usual("agreement", "gap_in_quantum", "Total rates are typically within 0.01 of the publisher's", 0, 0.01),
    _usual("drift", "revision", "No headline figure is revised by more than 5%", 0, 0.05),
)
