"""Settings that come from the environment."""

import os

STRICT = "publish nothing if an input is rejected, a source is down or a population is held"


def cron() -> str:
    return os.environ.get("TEMPO_ATLAS_CRON") or "0 6 * * 1"


def usual_sources() -> list[str]:
    """Eurostat, and HMD and HFD where an account is set."""
    return ["eurostat", *(source for source in ("hmd", "hfd") if os.environ.get(f"{source.upper()}_USER"))]
