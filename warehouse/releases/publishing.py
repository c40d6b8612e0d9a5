"""Putting a judged candidate in place. Each step is one rename, and any of them can be repeated."""

from datetime import UTC, datetime
from pathlib import Path

from ...schemas.tables import RELEASED
from ..database import build_atlas, install_atlas
from ..files import put_in_place, sha256_of
from ..home import Home, release_order
from ..inputs.raw_store import RawStore
from .changes import changes_between, first_changes
from .manifest import CHECKSUMS, checksums_of, write_index
from .package import write_package


def publish(home: Home, candidate: Path, lexis_files: list[Path]) -> bool:
    """Release the candidate unless its data are those of the latest release; renew atlas.duckdb either way."""
    previous = home.latest_release()
    is_new = not (previous and _same_data(candidate, previous))
    atlas = build_atlas(home, candidate, lexis_files)
    if is_new:
        now = datetime.now(UTC)
        version = next_version(previous.name if previous else None, now)
        write_package(candidate, version, now, RawStore(home).in_use())
        changes = changes_between(previous, candidate) if previous else first_changes(candidate)
        (candidate / "CHANGES.md").write_text(changes, encoding="utf-8")
        sums = "".join(f"{sha256_of(path)}  {path.name}\n" for path in sorted(candidate.iterdir()))
        (candidate / CHECKSUMS).write_bytes(sums.encode())
        put_in_place(candidate, home.releases / version)
    install_atlas(home, atlas)
    write_index(home)
    return is_new


def _same_data(candidate: Path, release: Path) -> bool:
    published = checksums_of(release)
    names = [f"{table.name}.parquet" for table in RELEASED]
    return all(published.get(name) == sha256_of(candidate / name) for name in names)


def next_version(latest: str | None, now: datetime) -> str:
    """YYYY.MM.N, which sorts after the latest even if the clock has gone back."""
    year, month, number = release_order(latest) if latest else (0, 0, 0)
    if (now.year, now.month) > (year, month):
        return f"{now:%Y.%m}.0"
    return f"{year}.{month:02}.{number + 1}"
