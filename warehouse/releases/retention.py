"""Removing old releases, and the superseded inputs that only they cite."""

import shutil
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..home import Home
from ..inputs.raw_store import RawStore
from ..inputs.records import REMOVED, Input
from ..manifest import package_of


@dataclass(frozen=True)
class Pruning:
    """The releases and inputs that `prune` would remove."""

    releases: list[str]
    inputs: list[Input]
    freed: int  # bytes


def plan_pruning(home: Home, keep: int) -> Pruning:
    """Work out which releases and inputs can go if the last `keep` releases stay. Nothing is removed."""
    names = home.release_names()
    # Lost years and held rows go by the last release made here, even if later ones were pulled.
    kept = {*names[-keep:], *home.own_release_names()[-1:]}
    releases, store = [name for name in names if name not in kept], RawStore(home)
    cited = (store.record_cited(entry) for name in kept for entry in package_of(home.releases / name)["sources"])
    recipes = (*store.ledger.current_recipes().values(), *store.ledger.recipe_sources().values())
    needed = {record.key for record in (*cited, *store.ledger.cited(), *recipes) if record}
    removed = (record for record in store.ledger.in_order() if record.dropped == REMOVED)
    inputs = [record for record in (*store.ledger.kept(), *removed) if record.key not in needed]
    going = {record.key for record in inputs}
    shared = {record.sha256 for key, record in store.ledger.inputs.items() if key not in going}
    sizes = {record.sha256: record.size for record in inputs if record.sha256 not in shared}
    files = [path for name in releases for path in (home.releases / name).iterdir()]
    return Pruning(releases, inputs, _freed_by(files) + sum(sizes.values()))


def _freed_by(files: list[Path]) -> int:
    """Return the bytes that deleting these files frees. One that a kept release shares frees nothing."""
    links = Counter((status.st_ino, status.st_nlink, status.st_size) for status in map(Path.stat, files))
    return sum(size for (_, in_all, size), removed in links.items() if removed == in_all)


def prune(home: Home, pruning: Pruning) -> None:
    """Remove what a plan lists. Releases go first, so that none that is left cites a missing input."""
    for name in pruning.releases:
        home.remember(site_is_behind=True)
        shutil.rmtree((home.releases / name).replace(home.scratch("pruned") / name))
    store = RawStore(home)
    store.commit(store.ledger.without({record.key for record in pruning.inputs}))
