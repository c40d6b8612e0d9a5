"""Putting the site of the latest release into releases/."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...reports.vega_engine import EngineError, chart_library
from ...schemas import progress
from ...schemas.declarations import USUAL_WINDOW, WITHIN_YEARS
from ...schemas.places import parts_of
from ...schemas.publishers import SOURCE_RANKS
from ...schemas.tables import HEADLINES
from ...schemas.thread_pool import work_ahead
from ..code_version import code_version
from ..files import digest, matches, sha256_of, write_json, write_whole
from ..home import Home
from ..manifest import CHECKSUMS, INDEX, Package, index_of, package_of
from ..stamps import SUFFIX, read_stamp, write_stamp
from .release_folders import highest_version, whole_release

if TYPE_CHECKING:
    from ...reports.site import Headlines

# Populations in a batch of pages. Two batches fill two cores, but each has a fixed cost.
_FEWEST_AT_ONCE, _MOST_AT_ONCE = 30, 150
_CHARTS, _PAGES = f"charts{SUFFIX}", f"pages{SUFFIX}"


class Site(NamedTuple):
    version: str
    problem: str  # a sentence on why its charts are lacking, if they are


def update_site(home: Home) -> Site:
    """Write the site unless it is current and whole. Without the chart library, all the rest is still written."""
    stamp = home.results / f"site{SUFFIX}"
    release = whole_release(home, home.release().name)
    wanted = digest(code_version(), home.release_names(), sha256_of(release / CHECKSUMS))
    with ThreadPoolExecutor(1) as meanwhile:
        charts = meanwhile.submit(_update_chart_library, home)
        if read_stamp(stamp).get("version") != wanted or not read_stamp(home.results / _PAGES):
            progress.report("Writing the site", line="Writing the site")
            home.remember(site_is_behind=True)
            stamp.unlink(missing_ok=True)
            write_stamp(stamp, _write_files(home, release), version=wanted)
        site = Site(wanted, charts.result())
    if home.state().get("site_is_behind"):
        home.remember(site_is_behind=False)
    return site


def bundle_charts_ahead(home: Home) -> None:
    """Start bundling the chart library in the background, if the site will need it."""

    def bundle() -> None:
        """Fill the cache of `chart_library`. The site's own step reports any failure."""
        with suppress(EngineError):
            chart_library()

    if not (home.results / _CHARTS).exists():
        threading.Thread(target=bundle, daemon=True).start()


def _update_chart_library(home: Home) -> str:
    """Write Vega into the site unless it is there, and return the problem if that fails."""
    stamp, library = home.results / _CHARTS, version("vl-convert-python")
    if read_stamp(stamp).get("library") != library:
        try:
            write_stamp(stamp, [_write(home, "site/vega.js", chart_library().encode())], library=library)
        except EngineError as error:
            return f"The site lacks its charts, and all else is finished: {error}."
    return ""


def _write(home: Home, name: str, content: bytes) -> Path:
    """Write one file of the site unless it already has this content, and return its path."""
    path = home.releases / name
    if not path.exists() or path.read_bytes() != content:
        # Its stamp shows a page that a power cut lost, so none waits for the disk.
        write_whole(path, content, durable=False)
    return path


def _write_files(home: Home, release: Path) -> list[Path]:
    """Write the site, remove its stale files, and return its paths.

    Each file is replaced whole and index.html goes last, so a visitor never meets a broken link.
    """
    from ...demography.postponement_model import postponement_model
    from ...reports.site import MODEL_PACES, Headlines, site_files
    from ..building.headline import released_headline

    index, package = index_of(home), package_of(release)
    headlines = Headlines(*(released_headline(release, table) for table in HEADLINES))
    # The old index may be all that knows of a release that was moved away.
    if (highest := highest_version(home)) != home.state().get("highest_version"):
        home.remember(highest_version=highest)
    write_json(home.releases / INDEX, index)
    pages = _pages(home, release, package, headlines)
    written = [home.releases / INDEX]
    written += (home.releases / name for page in pages.values() for name in page["files"])
    files = site_files(release, package, index["releases"], headlines, pages, postponement_model(MODEL_PACES))
    written += (_write(home, *file) for file in files)
    for stale in {*home.releases.glob("populations/*"), *home.releases.glob("site/headline.*")} - set(written):
        stale.unlink()
    return written


