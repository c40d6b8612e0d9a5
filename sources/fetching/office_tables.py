"""The tables that a recipe names by their addresses. They are fetched together, so that events and people match."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...schemas.errors import InputError, NotUsedError
from ..given_files import files_of_download
from ..input_files import InputFile
from ..recipes.recipe import Recipe, RecipeTable
from ..text.cubes import is_cube
from .client import Client, Reply, is_web_page, start_of_file
from .failures import FetchError, NoTableError, StatusError, in_messages
from .service_errors import reason_in
from .targets import Target

_LONGEST_REMARK = 500


def target(client: Client, recipe: Recipe, dataset: str) -> Target:
    """Return a recipe's tables as one target.

    Its `url` is the recipe's checksum, since a revised recipe must fetch and read everything anew.
    """

    def fetch(folder: Path, validators: dict[str, str]) -> Reply:
        """Download all the tables if any has changed."""
        tables = recipe.downloads
        replies = {
            name: _download(client, recipe_table, folder, _validators_of(name, validators))
            for name, recipe_table in tables.items()
        }
        if not any(reply.changed for reply in replies.values()):
            return Reply(False, validators)
        replies |= {name: _download(client, tables[name], folder, {}) for name in tables if not replies[name].changed}
        marks = {f"{name}/{mark}": text for name, reply in replies.items() for mark, text in reply.validators.items()}
        return Reply(True, marks, {name: text for reply in replies.values() for name, text in reply.charsets.items()})

    return Target(dataset, recipe.sha256, fetch)


def check(client: Client, recipe: Recipe) -> str:
    """Fetch each table and read it, as a refresh would. Of one that may be very large, only the start is looked at."""
    with tempfile.TemporaryDirectory(prefix="tempo-atlas-") as folder:
        for name, recipe_table in recipe.downloads.items():
            if _is_large(recipe_table):
                with _with_the_services_reason(recipe_table):
                    start = client.start_of(*map(recipe_table.get, ("url", "query", "accept")))
                _refuse_what_is_no_table(start, recipe_table)
                continue
            reply = _download(client, recipe_table, Path(folder), {})
            _require_a_table(name, files_of_download(Path(folder, name), recipe, reply.charsets))
    return f"{', '.join(recipe.downloads)} can be fetched and read"


def _require_a_table(name: str, input_files: Iterable[InputFile]) -> None:
    """Read the files of one download, and raise NoTableError if one is faulty or all are skipped."""
    from ..readers import read

    has_table, reasons_to_skip = False, []
    for input_file in input_files:
        try:
            if input_file.problem:
                raise input_file.problem
            read(input_file)
            has_table = True
        except NotUsedError as error:
            reasons_to_skip.append(str(error))
        except InputError as error:
            raise NoTableError(f"{input_file.origin}: {error}") from None
    if not has_table:
        raise NoTableError(f"{name} holds no table: {'; '.join(reasons_to_skip)}")


def _validators_of(name: str, validators: dict[str, str]) -> dict[str, str]:
    """Pick one file's validators from those of a whole recipe."""
    return {key.rpartition("/")[2]: text for key, text in validators.items() if key.rpartition("/")[0] == name}


def _is_large(recipe_table: RecipeTable) -> bool:
    """Return whether a table may be too large to hold: one of records, or one of the UN's."""
    # The UN's files must keep their published names, which tell the revision.
    return bool(recipe_table.get("records")) or recipe_table.get("file").startswith("WPP")


def _download(client: Client, recipe_table: RecipeTable, folder: Path, validators: dict[str, str]) -> Reply:
    """Download one table into a folder, and raise an error if what came is no table."""
    file = folder / recipe_table.get("file")
    request = {"body": recipe_table.get("query"), "accept": recipe_table.get("accept")}
    with _with_the_services_reason(recipe_table):
        reply = client.download(recipe_table.get("url"), file, validators, streamed=_is_large(recipe_table), **request)
    if reply.changed:
        _refuse_what_is_no_table(start_of_file(file), recipe_table)
    return reply


@contextmanager
def _with_the_services_reason(recipe_table: RecipeTable) -> Iterator[None]:
    """Add the service's own reason to an error status that the block raises."""
    try:
        yield
    except StatusError as error:
        error.args = (f"{error}{_quoted_reason(error.body.decode(errors='replace'), recipe_table)}",)
        raise


def _quoted_reason(reply: str, recipe_table: RecipeTable) -> str:
    """Return a clause that quotes the reason in a service's reply, or "" if it gives none."""
    reason = reason_in(reply, recipe_table.get("url"))
    return f', and says "{reason}"' if reason else ""


def _refuse_what_is_no_table(start: str, recipe_table: RecipeTable) -> None:
    """Raise an error for a page, for JSON without a dataset, or one line. It quotes any reason."""
    address, reason = in_messages(recipe_table.get("url")), _quoted_reason(start, recipe_table)
    if is_web_page(start):
        raise FetchError(
            f"{address} answered with a web page instead of data{reason}; the site may be down, the address may be "
            "that of the table's page and not of its file, or the service may need an `accept`"
        )
    if start.startswith(("{", "[")) and reason and '"dimension"' not in start:
        raise NoTableError(f"{address} answered with JSON that is no JSON-stat dataset{reason}")
    if reason and len(start) < _LONGEST_REMARK and len(start.strip().splitlines()) == 1 and not is_cube(start.encode()):
        raise NoTableError(f"{address} answered with one line and no rows{reason}")
