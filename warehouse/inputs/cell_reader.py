"""Passing files through the readers and Pandera into the cache of cells."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from ...schemas.errors import AtlasError, InputError, InternalError, ShortageError, as_problem
from ...schemas.faults import Fault
from ...sources.input_files import InputFile, Stored, stored_file
from ...sources.recipes.parser import parse_recipe
from ...sources.recipes.recipe import Recipe
from .. import suite_runner
from ..home import Home
from . import cell_cache
from .raw_store import RawStore
from .records import Input, described

if TYPE_CHECKING:
    from ...schemas.cells import Reading

# Sees each file with its reading, or why it has none; a sound recipe comes with None.
Watch = Callable[[InputFile, "Reading | AtlasError | None"], None]


def record_of(input_file: InputFile) -> Input:
    """Return a file's record as it stands before the file is read, with no contents."""
    recipe = input_file.recipe.sha256 if input_file.recipe else ""
    return Input(input_file.sha256, input_file.short_path, recipe, input_file.origin, input_file.size)


def parse_into_cache(
    store: RawStore, input_files: Iterator[InputFile], cache: Home, watch: Watch | None = None
) -> Iterator[tuple[InputFile, Input | AtlasError]]:
    """Read and validate files into the cache of cells, and yield each with its record or why it has none.

    With nothing to read, the readers are not even loaded.
    """
    first = next(input_files, None)
    if first is None:
        return
    if cache is store.home:
        suite_runner.start_ahead()
    from ...sources.readers import read_ahead
    from ...sources.sound_parts import validated

    for input_file, pending in read_ahead(chain([first], input_files)):
        record = record_of(input_file)
        try:
            reading = validated(input_file, pending.result)
            record = described(store.ledger.inputs.get(record.key, record), reading)
        except BaseException as error:  # noqa: BLE001  whatever a reader trips over, only this file goes
            reading = record = as_problem(error)
        else:
            cell_cache.keep_cells(cache, record, reading.cells)
        if watch:
            watch(input_file, reading)
        yield input_file, record


def stored_recipe(store: RawStore, recipe_id: str, version: Input | None) -> Recipe:
    """Parse one stored version of a recipe, or raise InputError if it is missing or damaged."""
    if version is None:
        raise InputError("its recipe is missing")
    path = PurePosixPath(store.ledger.recipes[recipe_id].path)
    return replace(parse_recipe(store.whole_content(version).read_bytes(), path), id=recipe_id)


def as_first_read(record: Input) -> Stored:
    """Return what a reader needs to read a stored input just as it did the first time."""
    kept = {name: getattr(record, name) for name in ("full_recipes", "notes", "warnings", "is_by_name")}
    return Stored(record.kind, int(record.taken_in[:4] or date.today().year), kept)


def input_file_of(
    store: RawStore, record: Input, recipe: Recipe | None = None, content: InputFile | None = None
) -> InputFile:
    """Open a stored input as it was read, unless another recipe is given.

    `content` has its bytes, as they were given.
    """
    stored = None if recipe else as_first_read(record)
    if record.recipe and not recipe:
        recipe = stored_recipe(store, record.recipe_id, store.ledger.recipe_of(record))
    if content:
        input_file = replace(content, origin=record.origin, path=PurePosixPath(record.path))
    else:
        streams = recipe.counts_records_in if recipe else lambda _: False
        file = store.whole_content(record)
        input_file = stored_file(file, record.origin, record.path, streams, is_download=not record.by_hand)
    return replace(input_file, recipe=recipe, stored=stored)


def cached_cells(store: RawStore, record: Input, cache: Home) -> tuple[Path, dict[str, str]] | None:
    """Return the file of an input's cells, with their digests. Cells that the home lacks are read into `cache`."""
    for home in (cache, store.home):
        if (digests := cell_cache.cached_digests(home, record)) is not None:
            return cell_cache.cells_path(home, record), digests
    with suppress(InputError):
        ((_, result),) = parse_into_cache(store, iter([input_file_of(store, record)]), cache)
        if isinstance(result, Input):
            return cell_cache.cells_path(cache, result), cell_cache.cached_digests(cache, result) or {}
    return None


def renew_cells(store: RawStore) -> tuple[dict[str, dict[str, str]], dict[str, Fault]]:
    """Parse inputs again whose cells are stale or damaged. By key: their digests, and why some have none."""
    digests = {record.key: cell_cache.cached_digests(store.home, record) for record in store.in_use()}
    unreadable: dict[str, Fault] = {}
    bugs, ledger = [], store.ledger.copy()

    def stale() -> Iterator[InputFile]:
        """Yield the inputs whose cells must be read again, and note those that cannot be opened."""
        for key in [key for key, found in digests.items() if found is None]:
            try:
                yield input_file_of(store, ledger.inputs[key])
            except InputError as error:
                unreadable[key] = Fault(f"{error}; take the file in again, or drop it")

    for input_file, result in parse_into_cache(store, stale(), store.home):
        record = ledger.inputs[record_of(input_file).key]
        if isinstance(result, ShortageError):
            raise AtlasError(f"The stored input {record.id} ({record.name}) was not read: {result}.") from result
        if isinstance(result, InternalError):
            bugs.append(result)
            unreadable[record.key] = Fault(str(result), trace=result.trace)
        elif isinstance(result, AtlasError):
            unreadable[record.key] = Fault(f"it no longer reads ({result}); drop it")
        else:
            ledger.inputs[record.key] = result
            digests[record.key] = cell_cache.cached_digests(store.home, result)
    if bugs and len(bugs) == len(digests):
        raise bugs[0].in_every("stored input")
    store.commit(ledger)
    return {key: found for key, found in digests.items() if found is not None}, unreadable
