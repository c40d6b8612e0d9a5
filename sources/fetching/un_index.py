"""The UN's files, found through its index of downloads, since their folders move between revisions."""

import json
import os
import re
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

from ..united_nations.prospects import LATEST_KNOWN_REVISION, last_year_of_estimates
from .client import Client, Reply, is_web_page, start_of_file
from .failures import FetchError, SourceDownError
from .targets import Fetcher, Site, Target

# Names a folder of files that were downloaded before, for a machine that keeps no home.
CACHE_SETTING = "TEMPO_ATLAS_WPP_CACHE"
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


def fetcher(client: Client, _: list[str]) -> Fetcher:
    """Read the UN's index, and list the needed files of its latest revision as targets."""
    revision, paths = _latest_files(client)
    # Only the life tables' names say where the estimates end, and each file is read by its own name.
    named = filter(None, (last_year_of_estimates(path.rpartition("/")[2]) for path in paths.values() if path))
    last_year = min(named, default=None) if int(revision) > LATEST_KNOWN_REVISION else None
    targets = [_target(client, revision, name, path, last_year) for name, path in paths.items()]
    return Fetcher(targets, "about 1,000 MB for a whole revision")


def check(client: Client) -> str:
    """Fetch the start of each needed file, and say that all have the expected header."""
    revision, paths = _latest_files(client)
    for name, path in paths.items():
        if path is None:
            raise FetchError(f"its index lists no {name} for the revision of {revision}")
        if "LocID" not in client.start_of(_address(path)).partition("\n")[0]:
            raise FetchError(f"{name} does not start with the expected header")
    return f"all {len(paths)} files of the revision of {revision} have the expected header"


def _latest_files(client: Client) -> tuple[str, dict[str, str | None]]:
    """Return the latest revision in the UN's index, and the path of each file that is needed."""
    try:
        index = json.loads(client.text(_INDEX).lstrip("\ufeff"))
    except ValueError:
        raise SourceDownError("its index of downloads is not JSON; the site may be down or may have changed") from None
    found = {(name[1], name[2]): path for path in sorted(_paths_in(index)) if (name := _NAME.search(path))}
    if not found:
        raise SourceDownError("its index of downloads names none of the CSV files that are needed")
    revision = max(revision for revision, _ in found)
    return revision, {name: found.get((revision, name)) for name in _FILES}


def _paths_in(node: Any) -> Iterator[str]:
    """Yield every path in the index, without any host, so that a download stays with the base address."""
    if isinstance(node, dict) and isinstance(node.get("Path"), str):
        yield urlsplit(node["Path"].replace("\\", "/")).path
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _paths_in(child)


def _address(path: str) -> str:
    """Quote a path of the index as an address below the base."""
    return quote(path, safe="/()%").lstrip("/")


def _target(client: Client, revision: str, name: str, path: str | None, last_year: int | None) -> Target:
    """Return the target for one of the UN's files. Fetching it fails if the index has no `path` for it."""
    address, file = _address(path or _INDEX), (path or "").rpartition("/")[2]
    if last_year and not last_year_of_estimates(file):
        file = re.sub(r"(_1950-\d{4})?\.csv", f"_1950-{last_year}.csv", file)

    def fetch(folder: Path, _: dict[str, str]) -> Reply:
        """Download the file, and raise FetchError if a web page came instead."""
        if path is None:
            raise FetchError(f"the index lists no such file for the revision of {revision}")
        client.download(address, folder / file, streamed=True)
        if is_web_page(start_of_file(folder / file)):
            raise FetchError("the UN answered with a web page instead of data; the site may be down")
        return Reply(True, {})

    size = partial(client.size, address)
    return Target(f"WPP_{name}", client.url(address), fetch, name == _PUBLISHED_RESULTS, revision=revision, size=size)


def cached_files() -> list[Target]:
    """Return a target for the latest revision of each file in the folder that `CACHE_SETTING` names."""
    cache = os.environ.get(CACHE_SETTING)
    files = sorted(Path(cache).absolute().glob("*")) if cache else []
    latest = {name[2]: (name[1], file) for file in files if (name := _NAME.search(file.name))}
    return [
        Target(f"WPP_{name}", str(file), partial(_copy, file), revision=revision)
        for name, (revision, file) in latest.items()
    ]


def _copy(file: Path, folder: Path, _: dict[str, str]) -> Reply:
    """Copy a cached file into a download's folder."""
    shutil.copyfile(file, folder / file.name)
    return Reply(True, {})


SITE = Site(fetcher, check, cached_files)
