"""The ledger, and each input's description, as the JSON files in raw/."""

from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...schemas.errors import AtlasError
from ..files import digest, read_json, state_of, write_json
from .editions import Edition
from .ledger import Ledger, ListedRecipe
from .records import FINDINGS, RECIPE, Contents, Input

_IDENTITY = ("sha256", "path", "recipe")
_DECISIONS = ("origin", "size", "taken_in", "sequence", "counts_from", "recipe_id", "only", "by_hand", "dropped")
_DECISIONS += ("replaced", "renamed", "other_paths")
_FINDINGS = tuple(name for name in FINDINGS if name != "contents")
_CONTENTS = "holdings"  # as the homes' format calls them


def ledger_as_json(ledger: Ledger) -> dict[str, Any]:
    """Return the ledger's decisions as JSON, leaving out the fields that have their defaults."""
    unset = Input("", "")
    return {
        "inputs": [
            {
                name: getattr(record, name)
                for name in (*_IDENTITY, *_DECISIONS)
                if getattr(record, name) != getattr(unset, name)
            }
            for record in ledger.in_order()
        ],
        "recipes": [asdict(listed) for listed in ledger.recipes.values()],
        "editions": [asdict(edition) for edition in ledger.editions],
        "downloads": ledger.downloads,
    }


def write_ledger(path: Path, ledger: Ledger) -> None:
    """Write the ledger with its own checksum, by one rename."""
    fields = ledger_as_json(ledger)
    write_json(path, fields | {"checksum": digest(fields)})


def read_ledger(path: Path, descriptions: dict[str, Input]) -> Ledger:
    """Read the ledger, and give each input its description, where its key has one."""
    fields = read_json(path)
    if not isinstance(fields, dict) or fields.pop("checksum", None) != digest(fields):
        raise AtlasError(f"{path} is damaged, or was edited by hand; restore it from a backup")
    recipes = {entry["id"]: ListedRecipe(**entry) for entry in fields["recipes"]}
    versions = {key for listed in recipes.values() for key in listed.versions}
    inputs = {}
    for entry in fields["inputs"]:
        record = Input(**entry)
        described = replace(record, source="user", kind=RECIPE) if record.key in versions else record
        inputs[record.key] = replace(descriptions.get(record.key, described), **entry)
    return Ledger(inputs, recipes, [Edition(**entry) for entry in fields["editions"]], fields["downloads"])


def description_of(record: Input) -> dict[str, Any]:
    """Return what a reader found in an input, as its file in raw/ holds it."""
    fields = {name: getattr(record, name) for name in (*_IDENTITY, *_FINDINGS)}
    return fields | {_CONTENTS: {code: asdict(part) for code, part in record.contents.items()}}


def read_description(path: Path) -> Input | None:
    """Return what a file in raw/ says that a reader found in an input, or None if that file is damaged."""
    return _read_description(path, state_of(path))


@lru_cache(maxsize=20_000)
def _read_description(path: Path, _state: object) -> Input | None:
    """Parse an input's description.

    It is cached by `_state`, since every step opens the store, and years of editions leave many.
    """
    try:
        fields = read_json(path)
        contents = {code: Contents(**part) for code, part in fields[_CONTENTS].items()}
        known = {name: fields[name] for name in (*_IDENTITY, *_FINDINGS) if name in fields}
        record = replace(Input(**known), contents=contents)
        return record if path.name.startswith(record.sha256) and record.source else None
    except (AtlasError, AttributeError, KeyError, TypeError):
        return None
