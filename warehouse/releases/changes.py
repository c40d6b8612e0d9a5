"""What changed between two releases, key by key, as Markdown."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

from ...schemas.declarations import Table
from ...schemas.limits import ROUNDING
from ...schemas.places import parts_of
from ...schemas.tables import COMPUTED
from ...sql import statement
from ..database import open_release
from ..inputs.records import spans_in_words
from ..manifest import Package, changed_places, is_synthetic, package_of
from ..markdown import section

_SourceAndCode = tuple[str, str]
_IndicatorYears = dict[_SourceAndCode, set[tuple[str, int]]]  # the years of each headline indicator


class _Years(NamedTuple):
    old: _IndicatorYears
    new: _IndicatorYears


@dataclass
class _Change:
    rows: Counter[str] = field(default_factory=Counter)
    tables: list[str] = field(default_factory=list)


def first_changes(release: Path) -> str:
    """Return CHANGES.md for a release that has none before it."""
    package = package_of(release)
    opening = f"The first release: {package['populations']} populations from {len(package['sources'])} inputs."
    return "\n".join([_heading(package), "", opening, *_held_and_accepted(package)]) + "\n"


def changes_between(before: Path, after: Path) -> str:
    """Return CHANGES.md for the release `after`, compared with the one `before`."""
    old, new = package_of(before), package_of(after)
    with open_release(after, before, changed_places(old, new.get("fingerprints"))) as db:
        changes = _changed_rows(db, _differing_tables(old, new))
        years = _Years(_years(db, "previous"), _years(db, "memory"))
        revisions = db.execute(statement("largest_revisions")).fetchall()
    old_code, new_code = old["code_version"], new["code_version"]
    lines = [_heading(new), "", f"Compared with {old['version']}.", ""]
    lines.append("The code is the same." if old_code == new_code else f"The code went from {old_code} to {new_code}.")
    lines += _inputs_only_in(new, old, "Inputs added") + _inputs_only_in(old, new, "Inputs removed")
    lines += _places_only_in(years.new, years.old, "New") + _places_only_in(years.old, years.new, "Removed")
    lines += _revised_places(changes, years, old, new) + _held_and_accepted(new)
    header = ["Source", "Population", "Indicator", "Series", "Year or cohort", "Before", "After"]
    lines += section("Largest revisions", header, revisions)
    return "\n".join(lines if changes else [*lines, "", "No indicator changed."]) + "\n"


def _inputs_only_in(ours: Package, others: Package, title: str) -> list[str]:
    """Return the section on the inputs that one package cites and the other does not."""

    def reading(entry: dict[str, Any]) -> tuple[str, str | None]:
        """Return what tells cited inputs apart: their bytes and their recipe."""
        return entry["sha256"], entry.get("recipe")

    known = set(map(reading, others["sources"]))
    rows = [
        (e["title"], e["source"], e.get("id", e["sha256"][:12])) for e in ours["sources"] if reading(e) not in known
    ]
    return section(title, ["File", "Source", "ID"], rows)


def _in_words(indicator_years: set[tuple[str, int]]) -> str:
    """Write the years that have any of the main indicators."""
    return spans_in_words({year for _, year in indicator_years})


def _places_only_in(ours: _IndicatorYears, others: _IndicatorYears, kind: str) -> list[str]:
    """Return the section on the populations that one release has and the other does not."""
    rows = [(*place, _in_words(ours[place])) for place in sorted(ours.keys() - others)]
    return section(f"{kind} populations", ["Source", "Population", "Years"], rows)


def _revised_places(changes: dict[_SourceAndCode, _Change], years: _Years, old: Package, new: Package) -> list[str]:
    """Return the section on the populations whose rows changed, with the cause and the years gained and lost."""
    kinds, rows = ("added", "removed", "revised"), []
    for place in sorted(changes.keys() & years.old & years.new.keys()):
        before, after, change = years.old[place], years.new[place], changes[place]
        spans, counts = map(_in_words, (after - before, before - after)), (change.rows[kind] for kind in kinds)
        rows.append((*place, _cause(place, old, new), *spans, *counts, ", ".join(change.tables)))
    header = ["Source", "Population", "Cause", "New years", "Lost years", *(f"Rows {kind}" for kind in kinds), "Tables"]
    return section("Changed populations", header, rows)


def _held_and_accepted(package: Package) -> list[str]:
    """Return the sections on accepted losses and held populations."""
    lines = []
    for title, column, name in (("Losses accepted", "Lost", "losses_accepted"), ("Held populations", "Reason", "held")):
        rows = ((*parts_of(place), words) for place, words in package.get(name, {}).items())
        lines += section(title, ["Source", "Population", column], rows)
    return lines


def _heading(package: Package) -> str:
    """Return the title line of CHANGES.md."""
    return f"# Changes in {package['version']}" + (" (synthetic demo)" if is_synthetic(package) else "")


def _differing_tables(old: Package, new: Package) -> list[Table]:
    """Return the computed tables that both releases have, with different checksums."""
    before, after = ({resource["name"]: resource["hash"] for resource in p["resources"]} for p in (old, new))
    return [t for t in COMPUTED if t.name in before and t.name in after and before[t.name] != after[t.name]]


def _changed_rows(db: duckdb.DuckDBPyConnection, tables: list[Table]) -> dict[_SourceAndCode, _Change]:
    """Count for each place the rows that were added, removed or revised beyond rounding."""
    changes: dict[_SourceAndCode, _Change] = defaultdict(_Change)
    for table in tables:
        shared = set(db.sql(f"FROM previous.{table.name}").columns) & set(db.sql(f"FROM {table.name}").columns)
        same_key = " AND ".join(f"a.{name} IS NOT DISTINCT FROM b.{name}" for name in table.key_names)
        differs = " OR ".join(
            f'coalesce(abs(a."{name}" - b."{name}") > {ROUNDING}, a."{name}" IS DISTINCT FROM b."{name}")'
            for name in (column.name for column in table.measures if column.name in shared)
        )
        counts = db.execute(f"""
            SELECT coalesce(a.source, b.source), coalesce(a.population, b.population),
                CASE WHEN a.source IS NULL THEN 'added' WHEN b.source IS NULL THEN 'removed' ELSE 'revised' END,
                count(*)
            FROM previous.{table.name} AS a FULL JOIN {table.name} AS b ON {same_key}
            WHERE a.flags IS DISTINCT FROM b.flags OR {differs}
            GROUP BY ALL
        """)
        for source, population, kind, count in counts.fetchall():
            change = changes[source, population]
            change.rows[kind] += count
            if table.name not in change.tables:
                change.tables.append(table.name)
    return changes


def _years(db: duckdb.DuckDBPyConnection, catalog: str) -> _IndicatorYears:
    """Return the years of each place's main indicators, in one of the two catalogs."""
    rows = db.execute(f"""
        SELECT source, population, list(DISTINCT (indicator, year)) FILTER (year IS NOT NULL)
        FROM {catalog}.populations
        LEFT JOIN (FROM {catalog}.indicators WHERE indicator IN ('tfr', 'tfmr', 'tdr', 'e0')) USING (source, population)
        WHERE first_year IS NOT NULL
        GROUP BY ALL
    """)
    return {(source, population): set(years or []) for source, population, years in rows.fetchall()}


def _cause(place: _SourceAndCode, old: Package, new: Package) -> str:
    """Say whether a place's rows changed through its data, the code, or both."""
    if len({package.get("data_code_version", package["code_version"]) for package in (old, new)}) == 1:
        return "data"
    before, after = (
        [
            (e["sha256"], e.get("recipe"))
            for e in package["sources"]
            if e["source"] == place[0] and place[1] in e["populations"]
        ]
        for package in (old, new)
    )
    return "code" if before == after else "data and code"
