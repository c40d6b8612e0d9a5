"""Which places keep their last published rows, and why."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import permutations
from pathlib import Path
from typing import Any

import polars as pl

from ...demography.series import PLACE
from ...schemas.declarations import EVENTS, WITHIN_YEARS
from ...schemas.expectations import LOST_YEARS, RULES
from ...schemas.places import Place, place_of
from ...schemas.polars_io import read_table, schema_of
from ...schemas.populations import known_code
from ...schemas.publishers import OWN_AND_DEMO, OWN_SOURCES
from ...schemas.tables import AGREEMENT, FINDINGS, POPULATIONS
from ..database import open_release
from ..inputs.raw_store import RawStore
from ..inputs.records import RECIPE, Input, is_for_agreement, years_by_series, years_of
from ..manifest import Package, changed_places, citation_of, package_of
from .gate import findings_of, offences_in
from .stored_tables import StoredTable

_Supply = tuple[str, str, str, int]  # a source, a population, a series and a year
_GIVEN_UP = {"source": pl.String, "population": pl.String, "event": pl.String, "year": pl.Int32}


def comparisons(store: RawStore, last: Path | None, fingerprints: dict[Place, str]) -> pl.DataFrame:
    """Return the gate's findings on the stored results beside the publishers' figures and the `last` release."""
    findings = pl.DataFrame(schema=schema_of(FINDINGS))
    if StoredTable(store.home, AGREEMENT).rows:
        with open_release(store.home.results, tables=[AGREEMENT]) as db:
            findings = findings_of(db, ["agreement"])
    if last is None:
        return findings
    package = package_of(last)
    with open_release(store.home.results, last, changed_places(package, fingerprints)) as db:
        db.register("given_up", pl.DataFrame(_given_up(store, package), _GIVEN_UP, orient="row").to_arrow())
        kept = pl.DataFrame(sorted(_with_all_inputs(store, package)), dict.fromkeys(PLACE, pl.String), orient="row")
        db.register("with_all_inputs", kept.to_arrow())
        return pl.concat([findings, findings_of(db, ["drift"])])


def _with_all_inputs(store: RawStore, package: Package) -> set[tuple[str, str]]:
    """Return the users' populations that still have every input that a release cites for them."""
    now = {(record.source, code, record.sha256) for record in store.in_use() for code in record.used}
    tables = (entry for entry in package["sources"] if entry["source"] in OWN_AND_DEMO and entry["kind"] != RECIPE)
    before = {(entry["source"], code, entry["sha256"]) for entry in tables for code in entry["populations"]}
    return {place[:2] for place in before} - {place[:2] for place in before - now}


def _given_up(store: RawStore, package: Package) -> Iterator[tuple[str, str, str | None, int | None]]:
    """Yield the years whose loss holds no place: of dropped inputs, and of populations that changed name or source."""
    yield from ((source, code, None, None) for source, code in _moved(store, package))
    for entry in package["sources"]:
        if record := store.record_cited(entry):
            is_read_anew = record.source != entry["source"] and record.kind != RECIPE
            has_left = entry["populations"] if is_read_anew else record.renamed
            yield from ((entry["source"], code, None, None) for code in has_left if code in entry["populations"])
            if record.dropped:
                for code in record.contents.keys() & entry["populations"]:
                    yield from ((record.source, code, *year) for year in _years_resting_on(record, code))


def _moved(store: RawStore, package: Package) -> Iterator[tuple[str, str]]:
    """Yield the populations whose recipe has gained or lost `official`, each with the source that it has left."""
    before = {(entry["source"], code) for entry in package["sources"] for code in entry["populations"]}
    now = {(record.source, code) for record in store.in_use() for code in record.used}
    arrived = {(source, known_code(code) or code) for source, code in now - before}
    for left, joined in permutations(OWN_SOURCES):
        gone = (code for source, code in before - now if source == left)
        yield from ((left, code) for code in gone if (joined, known_code(code) or code) in arrived)


def _years_resting_on(record: Input, code: str) -> set[tuple[str, int]]:
    """Return each event with each year whose figures can need what this input measures."""
    part = record.contents[code]
    measured = part.measured
    if measured is None:  # a record of format 1 says only whether it holds measurements
        measured = (
            {} if is_for_agreement(record.kind) else dict.fromkeys(("any population", "divorce marriages"), part.years)
        )
    resting = set()
    for measurement, runs in measured.items():
        event, quantity = measurement.split()
        # A January closes one year and opens the next; a year's marriages end in the years after.
        reach = (
            range(-1, 1) if event == "any" else range(max(WITHIN_YEARS.levels) + 1 if quantity == "marriages" else 1)
        )
        events = set(EVENTS) - {"divorce"} if event == "any" else {event}
        resting |= {(name, year + later) for name in events for year in years_of(runs) for later in reach}
    return resting


