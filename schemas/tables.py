"""Every table of the atlas: the indicators, and the tables that describe them."""

from collections.abc import Iterable
from dataclasses import replace

from . import event_tables, mortality_tables, translation_tables
from .declarations import (
    AGE,
    BIRTH_ORDER,
    COHORT,
    EVENT,
    FLAGS,
    FROM_AGE,
    PLACE,
    POPULATION,
    SEX,
    SHAPES,
    SOURCE,
    WINDOW_YEARS,
    WITHIN_YEARS,
    YEAR,
    Column,
    Table,
    integer,
    tables_in,
    text,
)


def _optional(*columns: Column) -> tuple[Column, ...]:
    """Return these keys as ones that are null where they do not apply."""
    return tuple(replace(column, optional=True) for column in columns)


# Each is computed from the Lexis tables by the function of its name in demography/all_tables.py.
COMPUTED = tables_in(event_tables, mortality_tables, translation_tables)
OF_ONE_EVENT = tuple(table for table in COMPUTED if table.event)
# Those that the view `indicators` has in long form.
IN_LONG_FORM = tuple(table for table in OF_ONE_EVENT if AGE not in table.keys)


def _names(tables: Iterable[Table]) -> tuple[str, ...]:
    return tuple(table.name for table in tables)


_TABLE_NAME = text("table_name", "Name of the table")
_INDICATOR = text("indicator", "Name of the column that holds the indicator")
_INPUT = text("input", "ID of the input, as in `inputs`")
_OF_INDICATOR = "that of the indicator"

_OF_EVENT = "births, first marriages or divorces a head; for deaths, years"
_QUALITY_AND_FLAGS = (
    text(
        "quality",
        "good, caution or poor, going by the method and the flags. Do not quote or rank a poor figure",
        ["good", "caution", "poor"],
        required=True,
    ),
    replace(FLAGS, meaning="The caveats that bear on these very figures, separated by commas"),
)

QUOTED_EVENTS = ["birth", "first_birth", "first_marriage", "divorce", "death"]
_QUOTED_EVENT = replace(
    EVENT, meaning=f"{', '.join(QUOTED_EVENTS[:-1])} or {QUOTED_EVENTS[-1]}", categories=tuple(QUOTED_EVENTS)
)
_POPULATION_NAME = text("population_name", "The population's name, as in `populations`")

