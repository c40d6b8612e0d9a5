"""The UN's files, found through its index of downloads, since their folders move between revisions."""

import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from .client import Client, FetchError, Reply, SourceDownError, is_web_page
from .plan import Target

_INDEX = "assets/downloads.json"
_PUBLISHED_RESULTS = "Demographic_Indicators_Medium"
_FILES = [
    "Fertility_by_Age1",
    "Fertility_by_Age5",
    *(f"Life_Table_Complete_Medium_{sex}" for sex in ("Female", "Male", "Both")),
    _PUBLISHED_RESULTS,
]
# Life tables come in two files, of which the one from 1950 has the estimates.
_NAME = re.compile(rf"(?:^|/)WPP(\d{{4}})_({'|'.join(_FILES)})(?:_1950-\d{{4}})?\.csv(?:\.gz)?$")


def targets(client: Client) -> list[Target]:
    try:
        index = json.loads(client.text(_INDEX).lstrip("\ufeff"))
    except ValueError:
        raise SourceDownError("its index of downloads is not JSON; the site may be down or may have changed") from None
    found = {(name[1], name[2]): path for path in sorted(_paths_in(index)) if (name := _NAME.search(path))}
    if not found:
        raise SourceDownError("its index of downloads names none of the CSV files that are needed")
    revision = max(revision for revision, _ in found)
    return [_target(client, revision, name, found.get((revision, name))) for name in _FILES]


def _paths_in(node: Any) -> Iterator[str]:
    """Without any host, so that a download stays with the base address."""
    if isinstance(node, dict) and isinstance(node.get("Path"), str):
        yield urlsplit(node["Path"].replace("\\", "/")).path
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _paths_in(child)


def _target(client: Client, revision: str, name: str, path: str | None) -> Target:
    address = quote(path or _INDEX, safe="/()%").lstrip("/")

    def fetch(folder: Path, _: dict[str, str]) -> Reply:
        if path is None:
            raise FetchError(f"the index lists no such file for the revision of {revision}")
        target = folder / path.rpartition("/")[2]
        client.download(address, target, streamed=True)
        if is_web_page(target):
            raise FetchError("the UN answered with a web page instead of data; the site may be down")
        return Reply(True, {})

    size = partial(client.size, address)
    return Target(f"WPP_{name}", client.url(address), fetch, name == _PUBLISHED_RESULTS, revision=revision, size=size)
