"""Copying a published release into a home. Nothing touches the home until every checksum holds."""

import logging
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

from ...schemas.errors import AtlasError
from ..files import matches, read_json, sha256_of, share, write_whole
from ..home import RELEASE_FORMAT, RELEASE_NAME, Home, check_format, release_order
from ..manifest import CHECKSUMS, INDEX, PACKAGE, checksums_of, faults_of, package_of
from .atlas import renewing_atlas
from .release_folders import install_release
from .website import Site, update_site

log = logging.getLogger(__name__)

# Copies a file, named relative to the published releases/ folder, to a local path.
Fetch = Callable[[str, Path], None]


class Index(NamedTuple):
    """What a published index.json lists."""

    latest: str
    checksums: dict[str, str]  # of each version's list of files, oldest first

    def chosen(self, version: str | None) -> tuple[str, str]:
        """Return a version, by default the latest, with that checksum."""
        if (name := version or self.latest) not in self.checksums:
            raise AtlasError(f"There is no release {name!r} there; it lists {', '.join(self.checksums)}.")
        return name, self.checksums[name]


def pull(home: Home, fetch: Fetch, version: str | None) -> tuple[str, bool, Site]:
    """Install a release and write its site. Return its version, whether it is new to the home, and the site."""
    with tempfile.TemporaryDirectory(prefix="tempo-atlas-") as temporary:
        folder = Path(temporary)
        release = download_release(fetch, folder, *fetch_index(fetch, folder).chosen(version), home)
        with home.writing():
            return release.name, _install(home, release), update_site(home)


@contextmanager
def _as_malformed() -> Iterator[None]:
    """Report a lacking key or a wrong type in the block as a fault of the published files."""
    try:
        yield
    except (KeyError, TypeError, AttributeError) as error:
        raise AtlasError(f"The published index or data package is malformed ({error!r}).") from error


def fetch_index(fetch: Fetch, folder: Path) -> Index:
    """Fetch and check the published index.json."""
    fetch(INDEX, folder / INDEX)
    try:
        index = read_json(folder / INDEX)
    except AtlasError:
        raise AtlasError(f"{INDEX} there is not JSON; give the address of a releases/ folder.") from None
    with _as_malformed():
        check_format(index.get("format_version"), RELEASE_FORMAT, "The published index")
        listed = {entry["version"]: entry["checksums_sha256"] for entry in index["releases"]}
        names = sorted(filter(RELEASE_NAME.fullmatch, listed), key=release_order)
        if listed and index["latest"] not in names:
            raise AtlasError(f"There is no release {index['latest']!r} there; it lists {', '.join(names)}.")
        return Index(index["latest"], {name: listed[name] for name in names})


def fetch_checksums(fetch: Fetch, folder: Path, version: str, checksum: str) -> Path:
    """Fetch a release's list of files into a new folder, check it against the index, and return the folder."""
    release = folder / version
    release.mkdir()
    fetch(f"{version}/{CHECKSUMS}", release / CHECKSUMS)
    checksums_of(release)
    if sha256_of(release / CHECKSUMS) != checksum:
        raise _refusal(release, [f"{CHECKSUMS} does not match its checksum in {INDEX}"])
    return release


def _refusal(release: Path, faults: list[str]) -> AtlasError:
    """Return the error for a release that fails its checksums."""
    return AtlasError(f"Release {release.name} is refused, and the home is untouched: {'; '.join(faults)}.")


def download_release(fetch: Fetch, folder: Path, version: str, checksum: str, home: Home) -> Path:
    """Fetch a whole release into `folder`, verify it, and return its path.

    A file that another release of the home has too is not fetched.
    """
    release = fetch_checksums(fetch, folder, version, checksum)
    others = [home.releases / name for name in home.release_names() if name != version]
    for file, its_checksum in checksums_of(release).items():
        if twin := next((other / file for other in others if matches(other / file, its_checksum)), None):
            share(twin, release / file)
        else:
            fetch(f"{version}/{file}", release / file)
    with _as_malformed():
        if faults := faults_of(release):
            raise _refusal(release, faults)
        package_of(release)
    return release


def _install(home: Home, release: Path) -> bool:
    """Copy a verified release into the home, or mend the home's copy of it. Return whether it is new there."""
    target = home.releases / release.name
    is_new = not target.exists()
    if not is_new:
        _mend(target, release)
    is_latest = all(release_order(name) <= release_order(release.name) for name in home.release_names())
    # A release made here keeps its atlas, which has the Lexis tables too.
    needs_atlas = is_latest and (release.name not in home.own_release_names() or not home.atlas.exists())
    with renewing_atlas(home, release, {}) if needs_atlas else nullcontext():
        if is_new:
            staged = Path(shutil.copytree(release, home.scratch("pull") / release.name))
            home.remember(pulled=[*home.state().get("pulled", []), release.name])
            install_release(home, staged, release.name)
    return is_new


def _mend(own: Path, sound: Path) -> None:
    """Replace each damaged file of a release. If that is its list of checksums, its package shows which it is."""
    checksums = checksums_of(sound) | {CHECKSUMS: sha256_of(sound / CHECKSUMS)}
    is_same = matches(own / CHECKSUMS, checksums[CHECKSUMS])
    if not (is_same or (matches(own / PACKAGE, checksums[PACKAGE]) and _is_damaged(own))):
        raise AtlasError(f"{own.parents[1]} already has another release named {own.name}; pull into a new --home.")
    for name, checksum in checksums.items():
        if not matches(own / name, checksum):
            log.warning("Restoring the damaged %s of release %s", name, own.name)
            with (sound / name).open("rb") as content:
                write_whole(own / name, content)


def _is_damaged(release: Path) -> bool:
    """Return whether a release differs from its own checksums."""
    try:
        return bool(faults_of(release))
    except AtlasError:
        return True
