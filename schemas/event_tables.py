"""The tables of births, first marriages and divorces."""

from dataclasses import replace

from .declarations import (
    AGE,
    BF06,
    BF98,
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
)

_NEIGHBOURS = "needs the years before and after, with a tempo rate below 1"
_AT_RISK = "needs persons at risk, or cohorts observed from the start"
_COMPLETE = "needs cohorts observed at every age or duration"


def _period_columns(rate: str, total: str, unit: str, clock: str, by_order: bool = False) -> tuple[Column, ...]:
    """Declare the period measures that every event has, under that event's names."""
    adjusted, mean = f"{rate}_adj", f"mean_{clock}"
    both = f"{_AT_RISK}, and the years before and after"
    return (
        Column(rate, total, unit, "Σ f, the rates of the 2nd kind", f"{BF06}, table 2"),
        Column(
            mean, f"Mean {clock} at the event", "years", "Σ (x + 0.5) f / Σ f", f"{BF06}, table 2", needs="needs events"
        ),
        Column(
            f"sd_{clock}",
            f"Standard deviation of the {clock}",
            "years",
            "√(Σ (x + 0.5 − mean)² f / Σ f)",
            BF98,
            needs="needs events",
        ),
        Column(
            "tempo_rate",
            f"Yearly change in the mean {clock}, r",
            "years per year",
            "(mean(t+1) − mean(t−1)) / 2",
            f"{BF98}, note 6",
            needs="needs the years before and after",
            years=3,
        ),
        Column(
            adjusted,
            f"{total}, had the timing stood still",
            unit,
            f"{rate} / (1 − r)" + (" by order, summed" if by_order else ""),
            f"{BF98}, eq. 3 and 4",
            needs=_NEIGHBOURS,
            by_order=by_order,
        ),
        Column(
            f"{adjusted}_ma5",
            f"{adjusted} without its yearly noise",
            unit,
            "Centred mean of five years",
            f"{BF06}, 3.3.3",
            needs=f"needs {adjusted} in five years on end",
            by_order=by_order,
        ),
        Column(
            f"{adjusted}_se",
            f"Standard error of {adjusted}, from chance in the counts alone",
            unit,
            "Delta method; Poisson events, independent years",
            needs=f"needs counts or exposures, and {adjusted}",
            by_order=by_order,
        ),
        Column(
            f"{adjusted}_provisional",
            f"{adjusted} for the latest year, which has no year after it",
            unit,
            f"{rate} / (1 − r), r = 0.7 × the last change in the mean + 0.3 × the mean of the last four",
            needs="is for the latest year only, and needs the year before",
            by_order=by_order,
        ),
        *(
            [
                Column(
                    "tfr_adj_pooled",
                    "The adjustment on all orders together. It can have the wrong sign: prefer tfr_adj",
                    unit,
                    "tfr / (1 − r) of all orders",
                    f"{BF98}, figure 4",
                    needs=_NEIGHBOURS,
                )
            ]
            if by_order
            else []
        ),
        Column(
            "tempo_effect",
            "Observed minus adjusted; negative under postponement",
            unit,
            f"{rate} − {adjusted}" + (" by order, summed" if by_order else ""),
            BF98,
            needs=_NEIGHBOURS,
            by_order=by_order,
        ),
        Column(
            f"{rate}_kp",
            "Adjusted for a changing variance too",
            unit,
            f"{rate} / (1 − γ)",
            "Kohler and Philipov 2001",
            needs=f"{_NEIGHBOURS}, and an iteration that settles",
            by_order=by_order,
        ),
        Column(
            f"{rate}p_adj",
            "Adjusted for timing and for who is at risk" + ("; the literature's TFRp*" if by_order else ""),
            unit,
            "1 − exp(−Σ p / (1 − r))",
            f"{BF06}, table 6; Bongaarts and Sobotka 2012",
            needs=both,
            by_order=by_order,
        ),
        Column(
            f"{mean}_shifting",
            f"Mean {clock} of a cohort, if the shift went on",
            "years",
            "(mean − r a₀) / (1 − r)",
            f"{RODRIGUEZ}, eq. 14",
            needs="needs the years before and after, and a result within the span of the event",
        ),
        Column(
            "table_quantum",
            "Events in a life table on rates of the 1st kind" + ("; HFD's PATFR" if by_order else ""),
            unit,
            "Σ of the table's events, q = m / (1 + m/2)",
            f"{BF06}, table 5",
            needs=_AT_RISK,
            by_order=by_order,
        ),
        Column(
            f"table_{mean}",
            f"Mean {clock} in that life table",
            "years",
            "Mean of the table's events",
            f"{BF06}, table 5",
            needs=_AT_RISK,
            by_order=by_order,
        ),
        Column(
            "table_quantum_adj",
            "table_quantum, had the timing stood still",
            unit,
            "The table on m / (1 − r)",
            f"{BF06}, table 6",
            needs=both,
            by_order=by_order,
        ),
        Column(
            f"table_{mean}_adj",
            f"table_{mean}, had the timing stood still",
            "years",
            "The table on m / (1 − r)",
            f"{BF06}, table 6",
            needs=both,
            by_order=by_order,
        ),
    )


