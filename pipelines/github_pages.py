"""The steps of the workflow that publishes to GitHub Pages, on a machine that keeps nothing.

`make publish` refreshes a temporary home, and leaves `public/` and `wpp-cache/` in the working folder. It reads
SITE_URL, where the last run's folder was deployed; ACCEPT, the held populations whose losses are real; and the
publishers' accounts. `make await-site` then waits until SITE_URL serves that folder.
"""

import gc
import os
import shlex
import shutil
import sys
import tempfile
import time
from pathlib import Path

from ..schemas.errors import AtlasError, is_bug
from ..sources.fetching.release_hosts import release_fetcher
from ..sources.fetching.un_index import CACHE_SETTING
from ..warehouse.files import read_json
from ..warehouse.home import Home
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.manifest import INDEX
from ..warehouse.markdown import section
from ..warehouse.releases.inherited_releases import go_on_from
from ..warehouse.request import Refresh
from . import cli
from .job_runner import run_refresh
from .progress_bars import showing_progress
from .settings import sources_with_account
from .summary import FAILED, Summary

PUBLIC, WPP_CACHE, RECIPES = Path("public"), Path("wpp-cache"), Path("recipes")
# GitHub Pages allows 1 GB.
MOST_BYTES = 950_000_000
# A new site has taken 14 minutes to show.
USUAL_WAIT_SECONDS, LOOKS = 1800, 120


def publish(site: str) -> None:
    """Refresh a temporary home after the releases at `site`, and copy what is to be deployed to `public/`."""
    # A run that fails must leave nothing to deploy.
    shutil.rmtree(PUBLIC, ignore_errors=True)
    # The home has the files that may not be passed on.
    with tempfile.TemporaryDirectory(prefix="tempo-atlas-", ignore_cleanup_errors=True) as folder:
        home = Home(folder)
        summary = _refresh(home, site)
        cache_the_uns_files(home)
        if summary:
            _report_to_github(summary)
        if not summary or summary.status == FAILED or not home.release_names():
            sys.exit("There is nothing to deploy; the site stays as it is.")
        # `prune` also fails if the site lacks its charts, and such a site must not replace a whole one.
        prune = ["prune", f"--keep={releases_that_fit(home, MOST_BYTES)}"]
        if any(cli.main([*command, "--home", folder]) for command in (prune, ["verify"])):
            sys.exit("The releases or their site are not whole; the site stays as it is.")
        # Copies, since Pages takes no hard links.
        shutil.copytree(home.releases, PUBLIC, ignore=shutil.ignore_patterns(".*"))
    if summary.shortfalls():
        print("::warning::The run's summary lists what was left undone. The rest is published.")


def _refresh(home: Home, site: str) -> Summary | None:
    """Fetch every source into a home that goes on from `site`. Return the summary, or print the error."""
    os.environ[CACHE_SETTING] = str(WPP_CACHE.absolute())
    sources = ["open", *sources_with_account(), *map(str, sorted(RECIPES.rglob("*.toml")))]
    try:
        with showing_progress(plain=True):
            with home.writing():
                go_on_from(home, site)
            return run_refresh(Refresh(home, sources=sources, accept=shlex.split(os.environ.get("ACCEPT", ""))))
    except (AtlasError, OSError) as error:
        if is_bug(error):  # the log of the run is where its traceback is wanted
            raise
        print(f"Error: {error}", file=sys.stderr)
        return None


def _report_to_github(summary: Summary) -> None:
    """List what the refresh left undone in the run's summary, and set the output by which the workflow fails."""
    if shortfalls := summary.shortfalls():
        print(*summary.tracebacks(), sep="\n", end="", file=sys.stderr)
        rows = ([" ".join(text.split()) for text in shortfall] for shortfall in shortfalls)
        _append_to_github_file("GITHUB_STEP_SUMMARY", section("Left undone", ["What", "Name", "Reason"], rows))
        _append_to_github_file("GITHUB_OUTPUT", [f"shortfalls={len(shortfalls)}"])


def _append_to_github_file(setting: str, lines: list[str]) -> None:
    """Add lines to the file that a variable of the environment names, if it is set."""
    if path := os.environ.get(setting):
        with Path(path).open("a", encoding="utf-8") as file:
            print(*lines, sep="\n", file=file)


def await_site(site: str) -> None:
    """Wait until `site` serves the index.json of `public/`, and exit with an error if it has not after WAIT_SECONDS."""
    if not (PUBLIC / INDEX).exists():
        sys.exit(f"There is no {PUBLIC / INDEX} to wait for; run `make publish` first.")
    seconds = os.environ.get("WAIT_SECONDS") or str(USUAL_WAIT_SECONDS)
    if not seconds.isdecimal():
        sys.exit(f"WAIT_SECONDS must be a whole number, and is '{seconds}'.")
    deadline, version = time.monotonic() + int(seconds), read_json(PUBLIC / INDEX)["latest"]
    while difference := _difference_from_built(site):
        if time.monotonic() >= deadline:
            problem = (
                f"After {seconds} seconds, the site does not serve what was built with release {version}: "
                f"{difference.rstrip('.')}. Run the workflow again. If that does not help, push any commit first, "
                "since Pages may ignore a second deployment of one commit."
            )
            _append_to_github_file("GITHUB_STEP_SUMMARY", ["", "## The deployment did not arrive", "", problem])
            sys.exit(problem)
        time.sleep(int(seconds) / LOOKS)
    print(f"Release {version} is live.")


def _difference_from_built(site: str) -> str:
    """Say how the live index.json differs from the one in `public/`, or return "" if it does not."""
    with tempfile.TemporaryDirectory(prefix="tempo-atlas-") as folder:
        live = Path(folder, INDEX)
        try:
            with release_fetcher(site) as fetch:
                fetch(INDEX, live)
        except AtlasError as error:
            return str(error)
        return "" if live.read_bytes() == (PUBLIC / INDEX).read_bytes() else f"its {INDEX} is another one"


def cache_the_uns_files(home: Home) -> None:
    """Copy the UN's files that were read without fault to `wpp-cache/`.

    Their licence allows it, and they change once in years.
    """
    store = RawStore(home)
    if inputs := [record for record in store.in_use() if record.source == "wpp" and not record.recipe]:
        shutil.rmtree(WPP_CACHE, ignore_errors=True)
        WPP_CACHE.mkdir()
        for record in inputs:
            shutil.copyfile(store.content_path(record), WPP_CACHE / record.name)


def releases_that_fit(home: Home, room: int) -> int:
    """Return how many of the latest releases fit into `room` bytes beside the site, or exit if none does."""
    sizes = [bytes_in(home.releases / name) for name in home.release_names()]
    site = bytes_in(home.releases) - sum(sizes)
    fitting = sum(site + sum(sizes[-count:]) <= room for count in range(1, len(sizes) + 1))
    if not fitting:
        sys.exit(f"The site and its latest release take {site + sizes[-1]:,} bytes, and there is room for {room:,}.")
    return fitting


def bytes_in(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


if __name__ == "__main__":
    if not os.environ.get("SITE_URL"):
        sys.exit("Set SITE_URL to the address of the published site, which may still be empty.")
    gc.set_threshold(cli.OBJECTS_BETWEEN_SWEEPS)
    {"publish": publish, "await-site": await_site}[sys.argv[1]](os.environ["SITE_URL"])