def _pages(home: Home, release: Path, package: Package, headlines: "Headlines") -> dict[str, Any]:
    """Return what each population's page holds, and write its views again only where its rows have changed."""
    from ...reports.site import populations_in

    made_from: dict[str, list[str]] = {code: [code_version()] for code in populations_in(release)}
    for place, fingerprint in sorted(package.get("fingerprints", {}).items()):
        made_from.get(parts_of(place)[1], []).append(fingerprint or sha256_of(release / CHECKSUMS))
    stamp = home.results / _PAGES
    old = read_stamp(stamp) if "fingerprints" in package else {}
    pages = {
        code: page
        for code, page in old.get("pages", {}).items()
        if old["made_from"].get(code) == made_from.get(code, "")
        if all(matches(home.releases / name, checksum) for name, checksum in page["files"].items())
    }
    lacking = sorted(made_from.keys() - pages.keys())
    size = min(max(len(lacking) // 2 + 1, _FEWEST_AT_ONCE), _MOST_AT_ONCE)
    batches = (lacking[start : start + size] for start in range(0, len(lacking), size))
    for _, writing in work_ahead(partial(_new_pages, home, release, headlines), batches):
        progress.report("Writing the site", len(pages), len(made_from))
        pages |= writing.result()
    write_stamp(stamp, [], made_from=made_from if "fingerprints" in package else {}, pages=pages)
    return pages


def _new_pages(home: Home, release: Path, headlines: "Headlines", codes: list[str]) -> dict[str, Any]:
    """Write the views of some populations, and return what their pages hold, with the views' checksums."""
    from ...demography.decomposition.comparisons import candidates
    from ...demography.decomposition.parts import age_schedules
    from ...demography.headline_figures.best_cohorts import best_cohorts
    from ...demography.headline_figures.best_figures import best_of
    from ...reports.change_views import Changes
    from ...reports.site import events_in, page_fields, view_files
    from ...reports.views import Figures, contents_of
    from ..building.headline import cohorts_in, figures_in, reader_of, released_timing

    events, timing, read = events_in(release, codes), released_timing(release, codes), cache(reader_of(release, codes))

    def changes(window: int) -> Changes:
        """Return what splits the changes in divorces within a window; with the usual one, in the other events too."""
        rows = timing.filter(timing["within_years"].fill_null(USUAL_WINDOW) == window)
        schedules = {event: age_schedules(read, event, window) for event in sorted(set(rows["event"]))}
        return Changes(candidates(rows, SOURCE_RANKS), rows, schedules)

    years, cohorts = (table.filter(table["population"].is_in(codes)) for table in headlines)
    by_source = figures_in(release, codes), cohorts_in(release, codes)
    windows = [Figures(years, by_source[0], cohorts, by_source[1], changes(USUAL_WINDOW), USUAL_WINDOW)]
    if "divorce" in events:
        for window in set(WITHIN_YEARS.levels) - {USUAL_WINDOW}:
            years, cohorts = (of(release, codes, window).filter(event="divorce") for of in (figures_in, cohorts_in))
            best = best_of(years, SOURCE_RANKS), best_cohorts(cohorts, SOURCE_RANKS)
            windows.append(Figures(best[0], years, best[1], cohorts, changes(window), window))
    contents = contents_of(release, codes, events, windows)
    return {
        code: page_fields(code, content)
        | {"files": {name: sha256_of(_write(home, name, text)) for name, text in view_files(code, content)}}
        for code, content in contents.items()
    }