def _weighted_columns(rate: str, unit: str, by_order: bool = False) -> tuple[Column, ...]:
    """Declare an event's period rates as averaged over a cohort's life."""
    needs = "needs a tempo rate in every year of a cohort's life"
    return tuple(
        Column(
            f"{name}_weighted",
            f"Mean of {name} over the cohort's years",
            unit,
            "Weights (1 − r) f / Σ f",
            f"{BF06}, appendix A",
            needs=needs,
            by_order=by_order,
        )
        for name in (rate, f"{rate}_adj")
    )


_BIRTHS, _MARRIAGES, _DIVORCES = "births per woman", "first marriages per person", "divorces per marriage"
_COHORT_MEAN_AGE = Column(
    "mean_age", "The cohort's mean age at the event", "years", "Σ (x + 0.5) f / Σ f", needs=_COMPLETE
)
_OF_ORDERS = tuple(
    Column(
        name,
        meaning,
        "years per year",
        formula,
        f"{BF98}, eq. 5",
        needs="needs the years before and after",
        by_order=True,
    )
    for name, meaning, formula in (
        (
            "tempo_rate_timing",
            "The part of tempo_rate that is timing within the orders; on `all` only",
            "Σ rᵢ tfrᵢ / tfr",
        ),
        ("tempo_rate_mix", "The part that the changing mix of orders causes", "tempo_rate − tempo_rate_timing"),
    )
)
_WITHOUT_ORDERS = tuple(
    Column(name, meaning, _BIRTHS, formula, "Ours", needs=f"{needs}, a tfr of at most 4 and a tempo rate within ±0.5")
    for name, meaning, formula, needs in (
        (
            "tfr_adj_estimate",
            "An estimate of tfr_adj that needs no birth orders; on `all` only",
            "tfr / (1 − r + 3 ΔP), P being the mothers' mean number of earlier births",
            "needs the years before and after",
        ),
        (
            "tfr_adj_estimate_provisional",
            "That estimate for the latest year",
            "The same, with r and ΔP looking back",
            "is for the latest year only, and needs the year before",
        ),
        (
            "tfr_adj_estimate_smooth",
            "That estimate with its tempo rate smoothed, which suits modelled rates",
            "tfr / (1 − r), r being the changes in mean age − 3 P into t−2 … t+3, weighted 1, 2, 4, 4, 2, 1",
            "needs four years on end",
        ),
    )
)
_MORE_ERRORS = (
    Column(
        "tfr_adj_provisional_se",
        "Standard error of tfr_adj_provisional, from chance in the counts alone",
        _BIRTHS,
        "As tfr_adj_se",
        needs="needs counts or exposures, and tfr_adj_provisional",
        by_order=True,
    ),
    Column(
        "tfr_adj_estimate_se",
        "The same for tfr_adj_estimate, and in the latest year for its provisional form",
        _BIRTHS,
        "As tfr_adj_se, on all orders together",
        needs="needs counts or exposures, and the estimate",
    ),
)
_COMPLETED = "needs a cohort observed from 15 to 30, and five years on end"

