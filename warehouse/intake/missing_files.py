"""Inputs in use whose bytes are no longer in the folder that they came from."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from ..home import Home
from ..inputs.raw_store import RawStore
from ..inputs.records import Input, years_of
from .exact_intake import is_own_table

_Supply = tuple[str, str, str, int]  # a source, a population, a series and a year


def missing_from(
    paths: Sequence[Path], recipe_ids: Collection[str], present: Collection[str], inputs: list[Input]
) -> list[str]:
    """Return the keys of the user's inputs that came from these folders, or by these recipes, and are not `present`.

    `present` has the checksums of the files that were found.
    """
    folders = [path.resolve() for path in paths if path.is_dir()]
    # An origin may be relative to another working folder, but an input also knows the end of its whole path.
    endings = {"/".join(folder.parts[1:][-3:]) for folder in folders}

    def came_from_there(record: Input) -> bool:
        """Return whether an input's file lay in one of the folders, or was read by one of the recipes."""
        lay_under = not set(folders).isdisjoint(Path(record.origin.partition("!")[0]).resolve().parents)
        return lay_under or record.folder in endings or record.recipe_id in recipe_ids

    absent = (record for record in inputs if record.by_hand and is_own_table(record) and record.sha256 not in present)
    return [record.key for record in absent if came_from_there(record)]


def newly_missing(home: Home, keys: Collection[str], overlaps: list[dict[str, Any]]) -> list[Input]:
    """Return and remember those missing inputs that a figure rests on, unless all of them were reported before."""
    if not keys:
        return []
    inputs = RawStore(home).in_use()
    resting = [record for record in _supplying_a_figure(inputs, overlaps) if record.key in keys]
    reported = home.state().get("reported_missing", [])
    if {record.key for record in resting} <= set(reported):
        return []
    home.remember(reported_missing=sorted({*reported, *(r.key for r in resting)} & {r.key for r in inputs}))
    return resting


def _supplying_a_figure(inputs: list[Input], overlaps: list[dict[str, Any]]) -> list[Input]:
    """Return the inputs that supply the events of some year, or their people.

    Of several on one year, that is the latest which does not lose an overlap there.
    """
    lost: dict[tuple[str, str], set[int]] = defaultdict(set)
    for overlap in overlaps:
        for code, runs in overlap["years"].items():
            lost[overlap["loser"], code] |= years_of(runs)
    winners = {overlap["winner"] for overlap in overlaps}
    suppliers: dict[_Supply, str] = {}
    for record in filter(is_own_table, inputs):
        for (source, code, series), years in record.claims().items():
            for year in years:
                if (source, code, series, year) not in suppliers or year not in lost[record.key, code]:
                    suppliers[source, code, series, year] = record.key
    keys = {
        key
        for (source, code, series, year), key in suppliers.items()
        if (source, code, series.replace("people", "events"), year) in suppliers
    }
    return [record for record in inputs if record.key in keys | winners]
