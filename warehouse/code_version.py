"""Which code is running. Each step's result is reused only if the code that computes it is the same."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_SUFFIXES = (".py", ".sql", ".csv", ".html", ".css", ".js", ".json")
READERS = ("schemas/**/*", "sources/**/*", "warehouse/inputs/*", "warehouse/intake/*")
# The readers are not among these: they reach the results only through the cells, whose digests show any change.
RESULTS = (
    "demography/**/*",
    "schemas/**/*",
    "sql/__init__.py",
    "sql/agreement.sql",
    "sql/indicators.sql",
    "sql/gate/*",
    "sql/lexis/**/*",
    "warehouse/*",
    "warehouse/building/*",
    "warehouse/inputs/*",
)
_RELEASES = (*RESULTS, "sql/*", "warehouse/releases/*")
_EVERYTHING = tuple(
    f"{name}/**/*" for name in ("assets", "demography", "reports", "schemas", "sources", "sql", "warehouse")
)


@cache
def files_matching(patterns: tuple[str, ...]) -> list[Path]:
    """Return the files of code that some patterns name, in the same order on every system."""
    paths = {path for pattern in patterns for path in _ROOT.glob(pattern) if path.suffix in _SUFFIXES}
    return sorted(paths, key=lambda path: path.parts)


@cache
def _digest(patterns: tuple[str, ...]) -> str:
    """Return a short checksum of some code, and of the versions of Polars, DuckDB and NumPy."""
    digest = hashlib.sha256(_library_versions().encode())
    for path in files_matching(patterns):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


@cache
def _library_versions() -> str:
    """Return the versions of the libraries that compute."""
    return " ".join(map(version, ("polars", "duckdb", "numpy")))


@cache
def _number() -> str:
    """Return the package's version number."""
    return version("tempo-atlas")


def code_version() -> str:
    """Return the version number with a checksum of all the code that a refresh runs, the site's included."""
    return f"{_number()}+{_digest(_EVERYTHING)}"


def reader_version() -> str:
    """Return a checksum of the code that cells depend on."""
    return _digest(READERS)


def results_version() -> str:
    """Return a checksum of the code that turns cells into Lexis tables, indicators and the gate's verdict."""
    return _digest(RESULTS)


def data_code_version() -> str:
    """Return a checksum of all the code that a release's tables depend on: the readers' and the results'."""
    return _digest((*READERS, *RESULTS))


def release_version() -> str:
    """Return a checksum of the code that writes a release and atlas.duckdb."""
    return _digest(_RELEASES)
