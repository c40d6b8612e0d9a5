"""A stamp says what some rebuildable files were made from, and vouches for them and for itself by checksums."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .files import matches, sha256_of

SUFFIX = ".stamp"
Facts = dict[str, Any]


def write_stamp(stamp: Path, files: Iterable[Path], **facts: Any) -> None:
    """Record the files' checksums and the facts, as the last step of making them.

    A crash may lose a stamp, which only costs the work again.
    """
    checksums = {os.path.relpath(file, stamp.parent): sha256_of(file) for file in files}
    body = json.dumps(facts | {"files": checksums}).encode()
    stamp.parent.mkdir(parents=True, exist_ok=True)
    draft = stamp.with_suffix(".part")
    draft.write_bytes(hashlib.sha256(body).hexdigest().encode() + body)
    draft.replace(stamp)


def facts_in(stamp: Path) -> Facts:
    """Return what a stamp says, whatever has become of its files; nothing if it is absent or damaged."""
    content = stamp.read_bytes() if stamp.is_file() else b""
    return json.loads(content[64:]) if hashlib.sha256(content[64:]).hexdigest().encode() == content[:64] else {}


def broken_files(stamp: Path, facts: Facts) -> Iterator[Path]:
    """Yield each of a stamp's files that is missing or does not match its checksum."""
    paths = {Path(os.path.normpath(stamp.parent / name)): sha for name, sha in facts.get("files", {}).items()}
    return (path for path, checksum in paths.items() if not matches(path, checksum))


def read_stamp(stamp: Path) -> Facts:
    """Return what a stamp says; nothing unless it and all its files are whole."""
    facts = facts_in(stamp)
    return {} if any(broken_files(stamp, facts)) else facts
