"""The tables of deaths."""

from dataclasses import replace

from .declarations import (
    AGE,
    BF06,
    COHORT,
    FLAGS,
    FROM_AGE,
    PLACE,
    RODRIGUEZ,
    SEX,
    WEGNER,
    YEAR,
    Column,
    Table,
    integer,
)

_PROTOCOL = "HMD methods protocol 6"
_HISTORY = "needs the past of every cohort aged up to 100"
_SHARE, _PER_PERSON = "proportion", "deaths per person"
_EXPECTED = "Mean of their expected deaths"
_BY_RATE = ", the years before and after, and a result within 2 years of e_adj"
_OF_COHORTS = {"mx": "d / L", "qx": "(D_L + D_U) / (P + D_L)", "ax": "(D_L/3 + 2 D_U/3) / (D_L + D_U)"}
_BESIDES = {
    "tempo_rate": ", and the years before and after",
    "e_adj_rate": _BY_RATE,
    "tmr_adj": _BY_RATE,
    "e_optimistic": ", and a result of at least half of e",
    **dict.fromkeys(("masd_postponed", "mad_expected_postponed"), ", and some postponed deaths"),
    **dict.fromkeys(("masd_preponed", "mad_expected_preponed"), ", and some preponed deaths"),
}


def _with_history(name: str, meaning: str, unit: str, formula: str, paper: str, years: int = 101) -> Column:
    """Declare a column that needs so many `years` of deaths without a gap."""
    return Column(name, meaning, unit, formula, paper, needs=_HISTORY + _BESIDES.get(name, ""), years=years)


def _of_shifted(name: str, meaning: str, formula: str, equation: str, unit: str = "years") -> Column:
    """Declare a measure of shifted deaths, by its equation in Wegner-Siegmundt 2013."""
    return _with_history(name, meaning, unit, formula, f"{WEGNER}, eq. {equation}")


def _by_gompertz(name: str, meaning: str, formula: str) -> Column:
    """Declare a column that is estimated from a Gompertz curve."""
    needs = "needs five years on end, with mortality that rises with age"
    return Column(name, meaning, "years", formula, f"{WEGNER}, 4.6", needs=needs, years=5)


