"""Writing files so that a crash leaves the old one or the new one, and never half of either."""

import hashlib
import io
import json
import os
import shlex
import shutil
import sys
from base64 import urlsafe_b64encode
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from ..schemas.errors import AtlasError


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of files, is on the disk."""
    # Windows cannot open a folder, and flushes a file only if it is open for writing.
    is_windows = sys.platform == "win32"
    if is_windows and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if is_windows else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def put_in_place(finished: Path, target: Path) -> None:
    """Rename a finished file or folder to `target`, once its content is on the disk."""
    for path in (*finished.rglob("*"), finished) if finished.is_dir() else (finished,):
        sync(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    finished.replace(target)
    sync(target.parent)


def write_whole(target: Path, content: bytes | IO[bytes], *, durable: bool = True) -> None:
    """Write a file through a draft and a rename. Unless `durable`, do not wait for the disk."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.part")
    try:
        with draft.open("wb") as file:
            shutil.copyfileobj(io.BytesIO(content) if isinstance(content, bytes) else content, file, 1 << 24)
        (put_in_place if durable else Path.replace)(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_json(target: Path, content: Any) -> None:
    """Write content as indented JSON, through a draft and a rename."""
    write_whole(target, (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode(errors="replace"))


def read_json(path: Path, default: Any = None) -> Any:
    """Return a JSON file's content, or `default` if there is one and the file is absent."""
    if default is not None and not path.exists():
        return default
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise AtlasError(f"{path} is damaged ({error}); restore it from a backup") from error


def state_of(path: Path) -> tuple[int, ...]:
    """Return a file's identity, size and times, which differ once anything has been written to it."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def sha256_of(path: Path) -> str:
    """Return a file's SHA-256.

    Several steps check the same file, so it is read once for as long as it stands untouched.
    """
    return _sha256(path, state_of(path))


@lru_cache(maxsize=20_000)
def _sha256(path: Path, _state: object) -> str:
    """Read a file and return its SHA-256. `_state` is only the key of the cache."""
    checksum = hashlib.sha256()
    with path.open("rb") as file:
        # In large pieces, since a thread waits its turn after each.
        while piece := file.read(1 << 24):
            checksum.update(piece)
    return checksum.hexdigest()


def matches(path: Path, checksum: str | None) -> bool:
    """Return whether a file is there and has this SHA-256."""
    try:
        return sha256_of(path) == checksum
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return False


def digest(*facts: Any) -> str:
    """Return a fingerprint of whatever JSON can hold: 72 bits in 12 letters, which DuckDB and Polars keep inline."""
    return urlsafe_b64encode(hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).digest()[:9]).decode()


def share(original: Path, twin: Path) -> None:
    """Make `twin` the same file as `original`, or a copy where the disk has no hard links."""
    twin.unlink(missing_ok=True)
    try:
        twin.hardlink_to(original)
    except OSError:
        shutil.copyfile(original, twin)


def shell_word(text: str) -> str:
    """Quote a path or a name for a command that the user is told to run. Windows knows no single quotes."""
    quoted = shlex.quote(text)
    return f'"{text}"' if sys.platform == "win32" and quoted != text else quoted
