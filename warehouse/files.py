"""Writing files so that a crash leaves the old one or the new one, and never half of either."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from ..schemas.errors import AtlasError


def sync(path: Path) -> None:
    if os.name == "nt":  # Windows cannot open a folder, nor flush a file opened for reading
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def put_in_place(finished: Path, target: Path) -> None:
    """Rename a finished file or folder to its place, once its content is on the disk."""
    for path in (*finished.rglob("*"), finished) if finished.is_dir() else (finished,):
        sync(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    finished.replace(target)
    sync(target.parent)


def write_whole(target: Path, content: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.part")
    try:
        draft.write_bytes(content)
        put_in_place(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_json(target: Path, content: Any) -> None:
    write_whole(target, (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode(errors="replace"))


def read_json(path: Path, default: Any = None) -> Any:
    """The file's content, or `default` if there is one and the file is absent."""
    if default is not None and not path.exists():
        return default
    try:
        return json.loads(path.read_bytes())
    except ValueError as error:
        raise AtlasError(f"{path} is damaged ({error}); restore it from a backup") from error


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
