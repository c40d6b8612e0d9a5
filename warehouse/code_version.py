"""Which code is running: a result is reused only if the same code made it."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_FOLDERS = ("assets", "demography", "reports", "schemas", "sources", "sql", "warehouse")


@cache
def _digest(folders: tuple[str, ...]) -> str:
    digest = hashlib.sha256(" ".join(map(version, ("polars", "duckdb", "numpy"))).encode())
    for folder in folders:
        for path in sorted((_ROOT / folder).rglob("*.*"), key=lambda path: path.parts):
            if path.suffix in (".py", ".sql", ".csv", ".html", ".css", ".js", ".json"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


@cache
def _number() -> str:
    return version("tempo-atlas")


def code_version() -> str:
    return f"{_number()}+{_digest(_FOLDERS)}"


def reader_version() -> str:
    return _digest(("schemas", "sources", "warehouse/inputs", "warehouse/intake"))
