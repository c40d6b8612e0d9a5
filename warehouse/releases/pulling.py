"""Copying a published release into a home. Nothing touches the home until every checksum holds."""

import shutil
import tempfile
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from ...schemas.errors import AtlasError
from ..files import read_json, sha256_of
from ..home import RELEASE_FORMAT, RELEASE_NAME, Home, check_format, release_order
from .atlas import renewing_atlas
from .manifest import CHECKSUMS, INDEX, checksums_of, faults_of, package_of
from .publishing import place_release

# Copies a file, named relative to the published releases/ folder, to a local path.
Fetch = Callable[[str, Path], None]


def pull(home: Home, fetch: Fetch, version: str | None, after: Callable[[Home], object]) -> tuple[str, bool]:
    """The version pulled, and whether it is new to the home. `after` runs while the home is still locked."""
    with tempfile.TemporaryDirectory(prefix="tempo-atlas-") as temporary:
        try:
            release = _download(fetch, Path(temporary), version)
        except (KeyError, TypeError, AttributeError) as error:
            raise AtlasError(f"The published index or data package is malformed ({error!r}).") from error
        with home.writing():
            is_new = _install(home, release)
            after(home)
    return release.name, is_new


def fetch_checksums(fetch: Fetch, folder: Path, version: str | None) -> Path:
    """A folder for the release, with the list of its files that the index vouches for."""
    fetch(INDEX, folder / INDEX)
    try:
        index = read_json(folder / INDEX)
    except AtlasError:
        raise AtlasError(f"{INDEX} there is not JSON; give the address of a releases/ folder.") from None
    check_format(index.get("format_version"), RELEASE_FORMAT, "The published index")
    entries = {entry["version"]: entry for entry in index["releases"]}
    name = version or index["latest"]
    if name not in entries or not RELEASE_NAME.fullmatch(name):
        raise AtlasError(f"There is no release {name!r} there; it lists {', '.join(entries)}.")

    release = folder / name
    release.mkdir()
    fetch(f"{name}/{CHECKSUMS}", release / CHECKSUMS)
    checksums_of(release)
    if sha256_of(release / CHECKSUMS) != entries[name]["checksums_sha256"]:
        raise _refusal(release, [f"{CHECKSUMS} does not match its checksum in {INDEX}"])
    return release


def _refusal(release: Path, faults: list[str]) -> AtlasError:
    return AtlasError(f"Release {release.name} is refused, and the home is untouched: {'; '.join(faults)}.")


def _download(fetch: Fetch, folder: Path, version: str | None) -> Path:
    release = fetch_checksums(fetch, folder, version)
    for file in checksums_of(release):
        fetch(f"{release.name}/{file}", release / file)
    if faults := faults_of(release):
        raise _refusal(release, faults)
    package_of(release)
    return release


def _install(home: Home, release: Path) -> bool:
    target = home.releases / release.name
    is_new = not target.exists()
    if not is_new and checksums_of(target) != checksums_of(release):
        raise AtlasError(f"{home.root} already has another release named {release.name}; pull into a new --home.")
    is_latest = all(release_order(name) <= release_order(release.name) for name in home.release_names())
    # A release made here keeps its atlas, which has the Lexis tables too.
    needs_atlas = is_latest and (release.name not in home.own_release_names() or not home.atlas.exists())
    with renewing_atlas(home, release, {}) if needs_atlas else nullcontext():
        if is_new:
            staged = Path(shutil.copytree(release, home.scratch("pull") / release.name))
            home.remember(pulled=[*home.state().get("pulled", []), release.name])
            place_release(home, staged, release.name)
    return is_new
