"""Every flag that a row can carry: its meaning in words, and the columns that it bears on."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Literal

from .declarations import Column, Table
from .tables import OF_ONE_EVENT, TABLES

Quality = Literal["good", "caution", "poor"]


@dataclass(frozen=True)
class Flag:
    meaning: str
    columns: str = ".*"  # patterns of names
    tables: str = ".*"
    but_not: str = ""  # a pattern of `table.column`
    warns: bool = False  # that the method itself may fail, whatever the input
    quality: Quality = "caution"  # the best that a headline figure under it can have
    doubts: str = ""  # a pattern of the `table.column` on which it leaves no more than caution

    def bears_on(self, table: Table, column: Column) -> bool:
        """Return whether this flag bears on a column of a table."""
        is_named = re.fullmatch(self.tables, table.name) and re.fullmatch(self.columns, column.name)
        return bool(is_named) and not re.fullmatch(self.but_not, f"{table.name}.{column.name}")


_DEATHS = "|".join(table.name for table in OF_ONE_EVENT if table.event == "death")
_EVENTS = "|".join(
    [*(table.name for table in OF_ONE_EVENT if table.event != "death"), "event_rates", "cohort_rates", "lexis"]
)
_EVENT_PERIODS = r"(fertility|marriage|divorce)_period"
_ESTIMATES = "|translation|method_scores"
_OF_METHOD = "|estimate|bias|mean_abs_error|common_abs_error"
# All that a period table of births, marriages or divorces derives from r.
_FROM_R = r"\w+_(adj\w*|kp|shifting)|tempo_\w+" + _OF_METHOD
_ADJUSTED_LIFE = r"e\d*_(adj\w*|shifting|delay|optimistic)|tempo_effect\w*|tmr_adj"
_LAGGED = r"lagged_cohort_e0?"
_OF_PERIODS = f"(?!{_LAGGED}|history_years).*"


def _on_tempo(meaning: str, quality: Quality) -> Flag:
    """Declare a flag that bears on the figures made from a tempo rate."""
    return Flag(meaning, _FROM_R, _EVENT_PERIODS + _ESTIMATES, warns=True, quality=quality)


def _on_estimate(meaning: str, suffixes: str = "_smooth") -> Flag:
    """Declare a flag that bears on the estimates without birth orders."""
    return Flag(meaning, f"tfr_adj_estimate{suffixes}{_OF_METHOD}", warns=True, quality="poor")


def _on_life_table(meaning: str, *, warns: bool = False) -> Flag:
    """Declare a flag that bears on the figures made from life tables."""
    return Flag(meaning, _OF_PERIODS, _DEATHS, warns=warns, quality="poor" if warns else "good")


FLAG_MEANINGS = {
    "synthetic": Flag("From a model population, not a real one."),
    "modelled": Flag("The publisher's rates come from a model, so a tempo effect may describe the model alone."),
    "new_basis": Flag(
        "The rates come from another collection or definition of age than the year before; no tempo rate reaches back.",
        quality="good",
    ),
    "no_outer_ages": Flag(
        "Births under 15 and over 49 are lacking, so the tfr is up to 0.09 short. The UN's five-year file has them.",
        tables=_EVENTS + _ESTIMATES,
    ),
    "break": Flag("The publisher marks a break in this year, or in one that its tempo rate uses."),
    "estimated": Flag("The publisher marks the input as estimated, in this year or in one that its tempo rate uses."),
    "provisional": Flag(
        "The publisher marks the input as provisional, in this year or in one that its tempo rate uses."
    ),
    "guessed": Flag("Some words of the input's headings were not understood, and no recipe says what they mean."),
    "several_years": Flag(
        "The input is of a period of several years, of which this is the middle. It is not adjusted."
    ),
    "total_mismatch": Flag("The ages add up to more than 1% away from the publisher's own total."),
    "total_refused": Flag("The ages add up to more than 10% away from the publisher's own total, so the year is null."),
    "spliced": Flag("A neighbouring year comes from another input, so the tempo rate compares two inputs."),
    "mixed_vintage": Flag(
        "The birth orders and their total differ by more than 1%.",
        r"tfrp?_(adj(_ma5|_se|_provisional(_se)?)?|kp)|tempo_(effect|rate_\w+)|table_\w+" + _OF_METHOD,
        "fertility_period" + _ESTIMATES,
    ),
    "split_cells": Flag(
        "Lexis cells were split in half, because the input has another shape.",
        _OF_PERIODS,
        quality="good",
        doubts=r"mortality_cohort\.e",
    ),
    "split_cohort": Flag("The lagged cohort's rates were split from squares.", _LAGGED),
    "grouped_ages": Flag(
        "Age groups were split into single ages. That moves tfr_adj by about 0.01; where exposures are grouped too, "
        "by 0.02, and by 0.25 at worst. It moves e0 by under 0.1."
    ),
    "tail_filled": Flag(
        "Missing ages that hold under 0.5% of the year's events were filled in.",
        tables=_EVENTS + _ESTIMATES,
        quality="good",
    ),
    "zeros_filled": Flag("Rows that the input leaves out among small counts are taken as zero.", quality="good"),
    "partial_ages": Flag("The input does not cover all of ages 15 to 49.", tables=_EVENTS + _ESTIMATES),
    "cut_off": Flag(
        "The input's ages begin or end where the rate is over a third of its peak, so the sum lacks many events.",
        tables=_EVENTS + _ESTIMATES,
        warns=True,
        quality="poor",
    ),
    "unexposed_refused": Flag(
        "Ages without exposure hold 0.5% of the year's events or more, so the year has no total.",
        tables=_EVENTS + _ESTIMATES,
    ),
    "unknown_spread": Flag("More than 2% had an unknown age or order, and were spread in proportion."),
    "unknown_refused": Flag("More than 25% had an unknown age or order, so the year is null."),
    "missing_rates": Flag("A rate is missing at a needed age, so the year is null.", _OF_PERIODS),
    "unstable": Flag(
        "The mean age moves by more than half a year per year, which makes an adjustment by that rate erratic.",
        _FROM_R,
        r"\w+_period" + _ESTIMATES,
        but_not=r"mortality_period\.(e_adj|e_shifting|tempo_effect)",
        warns=True,
        quality="poor",
    ),
    "shape_change": _on_tempo(
        "The spread of ages moves by more than 2% a year; the adjustment assumes that it stands still.", "caution"
    ),
    "age_jump": _on_tempo(
        "The mean age jumps in or beside this year, most often because the definition of age changed.", "poor"
    ),
    "imprecise": _on_tempo(
        "There are so few events that chance alone could move the adjusted figure by a quarter.", "poor"
    ),
    "thin_high_order": Flag(
        "The figure by birth order is poor only because of an order above 2. The row's `unstable`, `age_jump`, "
        "`above_one` and `imprecise` do not bear on the estimate without orders, which the headline takes.",
        r"tfr_adj_estimate(_provisional)?",
        "fertility_period",
    ),
    "large_pooled": Flag(
        "The pooled adjustment moves the tfr by over 0.5, and no birth orders show how much of that is timing.",
        "tfr_adj_pooled",
        warns=True,
    ),
    "high_fertility": _on_estimate(
        "The tfr is above 2.6, where the estimate was hardly tested and came out too low. Above 4 it is null.", r"\w*"
    ),
    "large_estimate": _on_estimate(
        "The estimate's tempo rate is beyond ±0.35, as hardly any in its back-test was. Beyond ±0.5 it is null.",
        "(_provisional|_se)?",
    ),
    "large_smooth_estimate": _on_estimate("The smooth estimate's tempo rate is beyond ±0.35. Beyond ±0.5 it is null."),
    "uneven_timing": _on_estimate(
        "The yearly changes in timing scatter by over 0.05 years, so their smooth mean says little of this year."
    ),
    "fast_decline": _on_estimate(
        "Mothers' mean number of earlier births falls by over 0.04 a year. The estimate takes some of that for timing."
    ),
    "high_modelled_fertility": _on_estimate(
        "The tfr is modelled and above 2.2, where the estimate is further from what cohorts came to than the tfr is."
    ),
    "fixed_pattern": _on_estimate(
        "The model holds the age pattern fixed in half of the years that the estimate weighs, so it has no timing to "
        "measure."
    ),
    "short_run": Flag(
        "One of a series' first ten years, in which the estimate is too low if fertility fell before the series began.",
        rf"tfr_adj_estimate\w*{_OF_METHOD}",
    ),
    "isolated_estimate": Flag(
        "The smooth estimate is not one of three years on end that are otherwise sound.",
        "adjusted",
        "headline",
        warns=True,
        quality="poor",
    ),
    "tiny_population": Flag(
        "The rates are modelled for under 10,000 people, too few for their timing to be known.",
        "adjusted",
        "headline",
        warns=True,
        quality="poor",
    ),
    "early_forecast": Flag(
        "The tfr is above 4 and the cohort is under 35, so that much of it is a forecast, which comes out too high.",
        r"cfr_completed\w*",
        warns=True,
        quality="poor",
    ),
    "above_one": Flag(
        "An event that a person can have once comes out at more than one a person.",
        r"t\w+r_(adj(_ma5|_provisional)?|kp)|cfr(40)?|ppr(40)?|childless|ever_\w+" + _OF_METHOD,
        _EVENTS + _ESTIMATES,
        warns=True,
        quality="poor",
    ),
    "kp_diverged": Flag("The Kohler–Philipov iteration did not settle, so its column is null.", r"\w+_kp"),
    "implausible_shifting": Flag("If the shift went on, the age would leave its span, so it is null.", r"\w+_shifting"),
    "few_at_risk": Flag(
        "Almost nobody is at risk, so a rate of the 1st kind above 0.5 is null.", "hazard", "event_rates"
    ),
    "rates_only": _on_life_table(
        "The input has death rates but no counts; they are used unsmoothed as far as they go."
    ),
    "extrapolated": _on_life_table("The input ends below age 110, and a model carries it on."),
    "low_open_age": Flag(
        "The open age is below 85, so e0 is too high: by about 0.2 years with 80+. Below 80 the year is null.",
        _OF_PERIODS,
        _DEATHS,
        warns=True,
    ),
    "fit_on_bound": _on_life_table("Old-age death rates show no rise with age, so the fitted rate is constant."),
    "fit_failed": _on_life_table(
        "The old-age model failed on the ages given; one pooled rate closes the table.", warns=True
    ),
    "no_young_ages": _on_life_table(
        "The input starts at a later age, so only the expectancies from there on are given."
    ),
    "no_old_ages": _on_life_table("There is no usable death rate at the oldest ages, so the year is null."),
    "borrowed_history": Flag(
        "Cohorts aged over 100 borrow the first year's rates for their unobserved past.",
        _OF_PERIODS,
        "life_expectancy|mortality_period|shifted_deaths|death_rate_types",
        but_not=r"\w+\.(e\d*|tcal|e0_adj_estimate|\w+_gompertz)",
        quality="good",
    ),
    "short_history": Flag(
        "Fewer than 70 years were observed before this one, so tcal is too near e0.", "tcal", warns=True
    ),
    "shock": Flag(
        "A year of war, famine or epidemic, which is no shift in the age at death.",
        _ADJUSTED_LIFE,
        _DEATHS,
        warns=True,
        quality="poor",
    ),
    "setback": Flag(
        "Life expectancy is over half a year below the best of the three years before. An epidemic among the old is "
        "no shift in the age at death, and the adjusted figure may move the other way.",
        _ADJUSTED_LIFE,
        _DEATHS,
        warns=True,
    ),
    "collapsed_ages": _on_life_table(
        "Death rates at ages 15 to 39 are under a third of their low in the 20 years before, so deaths are likely to "
        "be missing from the input.",
        warns=True,
    ),
    "not_a_shift": Flag(
        "Adjusted life expectancy at 30 is over a year from the mean age at death, which a shift would make it equal, "
        "or the effect is over five years. Something else is going on, such as AIDS or a war's aftermath.",
        r"e0_adj(_estimate)?|tempo_effect",
        "life_expectancy",
        warns=True,
        quality="poor",
    ),
    "large_effect": Flag(
        "The effect is unusually large, and may be overstated: a smooth tempo rate beyond ±0.25, or an effect on "
        "life expectancy above 4 years or below −2.",
        r"(tfr_adj_estimate_smooth|e0_adj(_estimate)?|estimate)",
        warns=True,
    ),
    "few_deaths": Flag(
        "Some adult age has no deaths in most of the series' first years. No range was tested on so few.",
        "e0_adj_estimate",
    ),
    "after_shock": Flag(
        "The Gompertz estimate still carries a deep shock of the last ten years.", r"\w+_gompertz", warns=True
    ),
    "burn_in": Flag(
        "Within the first 20 years, the Gompertz estimate still depends on its starting value.",
        r"\w+_gompertz",
        warns=True,
    ),
    "erratic_rate": Flag(
        "The adjustment by the tempo rate is over 2 years from that by tmr, so it is null.", "e_adj_rate|tmr_adj"
    ),
    "no_upper_bound": Flag(
        "Deaths were so far brought forward that e_optimistic is under half of e: it is null.", "e_optimistic"
    ),
    "few_shifted": Flag(
        "Under 0.1% of deaths were postponed, or preponed, so that group's mean ages are noise.",
        r"masd_\w+|mad_expected_\w+",
    ),
    "not_extinct": Flag(
        "The cohort is observed to age 100 at least; period rates complete it.",
        f"{_LAGGED}|e|[mqalde]x|person_years|observed{_OF_METHOD}",
        "life_expectancy|mortality_\\w+|cohort_life_tables" + _ESTIMATES,
        but_not=r"mortality_period\.e",
    ),
    "few_cohorts": Flag("The score rests on fewer than 5 cohorts or years.", tables="method_scores", warns=True),
    "few_in_common": Flag("The methods have fewer than 5 cohorts or years in common.", "common_abs_error", warns=True),
}


def flags_on(table: Table, column: Column) -> list[str]:
    """Return the names of the flags that bear on a column."""
    # A table with a `quality` keeps only the flags that bear on its figures.
    if column not in table.measures or "flags" not in table.column_names or "quality" in table.column_names:
        return []
    return [name for name, flag in FLAG_MEANINGS.items() if flag.bears_on(table, column)]


@cache
def qualities_under(table_name: str, column_name: str) -> dict[str, Quality]:
    """Return the flags that bear on a column, each with the best quality that it leaves."""
    table = TABLES[table_name]
    column = next(column for column in table.measures if column.name == column_name)
    flags = {name: FLAG_MEANINGS[name] for name in flags_on(table, column)}
    figure = f"{table_name}.{column_name}"
    return {name: "caution" if re.fullmatch(flag.doubts, figure) else flag.quality for name, flag in flags.items()}
