"""Whether a home's outputs were made from the inputs that it holds now, by the code that is running."""

import hashlib
import json

from ..code_version import code_version
from ..home import Home
from ..inputs.raw_store import RawStore


def _fingerprint(home: Home) -> str:
    inputs = sorted(RawStore(home).in_use(), key=lambda record: (record.date, record.sequence))
    parts = [code_version(), home.release_names(), [(record.sha256, record.only) for record in inputs]]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def is_current(home: Home) -> bool:
    outputs_exist = home.atlas.exists() and (home.releases / "index.html").exists()
    return outputs_exist and home.state().get("built_from") == _fingerprint(home)


def mark_current(home: Home) -> None:
    """The very last step of a refresh: one that stopped earlier is done again."""
    home.remember(built_from=_fingerprint(home))
