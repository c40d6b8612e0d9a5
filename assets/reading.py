"""Passing files through the readers and Pandera into the cache of cells."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import PurePosixPath

from ..schemas.errors import AtlasError, InputError, NotUsedError, is_the_datas_fault, tripped_over
from ..sources.offers import Offer, stored_offer
from ..sources.recipes.recipe import Recipe, parse_recipe
from ..warehouse.building import suite_runner
from ..warehouse.inputs import cell_cache
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.inputs.records import Input, described


def is_read_anew(offer: Offer, record: Input) -> bool:
    """Whether a stored file now comes with another recipe, or under another name where its name was read."""
    if offer.recipe:
        return offer.recipe.sha256 != record.recipe
    return not record.recipe and offer.path.name != record.name and record.is_by_name


def parsed(store: RawStore, offers: Iterator[Offer]) -> Iterator[tuple[Offer, Input | AtlasError]]:
    """Each file's record, or why it has none. With nothing to read, the readers are not even loaded."""
    first = next(offers, None)
    if first is None:
        return
    suite_runner.start_ahead()
    from ..sources.readers import read_ahead
    from ..sources.salvage import validated

    for offer, pending in read_ahead(chain([first], offers)):
        record = store.records.get(offer.sha256)
        if record is None or record.dropped:
            record = Input(offer.sha256, offer.origin, offer.short_path, offer.size, dropped=record is not None)
        elif is_read_anew(offer, record):
            record = replace(record, origin=offer.origin, path=offer.short_path)
        record = replace(record, recipe=offer.recipe.sha256 if offer.recipe else "")
        try:
            reading = validated(offer, pending.result)
            record = described(record, reading)
        except (InputError, NotUsedError) as problem:
            yield offer, problem
        except BaseException as error:
            # Whatever a reader trips over, it is this file that goes, and not every refresh from now on.
            if not (is_the_datas_fault(error) or isinstance(error, MemoryError)):
                raise
            yield offer, tripped_over(error)
        else:
            cell_cache.keep_cells(store.home, record, reading.cells)
            yield offer, record


def stored_recipe(store: RawStore, sha256: str) -> Recipe:
    if sha256 not in store.records:
        raise InputError("its recipe is missing")
    record = store.records[sha256]
    return parse_recipe(store.whole_content(record).read_bytes(), PurePosixPath(record.path))


def recipes_in(store: RawStore) -> list[Recipe]:
    """Those that new files are read by. `verify` names a damaged one."""
    recipes = []
    for record in store.recipes():
        with suppress(InputError):
            recipes.append(stored_recipe(store, record.sha256))
    return recipes


def offer_of(store: RawStore, record: Input, recipe: Recipe | None) -> Offer:
    offer = stored_offer(store.whole_content(record), record.origin, record.path, is_download=not record.by_hand)
    return replace(offer, recipe=recipe)


def renew_cells(store: RawStore) -> tuple[dict[str, dict[str, str]], dict[str, str]]:
    """Parse inputs again whose cells are stale or damaged. By checksum: their digests, and why some have none."""
    facts = {record.sha256: cell_cache.cached(store.home, record) for record in store.in_use()}

    def stale() -> Iterator[Offer]:
        for record in [store.records[sha] for sha, found in facts.items() if not found]:
            try:
                yield offer_of(store, record, stored_recipe(store, record.recipe) if record.recipe else None)
            except InputError as error:
                facts[record.sha256] = {"fault": f"{error}; take the file in again, or drop it"}

    for offer, result in parsed(store, stale()):
        if isinstance(result, AtlasError):
            cell_cache.keep_fault(store.home, store.records[offer.sha256], f"it no longer reads ({result}); drop it")
        elif result != store.records[offer.sha256]:
            store.save(result)
        facts[offer.sha256] = cell_cache.cached(store.home, store.records[offer.sha256])
    return (
        {sha: found["digests"] for sha, found in facts.items() if "digests" in found},
        {sha: found["fault"] for sha, found in facts.items() if "fault" in found},
    )