def impossible(findings: pl.DataFrame) -> dict[Place, str]:
    """Return the first blocking rule that each place breaks, other than by losing years."""
    reasons: dict[Place, str] = {}
    for rule in RULES:
        if rule.blocking and rule is not LOST_YEARS:
            for place, examples in _offences(findings, rule.statement):
                reasons.setdefault(place, f"{rule.statement}: not so in {', '.join(examples[:4])}")
    return reasons


def losses(store: RawStore, last: Path | None, findings: pl.DataFrame) -> dict[Place, str]:
    """Return what each place has lost since the last release: years, or an input that nobody dropped."""
    lost = {place: "; ".join(examples) for place, examples in _offences(findings, LOST_YEARS.statement)}
    package = package_of(last) if last else {"sources": []}
    for entry in filter(store.has_lost, package["sources"]):
        what = f"the input {entry['sha256'][:12]} ({entry['title']}), whose record is missing or damaged"
        lost |= {place_of(entry["source"], code): what for code in entry["populations"]}
    return lost | (_not_fetched(store, last, package) if last and store.inherited else {})


def given_by_hand(store: RawStore, last: Path | None) -> set[Place]:
    """Return the users' places for which a release cites only files that were given to this home by hand."""
    cited = [entry for entry in (package_of(last)["sources"] if last else []) if entry["kind"] != RECIPE]
    fetched = {key for edition in store.ledger.editions for key in edition.files}

    def is_by_hand(entry: dict[str, Any]) -> bool:
        """Return whether a cited input is a user's, and no download that is still in use."""
        record = store.record_cited(entry)
        return bool(record and record.source in OWN_AND_DEMO and (record.key not in fetched or record.dropped))

    places = [(place_of(entry["source"], code), is_by_hand(entry)) for entry in cited for code in entry["populations"]]
    return {place for place, _ in places} - {place for place, by_hand in places if not by_hand}


def _not_fetched(store: RawStore, last: Path, package: Package) -> dict[Place, str]:
    """Return the places whose rows rest on a kind of file, or on an own table, that only another machine had.

    Their years alone would not show it: without the UN's outer ages, say, every year has a figure, but a lower one.
    """
    at_hand = {(record.source, record.kind, code) for record in store.in_use() for code in record.used}
    published = set(read_table(last, POPULATIONS).select("source", "population").collect().iter_rows())
    published -= set(_moved(store, package))
    thinner = _thinner_years(store, package)
    names = {(record.name, code) for record in store.in_use() for code in record.used}
    lacking: dict[Place, set[tuple[bool, str]]] = defaultdict(set)
    for entry in package["sources"]:
        source, kind = entry["source"], entry["kind"]
        if not store.record_cited(entry) and kind != RECIPE and not is_for_agreement(kind):
            for code in entry["populations"]:
                is_lacking = (source, kind, code) not in at_hand or not thinner.isdisjoint(_supplied(entry, code))
                if is_lacking and (source, code) in published:
                    lacking[place_of(source, code)].add(((entry["title"], code) in names, entry["title"]))
    # Of several files on the same years, the one to name is one that has no namesake here.
    return {
        place: f"its input {min(titles)[1]}, which was not fetched this time, as when a source is down"
        for place, titles in lacking.items()
    }


def _supplied(citation: dict[str, Any], code: str) -> list[_Supply]:
    """Return each series and year that a cited input supplies on a population. Releases of older homes do not say."""
    series = years_by_series(citation.get("measured", {}).get(code, {}))
    return [(citation["source"], code, name, year) for name, years in series.items() for year in years]


def _thinner_years(store: RawStore, package: Package) -> set[_Supply]:
    """Return what fewer own inputs supply now than in a release, though none was dropped and one is left."""

    def depths(citations: Iterable[dict[str, Any]]) -> Counter[_Supply]:
        """Count the inputs that supply each series and year."""
        return Counter(
            supply for entry in citations for code in entry["populations"] for supply in _supplied(entry, code)
        )

    before = depths(entry for entry in package["sources"] if not ((r := store.record_cited(entry)) and r.dropped))
    return {supply for supply, depth in depths(map(citation_of, store.in_use())).items() if depth < before[supply]}


def _offences(findings: pl.DataFrame, statement: str) -> Iterator[tuple[Place, list[str]]]:
    """Yield each place that breaks a rule, with its examples."""
    return ((offence["place"], offence["examples"]) for offence in offences_in(findings.filter(rule=statement)))
