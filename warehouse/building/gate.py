"""Great Expectations' findings on each place."""

from collections.abc import Iterable, Iterator

import duckdb
import polars as pl

from ...demography.series import PLACE
from ...schemas.errors import InternalError, in_a_line
from ...schemas.expectations import LOST_YEARS, RULES, Rule, suite_of
from ...schemas.places import place_of
from ...schemas.polars_io import scan_files, schema_of
from ...schemas.publishers import PUBLISHERS
from ...schemas.tables import FINDINGS
from ...sql import statement
from ..home import Home
from ..inputs.records import spans_in_words
from ..suite_runner import outcomes_of
from .stored_tables import table_path
from .verdict import Offence

EXAMPLES = 10


def sql_of(query: str) -> str:
    """Return the SQL of one of the gate's queries, complete in itself, since releases ship it beside its suite."""
    withholding = [source for source, publisher in PUBLISHERS.items() if "life_tables" in publisher.withheld]
    return statement(f"gate/{query}").replace("$without_life_tables", str(withholding))


def findings_of(db: duckdb.DuckDBPyConnection, queries: Iterable[str]) -> pl.DataFrame:
    """Run the rules of some queries on the tables that a connection shows, and return the rows of FINDINGS."""
    frames = [pl.DataFrame(schema=schema_of(FINDINGS))]
    for query in queries:
        rows = db.sql(sql_of(query)).pl()
        if rows.height:
            frames += (_per_place(rows, rule, offending) for rule, offending in _validate(rows, query))
    return pl.concat(frames, how="vertical_relaxed").cast(schema_of(FINDINGS)).sort(FINDINGS.key_names)


def offences_in(findings: pl.DataFrame) -> list[Offence]:
    """Return the findings in which a place breaks a rule."""
    rows = findings.filter(pl.col("unexpected") > 0).select(*PLACE, "rule", "examples").rows()
    return [
        Offence(place=place_of(source, code), rule=rule, examples=text.split("\n")) for source, code, rule, text in rows
    ]


def stored_offences(home: Home) -> list[Offence]:
    """Return the offences among a home's stored findings."""
    return offences_in(scan_files(table_path(home.results, FINDINGS.name)).collect())


def _validate(rows: pl.DataFrame, query: str) -> Iterator[tuple[Rule, list[int]]]:
    """Yield each rule of a query that has something to check, with the positions of the rows that break it."""
    rules = [rule for rule in RULES if rule.query == query and rows.select(_checked(rule)).item()]
    if not rules:
        return
    try:
        values = rows.select({rule.column for rule in rules}).cast({pl.selectors.numeric(): pl.Float64}).to_pandas()
        found = outcomes_of(values, suite_of(query, rules))
        outcomes = [found[rule.statement] for rule in rules]
    except (OSError, MemoryError):
        raise
    except Exception as error:
        raise InternalError(f"the quality gate itself broke: {in_a_line(error)}") from error
    for rule, outcome in zip(rules, outcomes, strict=True):
        # Great Expectations reports its own exceptions as failed expectations, without a count.
        if outcome.unexpected != len(outcome.positions):
            raise InternalError(f"the quality gate itself broke on '{rule.statement}': {outcome.exception}")
        yield rule, outcome.positions


def _checked(rule: Rule) -> pl.Expr:
    """Return the count of the values that a rule checks."""
    return pl.len() if rule.kind == "not_be_null" else pl.col(rule.column).count()


def _per_place(rows: pl.DataFrame, rule: Rule, offending: list[int]) -> pl.DataFrame:
    """Count for each place the values that a rule checked and those that broke it, with examples."""
    counts = rows.group_by(PLACE).agg(rule=pl.lit(rule.statement), checked=_checked(rule)).filter(pl.col("checked") > 0)
    if not offending:
        return counts.with_columns(unexpected=0, examples=pl.lit(None, pl.String))
    places = rows[pl.Series(offending, dtype=pl.UInt32)].partition_by(PLACE, as_dict=True)
    offences = [(*place, part.height, "\n".join(_examples(part, rule))) for place, part in places.items()]
    types = {name: schema_of(FINDINGS)[name] for name in (*PLACE, "unexpected", "examples")}
    return counts.join(pl.DataFrame(offences, types, orient="row"), PLACE, "left").fill_null(0)


def _examples(rows: pl.DataFrame, rule: Rule) -> list[str]:
    """Describe the first rows that break a rule."""
    if rule is LOST_YEARS:
        years = rows.group_by(pl.col("series").str.extract(r"^(\w+)"), maintain_order=True).agg("year")
        return [f"{indicator} in {spans_in_words(set(lost))}" for indicator, lost in years.iter_rows()]
    return [
        " ".join(str(row[name]) for name in ("series", "year") if name in row)
        + ("" if row[rule.column] is None else f" ({row[rule.column]:.4g})")
        for row in rows.head(EXAMPLES).iter_rows(named=True)
    ]
