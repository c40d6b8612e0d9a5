"""The next release in waiting: the stored results, but for the held places, which keep their last published rows."""

import shutil
from collections.abc import Collection
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.declarations import Table
from ...schemas.expectations import LOST_YEARS, RULES
from ...schemas.places import Place, parts_of, place_of
from ...schemas.polars_io import in_places, read_table, scan_files, schema_of
from ...schemas.tables import FINDINGS, HEADLINES, INPUTS, POPULATIONS, RELEASED
from ..home import Home
from ..inputs.raw_store import RawStore
from ..manifest import citation_of, package_of
from ..request import Refresh
from . import descriptions, held_places
from .gate import offences_in
from .headline import headline_of
from .lexis_store import LexisStore
from .overlaps import overlaps_among
from .provenance import Provenances, fingerprints
from .quality_report import write_report
from .short_schedules import PERIOD_TABLES, warnings_on_short_schedules
from .stored_tables import StoredTable, table_path
from .table_files import TableWriter
from .verdict import Verdict, candidate_folder, forget_verdict, named_by


def build_candidate(
    store: RawStore, provenances: Provenances, last: Path | None, inputs_version: str, refresh: Refresh
) -> Verdict:
    """Judge results that are known to be current. `last` is the latest release that this home made itself."""
    home = store.home
    compared = held_places.comparisons(store, last, fingerprints(provenances))
    findings = pl.concat([scan_files(table_path(home.results, FINDINGS.name)).collect(), compared])
    faults = {
        place: fault for table in (FINDINGS, *RELEASED) for place, fault in StoredTable(home, table).faults.items()
    }
    failed = held_places.impossible(findings) | {place: fault.reason for place, fault in faults.items()}
    lost = {place: what for place, what in held_places.losses(store, last, findings).items() if place not in failed}
    meant = held_places.given_by_hand(store, last) & lost.keys() if refresh.exact else set()
    accepted = {place: lost.pop(place) for place in sorted(named_by(refresh.accept, lost) | meant)}
    held = dict(sorted((failed | {place: f"It has lost {what}" for place, what in lost.items()}).items()))

    overlaps = overlaps_among(store, store.in_use(), home)
    listed_overlaps = [overlap.as_json() for overlap in overlaps]
    latest, published = home.latest_release(), package_of(last) if last else {}
    before = published.get("fingerprints", {})
    verdict = Verdict(
        inputs_version,
        latest and latest.name,
        held,
        sorted(lost),
        accepted,
        unusual=[
            rule.statement
            for rule in RULES
            if not rule.blocking and findings.filter(rule=rule.statement)["unexpected"].sum()
        ],
        citations=_citations(store, last, held),
        fingerprints=fingerprints(provenances) | {place: before.get(place, "") for place in held},
        overlaps=listed_overlaps,
        new_overlaps=[overlap for overlap in listed_overlaps if overlap not in published.get("overlaps", [])],
        internal_errors={place: fault.trace for place, fault in faults.items() if fault.trace},
        # A place that failed earlier has no rows, which is no news. Nor is a loss that was accepted.
        offences=[
            offence
            for offence in offences_in(compared)
            if offence["rule"] != LOST_YEARS.statement or offence["place"] in lost
        ],
        warnings=_warnings(home, provenances),
        is_empty=last is None and provenances.keys() <= held.keys(),
    )
    draft = home.scratch("candidate")
    write_report(draft, findings, held, accepted, overlaps)
    for table in RELEASED:
        if not (table in HEADLINES and held):
            _write_table(draft, StoredTable(home, table), verdict, last, provenances)
    if held:
        for table in HEADLINES:
            with TableWriter(table, table_path(draft, table.name)) as writer:
                writer.add(headline_of(draft, table))
    _put_in_place(home, draft, verdict)
    return verdict


def _warnings(home: Home, provenances: Provenances) -> list[list[str]]:
    """Return each warning on the stored results, with its place. They are of held places too, and may say why."""
    periods = {event: scan_files(table_path(home.results, name)) for event, name in PERIOD_TABLES.items()}
    return list(map(list, warnings_on_short_schedules(periods, lambda some: LexisStore(home, provenances).scan(some))))


def _put_in_place(home: Home, draft: Path, verdict: Verdict) -> None:
    """Replace the candidate by a finished draft, and save the verdict on it."""
    forget_verdict(home)
    shutil.rmtree(candidate_folder(home), ignore_errors=True)
    draft.replace(candidate_folder(home))
    verdict.save(home)


def _citations(store: RawStore, last: Path | None, held: Collection[Place]) -> list[dict[str, Any]]:
    """Return the inputs behind the rows. For a held place they are those of the last release, and not its new ones."""

    def among_held(entry: dict[str, Any]) -> set[str]:
        """Return the held populations of a cited input."""
        return {code for code in entry["populations"] if place_of(entry["source"], code) in held}

    cited = {record.key: citation_of(record) for record in store.ledger.cited()}
    populations = {key: set(entry["populations"]) - among_held(entry) for key, entry in cited.items()}
    if last:
        for entry in package_of(last)["sources"]:
            record = store.record_cited(entry)
            key = record.key if record else entry.get("key", entry["sha256"])
            if key not in cited and among_held(entry):
                is_twin = any(other["sha256"] == entry["sha256"] for other in cited.values())
                own_id = {"id": (key if is_twin else entry["sha256"])[:12]}
                cited[key] = (citation_of(record) if record else {"recipe": None} | entry) | own_id
            populations[key] = populations.get(key, set()) | among_held(entry)
    return [entry | {"populations": sorted(populations[key])} for key, entry in cited.items() if populations[key]]


def _write_table(
    folder: Path, stored: StoredTable, verdict: Verdict, last: Path | None, provenances: Provenances
) -> None:
    """Write one table of the candidate: the stored rows, but the last published ones for held places."""
    table, path = stored.table, folder / stored.path.name
    if table is INPUTS:
        with TableWriter(table, path) as writer:
            writer.add(descriptions.inputs(verdict.citations))
        return
    old = _last_published(table, last, verdict.held)
    if table is POPULATIONS and verdict.held:
        old = _marked_held(old, verdict.held, provenances)
    if old.is_empty() and not stored.rows.keys() & verdict.held.keys():
        # A copy and no link, so that damage to the cache cannot reach a release.
        shutil.copyfile(stored.path, path)
        return
    with TableWriter(table, path, stored.path, stored.rows.keys() - verdict.held.keys()) as writer:
        writer.add(old)


def _last_published(table: Table, last: Path | None, places: Collection[Place]) -> pl.DataFrame:
    """Return the rows that some places have in a table of the last release."""
    if not (last and places and "population" in table.key_names):
        return pl.DataFrame(schema=schema_of(table))
    return read_table(last, table).filter(in_places(places)).collect()


def _marked_held(rows: pl.DataFrame, held: dict[Place, str], provenances: Provenances) -> pl.DataFrame:
    """Mark the held places' rows of `populations`. One that was never published gets a row too, which says only why."""
    known = {place_of(row["source"], row["population"]): row for row in rows.iter_rows(named=True)}
    marked = []
    for place, reason in held.items():
        source, code = parts_of(place)
        new = {"source": source, "population": code, "name": provenances[place].name if place in provenances else code}
        marked.append(
            known.get(place, new | {"events": ""})
            | descriptions.whereabouts(code)
            | {"status": "held", "status_reason": reason}
        )
    return pl.DataFrame(marked, rows.schema)
