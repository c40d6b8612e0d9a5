"""The files that were given, each with the recipes that name it."""

import glob
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath, PureWindowsPath
from urllib.parse import urlsplit

from ..schemas.errors import InputError, NotUsedError
from .input_files import InputFile, files_in, in_reading_order, input_files_in, is_recipe
from .recipes.parser import parse_recipe
from .recipes.recipe import Recipe, RecipeError, RecipeTable
from .text.charsets import informative_charset

# Whether a table of a recipe names some file that a home has stored.
HasStored = Callable[[Recipe, RecipeTable], bool]


def given_files(
    paths: Sequence[Path],
    has_stored: HasStored = lambda *_: False,
    *,
    stored: Sequence[Recipe] = (),
    leave_out: Path | None = None,
    is_inbox: bool = False,
    are_sources: bool = False,
) -> Iterator[InputFile]:
    """Yield the recipes with the files that they name, and then the rest.

    A file comes once for each recipe that names it. A recipe from the inbox or from an archive reads no disk: it takes
    what came with it, in or under its folder. Of recipes that `are_sources`, the tables with an address are left to the
    fetcher.
    """
    named = {_plain(path): position for position, path in enumerate(paths) if path.is_file() and not is_inbox}
    files = [(position, *file) for position, path in enumerate(paths) for file in files_in(path, leave_out)]
    taken: set[Path] = set()
    confined: list[Recipe] = []
    known = list(stored)

    def holds_records(origin: str) -> bool:
        """Return whether some recipe counts the records in a file, which is then never held in memory."""
        return not is_recipe(PurePath(origin)) and any(r.counts_records_in(origin) for r in (*known, *confined))

    def exports_of(recipe: Recipe, folder: Path) -> list[Path]:
        """Return the files on disk that a recipe names."""
        tables = [recipe_table for recipe_table in recipe.tables if not (are_sources and recipe_table.get("url"))]
        return _files_of(tables, folder, partial(has_stored, recipe))

    def opened(file: Path, position: int) -> Iterator[InputFile]:
        """Open a file or an archive, note it as taken, and yield what it holds."""
        taken.add(_plain(file))
        how = {"position": named.get(_plain(file), 0 if is_inbox else position), "is_named": _plain(file) in named}
        return (replace(input_file, **how) for input_file in input_files_in(file, streams=holds_records))

    for position, file, why_not in sorted(files, key=lambda entry: not is_recipe(entry[1])):
        if why_not:
            yield why_not
            continue
        if _plain(file) in taken:
            continue
        for input_file in opened(file, position):
            if input_file.problem:
                yield input_file
            elif not input_file.is_recipe:
                recipes = [recipe for recipe in confined if _came_with(recipe, input_file)]
                yield from (replace(input_file, recipe=recipe) for recipe in recipes or [None])
            elif is_inbox or input_file.in_archive:
                input_file = _parsed(input_file, _check_is_confined)
                if input_file.recipe:
                    confined.append(input_file.recipe)
                yield input_file
            else:
                input_file = _parsed(input_file, partial(exports_of, folder=file.parent))
                yield input_file
                if recipe := input_file.recipe:
                    known.append(recipe)
                    for export in exports_of(recipe, file.parent):
                        tables = (brought for brought in opened(export, position) if not brought.is_recipe)
                        yield from (replace(brought, recipe=recipe) for brought in tables)


def files_of_download(file: Path, recipe: Recipe, charsets: dict[str, str]) -> Iterator[InputFile]:
    """Open a downloaded table, or archive, as if it had been saved beside its recipe."""
    host = urlsplit(recipe.downloads[file.name].get("url")).hostname
    opened = input_files_in(file, f"{host}/{file.name}", recipe.counts_records_in, recipe.path.with_name(file.name))
    charset = informative_charset(charsets.get(file.name))
    return (
        replace(input_file, recipe=recipe, is_download=True, charset=charset)
        for input_file in opened
        if not input_file.is_recipe
    )


def _plain(path: Path) -> Path:
    """Return a path in its absolute form."""
    return Path(os.path.abspath(path))  # noqa: PTH100  without following links


def _parsed(input_file: InputFile, check: Callable[[Recipe], object]) -> InputFile:
    """Parse and `check` a recipe's file, and return it with the recipe or with its problem."""
    try:
        check(recipe := parse_recipe(input_file.content, input_file.path))
    except InputError as error:
        has_a_table = b"[[table]]" in input_file.content.replace(b"\0", b"")  # in UTF-16 too
        is_meant = input_file.is_by_itself or has_a_table
        fault = error.fault if isinstance(error, RecipeError) else error
        return replace(input_file, problem=fault if is_meant else NotUsedError("not a recipe"))
    return replace(input_file, recipe=recipe)


def _check_is_confined(recipe: Recipe) -> None:
    """Raise an error if a recipe names a file outside its own folder."""
    for recipe_table in recipe.tables:
        pattern = PureWindowsPath(recipe_table.values["file"])
        if pattern.anchor or ".." in pattern.parts or recipe_table.values["file"].startswith("~"):
            raise recipe_table.fault(
                "a recipe from the inbox or an archive may name files in its own folder only", "file"
            )


def _not_fetched(recipe_table: RecipeTable) -> InputError:
    """Return the error for a table with an address, in a recipe that was not named as a source."""
    recipe, file = recipe_table.recipe, recipe_table.get("file")
    remedy = f"run `refresh --source {recipe}`, or save the table beside the recipe as '{file}'"
    return recipe_table.fault(f"a table is fetched only for a recipe that is named as a source; {remedy}", "url")


def _came_with(recipe: Recipe, input_file: InputFile) -> bool:
    """Return whether a recipe names a file that lies in or under its folder."""
    return recipe.path.parent in input_file.path.parents and bool(recipe.tables_for(input_file.origin))


def _files_of(tables: list[RecipeTable], folder: Path, is_stored: Callable[[RecipeTable], bool]) -> list[Path]:
    """Return the files in a folder that some tables name.

    Raise an error for a table without any, unless one is stored.
    """
    files: dict[Path, None] = {}
    for recipe_table in tables:
        pattern = glob.escape(os.path.expanduser(recipe_table.values["file"])).replace("[*]", "*").replace("[?]", "?")  # noqa: PTH111
        found = [folder / name for name in glob.glob(pattern, root_dir=folder)]  # noqa: PTH207
        found = [path for path in found if path.is_file() and not is_recipe(path)]
        if not (found or is_stored(recipe_table)):
            if recipe_table.get("url"):
                raise _not_fetched(recipe_table)
            raise recipe_table.fault(f"there is no file '{recipe_table.values['file']}' in {folder.absolute()}", "file")
        files |= dict.fromkeys(sorted(found, key=in_reading_order))
    return list(files)
