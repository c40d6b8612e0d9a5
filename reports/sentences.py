"""The latest figure of a series, read in plain words. No sentence holds a poor figure."""

from typing import Any, NamedTuple

from .subjects import SUBJECTS, sex_in_words, spoils_observed

Figure = dict[str, Any]  # a row of `headline`, or of `headline_cohort`
WHY_POOR = {
    "cut_off": "the data lack some of the ages at which many of the events take place",
    "tiny_population": "the rates are modelled, and the population is tiny",
    "fit_failed": "the death rates at the oldest ages are too few to close the life table",
    "collapsed_ages": "the deaths of young adults all but vanish, so some are likely to be missing from the data",
    "shock": "it was a year of crisis, such as a war or an epidemic",
    "not_a_shift": "deaths did not simply move to another age, as the method assumes",
    "imprecise": "there are so few events that chance decides too much of it",
    "high_fertility": "the method does not work well at such high fertility",
    "high_modelled_fertility": "the method does not work well on modelled rates at such high fertility",
    "age_jump": "the mean age jumped, which mostly means that a definition changed",
    "unstable": "timing moved too fast for the method",
    "large_estimate": "timing moved too fast for the method",
    "large_smooth_estimate": "timing moved too fast for the method",
    "fast_decline": "families are shrinking so fast that the method takes some of that for timing",
    "uneven_timing": "timing moved too unevenly from year to year",
    "fixed_pattern": "the UN's model holds the ages of mothers fixed in these years, so there is no timing to measure",
    "isolated_estimate": "the estimate fails in the years around it",
    "above_one": "it would mean more than one first event for each person",
    "early_forecast": "too much of it is a forecast",
}
_CAUTIONS = {
    "large_effect": "Few effects are so large, and this one may be overstated.",
    "setback": "Life expectancy had just fallen, which makes the adjustment less sure.",
}
# The estimate without birth orders gives no figure above this total fertility rate.
NO_ESTIMATE_ABOVE = 4


class LastFigures(NamedTuple):
    """A series' last rows of `headline`, and of `headline_cohort`."""

    year: Figure | None
    adjusted: Figure | None
    usable: Figure | None  # adjusted, and not poor
    cohort: Figure | None  # not poor


def _rounded(figure: Figure, column: str) -> str:
    """Format one of a figure's values with its event's number of digits."""
    return f"{figure[column]:.{SUBJECTS[figure['event']].digits}f}"


def _range_in_words(figure: Figure) -> str:
    """Return a figure's range in brackets, or "" if it has none that would show."""
    if figure["low"] is None or _rounded(figure, "low") == _rounded(figure, "high"):
        return ""
    of_chance = ", by chance alone" if figure.get("method") == "bongaarts_feeney" else ""
    return f" ({_rounded(figure, 'low')} to {_rounded(figure, 'high')}{of_chance})"


def _whose(figure: Figure, window: int) -> str:
    """Return in brackets the sex or the window that a figure is of, if that needs saying."""
    return f" ({words})" if (words := sex_in_words(figure["event"], figure["sex"], window)) else ""


def _by_model(figure: Figure) -> str:
    """Return the words that mark a figure as modelled, or "" if it is not."""
    return ", by the UN's model" if "modelled" in figure["flags"].split(",") else ""


def why_poor(flags: str) -> str:
    """Say why a figure is poor, by the first of its flags that explains it."""
    return next((words for name, words in WHY_POOR.items() if name in flags.split(",")), "it carries a warning")


def _childlessness_sentence(cohort: Figure) -> str:
    """Say what share of a cohort's women stayed childless, or are likely to."""
    share, low, high = (
        None if cohort[name] is None else f"{1 - cohort[name]:.0%}" for name in ("value", "high", "low")
    )
    within = f" ({low} to {high})" if low != high else ""
    outcome = f"about {share}{within} are likely to stay" if cohort["is_forecast"] else f"{share}{within} stayed"
    return f"Of the women born in {cohort['cohort']}, {outcome} childless."


def first_births_sentence(latest: Figure | None, cohort: Figure | None) -> str:
    """Say how old women are at their first birth, and how many have none, as far as either is known."""
    has_age = latest and latest["mean_age"] is not None
    age = (
        f"In {latest['year']}, the mean age at first birth was {latest['mean_age']:.1f}." if latest and has_age else ""
    )
    return " ".join(filter(None, [age, _childlessness_sentence(cohort) if cohort else ""]))


