"""Great Expectations' verdict on a finished release."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.errors import AtlasError
from ...schemas.expectations import RULES, Rule
from ...sql import statement
from ..database import open_release
from ..files import write_json
from ..home import Home
from ..inputs.raw_store import RawStore
from ..releases.manifest import package_of

_EXAMPLES = 10
_WHERE = ("source", "population", "series", "year")


@dataclass(frozen=True)
class Finding:
    rule: Rule
    checked: int
    unexpected: int
    examples: list[str]

    def __str__(self) -> str:
        return (
            f"{self.rule.statement}: not so in {self.unexpected:,} of {self.checked:,}, "
            f"such as {'; '.join(self.examples[:3])}"
        )


def judge(home: Home, candidate: Path) -> list[Finding]:
    """Test the candidate against every rule, and write the quality report into it."""
    previous = home.latest_release()
    findings = []
    with open_release(candidate, previous) as db:
        db.register("given_up", _given_up(home, previous).to_arrow())
        for query in dict.fromkeys(rule.query for rule in RULES if previous or rule.query != "drift"):
            rows = db.sql(statement(f"gate/{query}")).df()
            if len(rows):
                findings += _validate(rows, [rule for rule in RULES if rule.query == query])
    write_json(candidate / "quality.json", [asdict(finding) for finding in findings])
    (candidate / "QUALITY.md").write_text(_report(findings), encoding="utf-8")
    return findings


def _given_up(home: Home, previous: Path | None) -> pl.DataFrame:
    """Places that may lose years: an input of theirs was dropped, or their release was made elsewhere."""
    records = RawStore(home).records
    pulled = previous and previous.name in home.state().get("pulled", [])
    places = {
        (entry["source"], code)
        for entry in (package_of(previous)["sources"] if previous else [])
        if (records[entry["sha256"]].dropped if entry["sha256"] in records else pulled)
        for code in entry["populations"]
    }
    return pl.DataFrame(sorted(places), {"source": pl.String, "population": pl.String}, orient="row")


def _validate(rows: Any, rules: list[Rule]) -> list[Finding]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig
    from great_expectations.expectations.core.expect_column_values_to_be_between import ExpectColumnValuesToBeBetween

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("release").add_dataframe_asset("rows")
    numbers = rows[[rule.column for rule in rules]].astype("float64")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": numbers})
    suite = gx.ExpectationSuite(
        name="gate",
        expectations=[ExpectColumnValuesToBeBetween(column=r.column, min_value=r.low, max_value=r.high) for r in rules],
    )
    outcomes = {o.expectation_config.kwargs["column"]: o for o in batch.validate(suite).results if o.expectation_config}
    findings = []
    for rule in rules:
        result = outcomes[rule.column].result
        # Great Expectations reports its own exceptions as failed expectations, without a count.
        if "unexpected_count" not in result:
            raise AtlasError(
                f"The quality gate itself broke on '{rule.statement}', which says nothing about the data: "
                f"{outcomes[rule.column].exception_info}"
            )
        offending = rows.loc[result.get("partial_unexpected_index_list", [])[:_EXAMPLES]].to_dict("records")
        examples = [
            " ".join(str(row[name]) for name in _WHERE if name in row) + f" ({row[rule.column]:.4g})"
            for row in offending
        ]
        checked = result["element_count"] - result["missing_count"]
        findings.append(Finding(rule, int(checked), int(result["unexpected_count"]), examples))
    return findings


def _report(findings: list[Finding]) -> str:
    lines = [
        "# Quality report",
        "",
        "A release is published only if every blocking expectation holds. The others mark unusual values, "
        "such as those of a war year. quality.json has examples of each.",
        "",
        "| Expectation | Blocks | Values checked | Unexpected |",
        "|---|---|---:|---:|",
        *(
            f"| {f.rule.statement} | {'yes' if f.rule.blocking else 'no'} | {f.checked:,} | {f.unexpected:,} |"
            for f in findings
        ),
    ]
    return "\n".join(lines) + "\n"
