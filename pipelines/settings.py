"""Settings that come from the environment and the home."""

import os

from ..schemas.publishers import WEBSITES
from ..warehouse.home import Home
from ..warehouse.inputs.downloads import Downloads
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.manifest import package_of
from ..warehouse.request import OPEN_SOURCES, RECIPES

EXACT = "make the given files the only tables and recipes of your own in the home; publishers' data stay"
STRICT = "publish nothing if an input is rejected, a source is down or a population is held"
AFTER = "go on from the releases published there, in a home that may be empty"


def cron() -> str:
    """Return the schedule of the weekly refresh, as a cron expression."""
    return os.environ.get("TEMPO_ATLAS_CRON") or "0 6 * * 1"


def sources_with_account() -> list[str]:
    """Return the sources that need an account, and for which the environment has a user name."""
    return [name for name, site in WEBSITES.items() if site.needs_account and os.environ.get(f"{name.upper()}_USER")]


def usual_sources(home: Home) -> list[str]:
    """Return the sources of a bare refresh.

    They are those that are fetched unasked; those whose account is set; the recipes that were named as sources; and
    the other open ones once the home has fetched them, or has inherited a release that cites them.
    """
    store, last = RawStore(home), home.own_release_names()[-1:]
    cited = package_of(home.releases / last[0])["sources"] if last and store.inherited else []
    inherited = {entry["source"] for entry in cited if entry["sha256"] in store.inherited}
    usual = [
        source
        for source in OPEN_SOURCES
        if WEBSITES[source].is_fetched_unasked or source in inherited or Downloads(home).has_fetched(source)
    ]
    return [*usual, *sources_with_account(), *([RECIPES] if store.ledger.recipe_sources() else [])]
