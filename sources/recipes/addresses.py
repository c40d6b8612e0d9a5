"""A recipe's `url` and `query`, and the name under which each download is kept."""

import json
import re
from collections.abc import Container
from dataclasses import replace
from itertools import count
from pathlib import PurePosixPath
from urllib.parse import unquote, urlsplit

from .recipe import RecipeTable

# What some system forbids in a file's name, and what a pattern or an origin would take for its own.
_NOT_IN_A_NAME = re.compile(r'[\x00-\x1f/\\:*?"<>|!]|^[.~]')
_LONGEST_NAME = 100

_Request = tuple[str, str | None, str | None]  # the url, the query and what is accepted


def with_downloads(tables: list[RecipeTable]) -> list[RecipeTable]:
    """Give each table that has an address its `query` as text, and a `file`. The same request makes one file."""
    requests: dict[str, _Request] = {}  # by the name of the file, in lower case
    named = {recipe_table.get("file").lower() for recipe_table in tables if recipe_table.get("file")}
    files: dict[_Request, str] = {}
    checked = []
    for recipe_table in tables:
        if recipe_table.get("url"):
            request = _url(recipe_table), _query(recipe_table), recipe_table.get("accept")
            file = (
                _given_name(recipe_table) or files.get(request) or _made_up_name(recipe_table, named | requests.keys())
            )
            if requests.setdefault(file.lower(), request) != request:
                raise recipe_table.fault(
                    f"another table is fetched into '{file}' too; give each a name of its own", "file"
                )
            files[request] = file
            recipe_table = replace(
                recipe_table, values=recipe_table.values | {"url": request[0], "query": request[1], "file": file}
            )
        elif recipe_table.get("query") is not None:
            raise recipe_table.fault('query is what is sent to an address, so this table needs url = "…"', "query")
        checked.append(recipe_table)
    return checked


def _url(recipe_table: RecipeTable) -> str:
    """Return a table's address, or raise an error unless it is a web address without an account."""
    url = recipe_table.get("url").strip()
    try:
        parts = urlsplit(url)
        is_web = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isprintable()
    except ValueError:
        raise recipe_table.fault("url is not an address", "url") from None
    if not is_web:
        raise recipe_table.fault("url must be an address that starts with http:// or https://", "url")
    if parts.username or parts.password:
        raise recipe_table.fault("url may not hold an account, since the recipe is stored", "url")
    return url


def _query(recipe_table: RecipeTable) -> str | None:
    """Return a table's query as text, or raise an error if it looks like JSON and is not."""
    query = recipe_table.get("query")
    if isinstance(query, dict):
        return json.dumps(query, default=str)
    try:
        if query and query.lstrip().startswith(("{", "[")):
            json.loads(query)
    except ValueError as error:
        raise recipe_table.fault(f"query is not JSON ({error})", "query") from None
    return query


def _given_name(recipe_table: RecipeTable) -> str | None:
    """Return the name that a table gives its download, if any, or raise an error if that is no plain name."""
    file = recipe_table.get("file")
    if file and (_NOT_IN_A_NAME.search(file) or len(file.encode()) > _LONGEST_NAME or file.lower().endswith(".toml")):
        raise recipe_table.fault(
            "beside url, file is the plain name that the download gets, without a folder or *", "file"
        )
    return file


def _made_up_name(recipe_table: RecipeTable, taken: Container[str]) -> str:
    """Name a download after the address's file, else after the recipe. A later one is marked as a browser does."""
    last = unquote(urlsplit(recipe_table.get("url")).path).rpartition("/")[2]
    is_a_file = not recipe_table.get("query") and re.search("[._]", last) and not last.lower().endswith(".toml")
    name = _NOT_IN_A_NAME.sub("_", last if is_a_file else PurePosixPath(recipe_table.recipe).stem)
    stem, dot, suffixes = name.encode()[-_LONGEST_NAME:].decode(errors="ignore").partition(".")
    names = (f"{stem} ({number}){dot}{suffixes}" if number else stem + dot + suffixes for number in count())
    return next(name for name in names if name.lower() not in taken)
