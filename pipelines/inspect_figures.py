"""The figures that some readings would give, for `inspect` to show."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from ..demography.all_tables import indicator_tables
from ..demography.headline_figures.quality import usual_rows
from ..schemas.cells import Reading, as_text
from ..schemas.declarations import FROM_AGE, WITHIN_YEARS
from ..schemas.errors import DataError
from ..schemas.flag_meanings import FLAG_MEANINGS
from ..schemas.places import parts_of
from ..schemas.publishers import OWN_SOURCES
from ..sources.tables.plausibility import ORDINARY, POSSIBLE
from ..warehouse.building.input_gaps import causes_in_words, inputs_of, schedules, why_lost, why_orders_fail
from ..warehouse.building.lexis import lexis_of_readings
from ..warehouse.building.short_schedules import PERIOD_TABLES, warnings_on_short_schedules

_POPULATIONS_SHOWN = 5
_FIGURES = {
    "birth": ("fertility_period", ["tfr"]),
    "first_marriage": ("marriage_period", ["tfmr"]),
    "divorce": ("divorce_period", ["tdr"]),
    "death": ("life_expectancy", ["e0", "e30", "e65"]),
}
_WINDOW = min(WITHIN_YEARS.levels)


def previewed_results(readings: list[Reading]) -> tuple[list[str], list[str]]:
    """Compute the first populations of users' own tables.

    Return lines with their figures, and lines on what falls short.
    """
    own = [reading for reading in readings if reading.source in OWN_SOURCES]
    codes = list(dict.fromkeys(code for reading in own for code in reading.names))
    shown = pl.col("population").is_in(codes[:_POPULATIONS_SHOWN])
    own = [part for reading in own if (part := replace(reading, cells=reading.cells.filter(shown))).cells.height]
    try:
        lexis = as_text(lexis_of_readings(own)) if own else pl.DataFrame()
    except DataError as error:
        return [], [f"{error}."]
    if lexis.is_empty():
        return [], []
    theirs = pl.concat(reading.cells for reading in own).filter(shape="year")
    tables = indicator_tables(lexis.lazy(), pl.DataFrame(), FROM_AGE.levels, WITHIN_YEARS.levels)
    computed = {event: tables[_FIGURES[event][0]]() for event in lexis.filter(shape="square")["event"].unique()}
    figures, shortfalls = [], []
    for (_, code, event), series in inputs_of(schedules(lexis.lazy())).items():
        _, names = _FIGURES[event]
        rows = usual_rows(computed[event].filter(population=code), event, _WINDOW)
        for sex in dict.fromkeys(sex for sex, _ in series):
            its = rows.filter(sex=sex)
            subject = code if event in ("birth", "divorce") else f"{code}, {sex}"
            name = next((name for name in names if its[name].count()), None)
            if name:
                its = its.drop_nulls(name)
                figures.append(
                    f"  {subject}: {_figure_in_words(its, name, theirs.filter(population=code, sex=sex, event=event))}"
                )
                shortfalls += (f"For {subject}, {doubt}." for doubt in _doubts(its, name))
            given = series.get((sex, "all")) or next(schedule for (of, _), schedule in series.items() if of == sex)
            lost = given.years - set(its.drop_nulls(names[0])["year"])
            causes = causes_in_words(why_lost(given, lost, event, _WINDOW if event == "divorce" else None), lost)
            if lost and (sex, "all") not in series:
                causes = causes_in_words(why_orders_fail(series, {}, lost), lost)
            shortfalls += (f"For {subject}, there is no {names[0]}: {cause}." for cause in causes)
    periods = {event: rows.lazy() for event, rows in computed.items() if event in PERIOD_TABLES}
    warnings = warnings_on_short_schedules(periods, lambda _: lexis.lazy())
    shortfalls += (f"Warning on {parts_of(place)[1]}: {warning}." for place, warning in warnings)
    more = f", for the first {_POPULATIONS_SHOWN} of {len(codes)} populations" if codes[_POPULATIONS_SHOWN:] else ""
    return [f"The results would be{more}:", *figures] if figures else [], shortfalls


def _figure_in_words(rows: pl.DataFrame, name: str, theirs: pl.DataFrame) -> str:
    """Describe an indicator's latest value and its range, beside the file's own figures if it has any."""
    digits, label = (2, name) if name.startswith("e") else (3, f"tdr within {_WINDOW} years" if name == "tdr" else name)
    year, value = rows.select("year", name).row(-1)
    words = f"{label} {value:.{digits}f} in {year}"
    if name == "e30":
        words += f", e65 {rows['e65'][-1]:.2f}"
    stated = (
        rows.join(theirs.filter(quantity=name).select("year", "value").unique("year"), "year")
        if name in ("tfr", "e0")
        else rows.clear()
    )
    if (last := stated.filter(year=year)).height:
        words += f", where the file's own is {last['value'][0]:g}"
    if rows[name].round(digits).n_unique() > 1:
        words += f"; from {rows[name].min():.{digits}f} to {rows[name].max():.{digits}f} since {rows['year'][0]}"
    if stated.height > 1:
        words += f", at most {(stated[name] - stated['value']).abs().max():.{digits}f} from the file's own"
    return words


def _doubts(rows: pl.DataFrame, name: str) -> Iterator[str]:
    """Yield a doubt if an indicator's typical value is unusual, and one for missing ages or a wrong total."""
    typical = rows.select(pl.col(name).median()).item()
    if name in ORDINARY and not ORDINARY[name][0] <= typical <= ORDINARY[name][1]:
        how = "unusual" if POSSIBLE[name][0] <= typical <= POSSIBLE[name][1] else "beyond what any population has had"
        yield f"a {name} of {typical:.3g} is {how}; check that events and people are of everyone, and on one scale"
    for flag in ("partial_ages", "total_mismatch"):
        if rows["flags"].str.contains(flag).any():
            yield f"{FLAG_MEANINGS[flag].meaning[0].lower()}{FLAG_MEANINGS[flag].meaning[1:-1]}"
