"""What a home's results should be made from: its inputs in use, as the `cells` asset leaves them."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ..code_version import code_version
from ..files import digest, state_of
from ..home import Home
from ..inputs.raw_store import RawStore
from ..intake.reading import renew_cells
from .provenance import Provenances, fingerprints, provenances_of


@dataclass(frozen=True)
class InputsInUse:
    home: Home
    store: RawStore
    provenances: Provenances
    unreadable: dict[str, str]  # why, by an input's key
    version: str  # of the inputs and the code


def inputs_in_use(home: Home) -> InputsInUse:
    """Return a home's inputs in use, with their cells current.

    Every step asks for them, so they are worked out once for as long as their files stand untouched.
    """
    files = [*home.raw.glob("[!.]*"), *home.cache.glob("*/*")]
    return _inputs_in_use(home.root, digest(code_version(), [(path.name, state_of(path)) for path in files]))


@lru_cache(maxsize=1)
def _inputs_in_use(root: Path, _state: str) -> InputsInUse:
    """Renew stale cells, and work out each place's provenance. `_state` is only the key of the cache."""
    store = RawStore(Home(root))
    digests, unreadable = renew_cells(store)
    provenances = provenances_of(store.in_use(), digests, unreadable)
    version = digest(code_version(), store.version(), fingerprints(provenances), unreadable)
    return InputsInUse(store.home, store, provenances, unreadable, version)
