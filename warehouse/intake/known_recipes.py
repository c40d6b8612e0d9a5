"""Which recipes take a file that came without one, such as next year's export."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ...schemas.errors import InputError, as_problem
from ...sources.input_files import InputFile
from ...sources.recipes.recipe import Recipe

Headings = frozenset[str]


@dataclass
class KnownRecipe:
    """A recipe with the exports that it has read."""

    recipe: Recipe
    exports: dict[str, Callable[[], InputFile]] = field(default_factory=dict)  # those that it has read, by checksum

    def is_beside(self, input_file: InputFile) -> bool:
        """Return whether a file lies in the recipe's folder.

        Of a recipe from an older home, only the last folders may be known.
        """
        folders = self.recipe.path.parent.parts
        return input_file.path.parent.parts[-len(folders) :] == folders

    def takes(self, input_file: InputFile) -> bool:
        """Return whether a file has headings that the recipe has read; or, until it has read any, lies beside it."""
        if not self.exports:
            return self.is_beside(input_file)
        headings = _headings(lambda: input_file, self.recipe)
        return bool(headings) and any(headings == _headings(export, self.recipe) for export in self.exports.values())


def paired_with_known_recipes(input_file: InputFile, known: list[KnownRecipe]) -> list[InputFile]:
    """Return a file once for each recipe that takes it; else as it is, with a warning if only its headings differ."""
    fitting = [candidate for candidate in known if candidate.recipe.tables_for(input_file.origin)]
    taking = [candidate for candidate in fitting if candidate.takes(input_file)]
    beside = [candidate for candidate in taking if candidate.is_beside(input_file)]
    taking = list(
        {candidate.recipe.sha256: candidate for candidate in beside or taking}.values()
    )  # copies of a recipe count once
    if len(taking) > 1 and not _belong_together(taking):
        names = " and ".join(str(candidate.recipe.path) for candidate in taking)
        problem = InputError(f"the recipes {names} all name it; put it beside the one that is meant")
        return [replace(input_file, problem=problem)]
    if taking or not fitting:
        return [replace(input_file, recipe=candidate.recipe) for candidate in taking] or [input_file]
    warning = (
        f"its name fits the recipe {fitting[0].recipe.path.name}, but its headings are not those that the recipe has "
        "read, so it is taken without it. If the recipe is meant, put the file beside it and give the recipe"
    )
    return [replace(input_file, warning=warning)]


def _belong_together(recipes: list[KnownRecipe]) -> bool:
    """Return whether several recipes may all read a file: they share an export, or none has read any."""
    share_an_export = set.intersection(*(set(candidate.exports) for candidate in recipes))
    return bool(share_an_export) or not any(candidate.exports for candidate in recipes)


def _headings(export: Callable[[], InputFile], recipe: Recipe) -> Headings:
    """Return a file's headings without their years, which change between exports; none if it cannot be opened."""
    from ...sources.readers import head_in, sheets_in
    from ...sources.tables.own_reading import headings_in
    from ...sources.tables.record_counts import header_of_records
    from ...sources.text.sheets import is_packed

    try:
        input_file = export()
        tables = recipe.tables_for(input_file.origin)
        if recipe.counts_records_in(input_file.origin) and not is_packed(head := head_in(input_file)):
            found = header_of_records(head, tables[0])[0]
        else:
            found = headings_in(sheets_in(input_file), tables)
    except BaseException as error:  # noqa: BLE001  reading the file reports what concerns it alone
        as_problem(error)
        return frozenset()
    return frozenset(re.sub(r"\d{4}", "year", " ".join(text.casefold().split())) for text in found)
