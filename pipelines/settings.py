"""Settings that come from the environment and the home."""

import os

from ..warehouse.home import Home
from ..warehouse.inputs.downloads import Downloads
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.manifest import package_of
from ..warehouse.request import RECIPES

STRICT = "publish nothing if an input is rejected, a source is down or a population is held"
AFTER = "go on from the releases published there, in a home that may be empty"


def cron() -> str:
    """Return the schedule of the weekly refresh, as a cron expression."""
    return os.environ.get("TEMPO_ATLAS_CRON") or "0 6 * * 1"


def sources_with_account() -> list[str]:
    """Return those of HMD and HFD for which the environment has a user name."""
    return [source for source in ("hmd", "hfd") if os.environ.get(f"{source.upper()}_USER")]


def usual_sources(home: Home) -> list[str]:
    """Return the sources of a bare refresh.

    They are Eurostat; HMD and HFD where an account is set; the recipes that were named as sources; and the UN and the
    Collection once the home has fetched them, or has inherited a release that cites them.
    """
    store, last = RawStore(home), home.own_release_names()[-1:]
    cited = package_of(home.releases / last[0])["sources"] if last and store.inherited else []
    inherited = {entry["source"] for entry in cited if entry["sha256"] in store.inherited}
    large = (source for source in ("wpp", "hfc") if source in inherited or Downloads(home).has_fetched(source))
    return ["eurostat", *sources_with_account(), *large, *([RECIPES] if store.ledger.recipe_sources() else [])]