FERTILITY_PERIOD = Table(
    "fertility_period",
    "Fertility by calendar year. For birth_order `all`, adjusted measures are sums over the orders, "
    "and null without them; tfr_adj_estimate then stands in.",
    (*PLACE, BIRTH_ORDER, YEAR),
    (
        *_period_columns("tfr", "Total fertility rate", _BIRTHS, "age", by_order=True),
        *_OF_ORDERS,
        *_WITHOUT_ORDERS,
        *_MORE_ERRORS,
        FLAGS,
        *(
            Column(
                f"table_ppr{suffix}",
                f"Period parity progression: the share who go on to this birth{meaning}; closed orders only",
                "proportion",
                f"table_quantum{suffix} of order i / that of order i − 1",
                needs=_AT_RISK + needs,
                by_order=True,
            )
            for suffix, meaning, needs in (
                ("", "", ""),
                ("_adj", ", had the timing stood still", ", and the years before and after"),
            )
        ),
    ),
    event="birth",
)
FERTILITY_COHORT = Table(
    "fertility_cohort",
    "What real cohorts of women did. Only cfr_completed, ever_mother and their ranges hold a forecast.",
    (*PLACE, BIRTH_ORDER, COHORT),
    (
        Column("cfr", "Completed fertility", _BIRTHS, "Σ f, with ages 15 to 49 observed", needs=_COMPLETE),
        Column(
            "cfr40",
            "Fertility by the 40th birthday",
            _BIRTHS,
            "Σ f, with ages 15 to 39 observed",
            needs="needs cohorts observed from 15 to 39",
        ),
        _COHORT_MEAN_AGE,
        Column("sd_age", "Standard deviation of the age", "years", "√(Σ (x + 0.5 − mean)² f / Σ f)", needs=_COMPLETE),
        Column(
            "ppr",
            "Share who go on to this birth from the one before; closed orders only",
            "proportion",
            "cfr of order i / cfr of order i − 1",
            needs=_COMPLETE,
            by_order=True,
        ),
        Column(
            "childless",
            "Share without a birth; given on order 1 and on all",
            "proportion",
            "1 − cfr of order 1",
            needs=_COMPLETE,
            by_order=True,
        ),
        *_weighted_columns("tfr", _BIRTHS, by_order=True),
        Column(
            "cfr_completed",
            "cfr; for a cohort that is still having children, an estimate of it. On `all` only",
            _BIRTHS,
            "Σ f, with the years to come as the mean of two extrapolations",
            "After Myrskylä, Goldstein and Cheng 2013",
            needs=_COMPLETED,
        ),
        *(
            Column(
                f"cfr_completed_{end}",
                f"The {end} end of its 90% range",
                _BIRTHS,
                f"cfr_completed {sign} the back-tested share of the part not yet observed",
                needs=_COMPLETED,
            )
            for end, sign in (("low", "−"), ("high", "+"))
        ),
        Column(
            "observed_to_age", "Age up to which cfr_completed is observed", "years", type="integer", needs=_COMPLETED
        ),
        FLAGS,
        Column(
            "ever_mother",
            "Share who became mothers, or are estimated to; one minus it is childlessness. On order 1 only",
            "proportion",
            "The rule of cfr_completed, on first births",
            needs=_COMPLETED,
            by_order=True,
        ),
        *(
            Column(
                f"ever_mother_{end}", f"The {end} end of its 90% range", "proportion", needs=_COMPLETED, by_order=True
            )
            for end in ("low", "high")
        ),
        Column(
            "first_births_to_age",
            "Age up to which ever_mother is observed",
            "years",
            type="integer",
            needs=_COMPLETED,
            by_order=True,
        ),
        Column(
            "ppr40",
            "ppr by the 40th birthday",
            "proportion",
            "cfr40 of order i / cfr40 of order i − 1",
            needs="needs cohorts observed from 15 to 39",
            by_order=True,
        ),
    ),
    event="birth",
)
FERTILITY_TABLES = Table(
    "fertility_tables",
    "HFD's period parity tables, by age and birth order, for one woman. Their births add up to table_quantum (PATFR).",
    (*PLACE, BIRTH_ORDER, YEAR, AGE),
    (
        *(
            Column(*parts, f"{BF06}, table 5", needs=_AT_RISK, by_order=True)
            for parts in (
                ("mx", "Rate of the 1st kind, at most 2", "births per woman-year at risk", "births / exposure at risk"),
                ("qx", "Probability of this birth at this age", "proportion", "m / (1 + m/2)"),
                ("lx", "Women who reach this age one birth short of this order", "proportion", "l(0) = 1 for order 1"),
                ("bx", "Births of this order at this age", _BIRTHS, "L m"),
            )
        ),
        FLAGS,
    ),
    event="birth",
    summary=False,
)
MARRIAGE_PERIOD = Table(
    "marriage_period",
    "First marriages to age 49 by calendar year. A tfmr above 1 is the mark of a tempo effect.",
    (*PLACE, SEX, YEAR),
    (*_period_columns("tfmr", "Total first marriage rate", _MARRIAGES, "age"), FLAGS),
    event="first_marriage",
)
MARRIAGE_COHORT = Table(
    "marriage_cohort",
    "First marriages of real cohorts, to age 49.",
    (*PLACE, SEX, COHORT),
    (
        Column(
            "ever_married", "Share married by age 50", "proportion", "Σ f, with ages 15 to 49 observed", needs=_COMPLETE
        ),
        _COHORT_MEAN_AGE,
        *_weighted_columns("tfmr", _MARRIAGES),
        FLAGS,
    ),
    event="first_marriage",
)
DIVORCE_PERIOD = Table(
    "divorce_period",
    "Divorces by calendar year. The window cuts the schedule off, so the adjustment is approximate and too small.",
    (*PLACE, WITHIN_YEARS, YEAR),
    (*_period_columns("tdr", "Total divorce rate", _DIVORCES, "duration"), FLAGS),
    event="divorce",
)
DIVORCE_COHORT = Table(
    "divorce_cohort",
    "Divorces of real marriage cohorts.",
    (*PLACE, WITHIN_YEARS, COHORT),
    (
        Column(
            "ever_divorced",
            "Share divorced within the window",
            "proportion",
            "Σ f over the whole window",
            needs=_COMPLETE,
        ),
        replace(_COHORT_MEAN_AGE, name="mean_duration", meaning="Mean duration of the marriages that ended"),
        FLAGS,
    ),
    event="divorce",
)
EVENT_RATES = Table(
    "event_rates",
    "Rates of birth, first marriage and divorce by age and year. Death rates are in life_tables.",
    (*PLACE, EVENT, SEX, BIRTH_ORDER, YEAR, AGE),
    (
        Column("rate", "Rate of the 2nd kind", "events per person-year", "events / exposure"),
        Column("hazard", "Rate of the 1st kind", "events per person-year at risk", "events / exposure at risk"),
        FLAGS,
    ),
    summary=False,
)
COHORT_RATES = Table(
    "cohort_rates",
    "Rates of birth, first marriage and divorce by cohort and age. An unfinished cohort goes as far as it was seen.",
    (*PLACE, EVENT, SEX, BIRTH_ORDER, COHORT, AGE),
    (
        Column("rate", "Rate of the 2nd kind between two birthdays", "events per person-year", "events / exposure"),
        Column(
            "cumulated",
            "The cohort's events up to the end of this age; null unless it was seen from age 15, or from the wedding. "
            "With the flag `modelled` it and `rate` keep 6 significant digits",
            "events per person",
            "Σ f",
        ),
        FLAGS,
    ),
    summary=False,
)
