"""Reading the downloads that wait, and telling those that can be an edition from those that are held back."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...schemas import progress
from ...schemas.errors import AtlasError
from ...sources.given_files import files_of_download
from ...sources.input_files import InputFile, input_files_in
from ...sources.recipes.recipe import Recipe
from ..files import matches
from ..inputs.cell_reader import parse_into_cache, record_of
from ..inputs.downloads import Download, Downloads
from ..inputs.raw_store import RawStore
from ..inputs.records import Input
from .evidence import Fetched
from .receipt import Receipt


@dataclass
class _PendingDownload:
    """A download that waits for the intake, with what has been read of it."""

    download: Download
    folder: Path
    recipe: Recipe | None
    records: dict[str, Input | None] = field(default_factory=dict)  # by `_identity`, in the order of the download
    receipt: Receipt = field(default_factory=Receipt)

    def input_files(self) -> Iterator[InputFile]:
        """Yield the download's files, with archives opened."""
        if self.recipe:
            for name in self.recipe.downloads:
                yield from files_of_download(self.folder / name, self.recipe, self.download.charsets)
            return
        for path in sorted(path for path in self.folder.iterdir() if not path.name.startswith(".")):
            opened = input_files_in(path, f"{self.download.url} ({path.name})")
            yield from (replace(input_file, is_download=True) for input_file in opened)

    def reject_tables_without_inputs(self) -> None:
        """Reject each of a recipe's downloads of which nothing was read, whatever the reason for skipping it."""
        origins = [record.origin for record in self.records.values() if record]
        origins += [origin for origin, _ in self.receipt.rejected]
        if self.recipe:
            for name in self.recipe.downloads:
                if not any(_is_of_download(origin, name) for origin in origins):
                    reasons = [why for origin, why in self.receipt.skipped if _is_of_download(origin, name)]
                    self.receipt.skipped = [pair for pair in self.receipt.skipped if not _is_of_download(pair[0], name)]
                    self.receipt.rejected.append((name, "; ".join(["it holds no table", *dict.fromkeys(reasons)])))

    def keep(self, store: RawStore, record: Input, input_file: InputFile) -> None:
        """Store the bytes of one of the download's files, by a link if the file is large."""
        file = self.folder / input_file.path.name
        if input_file.stream and matches(file, record.sha256):
            store.keep_file(record, file)
        else:
            store.keep_content(record, input_file.open)

    def judged(self, downloads: Downloads) -> Fetched | None:
        """Return the edition that the download makes; or, if it is not sound, hold it back and return None."""
        self.reject_tables_without_inputs()
        records, rejected = [record for record in self.records.values() if record], self.receipt.rejected
        # A recipe's events must not meet the people of another edition.
        is_sound = not (self.recipe and rejected) if records else self.download.may_be_empty and not rejected
        if not is_sound:
            name = self.recipe.path.name if self.recipe else self.download.name
            what, cause = rejected.pop() if rejected else (name, "it holds no usable data")
            held = downloads.hold_back(self.download, self.folder)
            rejected.append((what, f"{cause}. The download is held back in {held}"))
        if rejected:
            downloads.note_unreadable(self.download, self.receipt.problems)
        return Fetched(self.download, records, is_partial=bool(rejected)) if is_sound else None


def _is_of_download(origin: str, name: str) -> bool:
    """Return whether an origin is the downloaded file of this name, or a member of it."""
    return origin.partition("!")[0].endswith(f"/{name}")


def _identity(record: Input) -> str:
    """Return what tells downloaded files apart: a publisher's by its bytes alone, and a recipe's by its key."""
    return record.key if record.recipe else record.sha256


def examined_downloads(store: RawStore, recipes: dict[str, Recipe], receipt: Receipt) -> list[Fetched]:
    """Read the downloads that wait, return the sound ones, and add the faults to the receipt.

    `recipes` has those that are sources, by checksum.
    """
    downloads = Downloads(store.home)
    waiting = [
        _PendingDownload(download, folder, recipes.get(download.recipe))
        for download, folder in downloads.waiting()
        if not download.recipe or download.recipe in recipes  # else that was dropped, revised or damaged since
    ]
    _read(store, waiting)
    fetched = [pending.judged(downloads) for pending in waiting]
    for pending in waiting:
        receipt.extend(pending.receipt)
    return [edition for edition in fetched if edition]


def _read(store: RawStore, waiting: list[_PendingDownload]) -> None:
    """Read the new files of all downloads as one stream.

    The largest go first, so that no core is idle while one large file is finished.
    """
    known = {_identity(record): record for record in reversed(store.ledger.in_order()) if record.source}
    waiting = sorted(waiting, key=lambda pending: -sum(path.stat().st_size for path in pending.folder.iterdir()))
    awaited = deque[_PendingDownload]()

    def unknown() -> Iterator[InputFile]:
        """Note the files that are known or faulty, and yield those that have to be read."""
        files = ((pending, file) for pending in waiting for file in pending.input_files())
        for done, (pending, input_file) in enumerate(files):
            if input_file.problem:
                pending.receipt.set_aside(input_file.origin, input_file.problem)
            elif record := known.get(identity := _identity(record_of(input_file))):
                pending.keep(store, record, input_file)
                pending.records[identity] = record
            else:
                progress.report("Reading files", done, line=f"  reading {input_file.origin}")
                pending.records.setdefault(identity)
                awaited.append(pending)
                yield input_file

    for input_file, result in parse_into_cache(store, unknown(), store.home):
        pending = awaited.popleft()
        if isinstance(result, AtlasError):
            pending.receipt.set_aside(input_file.origin, result)
        else:
            pending.keep(store, result, input_file)
            pending.records[_identity(result)] = known.setdefault(_identity(result), result)
