"""Putting the site of the latest release into releases/."""

from ..reports.site import site_files
from ..warehouse.files import write_whole
from ..warehouse.home import Home
from ..warehouse.releases.manifest import listing, package_of


def write_site(home: Home) -> int:
    """Each file is replaced whole and index.html goes last, so a visitor never meets a broken link."""
    release = home.release()
    written = set()
    for name, content in site_files(release, package_of(release), listing(home)):
        path = home.releases / name
        if not path.exists() or path.read_bytes() != content:
            write_whole(path, content)
        written.add(path)
    for stale in set((home.releases / "populations").glob("*")) - written:
        stale.unlink()
    return len(written)
