"""The rows of each table for some places, from what the step before has stored."""

from collections.abc import Callable, Sequence
from functools import cached_property

import polars as pl

from ...demography import all_tables
from ...schemas.declarations import FROM_AGE, WITHIN_YEARS, Table
from ...schemas.errors import DataError, InternalError
from ...schemas.expectations import OWN_QUERIES
from ...schemas.places import Place, by_source
from ...schemas.polars_io import in_places, scan_files, with_publishers_flags
from ...schemas.publishers import MODELLED_SOURCES, PUBLISHERS
from ...schemas.tables import COMPUTED, FINDINGS, HEADLINE, HEADLINE_COHORT, RELEASED, TABLES
from ...schemas.thread_pool import map_in_threads
from ...schemas.validation import validate_tables
from ..database import open_release
from ..manifest import citation_of
from . import coverage, descriptions, input_gaps
from .gate import findings_of
from .headline import headline_of, timing_of
from .lexis_store import LexisStore
from .provenance import InputsInUse
from .stored_tables import Frames, table_path


class _StoredRows:
    """What the earlier steps have stored on some places."""

    def __init__(self, inputs: InputsInUse, places: list[Place]) -> None:
        self.inputs, self._places = inputs, places

    def scan(self, name: str) -> pl.LazyFrame:
        """Scan the places' rows of a table."""
        return scan_files(table_path(self.inputs.home.results, name)).filter(in_places(self._places))

    @cached_property
    def years(self) -> pl.DataFrame:
        """The years and ages that each series has in the Lexis tables."""
        return input_gaps.schedules(LexisStore(self.inputs.home, self.inputs.provenances).scan(self._places))


_OF_EACH_PLACE: dict[str, Callable[[_StoredRows], pl.DataFrame]] = {
    "populations": lambda stored: descriptions.populations(stored.years, stored.inputs.provenances),
    "coverage": lambda stored: coverage.coverage(stored.scan, stored.years),
    "timing": lambda stored: timing_of(lambda name: stored.scan(name).collect()),
}
_MADE_WHOLE: dict[str, Callable[[InputsInUse], pl.DataFrame]] = {
    "headline": lambda inputs: headline_of(inputs.home.results, HEADLINE),
    "headline_cohort": lambda inputs: headline_of(inputs.home.results, HEADLINE_COHORT),
    "inputs": lambda inputs: descriptions.inputs([citation_of(record) for record in inputs.store.ledger.cited()]),
    "catalogue": lambda _: descriptions.catalogue(),
    "agreement": lambda inputs: descriptions.agreement(
        inputs.home, [record for record in inputs.store.in_use() if record.key not in inputs.unreadable]
    ),
}


def check_every_table_has_code() -> None:
    """Raise an error if a table is declared that nothing computes, since it would be published empty."""
    for table in RELEASED:
        if table in COMPUTED:
            known, where = all_tables.BUILDERS, "demography/all_tables.py"
        else:
            known, where = _MADE_WHOLE if table.is_made_whole else _OF_EACH_PLACE, "warehouse/building/table_rows.py"
        if table.name not in known:
            raise InternalError(f"the table {table.name} is declared, but nothing in {where} computes it")


def indicators_of(lexis: LexisStore, wanted: Sequence[Table], places: list[Place]) -> Frames:
    """Compute and validate some indicator tables for some places, without what their publishers withhold."""
    cells = lexis.scan(places), lexis.scan(places, "death_rates").collect()
    tables = all_tables.indicator_tables(*cells, FROM_AGE.levels, WITHIN_YEARS.levels, MODELLED_SOURCES)
    publishers = {source: PUBLISHERS[source] for source in by_source(places)}
    frames = {}
    for name in (table.name for table in wanted if table.name in tables):
        withholding = [source for source, publisher in publishers.items() if name in publisher.withheld]
        if len(withholding) < len(publishers):
            frame = with_publishers_flags(_declared_columns(tables[name](), TABLES[name]))
            frames[name] = frame.filter(~pl.col("source").is_in(withholding)) if withholding else frame
    return _validated(dict(sorted(frames.items())))


def _declared_columns(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Return a frame without its working columns, or raise an error if it lacks a declared one."""
    if lacking := [name for name in table.column_names if name not in frame]:
        raise InternalError(f"{table.name} declares {', '.join(lacking)}, which its code does not compute")
    return frame.select(table.column_names)


def descriptions_of(inputs: InputsInUse, wanted: Sequence[Table], places: list[Place]) -> Frames:
    """Compute and validate some places' rows of tables that rest on their stored results."""
    stored = _StoredRows(inputs, places)
    names = [table.name for table in wanted]
    return _validated(dict(zip(names, map_in_threads(lambda name: _OF_EACH_PLACE[name](stored), names), strict=True)))


def whole_table(inputs: InputsInUse, table: Table) -> Frames:
    """Compute and validate a table that is not made place by place."""
    try:
        return _validated({table.name: _MADE_WHOLE[table.name](inputs)})
    except DataError as error:
        # All that it is made from has passed its own checks.
        raise InternalError(f"{error}, as in {error.violations[0]['rows'][:1]}") from error


def gate_findings(inputs: InputsInUse, judged: Sequence[Table], places: list[Place]) -> Frames:
    """Run the gate's rules on some places' stored results, but for those that compare with other figures."""
    with open_release(inputs.home.results, places=places, tables=judged) as db:
        return {FINDINGS.name: findings_of(db, OWN_QUERIES)}


def _validated(frames: Frames) -> Frames:
    """Return the frames, or raise DataError if any breaks its table's model."""
    validate_tables({TABLES[name]: frame for name, frame in frames.items()})
    return frames
