"""Bringing a home's results up to date. Each step first does the same for the tables that it reads.

`table_rows` is imported late, since it brings the heavy libraries, which an idle refresh does not need.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ...schemas import progress
from ...schemas.declarations import Table
from ...schemas.expectations import OWN_QUERIES
from ...schemas.faults import Fault
from ...schemas.places import Place
from ...schemas.tables import COMPUTED, FINDINGS, IN_LONG_FORM, INDICATORS, LEXIS, RELEASED
from ...schemas.thread_pool import work_ahead
from ...sql import statement
from ..code_version import results_version
from .fault_isolation import FaultIsolation
from .lexis_store import LexisStore
from .provenance import InputsInUse, batches, fingerprints
from .stored_tables import WHOLE, Fingerprints, Frames, StoredTable, stale_in, update

Faults = dict[Place, Fault]

# Judging takes far less memory than computing, and each batch has a fixed cost.
_LIGHT_WORK = 4


def tables_judged() -> list[Table]:
    """Return the tables that the gate's queries on a single population read."""
    queries = " ".join(statement(f"gate/{query}") for query in OWN_QUERIES)
    names = set(re.findall(r"\b(?:FROM|JOIN) (\w+)", queries))
    return [table for table in RELEASED if table.name in names or (INDICATORS.name in names and table in IN_LONG_FORM)]


def is_current(inputs: InputsInUse, table: Table) -> bool:
    """Return whether a stored table is whole, and made from these inputs by this code."""
    return StoredTable(inputs.home, table).is_current(_wanted(inputs, table))


def _wanted(inputs: InputsInUse, table: Table) -> Fingerprints:
    """Return the fingerprints that a table must have been made from to be current."""
    if table.is_made_whole:
        return {WHOLE: inputs.version if table.reads else results_version()}
    return fingerprints(inputs.provenances)


def update_lexis(inputs: InputsInUse) -> LexisStore:
    """Bring the Lexis tables up to date, and return their store."""
    from .table_rows import check_every_table_has_code

    check_every_table_has_code()  # every computation starts here
    store = LexisStore(inputs.home, inputs.provenances)
    store.update()
    return store


def update_tables(inputs: InputsInUse, tables: Sequence[Table]) -> Faults:
    """Bring released tables up to date, and return the faults of the places that have no rows.

    Those of one kind that are asked for together share their work.
    """
    from .table_rows import descriptions_of, indicators_of, whole_table

    read = {name for table in tables for name in table.reads}
    upstream = [table for table in RELEASED if table.name in read]
    faults = update_tables(inputs, upstream) if upstream else {}
    lexis = update_lexis(inputs) if LEXIS.name in read else None
    faults |= lexis.faults if lexis else {}
    if lexis and (computed := [table for table in tables if table in COMPUTED]):
        work = partial(indicators_of, lexis, computed)
        faults |= _update(inputs, computed, work, lexis.faults, "Computing indicators of")
    if described := [table for table in tables if table not in COMPUTED and not table.is_made_whole]:
        faults |= _update(inputs, described, partial(descriptions_of, inputs, described), faults, "Describing")
    for table in tables:
        if table.is_made_whole and not is_current(inputs, table):
            stored = StoredTable(inputs.home, table)
            update(inputs.home, [stored], _wanted(inputs, table), [whole_table(inputs, table)], {})
    return faults


def update_findings(inputs: InputsInUse) -> None:
    """Bring the gate's findings on each place up to date."""
    from .table_rows import gate_findings

    judged = tables_judged()
    faults = update_tables(inputs, judged)
    work = partial(gate_findings, inputs, judged)
    _update(inputs, [FINDINGS], work, faults, "Running the quality gate on", _LIGHT_WORK)


def _update(
    inputs: InputsInUse,
    tables: Sequence[Table],
    work: Callable[[list[Place]], Frames],
    inherited: Faults,
    doing: str,
    times: int = 1,
) -> Faults:
    """Run `work` on the places that are stale in some tables, store its rows, and return the places' faults.

    Places with `inherited` faults are left out. `doing` is what the log calls the work.
    """
    wanted, isolation = fingerprints(inputs.provenances), FaultIsolation(inherited)
    stored = [StoredTable(inputs.home, table) for table in tables]

    def results(places: set[Place]) -> Iterator[Frames]:
        """Yield the work's frames batch by batch, reporting progress."""
        groups, done = batches(places, inputs.provenances, times), 0
        for batch, working in work_ahead(partial(isolation.run, work), groups):
            line = f"{doing} {done + len(batch)} of {len(places)} populations"
            progress.report(f"{doing} populations", done, len(places), line=line)
            done += len(batch)
            yield from working.result()
        isolation.fail_if_a_bug_hit_all(places)

    if behind := [table for table in stored if not table.is_current(wanted)]:
        update(inputs.home, behind, wanted, results(stale_in(behind, wanted) - inherited.keys()), isolation.faults)
    return {place: fault for table in stored for place, fault in table.faults.items()}
