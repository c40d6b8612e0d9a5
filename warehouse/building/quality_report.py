"""The gate's report, and the suites that it ran."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.expectations import QUERIES, RULES, Rule, suite_of
from ...schemas.places import Place, parts_of
from ..files import write_json
from ..markdown import section
from .gate import EXAMPLES, sql_of
from .overlaps import Overlap

_POPULATIONS_NAMED = 20
_INTRODUCTION = (
    "A population's new results are published only if they meet every blocking expectation. The other expectations "
    "mark unusual values, such as those of a war year. quality.json names every population that breaks one, and each "
    "suite-*.json holds Great Expectations' suite with the query that it ran on."
)


def write_report(
    folder: Path, findings: pl.DataFrame, held: dict[Place, str], accepted: dict[Place, str], overlaps: list[Overlap]
) -> None:
    """Write QUALITY.md, quality.json and the suites into a folder."""
    entries = [_entry(rule, rows) for rule in RULES if (rows := findings.filter(rule=rule.statement)).height]
    write_json(folder / "quality.json", entries)
    lines = ["# Quality report", "", _INTRODUCTION]
    for title, column, places in (("Held populations", "Reason", held), ("Losses accepted", "Lost", accepted)):
        lines += section(title, ["Source", "Population", column], ((*parts_of(p), why) for p, why in places.items()))
    rows = (
        (overlap.what(), overlap.outcome(), "; or ".join(overlap.remedies(with_paths=False))) for overlap in overlaps
    )
    lines += section("Overlapping inputs", ["What they hold", "Which is used", "To have the other"], rows)
    header = ["Expectation", "Blocks", "Values checked", "Unexpected", "Populations", "For instance"]
    lines += section("Expectations", header, map(_row, entries))
    (folder / "QUALITY.md").write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
    for query in QUERIES:
        write_json(folder / f"suite-{query}.json", suite_of(query) | {"meta": {"query": sql_of(query)}})


def _entry(rule: Rule, rows: pl.DataFrame) -> dict[str, Any]:
    """Sum up the findings on one rule, as quality.json lists them."""
    offenders = rows.filter(pl.col("unexpected") > 0).select("source", "population", "examples").rows()
    examples = [f"{source} {code} {example}" for source, code, text in offenders for example in text.split("\n")]
    return {
        "rule": asdict(rule),
        "checked": rows["checked"].sum(),
        "unexpected": rows["unexpected"].sum(),
        "examples": examples[:EXAMPLES],
        "populations": [f"{source} {code}" for source, code, _ in offenders],
    }


def _row(entry: dict[str, Any]) -> list[str]:
    """Turn a rule's entry into its row of QUALITY.md."""
    rule, populations = entry["rule"], entry["populations"]
    more = f" and {len(populations) - _POPULATIONS_NAMED} more" if len(populations) > _POPULATIONS_NAMED else ""
    counts = f"{entry['checked']:,}", f"{entry['unexpected']:,}"
    named = ", ".join(populations[:_POPULATIONS_NAMED]) + more
    return [rule["statement"], "yes" if rule["blocking"] else "no", *counts, named, "; ".join(entry["examples"][:2])]
