"""How each event is named and explained to a reader."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from ..schemas.declarations import USUAL_WINDOW
from ..schemas.flag_meanings import qualities_under
from ..schemas.tables import TABLES

# Each kind of line has a twin for what is estimated or modelled.
OBSERVED, MODELLED = "Observed", "Modelled"
ADJUSTED, ESTIMATED = "Tempo-adjusted", "Adjusted, estimated"
COHORT, COMPLETED = "Real cohorts", "Cohorts, estimated"
POOR = "Poor"  # marked, and part of no line
# Printed decimals. A share is printed as a percentage with one.
MEAN_AGE_DIGITS, SHARE_DIGITS = 1, 3
# Those that need nothing but the data.
MEASURED_METHODS = ["by_order", "bongaarts_feeney", "cohort_history"]
_METHODS = {
    "by_order": "By birth order",
    "bongaarts_feeney": "Bongaarts–Feeney",
    "provisional": "Provisional, as the latest year",
    "estimate": "Estimate without birth orders",
    "estimate_provisional": "Provisional estimate without birth orders",
    "estimate_smooth": "Smooth estimate without birth orders",
    "cohort_history": "From the cohorts' history",
    "gompertz": "Estimate from a Gompertz curve",
    "unadjusted": "No adjustment",
    "kohler_philipov": "Kohler–Philipov",
    "tfrp": "Bongaarts–Sobotka",
    "zeng_land": "Zeng–Land",
    "ryder": "Ryder",
    "ryder_cal": "Ryder, from birth",
    "keilman_linear": "Keilman, linear",
    "keilman_series": "Keilman, second order",
    "keilman_hazard": "Keilman, from hazards",
}


@dataclass(frozen=True)
class Subject:
    title: str
    measure: str
    cohort_measure: str
    indicator: str
    events: str
    period_table: str
    cohort_table: str
    usual_sex: str
    ages: range  # of the heat map
    caveat: str
    gaps: tuple[float, ...]  # at which the map of gaps changes colour
    mean_age: str = ""  # what the headline's column of that name is, if it has one
    digits: int = 2
    turns_at: float | None = None  # the level on either side of which the map has other hues
    event: str = ""  # that of its tables, if it is only one birth order
    birth_order: str = "all"
    dispute: str = ""  # goes with every picture of its adjusted figure

    @property
    def unit(self) -> str:
        """The unit of the event's main figure."""
        unit = TABLES[self.period_table].measures[0].unit
        return unit if self.birth_order == "all" else f"first {unit}"

    @property
    def measure_in_a_sentence(self) -> str:
        """The name of the event's main figure, in lower case and with its article."""
        return f"the {self.measure.lower()}" if self.measure.startswith("Total") else self.measure.lower()


_NO_FORECAST = (
    "The adjusted rate shows the year without its change in timing. It is no forecast of what cohorts will do."
)
SUBJECTS = {
    "birth": Subject(
        "Births",
        "Total fertility rate",
        "Completed fertility",
        "tfr",
        "births",
        "fertility_period",
        "fertility_cohort",
        "female",
        range(15, 50),
        _NO_FORECAST,
        (-0.45, -0.3, -0.15, -0.05, 0.05, 0.15, 0.3, 0.45),
        "Mean age of mothers",
        turns_at=2.1,
    ),
    "first_birth": Subject(
        "First births",
        "Total first birth rate",
        "Share who become mothers",
        "tfr",
        "first births",
        "fertility_period",
        "fertility_cohort",
        "female",
        range(15, 50),
        f"{_NO_FORECAST} So one minus it is not the share who will stay childless.",
        (-0.2, -0.12, -0.06, -0.02, 0.02, 0.06, 0.12, 0.2),
        "Mean age at first birth",
        event="birth",
        birth_order="1",
    ),
    "first_marriage": Subject(
        "First marriages",
        "Total first marriage rate",
        "Share married by age 50",
        "tfmr",
        "weddings",
        "marriage_period",
        "marriage_cohort",
        "female",
        range(15, 50),
        _NO_FORECAST,
        (-0.2, -0.12, -0.06, -0.02, 0.02, 0.06, 0.12, 0.2),
        "Mean age at first marriage",
    ),
    "divorce": Subject(
        "Divorces",
        "Total divorce rate",
        "Share divorced",
        "tdr",
        "divorces",
        "divorce_period",
        "divorce_cohort",
        "total",
        range(40),
        "Only divorces within the window count, so the adjustment is approximate and tends to be too small.",
        (-0.06, -0.04, -0.02, -0.005, 0.005, 0.02, 0.04, 0.06),
        "Mean duration of marriage at divorce",
    ),
    "death": Subject(
        "Deaths",
        "Life expectancy at birth",
        "Mean length of life",
        "e0",
        "deaths",
        "life_expectancy",
        "mortality_cohort",
        "total",
        range(101),
        "Demographers disagree on the gap. Bongaarts and Feeney call it a distortion of life expectancy. "
        "Rodríguez holds "
        "that life expectancy is right, and that the adjusted figure describes the cohorts who are dying now.",
        (-3, -2, -1, -0.25, 0.25, 1, 2, 3),
        digits=1,
        dispute="Whether life expectancy should be adjusted for timing is disputed.",
    ),
}


def events_among(listed: Iterable[str]) -> list[str]:
    """Return the subjects that populations may have figures on, from their `events` in `populations`."""
    events = {event for text in listed for event in text.split(",")}
    return [name for name, subject in SUBJECTS.items() if (subject.event or name) in events]


def sex_in_words(event: str, sex: str, within_years: int = USUAL_WINDOW) -> str:
    """Name the sex of a series, or the window of divorces. Births need neither, and give ""."""
    if event in ("birth", "first_birth", "divorce"):
        return f"within {within_years} years" if event == "divorce" else ""
    return {"female": "women", "male": "men", "total": "both sexes"}[sex]


def methods_in_words(event: str) -> dict[str, str]:
    """Return the name that a reader sees for each method of an event."""
    own = {
        "death": {"estimate": "Estimate from a short series"},
        "first_birth": {"by_order": _METHODS["bongaarts_feeney"]},
    }
    return _METHODS | own.get(event, {})


@cache
def spoils_observed(event: str) -> set[str]:
    """Return the flags under which even the observed figure is poor."""
    qualities = qualities_under(SUBJECTS[event].period_table, SUBJECTS[event].indicator)
    return {name for name, quality in qualities.items() if quality == "poor"}
