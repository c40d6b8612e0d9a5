"""The tables that a recipe names by their addresses. They are fetched together, so that events and people match."""

from pathlib import Path

from ..recipes.recipe import Recipe, RecipeTable
from .client import Client, Reply, is_web_page, start_of_file
from .failures import FetchError, in_messages
from .plan import Target


def target(client: Client, recipe: Recipe, dataset: str) -> Target:
    """Its `url` is the recipe's checksum, since a revised recipe must fetch and read everything anew."""

    def fetch(folder: Path, validators: dict[str, str]) -> Reply:
        tables = recipe.downloads
        replies = {
            name: _download(client, recipe_table, folder, _of_file(name, validators))
            for name, recipe_table in tables.items()
        }
        if not any(reply.changed for reply in replies.values()):
            return Reply(False, validators)
        replies |= {name: _download(client, tables[name], folder, {}) for name in tables if not replies[name].changed}
        marks = {f"{name}/{mark}": text for name, reply in replies.items() for mark, text in reply.validators.items()}
        return Reply(True, marks)

    return Target(dataset, recipe.sha256, fetch)


def check(client: Client, recipe: Recipe) -> str:
    for recipe_table in recipe.downloads.values():
        _refuse_a_page(client.start_of(recipe_table.get("url"), recipe_table.get("query")), recipe_table)
    return f"{', '.join(recipe.downloads)} can be fetched"


def _of_file(name: str, validators: dict[str, str]) -> dict[str, str]:
    return {key.rpartition("/")[2]: text for key, text in validators.items() if key.rpartition("/")[0] == name}


def _download(client: Client, recipe_table: RecipeTable, folder: Path, validators: dict[str, str]) -> Reply:
    file = folder / recipe_table.get("file")
    # The UN's files must keep their published names, which tell the revision.
    is_large = bool(recipe_table.get("records")) or file.name.startswith("WPP")
    reply = client.download(
        recipe_table.get("url"), file, validators, body=recipe_table.get("query"), streamed=is_large
    )
    if reply.changed:
        _refuse_a_page(start_of_file(file), recipe_table)
    return reply


def _refuse_a_page(start: str, recipe_table: RecipeTable) -> None:
    if is_web_page(start):
        raise FetchError(
            f"{in_messages(recipe_table.get('url'))} answered with a web page instead of data; "
            "the site may be down, or the address may be that of the table's page and not of its file"
        )
