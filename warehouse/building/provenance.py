"""What a home's results are made from: its inputs in use, and for each place a fingerprint that changes with them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ...schemas.faults import Fault
from ...schemas.places import Place, parts_of, place_of
from ...schemas.publishers import OWN_AND_DEMO
from ..code_version import data_code_version, results_version
from ..files import digest, state_of
from ..home import Home
from ..inputs.cell_reader import renew_cells
from ..inputs.raw_store import RawStore
from ..inputs.records import Contents, Input, years_by_series

# Memory goes with the size of a batch, not with the size of the home.
CELLS_IN_A_BATCH = 1_000_000


@dataclass(frozen=True)
class Provenance:
    """The inputs that one place is made from, and their fingerprint."""

    name: str
    inputs: list[tuple[Input, str]]  # each with the digest of its cells on this place; the strongest is last
    cells: int
    fault: Fault | None  # why an input cannot be used
    fingerprint: str


Provenances = dict[Place, Provenance]


def provenances_of(
    inputs: list[Input], digests: dict[str, dict[str, str]], unreadable: dict[str, Fault]
) -> Provenances:
    """Return what each place with events or rates is made from, in sorted order.

    The last two arguments go by an input's key.
    """
    given: dict[Place, list[tuple[Input, Contents]]] = defaultdict(list)
    for record in sorted(inputs, key=lambda record: (record.date, record.sequence)):
        for code, part in record.used.items():
            if part.measured != {} or part.fault:
                given[place_of(record.source, code)].append((record, part))
    return {
        place: _provenance(parts_of(place)[1], contents, digests, unreadable)
        for place, contents in sorted(given.items())
        if any(part.has_events or part.measured is None for _, part in contents)
    }


def _provenance(
    code: str, contents: list[tuple[Input, Contents]], digests: dict[str, dict[str, str]], unreadable: dict[str, Fault]
) -> Provenance:
    """Return one place's provenance, from its inputs in their order of precedence."""
    name = max(contents, key=lambda pair: pair[0].sha256)[1].name
    for record, part in contents:
        if cause := Fault(part.fault) if part.fault else unreadable.get(record.key):
            reason = f"input {record.id} ({record.name}): {cause.reason}"
            fault = (
                Fault(reason, trace=cause.trace) if cause.trace else Fault.found_by("cells", "fits_its_model", reason)
            )
            return Provenance(name, [(other, "") for other, _ in contents], 0, fault, digest(results_version(), reason))
    inputs = [(record, digest(record.source, code, digests[record.key][code])) for record, _ in contents]
    fingerprint = digest(results_version(), name, _rivals(code, inputs))
    return Provenance(name, inputs, sum(part.cells for _, part in contents), None, fingerprint)


def _rivals(code: str, inputs: list[tuple[Input, str]]) -> dict[str, list[list[str]]]:
    """Return, for each measurement, the inputs' digests by vintage and then by arrival.

    Dates count only by their order. Users' people compete however they were counted, so they go by series.
    """
    rivals: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for record, cells in inputs:
        measured = record.contents[code].measured or {}
        for measurement in years_by_series(measured) if record.source in OWN_AND_DEMO else measured:
            rivals[measurement][record.date].append(cells)
    return {measurement: list(by_date.values()) for measurement, by_date in rivals.items()}


def fingerprints(provenances: Provenances) -> dict[Place, str]:
    return {place: provenance.fingerprint for place, provenance in provenances.items()}


def batches(places: Iterable[Place], provenances: Provenances, times: int = 1) -> list[list[Place]]:
    """Group places into batches of about equal cells, in sorted order, so that results need no sorting together.

    For light work, a batch can be some `times` as large.
    """
    groups: list[list[Place]] = []
    room = -1
    for place in sorted(places):
        if provenances[place].cells > room:
            groups.append([])
            room = CELLS_IN_A_BATCH * times
        groups[-1].append(place)
        room -= provenances[place].cells
    return groups


@dataclass(frozen=True)
class InputsInUse:
    """A home's inputs in use, arranged by place."""

    home: Home
    store: RawStore
    provenances: Provenances
    unreadable: dict[str, Fault]  # why, by an input's key
    version: str  # of the inputs and the code


def inputs_in_use(home: Home) -> InputsInUse:
    """Return a home's inputs in use, with their cells current.

    Every step asks for them, so they are worked out once for as long as their files stand untouched.
    """
    files = [*home.raw.glob("[!.]*"), *home.cache.glob("*/*")]
    return _inputs_in_use(home.root, digest(data_code_version(), [(path.name, state_of(path)) for path in files]))


@lru_cache(maxsize=1)
def _inputs_in_use(root: Path, _state: str) -> InputsInUse:
    """Renew stale cells, and work out each place's provenance. `_state` is only the key of the cache."""
    store = RawStore(Home(root))
    digests, unreadable = renew_cells(store)
    provenances = provenances_of(store.in_use(), digests, unreadable)
    reasons = {key: fault.reason for key, fault in unreadable.items()}
    version = digest(data_code_version(), store.version(), fingerprints(provenances), reasons)
    return InputsInUse(store.home, store, provenances, unreadable, version)
