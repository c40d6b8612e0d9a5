"""The inbox: which files have finished arriving, and where they go afterwards."""

import sys
import time
from itertools import count
from pathlib import Path

from ..home import Home

QUIET_SECONDS = 3
_SHARING_VIOLATION = 32  # the number of an error on Windows
_STILL_ARRIVING = {".part", ".partial", ".crdownload", ".download", ".filepart", ".tmp"}

Signature = dict[str, list[float]]


def signature(home: Home) -> Signature:
    """Return the size and both times of change of each file that no other program is known to be writing.

    A copy may keep an old mtime, and on Windows the ctime is the time of creation, so neither time is enough.
    """
    files = {}
    for path in sorted(home.inbox.rglob("*")):
        hidden = any(part.startswith((".", "~$")) for part in path.relative_to(home.inbox).parts)
        try:
            if path.is_file() and not hidden and path.suffix.lower() not in _STILL_ARRIVING and not _is_held_open(path):
                files[str(path)] = _state(path)
        except FileNotFoundError:
            continue  # renamed just now by whatever is copying it
    return files


def _state(path: Path) -> list[float]:
    """Return a file's size, and both its times of change."""
    status = path.stat()
    return [status.st_size, status.st_ctime, status.st_mtime]


def _is_held_open(path: Path) -> bool:
    """Return whether Windows says that another program has a file open. A copy there has its full size at once."""
    try:
        if sys.platform == "win32":
            path.rename(path)
    except PermissionError as error:
        return getattr(error, "winerror", None) == _SHARING_VIOLATION
    return False


def is_quiet(files: Signature) -> bool:
    """Return whether no file has changed in the last few seconds."""
    return all(abs(time.time() - changed) >= QUIET_SECONDS for _, *times in files.values() for changed in times)


def arrived_files(home: Home) -> Signature:
    """Return the signature of the inbox's files that stand still. Those still growing wait for the next refresh."""
    before = signature(home)
    if not is_quiet(before):
        time.sleep(QUIET_SECONDS)
    after = signature(home)
    return {name: state for name, state in before.items() if after.get(name) == state}


def is_as_it_arrived(path: Path, arrived: Signature) -> bool:
    """Return whether a file is still there, and has not been written to since it arrived."""
    return path.is_file() and _state(path) == arrived[str(path)]


def file_away(home: Home, path: Path, rejections: list[str]) -> None:
    """Move a file from the inbox to inbox-done/ or inbox-rejected/. Nothing is deleted or overwritten."""
    wanted = home.root / ("inbox-rejected" if rejections else "inbox-done") / path.relative_to(home.inbox)
    # Room for a number and for `.why`, within the longest name that disks allow.
    wanted = wanted.with_name(wanted.name.encode(errors="replace")[-200:].decode(errors="ignore"))
    if any(folder.is_file() for folder in wanted.parents):
        wanted = home.root / wanted.relative_to(home.root).parts[0] / wanted.name
    names = (wanted.with_stem(f"{wanted.stem}-{n}") if n else wanted for n in count())
    target = next(name for name in names if not name.exists())
    target.parent.mkdir(parents=True, exist_ok=True)
    if rejections:
        target.with_name(f"{target.name}.why").write_text(
            "\n".join(rejections) + "\n", encoding="utf-8", errors="replace"
        )
    path.replace(target)
