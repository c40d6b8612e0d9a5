"""Whether a home is still as its last refresh left it, so that an idle one can stop once its files are in."""

from pathlib import Path

from .code_version import code_version
from .files import digest
from .home import Home
from .inputs.raw_store import RawStore
from .stamps import SUFFIX, facts_in, read_stamp, write_stamp


def _mark(home: Home) -> Path:
    """Return the path of the mark of a finished refresh.

    It is not named as a stamp is: a run from Dagster's UI outdates it, and that is no damage.
    """
    return home.results / "up-to-date"


def _history_mark(home: Home) -> Path:
    """Return the path of the file by which Dagster's history is known to have the last build."""
    return home.dagster / "last-build"


def note_in_history(home: Home) -> None:
    """Leave a mark in Dagster's history, so that the next refresh runs every asset if that is moved away."""
    _history_mark(home).touch()


def _state(home: Home) -> str:
    """Return a fingerprint of the code, the inputs in use and the list of releases."""
    releases = home.release_names(), home.own_release_names()
    return digest(code_version(), RawStore(home).version(), releases, home.state().get("site_is_behind"))


def mark_up_to_date(home: Home) -> None:
    """Record that a refresh has finished, with the checksums of all that it left."""
    stamps = [stamp for cache in (home.cache, home.results) for stamp in cache.rglob(f"*{SUFFIX}")]
    files = [stamp.parent / name for stamp in stamps for name in facts_in(stamp).get("files", ())]
    files += [*home.release().glob("[!.]*"), *home.dagster.glob(_history_mark(home).name)]
    write_stamp(_mark(home), [*stamps, *files], state=_state(home))


def check_ahead(home: Home) -> None:
    """Work out the checksums that `is_up_to_date` will ask for, so that they are cached."""
    read_stamp(_mark(home))


def is_up_to_date(home: Home) -> bool:
    """Return whether the inputs and the code are those of the last finished refresh, and every file is whole."""
    is_unchanged = facts_in(_mark(home)).get("state") == _state(home) and bool(read_stamp(_mark(home)))
    return is_unchanged and not home.atlas_log.exists()
