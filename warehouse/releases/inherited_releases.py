"""Going on from releases that were published elsewhere, as a machine must that keeps nothing."""

import logging
from pathlib import Path

from ...schemas.errors import AtlasError
from ...sources.fetching.failures import FetchError
from ...sources.fetching.release_hosts import NotThereError, release_fetcher, releases_folder
from ..building.verdict import forget_verdict
from ..files import matches
from ..home import RELEASE_NAME, Home, release_order
from ..manifest import CHECKSUMS, INDEX, package_of
from .citation import site_address
from .release_folders import install_release
from .remote_releases import Fetch, Index, download_release, fetch_index

log = logging.getLogger(__name__)


def go_on_from(home: Home, origin: str) -> None:
    """Make the releases there this home's own. The home must be locked."""
    try:
        with release_fetcher(origin) as fetch:
            if published := _published_at(origin, fetch, home.scratch("inherited")):
                _refuse_another_history(home, published)
                _inherit(home, fetch, published)
                log.info("Going on from release %s", published.latest)
            else:
                log.info("Nothing has been published there yet")
        if address := site_address(origin):
            home.remember(site_address=address)
    except AtlasError as error:
        raise AtlasError(f"Nothing is published, as the refresh cannot go on from there: {error}") from error


def _published_at(origin: str, fetch: Fetch, scratch: Path) -> Index | None:
    """Return the index at an address or folder, or None where nothing has been published yet."""
    try:
        index = fetch_index(fetch, scratch)
    except NotThereError:
        if _has_other_traces(origin, fetch, scratch):
            raise AtlasError(f"it has releases or their site, but no {INDEX}") from None
        return None
    # The highest version, even if an index that was edited by hand calls another one the latest.
    return index._replace(latest=[*index.checksums][-1]) if index.checksums else None


def _has_other_traces(origin: str, fetch: Fetch, scratch: Path) -> bool:
    """Return whether a site or a release is there though its index is not.

    To take it for empty would give its versions again.
    """
    try:
        fetch("site/atlas.js", scratch / "atlas.js")
    except NotThereError:
        return any(RELEASE_NAME.fullmatch(path.name) for path in releases_folder(origin).glob("*"))
    return True


def _refuse_another_history(home: Home, published: Index) -> None:
    """Raise an error if the home has a release that differs from the published one, or is later than all of them."""
    names, (latest, checksums) = home.release_names(), published
    differing = [n for n in names if n in checksums and not matches(home.releases / n / CHECKSUMS, checksums[n])]
    later = [name for name in names if latest not in names and release_order(name) > release_order(latest)]
    if differing or later:
        raise AtlasError(f"{home.root} has a release {(differing + later)[0]} of its own; use a new --home.")


def _inherit(home: Home, fetch: Fetch, published: Index) -> None:
    """Copy the published releases into the home.

    The latest goes first: it must be whole, and the others share files with it.
    """
    latest, own, oldest_kept = published.latest, home.own_release_names(), home.release_names()[:1]
    for name, checksum in reversed(published.checksums.items()):
        if name in own or (name != latest and oldest_kept and release_order(name) < release_order(oldest_kept[0])):
            continue
        release = home.releases / name
        if not release.exists():
            try:
                release = download_release(fetch, home.scratch("inherited"), name, checksum, home)
            except AtlasError as error:
                # An earlier one that is damaged there would otherwise stop every later run.
                if name == latest or isinstance(error, FetchError):
                    raise
                log.warning("Release %s is left out: %s", name, error)
                continue
        _make_own(home, release, name)


def _make_own(home: Home, release: Path, name: str) -> None:
    """Install a published release as one that the home's next release follows on."""
    # What the gate found before was judged by another release.
    forget_verdict(home)
    state, cited = home.state(), {entry["sha256"] for entry in package_of(release)["sources"]}
    home.remember(
        inherited_inputs=sorted(cited.union(state.get("inherited_inputs", []))),
        pulled=[other for other in state.get("pulled", []) if other != name],
    )
    if release.parent != home.releases:
        install_release(home, release, name)
