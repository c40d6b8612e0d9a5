"""What changed between two releases, key by key, as Markdown."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb

from ..schemas.table import Table
from ..schemas.tables import COMPUTED
from ..sql import statement
from .database import open_release
from .raw_store import spans_in_words
from .release import is_synthetic, package_of

# Below this, a difference is rounding.
_TOLERANCE = 1e-9

Place = tuple[str, str]


@dataclass
class _Change:
    rows: Counter[str] = field(default_factory=Counter)
    tables: list[str] = field(default_factory=list)


def first_changes(release: Path) -> str:
    package = package_of(release)
    return (
        f"{_heading(package)}\n\nThe first release: "
        f"{package['populations']} populations from {len(package['sources'])} inputs.\n"
    )


def changes_between(before: Path, after: Path) -> str:
    old, new = package_of(before), package_of(after)
    with open_release(after, before) as db:
        changes = _changed_rows(db, _differing_tables(old, new))
        old_years, new_years = _years(db, "previous"), _years(db, "memory")
        revisions = db.sql(statement("largest_revisions")).fetchall()

    old_code, new_code = old["code_version"], new["code_version"]
    lines = [_heading(new), "", f"Compared with {old['version']}.", ""]
    lines.append("The code is the same." if old_code == new_code else f"The code went from {old_code} to {new_code}.")
    for verb, ours, others in (("added", new, old), ("removed", old, new)):
        known = {entry["sha256"] for entry in others["sources"]}
        entries = [(e["title"], e["source"], e["sha256"][:12]) for e in ours["sources"] if e["sha256"] not in known]
        lines += _section(f"Inputs {verb}", ["File", "Source", "ID"], entries)
    for title, places in (("New", new_years.keys() - old_years), ("Removed", old_years.keys() - new_years)):
        years = old_years | new_years
        rows = [(*place, spans_in_words(years[place])) for place in sorted(places)]
        lines += _section(f"{title} populations", ["Source", "Population", "Years"], rows)
    lines += _section(
        "Changed populations",
        [
            "Source",
            "Population",
            "Cause",
            "New years",
            "Lost years",
            "Rows added",
            "Rows removed",
            "Rows revised",
            "Tables",
        ],
        [
            (
                *place,
                _cause(place, old, new),
                spans_in_words(new_years[place] - old_years[place]),
                spans_in_words(old_years[place] - new_years[place]),
                *(change.rows[kind] for kind in ("added", "removed", "revised")),
                ", ".join(change.tables),
            )
            for place, change in sorted(changes.items())
            if place in old_years and place in new_years
        ],
    )
    lines += _section(
        "Largest revisions",
        ["Source", "Population", "Indicator", "Series", "Year or cohort", "Before", "After"],
        revisions,
    )
    if not changes:
        lines += ["", "No indicator changed."]
    return "\n".join(lines) + "\n"


def _heading(package: dict[str, Any]) -> str:
    return f"# Changes in {package['version']}" + (" (synthetic demo)" if is_synthetic(package) else "")


def _differing_tables(old: dict[str, Any], new: dict[str, Any]) -> list[Table]:
    before, after = ({resource["name"]: resource["hash"] for resource in p["resources"]} for p in (old, new))
    return [t for t in COMPUTED if t.name in before and t.name in after and before[t.name] != after[t.name]]


def _changed_rows(db: duckdb.DuckDBPyConnection, tables: list[Table]) -> dict[Place, _Change]:
    changes: dict[Place, _Change] = defaultdict(_Change)
    for table in tables:
        shared = set(db.sql(f"FROM previous.{table.name}").columns) & set(db.sql(f"FROM {table.name}").columns)
        same_key = " AND ".join(f"a.{name} IS NOT DISTINCT FROM b.{name}" for name in table.key_names)
        differs = " OR ".join(
            f'coalesce(abs(a."{name}" - b."{name}") > {_TOLERANCE}, a."{name}" IS DISTINCT FROM b."{name}")'
            for name in (column.name for column in table.measures if column.name in shared)
        )
        counts = db.sql(f"""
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


def _years(db: duckdb.DuckDBPyConnection, catalog: str) -> dict[Place, set[int]]:
    rows = db.sql(f"""
        SELECT source, population, list(DISTINCT year) FILTER (year IS NOT NULL)
        FROM {catalog}.populations
        LEFT JOIN (FROM {catalog}.indicators WHERE indicator IN ('tfr', 'tfmr', 'tdr', 'e0')) USING (source, population)
        GROUP BY ALL
    """)
    return {(source, population): set(years or []) for source, population, years in rows.fetchall()}


def _cause(place: Place, old: dict[str, Any], new: dict[str, Any]) -> str:
    if old["code_version"] == new["code_version"]:
        return "data"
    before, after = (
        [
            entry["sha256"]
            for entry in package["sources"]
            if entry["source"] == place[0] and place[1] in entry["populations"]
        ]
        for package in (old, new)
    )
    return "code" if before == after else "data and code"


def _section(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[str]:
    def cell(value: Any) -> str:
        return f"{value:.6g}" if isinstance(value, float) else re.sub(r"([\\|<>\[\]`*&])", r"\\\1", str(value))

    body = ["| " + " | ".join(map(cell, row)) + " |" for row in rows]
    return ["", f"## {title}", "", "| " + " | ".join(header) + " |", "|" + "---|" * len(header), *body] if body else []
