"""Making a judged candidate a folder in releases/. Each step is one rename, and any of them can be repeated."""

import logging
import shutil
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...schemas import progress
from ...schemas.errors import AtlasError
from ..building.verdict import Verdict, candidate_folder
from ..code_version import data_code_version
from ..files import matches, put_in_place, read_json, sha256_of, share, write_whole
from ..home import RELEASE_NAME, Home, release_order
from ..manifest import CHECKSUMS, INDEX, PACKAGE, checksums_of, package_of
from .citation import Imprint

log = logging.getLogger(__name__)


def whole_release(home: Home, name: str) -> Path:
    """Return a release's folder once its tables are checked.

    A damaged one is restored where the home has the same bytes, and otherwise raises an error.
    """
    release = home.releases / name
    checksums = checksums_of(release) if (release / CHECKSUMS).exists() else {CHECKSUMS: ""}
    for file, checksum in checksums.items():
        if (file.endswith(".parquet") or file in (PACKAGE, CHECKSUMS)) and not matches(release / file, checksum):
            copies = (folder / file for folder in (home.results, *home.releases.glob("*")))
            if not (copy := next((path for path in copies if matches(path, checksum)), None)):
                raise AtlasError(
                    f"Release {name} is damaged ({file}), and held populations and lost years are judged by it. "
                    f"Restore {release} from a backup, or move it away to go on from the release before."
                )
            log.warning("Restoring the damaged %s of release %s", file, name)
            write_whole(release / file, copy.read_bytes())
    return release


def publish(home: Home, verdict: Verdict, finished: Path | None) -> None:
    """Install the finished release, if there is one, mark the verdict as released, and delete the candidate."""
    if finished:
        progress.report("Writing the release", line="Writing the release")
        install_release(home, finished, package_of(finished)["version"])
    replace(verdict, latest=home.release().name, is_released=True).save(home)
    shutil.rmtree(candidate_folder(home))


def repeats_latest_release(home: Home, verdict: Verdict) -> bool:
    """Return whether the candidate has the latest release's tables, or was made from all that it was made from.

    In the second case the tables can differ only in their last bits, which depend on the processor.
    """
    latest = home.latest_release()
    if latest is None:
        return False
    published = checksums_of(latest)
    if all(published.get(path.name) == sha256_of(path) for path in candidate_folder(home).glob("*.parquet")):
        return True
    package = package_of(latest)
    return (
        package.get("data_code_version") == data_code_version()
        and package.get("fingerprints") == verdict.fingerprints
        and package.get("held") == verdict.held
        and _cited_anywhere(package["sources"]) == _cited_anywhere(verdict.citations)
    )


def _cited_anywhere(citations: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Return citations by their IDs, without the fields that say when and from which folder a home took them in."""
    return {entry["id"]: entry | {"taken_in": None, "key": None} for entry in citations}


def package_release(home: Home, verdict: Verdict) -> Path:
    """Write the next release into a scratch folder, and return that folder.

    The candidate stays as it is, so that a step that fails here can be run again.
    """
    from .changes import changes_between, first_changes
    from .package import write_package

    previous, candidate = home.latest_release(), candidate_folder(home)
    folder, now = home.scratch("release"), datetime.now(UTC)
    for path in candidate.iterdir():
        share(path, folder / path.name)
    write_package(folder, next_version(highest_version(home), now), now, verdict, Imprint.of(home))
    changes = changes_between(previous, folder) if previous else first_changes(folder)
    (folder / "CHANGES.md").write_text(changes, encoding="utf-8", newline="\n")
    sums = "".join(f"{sha256_of(path)}  {path.name}\n" for path in sorted(folder.iterdir()))
    (folder / CHECKSUMS).write_bytes(sums.encode())
    return folder


def install_release(home: Home, finished: Path, version: str) -> None:
    """Rename a finished release into releases/.

    A file that an earlier release has too becomes a hard link to that one, and takes no space.
    """
    lacking = checksums_of(finished)
    for earlier in (home.releases / name for name in reversed(home.release_names())):
        if (earlier / CHECKSUMS).exists():
            listed = (earlier / CHECKSUMS).read_text(encoding="utf-8", errors="replace")
            for file in [f for f, checksum in lacking.items() if checksum in listed and matches(earlier / f, checksum)]:
                share(earlier / file, finished / file)
                del lacking[file]
    home.remember(site_is_behind=True)
    highest = max(filter(None, (highest_version(home), version)), key=release_order)
    put_in_place(finished, home.releases / version)
    home.remember(highest_version=highest)


def highest_version(home: Home) -> str | None:
    """Return the highest version that the home ever had, so that none is given twice.

    Older homes have only their index to tell.
    """
    names = [*home.release_names(), home.state().get("highest_version")]
    with suppress(AtlasError, AttributeError):
        names.append(read_json(home.releases / INDEX, {}).get("latest"))
    return max((n for n in names if isinstance(n, str) and RELEASE_NAME.fullmatch(n)), key=release_order, default=None)


def next_version(latest: str | None, now: datetime) -> str:
    """Return the next version, YYYY.MM.N, which sorts after the latest even if the clock has gone back."""
    year, month, number = release_order(latest) if latest else (0, 0, 0)
    if (now.year, now.month) > (year, month):
        return f"{now:%Y.%m}.0"
    return f"{year}.{month:02}.{number + 1}"
