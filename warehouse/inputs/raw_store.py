"""Every accepted file, byte for byte, under its SHA-256; a description of each input that it makes; and the ledger."""

import copy
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...schemas.errors import InputError
from ..files import digest, matches, put_in_place, share, write_json, write_whole
from ..home import HOME_FORMAT, Home
from .ledger import Ledger
from .ledger_files import description_of, ledger_as_json, read_description, read_ledger, write_ledger
from .older_formats import ledger_of_older_home
from .records import RECIPE, Input

_SHA256_DIGITS = 64


def now() -> str:
    """Return the present time in UTC, as ISO text."""
    return datetime.now(UTC).isoformat(timespec="seconds")


class RawStore:
    """A home's raw/ folder, with its ledger as it stands when the object is made."""

    def __init__(self, home: Home) -> None:
        self.home, self._ledger_file, state = home, home.raw / "ledger.json", home.state()
        # `SHA.json` describes the first input of some bytes, and `SHA-ID.json` any other.
        read = {path: read_description(path) for path in sorted(home.raw.glob("[0-9a-f]" * _SHA256_DIGITS + "*.json"))}
        descriptions = {path: record for path, record in read.items() if record}
        self._files = {record.key: path for path, record in descriptions.items()}
        if self._ledger_file.exists():
            self.ledger = read_ledger(self._ledger_file, {record.key: record for record in descriptions.values()})
            self.damaged_records = [record.sha256 for record in self.ledger.inputs.values() if not record.source]
        else:
            self.ledger = ledger_of_older_home(state, descriptions)
            self.damaged_records = [path.name[:_SHA256_DIGITS] for path in read.keys() - descriptions.keys()]
        self.inherited = set(state.get("inherited_inputs", ()))  # the files of releases that were made elsewhere
        self._offered: set[str] = set()  # the bytes kept for an intake, which may yet become no input

    def in_use(self) -> list[Input]:
        """Return the inputs that supply some population, the latest last."""
        return self.ledger.in_use()

    def with_ledger(self, ledger: Ledger) -> "RawStore":
        """Return a view of the store that has another ledger. It can keep bytes, but must not commit."""
        view = copy.copy(self)
        view.ledger = ledger
        return view

    def record_cited(self, entry: dict[str, Any]) -> Input | None:
        """Return the input behind one of a release's sources, if the home has it.

        Releases from format 2 of homes know it by its bytes.
        """
        first_file = self.home.raw / f"{entry['sha256']}.json"
        key = entry.get("key") or next((key for key, file in self._files.items() if file == first_file), "")
        record = self.ledger.inputs.get(key)
        return record if record and record.source else None

    def has_lost(self, entry: dict[str, Any]) -> bool:
        """Return whether the home once had one of a release's sources, and has no record of it now."""
        return not self.record_cited(entry) and entry["sha256"] not in self.inherited

    def version(self) -> str:
        """Return a fingerprint of the inputs in use, their order, and those that are dropped."""
        dropped = sorted(key for key, record in self.ledger.inputs.items() if record.dropped)
        return digest([(record.key, record.only, record.date) for record in self.in_use()], dropped)

    def content_path(self, record: Input) -> Path:
        return self.home.raw / record.sha256

    def whole_content(self, record: Input) -> Path:
        """Return the path of an input's bytes, or raise InputError if they are missing or damaged."""
        if not matches(self.content_path(record), record.sha256):
            raise InputError("its stored copy is missing or damaged")
        return self.content_path(record)

    def keep_content(self, record: Input, content: Callable[[], Any]) -> None:
        """Store an input's bytes, unless they are there and whole.

        `content` opens the bytes, which may be too many to hold.
        """
        self._offered.add(record.sha256)
        if not matches(self.content_path(record), record.sha256):
            with content() as stream:
                write_whole(self.content_path(record), stream)

    def keep_file(self, record: Input, file: Path) -> None:
        """Store an input's bytes as a link to a file of the home, which must never be written to again."""
        self._offered.add(record.sha256)
        if not matches(self.content_path(record), record.sha256):
            self.home.raw.mkdir(exist_ok=True)
            share(file, draft := self.home.raw / f".{record.sha256}.part")
            put_in_place(draft, self.content_path(record))

    def commit(self, ledger: Ledger) -> None:
        """Replace the ledger by one rename. What is written before or deleted after is part of no input in it."""
        before = self.ledger
        if ledger != before:
            self._write(ledger)
        gone = before.inputs.keys() - ledger.inputs.keys()
        for key in gone & self._files.keys():
            self._files.pop(key).unlink()
        listed = {record.sha256 for record in ledger.inputs.values()} | set(self.damaged_records)
        for sha256 in (self._offered | {before.inputs[key].sha256 for key in gone}) - listed:
            (self.home.raw / sha256).unlink(missing_ok=True)

    def _write(self, ledger: Ledger) -> None:
        """Write the descriptions that have changed, and then the ledger."""
        self._migrate()
        before = self.ledger
        for key, record in ledger.inputs.items():
            old = before.inputs.get(key)
            is_described = old is record or (old and description_of(old) == description_of(record))
            if record.kind != RECIPE and not is_described:
                self._describe(record)
        if ledger_as_json(ledger) != ledger_as_json(before):
            write_ledger(self._ledger_file, ledger)
        self.ledger = ledger

    def _describe(self, record: Input) -> None:
        """Write an input's description beside its bytes."""
        first, other = (self.home.raw / f"{record.sha256}{suffix}.json" for suffix in ("", f"-{record.key[:12]}"))
        path = self._files.get(record.key) or (other if other.exists() or first in self._files.values() else first)
        write_json(path, description_of(record))
        self._files[record.key] = path

    def _migrate(self) -> None:
        """Write down the ledger as it stands, before anything is overwritten that it was worked out from."""
        if not self._ledger_file.exists():
            write_ledger(self._ledger_file, self.ledger)
        if self.home.state()["format_version"] != HOME_FORMAT:
            self.home.remember(format_version=HOME_FORMAT, editions=None, downloads=None, recipe_sources=None)