HEADLINE = Table(
    "headline",
    "The figure to quote, from the best method and source. Each row comes whole from one source.",
    (POPULATION, _QUOTED_EVENT, SEX, YEAR),
    (
        Column("observed", "tfr, that of first births, tfmr, tdr within 25 years, or e0", _OF_EVENT, required=True),
        Column("adjusted", "The same, had the timing stood still; null if no method gives it", _OF_EVENT),
        Column(
            "low", "The low end of its 90% range. For marriages, divorces and poor figures, of chance alone", _OF_EVENT
        ),
        Column("high", "The high end; both are null where no range was tested for such a figure", _OF_EVENT),
        text(
            "method",
            "by_order, provisional, estimate, estimate_provisional or estimate_smooth for births; by_order or "
            "provisional for first births; bongaarts_feeney or "
            "provisional for first marriages and divorces; cohort_history or estimate for deaths. Rows from before "
            "e0_adj_estimate have gompertz",
        ),
        SOURCE,
        *_QUALITY_AND_FLAGS,
        Column(
            "adjusted_ma5",
            "The centred five-year mean of the source's adjusted figures, if none is poor; a smooth estimate itself. "
            "For the change between two years, use `timing`",
            _OF_EVENT,
        ),
        Column("mean_age", "The observed mean age, or for divorces the mean duration; null for deaths", "years"),
        _POPULATION_NAME,
    ),
    reads=("fertility_period", "marriage_period", "divorce_period", "life_expectancy", "populations"),
    is_made_whole=True,
)
HEADLINE_COHORT = Table(
    "headline_cohort",
    "What each cohort came to, or is estimated to, from the source that saw most of it. It needs no adjustment.",
    (POPULATION, _QUOTED_EVENT, SEX, COHORT),
    (
        Column(
            "value",
            "cfr_completed, ever_mother, ever_married, ever_divorced within 25 years, or the cohort's e0",
            _OF_EVENT,
            required=True,
        ),
        Column("low", "The low end of its 90% range, for an unfinished or a modelled cohort's births", _OF_EVENT),
        Column("high", "The high end; both are null where no range was tested for such a figure", _OF_EVENT),
        integer("observed_to_age", "Age, or duration of marriage, up to which the cohort was observed", "years"),
        SOURCE,
        *_QUALITY_AND_FLAGS,
        _POPULATION_NAME,
    ),
    reads=(
        "fertility_cohort",
        "marriage_cohort",
        "divorce_cohort",
        "mortality_cohort",
        "life_expectancy",
        "populations",
    ),
    is_made_whole=True,
)
HEADLINES = (HEADLINE, HEADLINE_COHORT)
TIMING = Table(
    "timing",
    "Observed and adjusted figures, averaged over the same years. Timing's part of a change is the change in their "
    "difference, by one source, method and window; `timing_of_change` and `explain` work it out.",
    (
        *PLACE,
        _QUOTED_EVENT,
        SEX,
        *_optional(WITHIN_YEARS),
        BIRTH_ORDER,
        text(
            "method",
            "As in `headline`, with a provisional figure under the method that it stands in for; tfrp for TFRp*, the "
            "second opinion; or unadjusted, which every year has",
        ),
        WINDOW_YEARS,
        YEAR,
    ),
    (
        Column("observed", "The mean of the observed figure", _OF_EVENT, required=True),
        Column("adjusted", "The mean of the adjusted figure. No year in it is poor", _OF_EVENT),
        Column(
            "margin",
            "This year's margin in a 90% range of a change; add two in quadrature. Only for all births together",
            "births per woman",
            "√(chance² + (k × observed)²), with k = 6.5%, 5.5% and 5% for the three windows",
            "Ours",
        ),
        integer("method_rank", "The lowest is the best method; null for tfrp"),
        integer("history_years", "For deaths, the years observed without a gap before this one", "years"),
        Column("is_provisional", "Whether the mean takes in a provisional figure", type="boolean", required=True),
        text("why_unadjusted", "For the method unadjusted, the flags that make other methods poor in these years"),
        *_QUALITY_AND_FLAGS,
    ),
    summary=False,
    reads=HEADLINE.reads,
)
POPULATIONS = Table(
    "populations",
    "Every population for which a source gives events or rates.",
    PLACE,
    (
        text("name", "Name in words", required=True),
        text("events", "The events that it has, separated by commas"),
        integer("first_year", "First year of input"),
        integer("last_year", "Last year of input"),
        text(
            "status",
            "current; or held, if its newest data failed the gate and its rows, if any, are older",
            ["current", "held"],
            required=True,
        ),
        text("status_reason", "Why it is held"),
        text("iso3", "ISO 3166 alpha-3 code; null for a part of a country. FRA and FRATNP share one"),
        text("region", "The UN's subregion, such as Northern Europe; null for an unknown population"),
        integer("people", "Its inhabitants in 2021 by the UN, to two digits; null where not known", "count"),
    ),
    reads=("cells", "lexis"),
)
INPUTS = Table(
    "inputs",
    "The files that went in. When each was taken in is in datapackage.json, so that this table repeats to the byte.",
    (text("id", "The first 12 digits of sha256; other digits where one file is read in several ways"),),
    (
        text("sha256", "Checksum of the file", required=True),
        text("name", "Name of the file"),
        SOURCE,
        text("kind", "What the file holds"),
        text("vintage", "The publisher's date, as YYYY-MM-DD; null if the file has none"),
        integer("bytes", "Size of the file", "bytes"),
        integer("populations", "Populations used from it", "count"),
        text("credit", "Whom to credit"),
        text("licence", "Terms of use"),
        text("recipe", "ID of the recipe that it was read by, if any"),
    ),
    reads=("raw_inputs", "cells"),
    is_made_whole=True,
)
CATALOGUE = Table(
    "catalogue",
    "Every column of every table.",
    (_TABLE_NAME, text("column_name", "Name of the column")),
    (
        text("type", "string, integer, number or boolean"),
        text("meaning", "What the column holds", required=True),
        text("unit", "Its unit"),
        text("formula", "How it is computed"),
        text("paper", "Where the method is described"),
        text("flagged_by", "The flags that bear on this column, separated by commas; a row's others do not"),
    ),
    reads=(),
    is_made_whole=True,
)
COVERAGE = Table(
    "coverage",
    "The years, or cohorts, that each indicator has, and why it lacks the others.",
    (*PLACE, _TABLE_NAME, _INDICATOR, *_optional(FROM_AGE, WITHIN_YEARS)),
    (
        integer("first_year", "First year or cohort with a value for all orders together, and for each sex"),
        integer("last_year", "Last year or cohort with a value"),
        integer("years", "Years or cohorts with a value", "count"),
        integer(
            "years_lacking", "Further years of data that the first value needs, where length alone decides", "years"
        ),
        text("reason", "Why values are missing; null if none are"),
    ),
    reads=("lexis", *_names(OF_ONE_EVENT)),
)
AGREEMENT = Table(
    "agreement",
    "Our figures beside the publisher's own, where an input holds those. Vintages may differ.",
    (*PLACE, _TABLE_NAME, _INDICATOR, SEX, BIRTH_ORDER, *_optional(YEAR, COHORT)),
    (
        Column("ours", "Our figure", _OF_INDICATOR),
        Column("published", "The publisher's figure", _OF_INDICATOR),
        Column("difference", "How far ours is above it", _OF_INDICATOR, "ours − published"),
        _INPUT,
    ),
    reads=("cells", *_names(IN_LONG_FORM)),
    is_made_whole=True,
)
INDICATORS = Table(
    "indicators",
    "A view of the yearly and cohort tables in long form, without their nulls.",
    (
        *PLACE,
        EVENT,
        _TABLE_NAME,
        _INDICATOR,
        SEX,
        BIRTH_ORDER,
        *_optional(WITHIN_YEARS, FROM_AGE, mortality_tables.RATE_TYPE, YEAR, COHORT),
    ),
    (Column("value", "The indicator's value", _OF_INDICATOR), FLAGS),
)
# Not released, and typed more narrowly in cells.py than a declaration can say.
CELLS = Table(
    "cells",
    "Every number of the inputs in use, one in a row, as the readers found it.",
    (
        POPULATION,
        text("event", "birth, first_marriage, divorce or death; `any` for people who serve every event"),
        SEX,
        text("birth_order", "all, a single or an open order, or unknown"),
        text("quantity", "What the number is, such as events, exposure or rate"),
        text("shape", "A Lexis shape, or `year` for a whole year's figure"),
        YEAR,
        *_optional(AGE, COHORT),
    ),
    (
        Column("open_age", "Whether the cell takes in all higher ages", type="boolean"),
        integer("group_from", "First age of the group of which this value is an even share", "years"),
        Column("value", "The number", "that of the quantity"),
        FLAGS,
    ),
    reads=("raw_inputs",),
)
LEXIS = Table(
    "lexis",
    "Counts and rates in every Lexis shape; filter on `shape` before adding up. Never released, "
    "as publishers' counts may not be passed on.",
    (
        *PLACE,
        EVENT,
        SEX,
        BIRTH_ORDER,
        text("shape", "triangle, square, cohort_age or cohort_year", SHAPES),
        *_optional(YEAR),
        AGE,
        *_optional(COHORT),
    ),
    (
        Column("open_age", "Whether the cell takes in all higher ages", type="boolean"),
        Column("events", "Events, counted or from rate and exposure", "count"),
        Column("exposure", "Time lived by everyone; for divorce, the original marriages", "person-years"),
        Column("at_risk", "Time lived by those at risk", "person-years", "exposure × share_at_risk"),
        Column("share_at_risk", "Share of the exposure at risk, published or rebuilt from cohorts", "proportion"),
        Column(
            "january",
            "Population on 1 January at a triangle's upright side; the mean of both for cohort_year",
            "persons",
        ),
        Column("rate", "Rate of the 2nd kind; for death, m", "events per person-year", "events / exposure"),
        Column("hazard", "Rate of the 1st kind", "events per person-year at risk", "rate / share_at_risk"),
        Column("probability", "A cohort's probability of dying at this age", "proportion", "(D_L + D_U) / (P + D_L)"),
        Column(
            "lower_share",
            "Share of a cohort's events that fell in the lower triangle",
            "proportion",
            "D_L / (D_L + D_U)",
        ),
        _INPUT,
        FLAGS,
    ),
    summary=False,
    reads=("cells",),
)

# Not released: what the gate made of each place, so that an unchanged one is not judged again.
FINDINGS = Table(
    "findings",
    "For each population and rule of the gate, how many values were checked and which were unexpected.",
    (*PLACE, text("rule", "What the rule states")),
    (
        integer("checked", "Values checked", "count"),
        integer("unexpected", "Values that break the rule", "count"),
        text("examples", "The first of those, one on a line"),
    ),
)
DESCRIPTIVE = (POPULATIONS, INPUTS, CATALOGUE, COVERAGE, AGREEMENT)
RELEASED = (*HEADLINES, TIMING, *COMPUTED, *DESCRIPTIVE)
TABLES = {table.name: table for table in (*RELEASED, INDICATORS, LEXIS)}
