"""How each event is named and explained to a reader."""

from dataclasses import dataclass

from ..schemas.tables import TABLES

OBSERVED, ADJUSTED, GOMPERTZ = "Observed", "Tempo-adjusted", "Adjusted (Gompertz)"
PROVISIONAL, COHORT = "Adjusted, provisional", "Real cohorts, lagged"


@dataclass(frozen=True)
class Subject:
    title: str
    measure: str
    indicator: str
    events: str
    period_table: str
    cohort_table: str
    variant: str  # the key column that tells its series apart
    usual_variant: str
    ages: range  # of the heat map
    caveat: str

    @property
    def unit(self) -> str:
        return TABLES[self.period_table].measures[0].unit


_NO_FORECAST = (
    "The adjusted rate shows the year without its change in timing. It is no forecast of what cohorts will do."
)
SUBJECTS = {
    "birth": Subject(
        "Births",
        "Total fertility rate",
        "tfr",
        "births",
        "fertility_period",
        "fertility_cohort",
        "birth_order",
        "all",
        range(15, 50),
        _NO_FORECAST,
    ),
    "first_marriage": Subject(
        "First marriages",
        "Total first marriage rate",
        "tfmr",
        "weddings",
        "marriage_period",
        "marriage_cohort",
        "sex",
        "female",
        range(15, 50),
        _NO_FORECAST,
    ),
    "divorce": Subject(
        "Divorces",
        "Total divorce rate",
        "tdr",
        "divorces",
        "divorce_period",
        "divorce_cohort",
        "within_years",
        "25",
        range(40),
        "Only divorces within the window count, so the adjustment is approximate and tends to be too small.",
    ),
    "death": Subject(
        "Deaths",
        "Life expectancy at birth",
        "e0",
        "deaths",
        "life_expectancy",
        "mortality_cohort",
        "sex",
        "total",
        range(101),
        "Demographers disagree on the gap. Bongaarts and Feeney call it a distortion of life expectancy. "
        "Rodríguez holds "
        "that life expectancy is right, and that the adjusted figure describes the cohorts who are dying now.",
    ),
}


def variant_in_words(variant: str) -> str:
    words = {"all": "", "female": "women", "male": "men", "total": "both sexes"}
    return words.get(variant, f"within {variant} years")
