"""The command `explain`: finding what was asked for in a release, and printing the answer."""

import textwrap
from argparse import Namespace
from pathlib import Path

import polars as pl

from ..demography.decomposition.comparisons import best_comparisons, candidates
from ..demography.decomposition.parts import PART_COLUMNS, age_schedules, parts_of_changes, share_of_timing
from ..demography.decomposition.timing import UNADJUSTED
from ..reports.explanation import End, Explanation, Row, answer, basis, parts_in_words
from ..reports.population_lookup import first_event, population_named
from ..reports.subjects import SUBJECTS, sex_in_words
from ..schemas.errors import AtlasError
from ..schemas.publishers import OFFICE, PUBLISHERS, SOURCE_RANKS, SOURCES_WITHOUT_RATES
from ..schemas.tables import TIMING
from ..warehouse.building.headline import reader_of
from ..warehouse.building.stored_tables import table_path
from ..warehouse.home import Home
from ..warehouse.inputs.records import spans_in_words
from ..warehouse.manifest import Package, package_of
from .output_formats import PRINTERS, print_table

_WIDTH = 110


def print_explanation(home: Home, options: Namespace) -> None:
    """Print the change or the gap that a command line asks for, in words or as rows."""
    release = home.release(options.release)
    package = package_of(release)
    _require_timing(home, release)
    places = population_named(release, options.population)
    others = population_named(release, options.against) if options.against else places
    if options.against and set(places["population"]) & set(others["population"]):
        raise AtlasError(f"'{options.population}' and '{options.against}' name the same population.")
    explained = _explanation(release, package, others, places, options)
    if options.format != "table":
        PRINTERS[options.format](PART_COLUMNS, ([row[name] for name in PART_COLUMNS] for row in explained.parts))
        return
    print(textwrap.fill(answer(explained), _WIDTH, break_on_hyphens=False), end="\n\n")
    for heading, text in (*basis(explained), *_notes(explained, pl.concat([places, others]))):
        print(textwrap.fill(f"{heading + ':':<15}{text}", _WIDTH, subsequent_indent=" " * 15))
    print()
    rows = list(parts_in_words(explained))
    header = ["split", "part", explained.subject.unit, "90% range"][: 3 + any(row[-1] for row in rows)]
    print_table(header, (row[: len(header)] for row in rows))


def _require_timing(home: Home, release: Path) -> None:
    """Raise an error, with the releases that can be explained, if this one is from before `timing`."""
    if not table_path(release, TIMING.name).exists():
        newer = [name for name in home.release_names() if table_path(home.releases / name, TIMING.name).exists()]
        remedy = f"These have it: {', '.join(newer)}." if newer else "Run `refresh`, or `pull` a newer release."
        raise AtlasError(f"Release {release.name} is from before the table `timing`, which `explain` needs. {remedy}")


def _explanation(
    release: Path, package: Package, before: pl.DataFrame, after: pl.DataFrame, options: Namespace
) -> Explanation:
    """Choose the comparison and split it. `before` and `after` are each end's rows of `populations`."""
    sides = list(zip((before, after), (options.start, options.start if options.against else options.end), strict=True))
    read = reader_of(release, [*before["population"], *after["population"]])
    event = options.event or first_event(after)
    timing = read(TIMING.name).filter(pl.col("within_years").fill_null(options.within_years) == options.within_years)
    series = [_series_of(timing, places, event, options.source) for places, _ in sides]
    sex = _chosen_sex(series, event, options.sex)
    series = [candidates(rows.filter(sex=sex), SOURCE_RANKS) for rows in series]
    offered = [rows.filter(year=year) for rows, (_, year) in zip(series, sides, strict=True)]
    same = [] if options.against else ["source", "population"]
    ends = best_comparisons(offered[0], offered[1], options.window, same=same, each=["event"])
    if ends.is_empty():
        raise AtlasError(_why_no_comparison(sides, series, event, options))
    parts = parts_of_changes(ends, timing, age_schedules(read, event, options.within_years))
    described = [
        _end(row, rows, places, package) for row, rows, (places, _) in zip(ends.to_dicts(), offered, sides, strict=True)
    ]
    return Explanation(described[0], described[1], parts.to_dicts(), share_of_timing(parts, SUBJECTS[event].digits))


