"""The latest figure of a series, read in plain words."""

from typing import Any

from .subjects import COMPLETED, SUBJECTS, sex_in_words

Figure = dict[str, Any]  # a row of `headline`
_WARNINGS = {
    "shock": "It was a year of crisis",
    "burn_in": "The series is short",
    "age_jump": "The mean age jumped",
    "unstable": "Timing moved very fast",
    "large_estimate": "Timing moved very fast",
    "high_fertility": "The method is hardly tested at such fertility",
    "above_one": "It implies more than one first event a person",
}
_OF_METHODS = {
    "provisional": " That is provisional.",
    "estimate": " That is an estimate, made without birth orders.",
    "estimate_provisional": " That is a provisional estimate, made without birth orders.",
    "gompertz": " That is an estimate from a Gompertz curve.",
}


def cohort_sentence(latest: Figure, window: int) -> str:
    """From the last cohort of a series that has no yearly figure."""
    event, subject = latest["event"], SUBJECTS[latest["event"]]
    whose = f" ({words})" if (words := sex_in_words(event, latest["sex"], window)) else ""
    verb = "is estimated at" if latest["series"] == COMPLETED else "came to"
    return (
        f"No calendar year has a figure. The cohort {'married' if event == 'divorce' else 'born'} in {latest['step']}"
        f"{whose} {verb} {latest['value']:.{subject.digits}f} {subject.unit}."
    )


def sentence(latest: Figure, adjusted: Figure | None, window: int) -> str:
    """From the last row of a series, and the last that has an adjusted figure."""
    event, subject = latest["event"], SUBJECTS[latest["event"]]

    def shown(number: float) -> str:
        return f"{number:.{subject.digits}f}"

    whose = f" ({words})" if (words := sex_in_words(event, latest["sex"], window)) else ""
    measure = subject.measure.lower() if event == "death" else f"the {subject.measure.lower()}"
    modelled = ", by the UN's model" * ("modelled" in latest["flags"])
    opening = f"In {latest['year']}, {measure}{whose} was {shown(latest['observed'])} {subject.unit}{modelled}."
    if adjusted is None:
        is_high = "high_fertility" in latest["flags"] or (event == "birth" and latest["observed"] > 4)
        lacking = "birth orders at such fertility" if is_high else "more years on end"
        return f"{opening} There is no adjusted figure, which needs {lacking}."
    if adjusted["year"] != latest["year"]:
        opening += (
            f" The latest year that can be adjusted is {adjusted['year']}, when it was {shown(adjusted['observed'])}."
        )
    if shown(adjusted["observed"]) == shown(adjusted["adjusted"]):
        return f"{opening} Changes in the timing of {subject.events} made no difference to it."
    # Putting events off lowers a total rate, and raises life expectancy.
    later = (adjusted["adjusted"] > adjusted["observed"]) != (event == "death")
    within = "" if adjusted["low"] is None else f" ({shown(adjusted['low'])} to {shown(adjusted['high'])})"
    flags = adjusted["flags"].split(",")
    erratic = next((f" {words}, so it may be far off." for name, words in _WARNINGS.items() if name in flags), "")
    return (
        f"{opening} Had {subject.events} not been moving {'later' if later else 'earlier'}, it would have been about "
        f"{shown(adjusted['adjusted'])}{within}.{_OF_METHODS.get(adjusted['method'], '')}{erratic}"
    )
