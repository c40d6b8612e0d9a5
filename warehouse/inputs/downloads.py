"""Downloads between the publisher and the raw store."""

import shutil
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

from ...schemas.errors import AtlasError
from ...schemas.publishers import WEBSITES
from ..files import matches, put_in_place, read_json, write_json
from ..home import Home
from .raw_store import RawStore, now

_RECORD, _NAMED = ".download.json", ".named.json"
_SECONDS_TO_RESUME = 30 * 24 * 3600


@dataclass(frozen=True)
class Download:
    """One fetched dataset, with what is needed to ask whether it has changed."""

    name: str
    url: str
    validators: dict[str, str]
    only: list[str] | None
    recipe: str = ""  # the checksum of the one whose tables it holds
    may_be_empty: bool = False  # it is no fault if it holds nothing that an indicator needs
    charsets: dict[str, str] = field(default_factory=dict)  # by file, as its server named them


def _is_dataset_of(name: str, source: str) -> bool:
    """Return whether a download's name is that of one of a publisher's datasets."""
    return name.lower().startswith((source in WEBSITES and WEBSITES[source].dataset_prefix) or source)


class Downloads:
    """A home's downloads: those that wait for the intake, the last accepted ones, and how each visit went."""

    def __init__(self, home: Home) -> None:
        self._home, self._waiting = home, home.downloads / "waiting"
        self._visits, self.partial_files = home.downloads / "visits.json", home.downloads / "partial"

    @cached_property
    def _accepted(self) -> dict[str, dict]:
        """The last accepted download of each name."""
        return RawStore(self._home).ledger.downloads

    def has(self, name: str) -> bool:
        """Return whether a download of this name was ever accepted."""
        return name in self._accepted

    def is_waiting(self, name: str) -> bool:
        """Return whether a download of this name waits for the intake."""
        return (self._waiting / name / _RECORD).exists()

    def has_fetched(self, source: str) -> bool:
        """Return whether any download of this publisher was ever accepted."""
        return any(_is_dataset_of(name, source) for name in self._accepted)

    def _serving(self, name: str, only: list[str] | None) -> dict:
        """Return the last accepted download, if it is still here and served all the populations now asked for."""
        last = self._accepted.get(name, {})
        covered = last and (last["only"] is None or (only and set(only) <= set(last["only"])))
        is_kept = all(
            (self._home.raw / sha).exists() and any(self._home.raw.glob(f"{sha}*.json"))
            for sha in last.get("inputs", [])
        )
        return last if covered and is_kept else {}

    def validators(self, name: str, url: str, only: list[str] | None) -> dict[str, str]:
        """Return the last download's ETag and date, by which the server can say that nothing has changed."""
        last = self._serving(name, only)
        return last["validators"] if last.get("url") == url else {}

    def has_revision(self, name: str, revision: str, only: list[str] | None) -> bool:
        """Return whether the home has this revision of a dataset, or a later one.

        It counts wherever the file has moved since, and also while it waits for the intake.
        """
        if not revision:
            return False
        waiting = read_json(self._waiting / name / _RECORD, {})
        known = (waiting if waiting.get("only") == only else {}, self._serving(name, only))
        return any(entry.get("validators", {}).get("revision", "") >= revision for entry in known)

    def add(self, folder: Path, download: Download) -> None:
        """Move a finished download's folder to where it waits for the intake."""
        write_json(folder / _RECORD, asdict(download))
        self._move(folder, self._waiting / download.name)

    def waiting(self) -> list[tuple[Download, Path]]:
        """Return each download that waits for the intake, with its folder."""
        return [(Download(**read_json(record)), record.parent) for record in sorted(self._waiting.glob(f"*/{_RECORD}"))]

    def leave_named(self, recipes: dict[str, str]) -> None:
        """Ask the intake to make these recipes sources. Each path has the checksum of what was there."""
        if recipes:
            write_json(self._waiting / _NAMED, recipes)
        else:
            (self._waiting / _NAMED).unlink(missing_ok=True)

    def named(self) -> list[Path]:
        """Return the recipes that wait to become sources, but for any that has changed since it was named."""
        named = read_json(self._waiting / _NAMED, {})
        return [Path(path) for path, sha256 in named.items() if matches(Path(path), sha256)]

    def leave_receipt(self, source: str, receipt: dict[str, list] | None) -> None:
        """Save what a visit brought besides downloads, for the intake to report. None clears it."""
        if receipt:
            write_json(self._waiting / f"{source}.json", receipt)
        else:
            (self._waiting / f"{source}.json").unlink(missing_ok=True)

    def take_receipts(self) -> list[dict[str, list]]:
        """Return the receipts that visits have left, and delete them."""
        paths = sorted(self._waiting.glob("[!.]*.json"))
        receipts = [read_json(path) for path in paths]
        for path in paths:
            path.unlink()
        return receipts

    def visits(self) -> dict[str, dict]:
        """Return when each source was last visited, and its problems.

        They are only for show, so damage is passed over.
        """
        with suppress(AtlasError, AttributeError):
            return {source: visit for source, visit in read_json(self._visits, {}).items() if isinstance(visit, dict)}
        return {}

    def note_visit(self, source: str, problems: list[str]) -> None:
        """Record a visit with its problems, and delete partial downloads that are too old to resume."""
        write_json(self._visits, self.visits() | {source: {"at": now(), "problems": problems}})
        for path in self.partial_files.glob(".*"):
            if time.time() - path.stat().st_mtime > _SECONDS_TO_RESUME:
                path.unlink()

    def note_unreadable(self, download: Download, problems: list[str]) -> None:
        """Add a download's faults to the last visit of its source, which then counts as failed."""
        visits = self.visits()
        for source in (source for source in visits if _is_dataset_of(download.name, source)):
            visits[source]["problems"] = [*visits[source].get("problems", []), *problems]
            write_json(self._visits, visits)

    def finish(self, download: Download, folder: Path) -> None:
        """Delete a download that the intake is done with, and any that was held back before it."""
        (folder / _RECORD).unlink()
        shutil.rmtree(folder)
        shutil.rmtree(self._home.downloads / "held" / download.name, ignore_errors=True)

    def hold_back(self, download: Download, folder: Path) -> Path:
        """Move an unusable download to downloads/held/, and return its new folder."""
        held = self._home.downloads / "held" / download.name
        self._move(folder, held)
        (held / _RECORD).unlink()
        return held

    @staticmethod
    def _move(folder: Path, target: Path) -> None:
        """Move a folder, replacing whatever is at the target."""
        shutil.rmtree(target, ignore_errors=True)
        put_in_place(folder, target)
