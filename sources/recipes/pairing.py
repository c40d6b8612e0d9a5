"""Which recipe each file is read by."""

import glob
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ...schemas.errors import InputError, NotUsedError
from ..offers import Offer, is_recipe, offers_in
from .recipe import Recipe, parse_recipe


def given_offers(
    paths: Iterable[Path], stored: Sequence[Recipe] = (), *, leave_out: Path | None = None, follow: bool = True
) -> Iterator[Offer]:
    """Everything at `paths`, each with its recipe. Where `follow`, a recipe brings the files that it names."""
    recipes, taken = list(stored), set()
    for path in sorted(paths, key=lambda path: not is_recipe(path)):
        for offer in offers_in(path, leave_out=leave_out):
            if offer.is_recipe and not offer.problem:
                offer = _parsed(offer, is_named=path.is_file())
                brought = _files_of(offer) if offer.recipe and follow and not offer.in_archive else [offer]
                if offer.recipe:
                    recipes = [*(r for r in recipes if not offer.path.match(glob.escape(str(r.path)))), offer.recipe]
                for file in brought:
                    taken.add(file.path)
                    yield file
            elif offer.path not in taken:
                yield offer if offer.problem else _with_recipe(offer, recipes)


def _parsed(offer: Offer, *, is_named: bool) -> Offer:
    try:
        return replace(offer, recipe=parse_recipe(offer.content, offer.path))
    except InputError as error:
        is_meant = is_named or b"[[table]]" in offer.content.replace(b"\0", b"")
        cause = error.cause.removeprefix(f"{offer.path.name}, ") if error.line is None else str(error)
        return replace(offer, problem=InputError(cause) if is_meant else NotUsedError("not a recipe"))


def _files_of(offer: Offer) -> Iterator[Offer]:
    """The recipe, and then each file that it names."""
    assert offer.recipe
    folder, files = Path(offer.origin).parent, {}
    for steps in offer.recipe.tables:
        pattern = glob.escape(steps.values["file"]).replace("[*]", "*").replace("[?]", "?")
        found = sorted(folder / name for name in glob.glob(str(Path(pattern).expanduser()), root_dir=folder))  # noqa: PTH207
        found = [path for path in found if path.is_file() and not is_recipe(path)]
        if not found:
            fault = steps.fault(f"there is no file '{steps.values['file']}' in {folder.absolute()}", "file")
            yield replace(offer, problem=InputError(fault.cause.removeprefix(f"{offer.path.name}, ")))
            return
        files |= dict.fromkeys(found)
    yield offer
    yield from (replace(file, recipe=offer.recipe) for path in files for file in offers_in(path))


def _with_recipe(offer: Offer, recipes: list[Recipe]) -> Offer:
    fitting = [recipe for recipe in recipes if recipe.tables_for(offer.origin)]
    fitting = [recipe for recipe in fitting if recipe.path.parts[-3:-1] == offer.path.parts[-3:-1]] or fitting
    if len(fitting) > 1:
        names = " and ".join(str(recipe.path) for recipe in fitting)
        return replace(
            offer, problem=InputError(f"the recipes {names} all name it; give it with the one that is meant")
        )
    return replace(offer, recipe=fitting[0]) if fitting else offer