def _series_of(timing: pl.DataFrame, places: pl.DataFrame, event: str, source: str | None) -> pl.DataFrame:
    """Return a population's rows of one event, or raise an error that says which it has."""
    own = timing.filter(pl.col("population").is_in(places["population"].implode()))
    rows = own.filter(event=event, **{"source": source} if source else {})
    if rows.is_empty():
        events = own.group_by("event").agg(pl.col("source").unique().sort().str.join(", ")).sort("event")
        has = "; ".join(f"{name} from {sources}" for name, sources in events.iter_rows())
        held = places["status_reason"].drop_nulls()
        instead = f"It has {has}." if has else f"It is held. {held[0]}." if len(held) else "`coverage` says why."
        raise AtlasError(
            f"{places['name'][0]} has no yearly figures on {event}{f' from {source}' if source else ''}. {instead}"
        )
    return rows


def _chosen_sex(series: list[pl.DataFrame], event: str, asked: str | None) -> str:
    """Return the sex that was asked for, else the usual one, else any that both ends have."""
    shared = sorted(set(series[0]["sex"]) & set(series[1]["sex"]))
    if asked and asked not in shared:
        raise AtlasError(
            f"There are no figures on {event} for the sex {asked}. There are for: {', '.join(shared) or 'none'}."
        )
    if not shared:
        raise AtlasError(f"The two populations have no figures on {event} for the same sex.")
    return asked or (SUBJECTS[event].usual_sex if SUBJECTS[event].usual_sex in shared else shared[0])


def _why_no_comparison(
    sides: list[tuple[pl.DataFrame, int]], series: list[pl.DataFrame], event: str, options: Namespace
) -> str:
    """Say which years were asked for in vain, and which each source has."""
    spans = {}
    for (places, _), rows in zip(sides, series, strict=True):
        names = dict(places.select("population", "name").iter_rows())
        years = rows.filter(window_years=1).group_by("population", "source").agg("year").sort("population", "source")
        spans |= {
            f"{names[code]} has {spans_in_words(set(own))} from {source}": None for code, source, own in years.rows()
        }
    whose = sex_in_words(event, series[0]["sex"][0], options.within_years)
    figures = f"{SUBJECTS[event].title.lower()}{f' ({whose})' if whose else ''}"
    asked = f"{options.start} for both" if options.against else f"both {options.start} and {options.end} in one source"
    means = f" as means of {options.window} years" if (options.window or 1) > 1 else ""
    return f"The figures on {figures} do not have {asked}{means}. {'; '.join(spans)}."


def _end(row: Row, offered: pl.DataFrame, places: pl.DataFrame, package: Package) -> End:
    """Describe one end, from its chosen row and all the rows that its year offered."""
    own = offered.filter(source=row["source"], population=row["population"])
    credit = PUBLISHERS[row["source"]].title
    if row["source"] == OFFICE:
        cited = (e for e in package["sources"] if e["source"] == OFFICE and row["population"] in e["populations"])
        credit = "; ".join(dict.fromkeys(entry["credit"] for entry in cited)) or credit
    return End(
        places.filter(source=row["source"], population=row["population"])["name"][0],
        credit,
        row,
        single_year=own.filter(method=UNADJUSTED, window_years=1)["observed"][0],
        can_be_adjusted=own.filter(window_years=row["window_years"])["adjusted"].count() > 0,
    )


def _notes(explained: Explanation, places: pl.DataFrame) -> list[tuple[str, str]]:
    """Say which ends are held, and why the parts by age are lacking if they are."""
    notes = {}
    for end in explained.ends:
        source = end.row["source"]
        if places.filter(source=source, population=end.row["population"], status="held").height:
            notes[f"The newest data for {end.name} are held, so these figures are from older ones."] = None
        if source in SOURCES_WITHOUT_RATES:
            notes[f"There are no parts by age, since {PUBLISHERS[source].why_withheld}. Try another --source."] = None
    return [("Note", text) for text in notes]
