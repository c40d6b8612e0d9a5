"""The latest figure of a series, read in plain words."""

from typing import Any

from .subjects import ADJUSTED, GOMPERTZ, OBSERVED, PROVISIONAL, SUBJECTS, variant_in_words

Point = dict[str, Any]
_WARNINGS = {
    "shock": "It was a year of crisis",
    "burn_in": "The series is short",
    "age_jump": "The mean age jumped",
    "unstable": "Timing moved very fast",
    "above_one": "It implies more than one first event a person",
}


def latest(points: list[Point], series: str) -> Point | None:
    return next((point for point in reversed(points) if point["series"] == series and point["value"] is not None), None)


def observed_in(points: list[Point], year: float) -> float:
    return next(point["value"] for point in points if point["series"] == OBSERVED and point["year"] == year)


def sentence(event: str, variant: str, points: list[Point]) -> str:
    subject, observed = SUBJECTS[event], latest(points, OBSERVED)
    if observed is None:
        return "Only cohorts have a value here; no calendar year has rates at every age."
    digits = 1 if event == "death" else 2
    whose = f" ({words})" if (words := variant_in_words(variant)) else ""
    measure = subject.measure.lower() if event == "death" else f"the {subject.measure.lower()}"
    opening = f"In {observed['year']:.0f}, {measure}{whose} was {observed['value']:.{digits}f} {subject.unit}."

    adjusted = latest(points, PROVISIONAL) or latest(points, ADJUSTED) or latest(points, GOMPERTZ)
    if adjusted is None:
        lacking = "births by order in three years on end" if event == "birth" else "a longer series"
        return f"{opening} There is no adjusted figure, which needs {lacking}."
    then = observed_in(points, adjusted["year"])
    if adjusted["year"] != observed["year"]:
        opening += f" The latest year that can be adjusted is {adjusted['year']:.0f}, when it was {then:.{digits}f}."
    if f"{then:.{digits}f}" == f"{adjusted['value']:.{digits}f}":
        return f"{opening} Changes in the timing of {subject.events} made no difference to it."
    # Putting events off lowers a total rate, and raises life expectancy.
    later = (adjusted["value"] > then) != (event == "death")
    caveats = {PROVISIONAL: " That estimate is provisional.", GOMPERTZ: " That estimate rests on the Gompertz model."}
    flags = (adjusted["flags"] or "").split(",")
    erratic = next((f" {words}, so it may be far off." for name, words in _WARNINGS.items() if name in flags), "")
    return (
        f"{opening} Had {subject.events} not been moving {'later' if later else 'earlier'}, it would have been about "
        f"{adjusted['value']:.{digits}f}.{caveats.get(adjusted['series'], '')}{erratic}"
    )
