"""Settings that come from the environment and the home."""

import os

from ..warehouse.home import Home
from ..warehouse.inputs.downloads import Downloads

STRICT = "publish nothing if an input is rejected, a source is down or a population is held"


def cron() -> str:
    return os.environ.get("TEMPO_ATLAS_CRON") or "0 6 * * 1"


def usual_sources(home: Home) -> list[str]:
    """Eurostat; HMD and HFD where an account is set; the UN and the Collection once the home has fetched them."""
    with_account = (source for source in ("hmd", "hfd") if os.environ.get(f"{source.upper()}_USER"))
    return ["eurostat", *with_account, *filter(Downloads(home).has_fetched, ("wpp", "hfc"))]
