"""The rows of each table for some places, from what the step before has stored."""

import polars as pl

from ...demography import all_tables
from ...schemas.declarations import FROM_AGE, WITHIN_YEARS, Table
from ...schemas.errors import DataError
from ...schemas.expectations import COMPARISONS, QUERIES
from ...schemas.places import Place, by_source
from ...schemas.polars_io import in_places, scan_files
from ...schemas.publishers import MODELLED_SOURCES, PUBLISHERS
from ...schemas.tables import AGREEMENT, CATALOGUE, COMPUTED, COVERAGE, FINDINGS, INPUTS, POPULATIONS, TABLES
from ...schemas.validation import faults_in
from ..database import open_release
from ..manifest import citation_of
from . import coverage, descriptions, input_gaps
from .gate import findings_of
from .headline import headline_of
from .lexis_store import LexisStore
from .provenance import InputsInUse
from .stored_tables import Frames, table_path


def indicators_of(lexis: LexisStore, places: list[Place], names: list[str]) -> Frames:
    """Compute and validate the named indicator tables for some places, without what their publishers withhold."""
    cells = lexis.scan(places), lexis.scan(places, "death_rates").collect()
    tables = all_tables.indicator_tables(*cells, FROM_AGE.levels, WITHIN_YEARS.levels, MODELLED_SOURCES)
    publishers = {source: PUBLISHERS[source] for source in by_source(places)}
    frames = {}
    for name in tables.keys() & names:
        withholding = [source for source, publisher in publishers.items() if name in publisher.withheld]
        if len(withholding) < len(publishers):
            frame = tables[name]().select(TABLES[name].column_names)
            frames[name] = frame.filter(~pl.col("source").is_in(withholding)) if withholding else frame
    for source, publisher in publishers.items():
        if publisher.flag:
            marked = pl.when(source=source).then((pl.col("flags") + f",{publisher.flag}").str.strip_chars(","))
            frames = {name: frame.with_columns(flags=marked.otherwise("flags")) for name, frame in frames.items()}
    return _validated(dict(sorted(frames.items())))


def descriptions_of(inputs: InputsInUse, places: list[Place]) -> Frames:
    """Compute and validate the rows of `populations` and `coverage` for some places."""
    years = input_gaps.schedules(LexisStore(inputs.home, inputs.provenances).scan(places))
    covered = coverage.coverage(
        lambda name: scan_files(table_path(inputs.home.results, name)).filter(in_places(places)), years
    )
    return _validated({POPULATIONS.name: descriptions.populations(years, inputs.provenances), COVERAGE.name: covered})


def whole_table(inputs: InputsInUse, table: Table) -> Frames:
    """Compute and validate a table that is not made place by place."""
    if table is INPUTS:
        rows = descriptions.inputs([citation_of(record) for record in inputs.store.ledger.cited()])
    elif table is CATALOGUE:
        rows = descriptions.catalogue()
    elif table is AGREEMENT:
        rows = descriptions.agreement(
            inputs.home, [record for record in inputs.store.in_use() if record.key not in inputs.unreadable]
        )
    else:
        rows = headline_of(inputs.home.results, table)
    return _validated({table.name: rows})


def gate_findings(inputs: InputsInUse, places: list[Place]) -> Frames:
    """Run the gate's rules on some places' stored results, but for those that compare with other figures."""
    with open_release(inputs.home.results, places=places, tables=[*COMPUTED, POPULATIONS, COVERAGE]) as db:
        return {FINDINGS.name: findings_of(db, (query for query in QUERIES if query not in COMPARISONS))}


def _validated(frames: Frames) -> Frames:
    """Return the frames, or raise DataError at the first that breaks its table's model."""
    for name, frame in frames.items():
        if faults := faults_in(frame, TABLES[name]):
            raise DataError(faults[0])
    return frames