LIFE_EXPECTANCY = Table(
    "life_expectancy",
    "Life expectancy by calendar year. Whether its tempo effect is a distortion is disputed.",
    (*PLACE, SEX, YEAR),
    (
        Column("e0", "Life expectancy at birth", "years", "T(0) / l(0)", _PROTOCOL),
        Column("e30", "Remaining life expectancy at 30", "years", "T(30) / l(30)", _PROTOCOL),
        Column("e65", "Remaining life expectancy at 65", "years", "T(65) / l(65)", _PROTOCOL),
        _with_history(
            "e0_adj",
            "Tempo-adjusted life expectancy at birth",
            "years",
            "Life table with m / tmr from age 30",
            f"{BF06}, table 7",
            71,
        ),
        _with_history(
            "tempo_effect", "Observed minus adjusted; positive while mortality falls", "years", "e0 − e0_adj", BF06, 71
        ),
        _by_gompertz(
            "e0_adj_gompertz", "Adjusted life expectancy for short series", "e0 − l(30) × tempo_effect_gompertz"
        ),
        _by_gompertz(
            "tempo_effect_gompertz",
            "Tempo effect on e30 under a shifting Gompertz curve",
            "−ln(1 − (e*(t) − e*(t−1))) / b",
        ),
        Column(
            "tcal",
            "Cross-sectional average length of life; the unobserved past borrows the first year's rates",
            "years",
            "Σ (s − i/2) from age 0",
            "After Canudas-Romo and Guillot",
        ),
        integer(
            "history_years", "Years observed without a gap before this one; tcal borrows nothing from 110 on", "years"
        ),
        Column(
            "lagged_cohort_e0",
            "Life expectancy of the cohort that reaches its mean age at death in this year",
            "years",
            "Cohort e0, placed at birth year + e0",
            f"{RODRIGUEZ}, eq. 39",
            needs="needs cohorts observed from birth to age 100",
            years=102,
        ),
        Column(
            "e0_adj_estimate",
            "An estimate of e0_adj for short series",
            "years",
            "As e0_adj, with the rates before the first year carried back from the early trend",
            "Ours",
            needs="needs five years on end",
            years=5,
        ),
        FLAGS,
    ),
    event="death",
)
MORTALITY_PERIOD = Table(
    "mortality_period",
    "Longevity and shifted deaths, in remaining years. Deaths fall at mid-age here, so `e` differs slightly from e0.",
    (*PLACE, SEX, FROM_AGE, YEAR),
    (
        Column("e", "Period life expectancy", "years", "Σ l − 0.5", f"{RODRIGUEZ}, eq. 29"),
        _with_history(
            "tmr",
            "Total mortality rate; below 1 while deaths are put off",
            _PER_PERSON,
            "Σ i, with i = s q",
            f"{BF06}, table 2",
        ),
        _with_history(
            "mad", "Mean age at death of a population with constant births", "years", "Mean of i", f"{BF06}, table 2"
        ),
        _with_history("tempo_rate", "Yearly change in mad", "years per year", "(mad(t+1) − mad(t−1)) / 2", BF06, 103),
        _with_history("cal", "Cross-sectional average length of life", "years", "Σ (s − i/2)", f"{RODRIGUEZ}, eq. 26"),
        _with_history("e_adj", "Tempo-adjusted life expectancy", "years", "Life table on m / tmr", f"{BF06}, eq. 11"),
        _with_history(
            "e_adj_rate",
            "The same, by the tempo rate",
            "years",
            "Life table on m / (1 − tempo_rate)",
            f"{BF06}, eq. 10",
            103,
        ),
        _with_history("tempo_effect", "Observed minus adjusted", "years", "e − e_adj", BF06),
        Column(
            "e_shifting",
            "Life expectancy if the shift went on",
            "years",
            "cal / (1 − r), r the centred five-year slope of cal",
            f"{RODRIGUEZ}, eq. 32 and 36",
            needs=f"is from ages 30 and 50 only, and {_HISTORY} in five years on end",
            years=105,
        ),
        _of_shifted("tsdr", "Total shifted death rate", "Σ g", "4", _PER_PERSON),
        _of_shifted("tsdr_postponed", "Its postponed part", "Σ g where g > 0", "9", _PER_PERSON),
        _of_shifted("tsdr_preponed", "Its preponed part, which is negative", "Σ g where g < 0", "9", _PER_PERSON),
        _of_shifted(
            "masd_postponed", "Mean age at which deaths are postponed; null if none are", "Mean of g > 0", "11a"
        ),
        _of_shifted("masd_preponed", "Mean age at which deaths are preponed; null if none are", "Mean of g < 0", "11b"),
        _of_shifted("mahd", "Mean age of the stationary deaths", "Mean of i*", "12"),
        _of_shifted("mad_expected_postponed", "Mean age at which postponed deaths are expected", _EXPECTED, "17a"),
        _of_shifted("mad_expected_preponed", "Mean age at which preponed deaths had been expected", _EXPECTED, "17b"),
        _of_shifted("alt", "Life time that the life table grants to shifted deaths", "e − mahd", "19"),
        _of_shifted("e_delay", "Life expectancy if shifted deaths occur a year later", "mahd + tsdr", "22"),
        _with_history(
            "e_optimistic",
            "Life expectancy if shifted deaths occur at 110",
            "years",
            "tmr × mad + tsdr × (110.5 − from_age)",
            f"{WEGNER}, 5.5",
        ),
        _with_history(
            "tmr_adj",
            "tmr, had the timing stood still; 1 under a pure shift",
            _PER_PERSON,
            "tmr / (1 − tempo_rate)",
            f"{BF06}, eq. 7",
            103,
        ),
        Column(
            "lagged_cohort_e",
            "Remaining life expectancy of the cohort that reaches its mean age at death in this year",
            "years",
            "Cohort e, placed at birth year + from_age + e",
            f"{BF06}, figures 14 to 16",
            needs="needs cohorts observed to age 100",
            years=102,
        ),
        _of_shifted("alt_postponed", "The part of alt from postponed deaths", "tsdr⁺ × (mad_expected⁺ − masd⁺)", "19"),
        _of_shifted("alt_preponed", "The part from preponed deaths", "tsdr⁻ × (mad_expected⁻ − masd⁻)", "19"),
        FLAGS,
    ),
    event="death",
)
MORTALITY_COHORT = Table(
    "mortality_cohort",
    "Life expectancy of real cohorts that were observed to age 100.",
    (*PLACE, SEX, FROM_AGE, COHORT),
    (
        Column(
            "e",
            "The cohort's remaining life expectancy",
            "years",
            "Life table on q = (D_L + D_U) / (P + D_L)",
            _PROTOCOL,
            needs="needs cohorts observed to age 100",
            years=101,
        ),
        FLAGS,
    ),
    event="death",
)
LIFE_TABLES = Table(
    "life_tables",
    "Period life tables to the open age 110, with Kannisto's model at the oldest ages.",
    (*PLACE, SEX, YEAR, AGE),
    (
        Column("mx", "Death rate", "deaths per person-year", "deaths / exposure", _PROTOCOL),
        Column("qx", "Probability of dying at this age", _SHARE, "m / (1 + (1 − a) m), at most 1", _PROTOCOL),
        Column(
            "ax",
            "Time lived at this age by those who die at it",
            "years",
            "0.5; Andreev–Kingkade at 0; 1/m at 110",
            _PROTOCOL,
        ),
        Column("lx", "Survivors to this age", "per 100,000 born", "100,000 Π (1 − q)", _PROTOCOL),
        Column("dx", "Deaths at this age", "per 100,000 born", "l q", _PROTOCOL),
        Column("person_years", "Years lived at this age, Lx", "per 100,000 born", "l − (1 − a) d", _PROTOCOL),
        Column("ex", "Remaining life expectancy; null where nobody survives", "years", "Σ L / l", _PROTOCOL),
        FLAGS,
    ),
    event="death",
    summary=False,
)
ABRIDGED_LIFE_TABLES = Table(
    "abridged_life_tables",
    "Period life tables in the age groups 0, 1-4, 5-9 and so on to 100 and over, for every source. "
    "`age` is a group's first. Tables with the flag `modelled` keep 6 significant digits, and all in e0 and e65.",
    (*PLACE, SEX, YEAR, AGE),
    (
        Column("mx", "Death rate in the age group", "deaths per person-year", "d / L"),
        Column("qx", "Probability of dying in the age group", _SHARE, "d / l"),
        Column("ax", "Time lived in the age group by those who die in it", "years", "(L − n l(x+n)) / d"),
        Column("lx", "Survivors to the group's first age", "per 100,000 born", "As in the complete table"),
        Column("dx", "Deaths in the age group", "per 100,000 born", "l(x) − l(x+n)"),
        Column("person_years", "Years lived in the age group, nLx", "per 100,000 born", "T(x) − T(x+n)"),
        Column("ex", "Remaining life expectancy; null where nobody survives", "years", "As in the complete table"),
        FLAGS,
    ),
    event="death",
    summary=False,
)
COHORT_LIFE_TABLES = Table(
    "cohort_life_tables",
    "Life tables of real cohorts that were observed from birth to age 100.",
    (*PLACE, SEX, COHORT, AGE),
    (
        *(
            replace(
                column,
                formula=_OF_COHORTS.get(column.name, column.formula),
                needs="needs cohorts observed from birth to age 100",
            )
            for column in LIFE_TABLES.measures
        ),
        FLAGS,
    ),
    event="death",
    summary=False,
)
SHIFTED_DEATHS = Table(
    "shifted_deaths",
    "Deaths, and deaths shifted out of the year, by age, in a population with one birth a year.",
    (*PLACE, SEX, YEAR, AGE),
    (
        _with_history(
            "survival",
            "Share of the cohort that reaches this age, s",
            _SHARE,
            "Π (1 − q) along the cohort",
            f"{WEGNER}, eq. 3",
        ),
        _with_history("deaths", "Deaths, i", _SHARE, "s q", f"{WEGNER}, eq. 2"),
        _with_history(
            "stationary", "Deaths that would keep s as it is, i*", _SHARE, "s(x) − s(x+1)", f"{WEGNER}, eq. 6"
        ),
        _with_history("shifted", "Shifted deaths, g; positive if postponed", _SHARE, "i* − i", f"{WEGNER}, eq. 6"),
        _with_history(
            "carried", "The part of g carried on from younger ages", _SHARE, "g(x−1, t−1) (1 − q)", f"{WEGNER}, eq. 8"
        ),
        _with_history(
            "new",
            "The part of g that arises at this age",
            _SHARE,
            "s(x, t−1) (q(x, t−1) − q(x, t))",
            f"{WEGNER}, eq. 8",
        ),
        _with_history(
            "expected",
            "Shifted deaths that the life table expects at this age",
            _SHARE,
            "q Σ (g − expected) over younger ages",
            f"{WEGNER}, eq. 16",
        ),
        FLAGS,
    ),
    event="death",
    summary=False,
)
RATE_TYPE = integer("rate_type", "1 by age and year, 2 by cohort and year, 3 by age and cohort")
_TRIANGLES = "needs deaths in Lexis triangles and January populations"
_TRIANGLE_HISTORY = f"{_TRIANGLES}, for 51 years on end"
DEATH_RATE_TYPES = Table(
    "death_rate_types",
    "The tempo effect at age 50 under three ways of forming a death rate. Type 3 for year t spans t and t+1.",
    (*PLACE, SEX, RATE_TYPE, YEAR),
    (
        Column(
            "e50",
            "Remaining life expectancy at 50",
            "years",
            "Life table on rates of this type",
            f"{WEGNER}, table 2",
            needs=_TRIANGLES,
        ),
        Column(
            "tmr",
            "Total mortality rate from 50",
            _PER_PERSON,
            "Σ s q",
            f"{WEGNER}, appendix A",
            needs=_TRIANGLE_HISTORY,
        ),
        Column(
            "e50_adj",
            "Tempo-adjusted e50",
            "years",
            "Life table on m / tmr",
            f"{WEGNER}, appendix A",
            needs=_TRIANGLE_HISTORY,
        ),
        Column(
            "tempo_effect",
            "Observed minus adjusted",
            "years",
            "e50 − e50_adj",
            f"{WEGNER}, 3.5",
            needs=_TRIANGLE_HISTORY,
        ),
        FLAGS,
    ),
    event="death",
)
