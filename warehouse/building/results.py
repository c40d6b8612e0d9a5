"""Bringing a home's results up to date. Each step first does the same for the steps that it reads.

`table_rows` is imported late, since it brings the heavy libraries, which an idle refresh does not need.
"""

from collections.abc import Callable, Iterator, Sequence

from ...schemas import progress
from ...schemas.declarations import Table
from ...schemas.places import Place
from ...schemas.tables import AGREEMENT, CATALOGUE, COMPUTED, COVERAGE, FINDINGS, HEADLINES, INPUTS, POPULATIONS
from ...schemas.thread_pool import work_ahead
from .fault_isolation import isolating_faults
from .lexis_store import LexisStore
from .provenance import InputsInUse, batches, fingerprints
from .stored_tables import WHOLE, Fingerprints, Frames, StoredTable, stale_in, update

Faults = dict[Place, str]

_MADE_WHOLE = (INPUTS, CATALOGUE, AGREEMENT, *HEADLINES)
# Judging takes far less memory than computing, and each batch has a fixed cost.
_LIGHT_WORK = 4


def is_current(inputs: InputsInUse, table: Table) -> bool:
    """Return whether a stored table is whole, and made from these inputs by this code."""
    return StoredTable(inputs.home, table).is_current(_wanted(inputs, table))


def _wanted(inputs: InputsInUse, table: Table) -> Fingerprints:
    """Return the fingerprints that a table must have been made from to be current."""
    return {WHOLE: inputs.version} if table in _MADE_WHOLE else fingerprints(inputs.provenances)


def update_lexis(inputs: InputsInUse) -> LexisStore:
    """Bring the Lexis tables up to date, and return their store."""
    store = LexisStore(inputs.home, inputs.provenances)
    store.update()
    return store


def update_indicators(inputs: InputsInUse, tables: Sequence[Table] = COMPUTED) -> Faults:
    """Bring indicator tables up to date, and return the faults of the places that have no rows."""
    from .table_rows import indicators_of

    lexis, names = update_lexis(inputs), [table.name for table in tables]
    return _update(
        inputs, tables, lambda places: indicators_of(lexis, places, names), lexis.faults, "Computing indicators of"
    )


def update_descriptions(inputs: InputsInUse, tables: Sequence[Table]) -> Faults:
    """Bring tables that rest on the indicators up to date, and return the faults of the places that have no rows."""
    from .table_rows import descriptions_of, whole_table

    # The headline takes its names and sizes from `populations`.
    needed = [POPULATIONS] if POPULATIONS not in tables and any(table in HEADLINES for table in tables) else []
    of_each_place = [table for table in (*tables, *needed) if table not in _MADE_WHOLE]
    faults = update_indicators(inputs)
    faults = _update(inputs, of_each_place, lambda places: descriptions_of(inputs, places), faults, "Describing")
    for table in tables:
        if table in _MADE_WHOLE and not is_current(inputs, table):
            stored = StoredTable(inputs.home, table)
            update(inputs.home, [stored], _wanted(inputs, table), [whole_table(inputs, table)], {})
    return faults


def update_findings(inputs: InputsInUse) -> None:
    """Bring the gate's findings on each place up to date."""
    from .table_rows import gate_findings

    faults = update_descriptions(inputs, [POPULATIONS, COVERAGE])
    doing = "Running the quality gate on"
    _update(inputs, [FINDINGS], lambda places: gate_findings(inputs, places), faults, doing, _LIGHT_WORK)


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
    wanted, faults = fingerprints(inputs.provenances), dict(inherited)
    stored = [StoredTable(inputs.home, table) for table in tables]

    def results(places: set[Place]) -> Iterator[Frames]:
        """Yield the work's frames batch by batch, reporting progress."""
        groups, done = batches(places, inputs.provenances, times), 0
        for batch, working in work_ahead(lambda batch: list(isolating_faults(work, batch, faults)), groups):
            line = f"{doing} {done + len(batch)} of {len(places)} populations"
            progress.report(f"{doing} populations", done, len(places), line=line)
            done += len(batch)
            yield from working.result()

    if behind := [table for table in stored if not table.is_current(wanted)]:
        update(inputs.home, behind, wanted, results(stale_in(behind, wanted) - faults.keys()), faults)
    return {place: why for table in stored for place, why in table.faults.items()}
