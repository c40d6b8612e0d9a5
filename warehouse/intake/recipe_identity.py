"""Whether the home has a given recipe. In doubt it is new, since an overlap is told and a replacement is not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from ...schemas.errors import InputError
from ...sources.input_files import on_disk
from ...sources.recipes.recipe import Recipe
from ..files import matches
from ..inputs.ledger import Ledger
from ..inputs.records import Input
from .evidence import Fetched, Given

# Reads the stored files of the recipe with some id by another recipe.
Trial = Callable[[Recipe, str], list[Input]]


@dataclass(frozen=True)
class _Traits:
    """What a recipe can be recognised by."""

    sha256: str
    name: str
    path: PurePosixPath
    has_lasting_path: bool
    files: list[Input] = field(default_factory=list)  # that it reads

    @classmethod
    def of(cls, recipe: Recipe, *, has_lasting_path: bool) -> "_Traits":
        """Return the traits of a recipe that has read no file yet."""
        return cls(recipe.sha256, recipe.name, recipe.path, has_lasting_path)

    def is_known_as(self, other: "_Traits") -> bool:
        """Return whether this is the other recipe by its `name`, or, if that has none, by its whole path."""
        is_at_its_path = self.has_lasting_path and other.has_lasting_path and self.path == other.path
        return self.name == other.name if other.name else is_at_its_path

    def is_moved_from(self, other: "_Traits") -> bool:
        """Return whether this is the other recipe, moved.

        The same bytes are, unless the original stays in place while this copy brings only other files.
        """
        brought = {record.sha256 for record in self.files}
        is_for_other_files = bool(brought) and brought.isdisjoint(record.sha256 for record in other.files)
        is_in_place = other.has_lasting_path and matches(on_disk(other.path), other.sha256)
        return self.sha256 == other.sha256 and not (is_for_other_files and is_in_place)

    def is_namesake_of(self, other: "_Traits") -> bool:
        """Return whether two recipes have one file name, where one of them has no path to go by."""
        has_paths = self.has_lasting_path and other.has_lasting_path
        return self.path.name == other.path.name and not (has_paths or other.name)


class RecipeMatcher:
    """Tells which of a ledger's recipes a given one is."""

    def __init__(self, ledger: Ledger) -> None:
        self._revisable = set(ledger.current_recipes())  # by a namesake: in use, and not yet given in this run
        # The later is preferred, so the dropped come first.
        self._known = {
            listed.id: _Traits(
                ledger.inputs[listed.versions[-1]].sha256,
                listed.name,
                PurePosixPath(listed.path),
                listed.has_lasting_path,
                [record for record in ledger.inputs.values() if record.recipe_id == listed.id and not record.replaced],
            )
            for listed in sorted(
                ledger.recipes.values(), key=lambda listed: (bool(listed.name), listed.id in self._revisable)
            )
        }

    def _last(self, is_same: Callable[[_Traits], bool]) -> str | None:
        """Return the id of the last known recipe that passes a test, if any does."""
        return next((recipe_id for recipe_id, traits in reversed(self._known.items()) if is_same(traits)), None)

    def sure_id(self, recipe: Recipe, *, has_lasting_path: bool) -> str | None:
        """Return the id that a recipe has by its name or its whole path."""
        return self._last(_Traits.of(recipe, has_lasting_path=has_lasting_path).is_known_as)

    def possible_ids(self, recipe: Recipe) -> set[str]:
        """Return each id that a recipe on disk may turn out to have."""
        given = _Traits.of(recipe, has_lasting_path=True)
        if sure := self._last(given.is_known_as):
            return {sure}
        return {
            id_ for id_, traits in self._known.items() if given.is_moved_from(traits) or given.is_namesake_of(traits)
        }

    def identified(self, given: list[Given], fetched: Sequence[Fetched], trial: Trial) -> list[Given]:
        """Return the files with an id on each recipe. Different recipes of one `name` are rejected."""
        recipes = [
            (given_file, given_file.recipe) for given_file in given if given_file.is_recipe and given_file.recipe
        ]
        # An original comes before its copies.
        recipes.sort(key=lambda pair: not self.sure_id(pair[1], has_lasting_path=pair[0].has_lasting_path))
        for given_file, recipe in recipes:
            rivals = [o.origin for o, other in recipes if other.name == recipe.name and other.sha256 != recipe.sha256]
            if recipe.name and rivals:
                cause = f"{given_file.origin} and {rivals[0]} have the same name, '{recipe.name}'; give each its own"
                change = {"record": None, "problem": InputError(cause)}
            else:
                files = [file.record for file in given if file.recipe is recipe and file.record and not file.is_recipe]
                files += (record for f in fetched if f.download.recipe == recipe.sha256 for record in f.records)
                change = {"recipe": replace(recipe, id=self._claim(given_file, recipe, files, trial))}
            given = [replace(file, **change) if file.recipe is recipe else file for file in given]
        return given

    def _claim(self, given: Given, recipe: Recipe, files: list[Input], trial: Trial) -> str:
        """Return the id of the known recipe that a given one is, or a new id, and remember it under that."""
        traits = _Traits.of(recipe, has_lasting_path=given.has_lasting_path)
        with_files = replace(traits, files=files)
        recipe_id = (
            self._last(traits.is_known_as)
            # The same addresses give the same tables, whatever was fetched before.
            or self._last((traits if given.way.is_source else with_files).is_moved_from)
            or self._namesake(traits, lambda recipe_id: files or trial(recipe, recipe_id))
            or f"recipes_{recipe.sha256[:8]}_{len(self._known)}"
        )
        before = self._known.get(recipe_id, traits).files
        self._known[recipe_id] = replace(traits, files=[*before, *files])
        self._revisable.discard(recipe_id)
        return recipe_id

    def _namesake(self, given: _Traits, read: Callable[[str], list[Input]]) -> str | None:
        """Return the id of the one recipe of the same file name that supplies the same series of some population."""
        found = [
            recipe_id
            for recipe_id, traits in self._known.items()
            if recipe_id in self._revisable and given.is_namesake_of(traits)
            if _series(traits.files) & _series(read(recipe_id))
        ]
        return found[0] if len(found) == 1 else None


def _series(files: list[Input]) -> set[tuple[str, str]]:
    """Return each population and series that some inputs supply.

    Their source is left out, since a revision may add `official`.
    """
    return {(code, series) for record in files for _, code, series in record.claims()}