def _cohort_sentence(cohort: Figure | None, window: int) -> str:
    """Say what a cohort came to, or is estimated at, with a space in front. Without a cohort, return ""."""
    if cohort is None:
        return ""
    event = cohort["event"]
    verb = "is estimated at" if cohort["is_forecast"] else "came to"
    return (
        f" The cohort {'married' if event == 'divorce' else 'born'} in {cohort['cohort']}{_whose(cohort, window)} "
        f"{verb} {_rounded(cohort, 'value')} {SUBJECTS[event].unit}{_range_in_words(cohort)}{_by_model(cohort)}."
    )


def sentence(last: LastFigures, window: int) -> str:
    """Read a series in words, from its last figures."""
    latest, adjusted, usable, cohort = last
    # A page has the sentence on first births beside this one.
    of_cohort = "" if cohort and cohort["event"] == "first_birth" else _cohort_sentence(cohort, window)
    if latest is None:
        return f"No calendar year has a figure.{of_cohort}"
    event, subject, flags = latest["event"], SUBJECTS[latest["event"]], latest["flags"].split(",")
    instead = of_cohort + _usable_year_sentences(usable)
    if spoils_observed(event).intersection(flags):
        return f"The figure for {latest['year']} is poor, and is not quoted: {why_poor(latest['flags'])}.{instead}"
    opening = (
        f"In {latest['year']}, {subject.measure_in_a_sentence}{_whose(latest, window)} was "
        f"{_rounded(latest, 'observed')} {subject.unit}{_by_model(latest)}."
    )
    if event == "birth" and latest["adjusted"] is None and latest["observed"] > NO_ESTIMATE_ABOVE:
        return f"{opening} There is no adjusted figure, which needs birth orders at such fertility.{instead}"
    if adjusted is None:
        return f"{opening} There is no adjusted figure, which needs more years on end.{of_cohort}"
    if adjusted["year"] != latest["year"]:
        observed_then = _rounded(adjusted, "observed")
        opening += f" The latest year that can be adjusted is {adjusted['year']}, when it was {observed_then}."
    if adjusted["quality"] == "poor":
        return f"{opening} The adjusted figure is poor, and is not quoted: {why_poor(adjusted['flags'])}.{instead}"
    return f"{opening} {_adjustment_sentences(adjusted)}"


def _usable_year_sentences(figure: Figure | None) -> str:
    """Point to the last year whose adjusted figure can be quoted, with a space in front. Without one, return ""."""
    if figure is None:
        return ""
    return (
        f" The last year with a usable adjusted figure is {figure['year']}, when the observed one was "
        f"{_rounded(figure, 'observed')}{_by_model(figure)}. {_adjustment_sentences(figure)}"
    )


def _adjustment_sentences(figure: Figure) -> str:
    """Say what a figure would have been without the change in timing, and how sure that is."""
    event, subject, flags = figure["event"], SUBJECTS[figure["event"]], figure["flags"].split(",")
    # Putting events off lowers a total rate, and raises life expectancy.
    direction = "later" if (figure["adjusted"] > figure["observed"]) != (event == "death") else "earlier"
    if _rounded(figure, "observed") == _rounded(figure, "adjusted"):
        condition = f"Without changes in the timing of {subject.events}, it would have been much the same, at"
    else:
        condition = f"Had {subject.events} not been moving {direction}, it would have been"
    disputed = ", by an adjustment that is disputed" if subject.dispute else ""
    method = _method_sentence(event, figure["method"])
    sentences = [f"{condition} about {_rounded(figure, 'adjusted')}{_range_in_words(figure)}{disputed}.", method]
    if figure["low"] is not None and figure["low"] <= figure["observed"] <= figure["high"]:
        sentences.append("The range takes in the observed figure, so timing's effect cannot be told from zero.")
    if event == "death" and figure["low"] is not None and _by_model(figure):
        sentences.append("The range takes the UN's death rates as given, and its revisions can move them further.")
    cautions = [words for flag, words in _CAUTIONS.items() if flag in flags]
    if figure["quality"] == "caution" and not (cautions or method or _by_model(figure)):
        cautions = ["Treat it with caution: see the caveats on that year below."]
    return " ".join(filter(None, [*sentences, *cautions]))


def _method_sentence(event: str, method: str) -> str:
    """Say that a method gives an estimate or a provisional figure, or return "" if it does not."""
    match event, method:
        case _, "provisional":
            return "That is provisional."
        case "birth", "estimate" | "estimate_smooth":
            return "That is an estimate, made without birth orders."
        case "birth", "estimate_provisional":
            return "That is a provisional estimate, made without birth orders."
        case "death", "estimate" | "gompertz":
            return "That is an estimate, as the series is short."
    return ""
