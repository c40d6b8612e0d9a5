"""From a recipe's TOML to its tables, with each key checked."""

import hashlib
import re
import tomllib
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from pathlib import PurePosixPath
from typing import Any

from ...schemas.errors import InputError
from ..text.charsets import is_text_encoding, plain_text
from .addresses import with_downloads
from .recipe import CHOICES, Recipe, RecipeTable

_TEXT, _WHOLE, _NUMBER, _PAIRS = (str,), (int,), (int, float), (dict,)
_KEYS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("file", "sheet", "population"), (str, int)),
    **dict.fromkeys(("name", "credit", "licence", "event", "sex", "numbers", "encoding"), _TEXT),
    **dict.fromkeys(("counted", "empty", "absent", "last_age", "decimal", "period_totals", "sheets"), _TEXT),
    **dict.fromkeys(("header_line", "header_rows", "year", "cohort", "rows"), _WHOLE),
    **dict.fromkeys(("per", "times"), _NUMBER),
    **dict.fromkeys(("columns", "keep", "drop", "labels"), _PAIRS),
    "birth_order": (str, int),
    "across": (str, list),
    **dict.fromkeys(("url", "accept"), _TEXT),
    "query": (str, dict),
    **dict.fromkeys(("records", "blocks", "official"), (bool,)),
}
_EXAMPLES = {
    bool: "true or false",
    str: "text in quotes",
    int: "a whole number",
    dict: 'pairs such as { "Age group" = "age" }',
}


def parse_recipe(content: bytes, path: PurePosixPath) -> Recipe:
    """Parse and check a recipe, or raise InputError with the line of its first fault."""
    text = plain_text(content)[0].decode()
    document = _toml(text)
    lines = tuple(enumerate(text.split("\n"), 1))
    starts = [i for i, (_, line) in enumerate(lines) if re.match(r"\s*\[\[\s*table\s*\]\]", line)]
    tables = document.pop("table", [{}] if {"file", "url"} & document.keys() else None)
    if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
        raise InputError('a recipe needs a line [[table]], and under it file = "…"', 1)
    top = lines[: starts[0]] if starts else lines
    spans = [lines[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False)] or [()] * len(tables)
    recipe_tables = [
        replace(_checked(_joined(document, table), path.name, (*span, *top)), own_keys=tuple(table or document))
        for table, span in zip(tables, spans, strict=False)
    ]
    _check_official(recipe_tables)
    for recipe_table in recipe_tables:
        if recipe_table.get("name") != recipe_tables[0].get("name"):
            raise recipe_table.fault("name is that of the whole recipe; write it above the first table", "name")
    return Recipe(hashlib.sha256(content).hexdigest(), path, with_downloads(recipe_tables))


def _check_official(tables: list[RecipeTable]) -> None:
    """Raise an error unless `official` holds for all tables or none, and has a credit.

    Events and people must be of one source to meet, and the site names the office.
    """
    official = [recipe_table for recipe_table in tables if recipe_table.get("official")]
    if official and len(official) < len(tables):
        raise official[0].fault("official must hold for all tables; write it above the first", "official")
    if official and not any(recipe_table.get("credit") for recipe_table in tables):
        raise official[0].fault('official figures need the name of their office, as credit = "…"', "official")


def _toml(text: str) -> dict[str, Any]:
    """Parse TOML, also with a word processor's quotes, or raise InputError with the line."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if re.search("[“”\u00a0]", text):  # a word processor's quotes and spaces
            return _toml(re.sub("[“”]", '"', text).replace("\u00a0", " "))
        line = re.search(r"at line (\d+)", str(error))
        cause = re.sub(r" \(at .*", "", str(error))
        advice = "text needs straight quotes, and a path forward slashes"
        raise InputError(
            f"this is not TOML ({cause}); {advice}", int(line[1]) if line else text.rstrip().count("\n") + 1
        ) from None


def _joined(shared: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """Merge the keys above the first table with one table's own, which win."""
    values = shared | own
    if isinstance(shared.get("labels"), dict) and isinstance(own.get("labels"), dict):
        values["labels"] = own["labels"] | {key: v for key, v in shared["labels"].items() if key not in own["labels"]}
    return {"licence" if key == "license" else key: value for key, value in values.items()}


def _checked(values: dict[str, Any], name: str, lines: tuple[tuple[int, str], ...]) -> RecipeTable:
    """Return a table with its values in their usual form, or raise an error at its first bad key."""
    recipe_table = RecipeTable(values, name, lines)
    for key, value in values.items():
        for cause in _faults(key, value):
            raise recipe_table.fault(cause, key)
        if key in CHOICES:
            values[key] = {choice.lower(): meant for choice, meant in CHOICES[key].items()}[value.lower()]
        elif _KEYS[key] == (str, int):
            values[key] = str(value)
    if not {"file", "url"} & values.keys():
        raise recipe_table.fault('this table needs file = "…", or url = "…"', "[[table]]")
    return recipe_table


def _faults(key: str, value: Any) -> Iterator[str]:
    """Yield what is wrong with one key and its value, if anything."""
    if key not in _KEYS:
        near = get_close_matches(key.lower(), _KEYS)
        yield f"unknown key '{key}'; " + (f"did you mean '{near[0]}'?" if near else f"the keys are {', '.join(_KEYS)}")
    elif type(value) not in _KEYS[key]:
        yield f"{key} must be {_EXAMPLES[_KEYS[key][0]]}"
    elif key in CHOICES and value.lower() not in map(str.lower, CHOICES[key]):
        yield f"{key} must be " + " or ".join(f'"{choice}"' for choice in CHOICES[key])
    elif isinstance(value, str) and (not value.strip() or value == "?"):
        yield f"{key} is not filled in"
    elif _KEYS[key] in (_WHOLE, _NUMBER) and not 0 < float(value) < 1e9:
        yield f"{key} must be above 0"
    elif key == "encoding" and not is_text_encoding(value):
        yield f'encoding must be one that Python knows, such as "windows-1250" or "cp949", and \'{value}\' is not'
    elif key == "accept" and not (value.isascii() and value.isprintable()):
        yield 'accept must be a media type, such as "text/csv"'
