"""The folders of a home, its format, and its one writer."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..schemas.errors import AtlasError
from .files import read_json, write_json

# Raise either only together with a tested migration from the one before.
HOME_FORMAT, RELEASE_FORMAT = 4, 1
RELEASE_NAME = re.compile(r"[0-9]{4}\.[0-9]{2}\.[0-9]+")
_STATE = {
    # From format 4 on, these three are in the ledger.
    "editions": [{"dataset": str, "files": [str], "only": list | None, "partial": bool}],
    "downloads": {str: {"name": str, "url": str, "validators": {str: str}, "only": list | None, "inputs": [str]}},
    "recipe_sources": {str: str},
    "pulled": [str],
    "inherited_inputs": [str],
    "reported_missing": [str],
    "highest_version": str,
    "site_address": str,
}


def check_format(found: Any, known: int, what: str) -> None:
    """Raise an error unless the format version that was `found` is one that this program knows."""
    if not isinstance(found, int):
        raise AtlasError(f"{what} states no format version; it was not made by Tempo Atlas")
    if found > known:
        raise AtlasError(f"{what} has format {found}, which is newer than this program's {known}; upgrade tempo-atlas")


def _has_shape(value: Any, shape: Any) -> bool:
    """Return whether JSON has the types that `shape` gives.

    A list stands for any number of its one item, and a dict with the key `str` for any keys.
    """
    if isinstance(shape, list):
        return isinstance(value, list) and all(_has_shape(item, shape[0]) for item in value)
    if isinstance(shape, dict) and isinstance(value, dict):
        shapes = dict.fromkeys(value, shape[str]) if str in shape else shape
        return value.keys() == shapes.keys() and all(_has_shape(value[key], shapes[key]) for key in value)
    return not isinstance(shape, dict) and isinstance(value, shape)


def release_order(name: str) -> list[int]:
    """Return the key that sorts versions from the oldest to the latest."""
    return [int(part) for part in name.split(".")]


class Home:
    """The folder that holds one atlas: by default TEMPO_ATLAS_HOME, else ./atlas-data."""

    def __init__(self, root: str | Path | None = None) -> None:
        self.root = Path(root or os.environ.get("TEMPO_ATLAS_HOME") or "atlas-data").expanduser().absolute()
        self.atlas = self.root / "atlas.duckdb"
        # Only another client leaves one. DuckDB replays it onto whichever atlas.duckdb it finds beside it.
        self.atlas_log = self.root / "atlas.duckdb.wal"
        self.inbox = self.root / "inbox"
        self.raw = self.root / "raw"
        self.releases = self.root / "releases"
        self.downloads = self.root / "downloads"
        self.blocked = self.root / "blocked"
        self.dagster = self.root / "dagster"
        # These three can be rebuilt from `raw`. The dot keeps them apart from a user's own folders.
        self.cache = self.root / ".cache-of-cells"
        self.results = self.root / ".cache-of-results"
        self.work = self.root / ".work-in-progress"
        self._state_file = self.root / "home.json"
        check_format(self.state().get("format_version"), HOME_FORMAT, f"The home {self.root}")

    def state(self) -> dict[str, Any]:
        """Return the content of home.json, or raise an error if it is damaged."""
        state = read_json(self._state_file, {"format_version": HOME_FORMAT})
        is_ours = isinstance(state, dict) and isinstance(state.get("format_version"), int)
        if is_ours and state["format_version"] > HOME_FORMAT:
            return state
        if not (is_ours and all(_has_shape(state[key], shape) for key, shape in _STATE.items() if key in state)):
            raise AtlasError(f"{self._state_file} is damaged, or was not made by Tempo Atlas; restore it from a backup")
        return state

    def require_existing(self) -> None:
        """Raise an error if the home's folder is not there."""
        if not self.root.is_dir():
            raise AtlasError(
                f"There is no home at {self.root}. Run `tempo-atlas refresh`, or name another with --home."
            )

    def remember(self, **facts: Any) -> None:
        """Save facts in home.json. None removes one."""
        write_json(self._state_file, {name: fact for name, fact in (self.state() | facts).items() if fact is not None})

    def release_names(self) -> list[str]:
        """Return the home's versions, oldest first.

        A release exists from the moment that its folder is renamed into place.
        """
        names = [path.name for path in self.releases.glob("*") if RELEASE_NAME.fullmatch(path.name)]
        return sorted(names, key=release_order)

    def latest_release(self) -> Path | None:
        names = self.release_names()
        return self.releases / names[-1] if names else None

    def own_release_names(self) -> list[str]:
        """Return the versions that the next one follows on: made here, or inherited with `--after`, but not pulled."""
        pulled = self.state().get("pulled", [])
        return [name for name in self.release_names() if name not in pulled]

    def release(self, name: str | None = None) -> Path:
        """Return the folder of a release, by default the latest."""
        names = self.release_names()
        if not names:
            raise AtlasError(
                f"{self.root} holds no release yet. Run `tempo-atlas refresh`, or name another home with --home "
                "(the demo's is atlas-demo)."
            )
        if name is not None and name not in names:
            raise AtlasError(f"There is no release {name} in {self.root}; it holds {', '.join(names)}.")
        return self.releases / (name or names[-1])

    def scratch(self, name: str) -> Path:
        """Return an empty folder on the same disk as the home, so that its content can be renamed into place."""
        folder = self.work / name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return folder

    def is_being_written(self) -> bool:
        """Return whether some process holds the home's lock."""
        try:
            with self.writing():
                return False
        except AtlasError:
            return True

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold the home's lock for the length of the block, or raise an error.

        The system frees it if the process dies.
        """
        from filelock import FileLock, Timeout

        self.inbox.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.root / ".lock")
        try:
            lock.acquire(timeout=0.5)  # long enough to outlast a look by `is_being_written`
        except Timeout:
            raise AtlasError(
                f"Another refresh is already writing to {self.root}. Wait for it to finish, then try again."
            ) from None
        try:
            if not self._state_file.exists():
                self.remember()
            yield
        finally:
            shutil.rmtree(self.work, ignore_errors=True)
            lock.release()
