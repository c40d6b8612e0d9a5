"""Putting the site of the latest release into releases/."""

import logging
from pathlib import Path
from typing import Any

from ..schemas.places import parts_of
from ..warehouse.code_version import code_version
from ..warehouse.files import digest, sha256_of, write_json, write_whole
from ..warehouse.home import Home
from ..warehouse.releases.manifest import CHECKSUMS, INDEX, Package, index_of, package_of
from ..warehouse.releases.publishing import whole_release
from ..warehouse.stamps import SUFFIX, read_stamp, write_stamp

_PARTS = _CHARTS, _PAGES = f"charts{SUFFIX}", f"pages{SUFFIX}"

log = logging.getLogger(__name__)


def update_site(home: Home) -> str:
    """Write it unless it is current and whole; give its version."""
    stamp = home.results / f"site{SUFFIX}"
    release = whole_release(home, home.release().name)
    version = digest(code_version(), home.release_names(), sha256_of(release / CHECKSUMS))
    if read_stamp(stamp).get("version") != version or not all(read_stamp(home.results / name) for name in _PARTS):
        log.info("Writing the site")
        home.remember(site_is_behind=True)
        stamp.unlink(missing_ok=True)
        write_stamp(stamp, _write_files(home, release), version=version)
    if home.state().get("site_is_behind"):
        home.remember(site_is_behind=False)
    return version


def _write_files(home: Home, release: Path) -> list[Path]:
    """Each file is replaced whole and index.html goes last, so a visitor never meets a broken link."""
    from ..reports.site import site_files

    index, package = index_of(home), package_of(release)
    write_json(home.releases / INDEX, index)
    written = [home.releases / INDEX, _chart_library(home)]
    for name, content in site_files(release, package, index["releases"], _contents(home, release, package)):
        written.append(home.releases / name)
        if not written[-1].exists() or written[-1].read_bytes() != content:
            # Its stamp shows a page that a power cut lost, so none waits for the disk.
            write_whole(written[-1], content, durable=False)
    for stale in set((home.releases / "populations").glob("*")) - set(written):
        stale.unlink()
    return written


def _chart_library(home: Home) -> Path:
    from ..reports.site import chart_library

    path, stamp = home.releases / "site/vega.js", home.results / _CHARTS
    if read_stamp(stamp).get("code") != code_version():
        write_whole(path, chart_library(), durable=False)
        write_stamp(stamp, [path], code=code_version())
    return path


def _contents(home: Home, release: Path, package: Package) -> dict[str, Any]:
    """What each population's page shows, worked out again only where its rows have changed."""
    from ..reports.site import page_contents, populations_in

    made_from: dict[str, list[str]] = {code: [code_version()] for code in populations_in(release)}
    for place, fingerprint in sorted(package.get("fingerprints", {}).items()):
        made_from.get(parts_of(place)[1], []).append(fingerprint or sha256_of(release / CHECKSUMS))
    stamp = home.results / _PAGES
    old = read_stamp(stamp) if "fingerprints" in package else {}
    contents = {
        code: old["contents"][code] for code, key in made_from.items() if old and old["made_from"].get(code) == key
    }
    contents |= page_contents(release, sorted(made_from.keys() - contents.keys()))
    write_stamp(stamp, [], made_from=made_from if "fingerprints" in package else {}, contents=contents)
    return contents
