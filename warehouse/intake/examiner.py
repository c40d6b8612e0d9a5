"""Finding out all that the plan of an intake needs to know about the files that were given."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

from ...schemas import progress
from ...schemas.errors import InputError
from ...schemas.publishers import OWN_TABLE
from ...sources.given_files import given_files
from ...sources.input_files import InputFile, on_disk
from ...sources.recipes.recipe import Recipe, RecipeTable
from ..home import Home
from ..inputs.cell_reader import (
    Watch,
    as_first_read,
    cached_cells,
    input_file_of,
    parse_into_cache,
    record_of,
    stored_recipe,
)
from ..inputs.raw_store import RawStore
from ..inputs.records import RECIPE, Input
from .evidence import Evidence, Fetched, Given, Way
from .input_identity import is_copy_of, known_as
from .known_recipes import KnownRecipe, paired_with_known_recipes
from .recipe_identity import RecipeMatcher

_BYTES_READ_IN_A_MOMENT = 500_000


class Examiner:
    """Reads given files. Their cells are cached and their bytes stored, but the ledger stays as it is.

    For a look that leaves the home as it is, name a `scratch` home. `watch` then sees every file, known or new.
    """

    def __init__(self, store: RawStore, scratch: Home | None = None, watch: Watch | None = None) -> None:
        self._store, self._ledger, self._cache, self._watch = store, store.ledger, scratch or store.home, watch
        self.given: list[Given] = []
        self.found: set[str] = set()  # the checksums of the files at the given paths
        self._paths_given = 0
        self._by_bytes: dict[str, list[Input]] = {}
        for record in self._ledger.inputs.values():
            if record.source:
                self._by_bytes.setdefault(record.sha256, []).append(record)
        self._in_use, self._matcher = self._ledger.in_use(), RecipeMatcher(self._ledger)
        self._known: dict[str, KnownRecipe] = {}  # by id, or by path until that is known
        for recipe_id, version in self._ledger.current_recipes().items():
            with suppress(InputError):  # `verify` names a damaged one
                self._known[recipe_id] = self._known_recipe(stored_recipe(store, recipe_id, version), recipe_id)

    def examine(self, paths: Sequence[Path], way: Way) -> None:
        """Pair the files at these paths with their recipes, read the new ones, and add all to `given`."""
        input_files = given_files(
            paths,
            self._has_stored,
            stored=[known.recipe for known in self._known.values()],
            leave_out=self._store.home.root,  # `--from .` would otherwise offer the home its own releases
            is_inbox=way.is_inbox,
            are_sources=way.is_source,
        )
        given = self._examined(self._with_earlier_versions(self._with_recipes(input_files, way), way), way, self._watch)
        self.given += (replace(given_file, position=self._paths_given + given_file.position) for given_file in given)
        self._paths_given += len(paths)

    def evidence(self, fetched: Sequence[Fetched] = ()) -> Evidence:
        """Give each recipe its id, read the stored files of revised ones anew, and return all that is known."""
        given = self._matcher.identified(self.given, fetched, self._tried_on_stored_files)
        for given_file in [given_file for given_file in given if given_file.is_recipe]:
            assert given_file.recipe
            recipe = given_file.recipe
            brought = [file.record for file in given if file.recipe is recipe and file.record]
            stored = self._read_anew(recipe, recipe.id, {record.sha256 for record in brought})
            read_anew = self._examined(stored, given_file.way, self._watch)
            given += (file for file in read_anew if not self._is_of_another_population(file, recipe, brought))
        given.sort(key=lambda given_file: given_file.position)
        sound = [given_file.record for given_file in given if given_file.record and not given_file.is_recipe]
        # Only an input that is not yet in use can turn out to be a copy, or to take another's place.
        new = [record for record in sound if record.key not in self._ledger.inputs or record.replaced]
        compared = {twin.key: twin for record in new for twin in (record, *self._by_bytes.get(record.sha256, []))}
        cells = {key: cached_cells(self._store, record, self._cache) for key, record in compared.items()}
        return Evidence(given, list(fetched), digests={key: found[1] for key, found in cells.items() if found})

    def _is_of_another_population(self, read_anew: Given, recipe: Recipe, brought: list[Input]) -> bool:
        """Return whether a revised recipe gives a stored file other populations, and was revised for its successor.

        That is a file of the same name which the earlier version never read. The stored one then stays as it is.
        """
        new, in_use = read_anew.record, self._read_by(recipe.id)
        old = next(
            (record for record in in_use if new and (record.sha256, record.name) == (new.sha256, new.name)), None
        )
        if not (old and new) or old.contents.keys() <= new.contents.keys():
            return False
        read_before = {record.sha256 for record in self._ledger.inputs.values() if record.recipe == old.recipe}
        return any(record.name == old.name and record.sha256 not in read_before for record in (*brought, *in_use))

    def _with_earlier_versions(self, input_files: Iterable[InputFile], way: Way) -> Iterator[InputFile]:
        """Yield each file; and before one that was renamed, its earlier contents under the new name."""
        for input_file in input_files:
            if not input_file.problem:
                self.found.add(input_file.sha256)
                yield from () if way.is_inbox or input_file.in_archive else self._earlier_versions(input_file)
            yield input_file

    def _earlier_versions(self, renamed: InputFile) -> Iterator[InputFile]:
        """Yield what a file held before it was overwritten, if the name that it has lost gave their population."""
        twins = [twin for twin in self._by_bytes.get(renamed.sha256, []) if twin.is_by_name and not twin.replaced]
        lost = {(twin.path, twin.recipe) for twin in twins if _has_left(twin, renamed)}
        for record in self._in_use if lost else ():
            if (record.path, record.recipe) in lost and record.by_hand and record.sha256 != renamed.sha256:
                with suppress(InputError):  # `verify` names a damaged one
                    stored = input_file_of(self._store, record, renamed.recipe)
                    shown_as = f"{renamed.origin} as it was on {record.taken_in[:10]}"
                    where = {"origin": renamed.origin, "path": renamed.path, "position": renamed.position}
                    yield replace(stored, stored=None, shown_as=shown_as, **where)

    def _tried_on_stored_files(self, recipe: Recipe, recipe_id: str) -> list[Input]:
        """Return the records that a recipe makes of the stored files of the recipe with this id."""
        return [
            given_file.record
            for given_file in self._examined(self._read_anew(recipe, recipe_id, set()), Way())
            if given_file.record
        ]

    def _read_by(self, recipe_id: str | None) -> list[Input]:
        """Return the inputs in use of any version of a recipe, but for those that it fetched."""
        return [record for record in self._in_use if record.recipe_id == recipe_id and record.by_hand]

    def _has_stored(self, recipe: Recipe, recipe_table: RecipeTable) -> bool:
        """Return whether the home has a file that a table of this recipe names, which then need not be on disk."""
        ids = self._matcher.possible_ids(recipe)
        exports = (record for record in self._ledger.inputs.values() if record.recipe_id in ids)
        exports = (record for record in exports if record.by_hand or record.recipe == recipe.sha256)
        return any(recipe_table in recipe.tables_for(record.origin) for record in exports)

    def _known_recipe(self, recipe: Recipe, recipe_id: str | None) -> KnownRecipe:
        """Return a recipe with the stored exports that it has read, by whose headings it knows new ones."""
        own = [
            record
            for record in self._ledger.inputs.values()
            if record.recipe == recipe.sha256 and record.recipe_id == recipe_id
        ]
        exports = [record for record in (*own, *self._read_by(recipe_id)) if record.source and not record.replaced]
        return KnownRecipe(recipe, {record.sha256: partial(input_file_of, self._store, record) for record in exports})

    def _with_recipes(self, input_files: Iterable[InputFile], way: Way) -> Iterator[InputFile]:
        """Yield each file once for each recipe that reads it, or as it is if none does."""
        given: dict[object, KnownRecipe] = {}
        for input_file in input_files:
            recipe = input_file.recipe
            if recipe and input_file.is_recipe:
                recipe_id = self._matcher.sure_id(recipe, has_lasting_path=not (way.is_inbox or input_file.in_archive))
                given[recipe.path] = self._known[recipe_id or str(recipe.path)] = self._known_recipe(recipe, recipe_id)
            elif recipe and not input_file.problem:
                given[recipe.path].exports.setdefault(input_file.sha256, lambda input_file=input_file: input_file)
            yield from [input_file] if recipe or input_file.problem else self._paired_with_stored_recipes(input_file)

    def _paired_with_stored_recipes(self, input_file: InputFile) -> list[InputFile]:
        """Return a file that came without a recipe, once for each stored recipe that takes it, or else as it is.

        A file that the home knows is read as it was before. No recipe takes one that is an input of its own.
        """
        twins = [twin for twin in self._by_bytes.get(input_file.sha256, []) if not twin.replaced]
        if any(not twin.recipe for twin in twins):
            return [input_file]
        # Named by itself, the file of a dropped recipe starts afresh.
        recipes = {twin.key: self._ledger.recipe_of(twin) for twin in twins}
        twins = [t for t in twins if (recipe := recipes[t.key]) and not (recipe.dropped and input_file.is_by_itself)]
        same_name = [twin for twin in twins if is_copy_of(input_file.path.name, twin.name)]
        if not same_name:
            input_files = paired_with_known_recipes(input_file, list(self._known.values()))
            if not twins or input_files[0].recipe:
                return input_files
        try:
            stored = [input_file_of(self._store, twin, content=input_file) for twin in same_name or twins]
        except InputError as error:
            return [replace(input_file, problem=InputError(f"its recipe cannot be used ({error}); give that again"))]
        return [replace(reading, shown_as=input_file.origin) for reading in stored]

    def _read_anew(self, recipe: Recipe, recipe_id: str, brought: set[str]) -> Iterator[InputFile]:
        """Yield the stored files of a recipe's earlier versions that this one names, but for those `brought`."""
        for record in self._read_by(recipe_id):
            if record.recipe != recipe.sha256 and record.sha256 not in brought and recipe.tables_for(record.origin):
                try:
                    yield input_file_of(self._store, record, recipe)
                except InputError as error:
                    yield InputFile(record.origin, recipe.path.with_name(record.name), problem=error, recipe=recipe)

    def _examined(self, input_files: Iterable[InputFile], way: Way, watch: Watch | None = None) -> list[Given]:
        """Return what is known of each file, in the order given, although new files are read several at a time."""
        given: list[Given] = []
        awaited: deque[int] = deque()

        def unknown() -> Iterator[InputFile]:
            """List each file as given, and yield those that have to be read. A dropped table is read afresh."""
            for done, input_file in enumerate(input_files):
                given.append(self._given(input_file, way))
                if (record := given[-1].record) and record.dropped and record.kind == OWN_TABLE and input_file.is_named:
                    input_file = replace(input_file, path=PurePosixPath(record.path), stored=None)
                    given[-1] = replace(given[-1], record=None)
                if input_file.problem or input_file.is_recipe or (given[-1].record and not watch):
                    if watch:
                        watch(input_file, input_file.problem)
                    continue
                is_quick = watch and input_file.size < _BYTES_READ_IN_A_MOMENT
                progress.report("Reading files", done, line="" if is_quick else f"  reading {input_file.origin}")
                awaited.append(len(given) - 1)
                yield replace(input_file, stored=as_first_read(record)) if (record := given[-1].record) else input_file

        for input_file, result in parse_into_cache(self._store, unknown(), self._cache, watch):
            at = awaited.popleft()
            if not given[at].record:
                if isinstance(result, Input):
                    given[at] = replace(given[at], record=result)
                else:
                    given[at] = replace(given[at], problem=result)
                self._keep(input_file, given[at].record)
        return given

    def _given(self, input_file: InputFile, way: Way) -> Given:
        """Describe how a file was given, with its record if that is known without reading it."""
        given = Given(
            origin=input_file.shown_as or input_file.origin,
            way=way,
            position=input_file.position,
            is_named=input_file.is_named,
            in_archive=input_file.in_archive,
            recipe=input_file.recipe,
            warning=input_file.warning,
        )
        if input_file.problem:
            return replace(given, problem=input_file.problem)
        twins = self._by_bytes.get(input_file.sha256, [])
        if input_file.is_recipe:
            record = replace(record_of(input_file), recipe="", source="user", kind=RECIPE)
        else:
            record = known_as(record_of(input_file), twins)
        self._keep(input_file, record)
        # The inbox moves its files away, so there a missing one was not renamed.
        gone = tuple(twin.key for twin in twins if given.has_lasting_path and _has_left(twin, input_file))
        return replace(given, record=record, gone=gone)

    def _keep(self, input_file: InputFile, record: Input | None) -> None:
        """Store the bytes of a sound file, unless this is only a preview."""
        if record and self._cache is self._store.home:
            self._store.keep_content(record, input_file.open)


def _has_left(twin: Input, input_file: InputFile) -> bool:
    """Return whether an input's file was in the folder that now holds `input_file`, and is there no more."""
    folder = on_disk(input_file.path).parent

    def is_there(name: str) -> bool:
        return (folder / name).exists() or (folder / f"{name}.gz").exists()

    is_same_folder = twin.folder == input_file.short_path.rpartition("/")[0]
    return is_same_folder and is_there(input_file.path.name) and not is_there(twin.name)
