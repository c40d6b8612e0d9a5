"""The ledger of a home of formats 1 to 3, which spread it over home.json and each input's description."""

import re
from dataclasses import replace
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from ...schemas.errors import AtlasError
from ..files import read_json
from .editions import Edition, edition_of
from .ledger import Ledger, ListedRecipe, download_name
from .records import ITSELF, RECIPE, WITH_ITS_RECIPE, Input

_LAST_FORMAT_WITHOUT = 3
_DECISIONS = ("origin", "size", "taken_in", "sequence", "only", "replaced", "renamed", "other_paths")


def ledger_of_older_home(state: dict[str, Any], descriptions: dict[Path, Input]) -> Ledger:
    """Work out the ledger from the content of home.json, and from the files of the inputs' descriptions."""
    inputs, recipe_paths = {}, {}
    for file, record in descriptions.items():
        fields = read_json(file)
        if "sequence" not in fields or state["format_version"] > _LAST_FORMAT_WITHOUT:
            raise AtlasError(f"{file.with_name('ledger.json')}, or home.json, is missing; restore it from a backup")
        inputs[record.key], recipe_paths[record.key] = _with_decisions(record, fields), fields.get("recipe_path")
    ledger = Ledger(dict(sorted(inputs.items(), key=lambda pair: (pair[1].sequence, pair[0]))))
    # A publisher's download was listed by its checksum, which meant the first input of those bytes.
    keys = {record.sha256: record.key for file, record in descriptions.items() if "-" not in file.name}
    editions = [Edition(**entry) for entry in state.get("editions", [])]
    for edition in editions if "editions" in state else _editions_of_format_1(state, ledger.in_order()):
        ledger.editions.append(replace(edition, files=[keys.get(file, file) for file in edition.files]))
    ledger.downloads = dict(state.get("downloads", {}))
    _list_recipes(ledger, recipe_paths, state.get("recipe_sources", {}))
    return ledger


def _with_decisions(record: Input, fields: dict[str, Any]) -> Input:
    """Add to a record the decisions that an older description held, such as its order and whether it is dropped."""
    # Format 1 knew no editions. It had a held download let in by hand, which still made that a download.
    origin = fields["origin"].replace("\\", "/")
    was_fetched = origin.startswith(("http://", "https://")) or "downloads/held/" in origin
    record = replace(record, **{name: fields[name] for name in _DECISIONS if name in fields})
    return replace(record, by_hand=fields.get("by_hand", not was_fetched), dropped=ITSELF if fields["dropped"] else "")


def _list_recipes(ledger: Ledger, recipe_paths: dict[str, str | None], sources: dict[str, str]) -> None:
    """Add an older home's recipes to its ledger.

    A recipe was known by the last parts of its path, and a source by its dataset.
    """
    versions = [record for record in ledger.in_order() if record.kind == RECIPE]
    datasets = {ledger.inputs[key].path: dataset for dataset, key in sources.items() if key in ledger.inputs}
    ids = {record.path: datasets.get(record.path, f"recipes_{record.key[:12]}") for record in versions}
    for version in sorted(versions, key=lambda version: not (version.replaced or version.dropped)):
        listed = ledger.recipes.get(ids[version.path], ListedRecipe(ids[version.path]))
        whole = _lasting_path(version.origin)
        ledger.recipes[listed.id] = replace(
            listed, path=whole or version.path, has_lasting_path=bool(whole), versions=[*listed.versions, version.key]
        )
        ledger.inputs[version.key] = replace(version, replaced=False)
    for key, record in ledger.inputs.items():
        if own := [version for version in versions if version.sha256 == record.recipe]:
            version = max(own, key=lambda version: (version.path == recipe_paths[key], version.sequence))
            dropped = WITH_ITS_RECIPE if record.dropped and version.dropped else record.dropped
            ledger.inputs[key] = replace(record, recipe_id=ids[version.path], dropped=dropped)
    for dataset, key in sources.items():
        _list_source(ledger, dataset, key)


def _list_source(ledger: Ledger, dataset: str, key: str) -> None:
    """Make a listed recipe a source, at the position of its edition that is in use."""
    download, version = ledger.downloads.pop(dataset, None), ledger.inputs.get(key)
    if version is None or version.dropped or dataset not in ledger.recipes:
        return
    files = {file for edition in ledger.editions if edition.dataset == dataset for file in edition.files}
    latest = [version, *(record for record in ledger.in_use() if record.key in files)][-1]
    arrival = {"sequence": latest.sequence, "named": latest.taken_in}
    ledger.recipes[dataset] = replace(ledger.recipes[dataset], fetched_by=key, **arrival)
    if download:
        ledger.downloads[download_name(version.sha256)] = download | {"name": download_name(version.sha256)}


def _lasting_path(origin: str) -> str:
    """Return a recipe's whole path if its origin shows one, else "". Only the path as it was typed was kept."""
    path = PureWindowsPath(origin) if PureWindowsPath(origin).drive else PurePosixPath(origin)
    is_lasting = path.is_absolute() and "!" not in origin and not {"..", "inbox"} & set(path.parts)
    return path.as_posix() if is_lasting else ""


def _editions_of_format_1(state: dict[str, Any], records: list[Input]) -> list[Edition]:
    """Work out the editions of a home of format 1.

    It lists each dataset's last download, and the earlier ones are known by their origins.
    """
    last = state.get("downloads", {})
    listed = {sha for download in last.values() for sha in download["inputs"]}
    editions = [
        edition_of(_download_named_in(record.origin), [record.sha256], record.only, partial=True)
        for record in records
        if not record.by_hand and record.sha256 not in listed
    ]
    known = {record.sha256: record for record in records}
    for name, download in last.items():
        # Populations were only ever added to a file's use.
        scopes = [known[sha].only for sha in download["inputs"] if sha in known]
        only = None if None in scopes else [code for scope in scopes for code in scope or []] or download["only"]
        editions.append(edition_of(name, download["inputs"], only))
    sequence = {record.sha256: record.sequence for record in records}
    return sorted(editions, key=lambda e: (not e.partial, max((sequence.get(sha, 0) for sha in e.files), default=0)))


def _download_named_in(origin: str) -> str:
    """Return the name of the download that an input came in.

    An origin is `URL (demo_pjan.tsv)`, `URL (HFD.zip)!member`, `URL (SWE.Population.txt)` or a held download.
    """
    found = re.search(r"downloads/held/([\w-]+)| \((demo_[a-z]+|HMD|HFD)[.-]", origin.replace("\\", "/"))
    return (found[1] or found[2]) if found else "HMD"
