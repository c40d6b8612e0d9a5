"""Which code is running: a result is reused only if the same code made it."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_FOLDERS = ("assets", "demography", "reports", "schemas", "sources", "sql", "warehouse")


@cache
def _digest(folders: tuple[str, ...]) -> str:
    """Return a short checksum of the code in these folders, and of the versions of Polars, DuckDB and NumPy."""
    digest = hashlib.sha256(" ".join(map(version, ("polars", "duckdb", "numpy"))).encode())
    for folder in folders:
        for path in sorted((_ROOT / folder).rglob("*.*"), key=lambda path: path.parts):
            if path.suffix in (".py", ".sql", ".csv", ".html", ".css", ".js", ".json"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


@cache
def _number() -> str:
    """Return the package's version number."""
    return version("tempo-atlas")


def code_version() -> str:
    """Return the version number with a checksum of all the code that results depend on."""
    return f"{_number()}+{_digest(_FOLDERS)}"


def reader_version() -> str:
    """Return a checksum of the code that cells depend on."""
    return _digest(("schemas", "sources", "warehouse/inputs", "warehouse/intake"))
