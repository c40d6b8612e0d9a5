"""A recipe's keys, and its faults by line."""

import hashlib
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import lru_cache
from pathlib import PurePosixPath
from typing import Any

from ...schemas.errors import InputError
from ..text.charsets import is_text_encoding, plain_text
from .addresses import with_downloads

_TEXT, _WHOLE, _NUMBER, _PAIRS = (str,), (int,), (int, float), (dict,)
_KEYS: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("file", "sheet", "population"), (str, int)),
    **dict.fromkeys(("name", "credit", "licence", "event", "sex", "numbers", "encoding"), _TEXT),
    **dict.fromkeys(("counted", "empty", "absent", "last_age", "decimal", "period_totals", "sheets"), _TEXT),
    **dict.fromkeys(("header_line", "header_rows", "year", "rows"), _WHOLE),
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
CHOICES = {
    "counted": {"1 January": "january", "mid-year": "exposure", "31 December": "december"},
    "empty": {"missing": "missing", "zero": "zero"},
    "absent": {"missing": "missing", "zero": "zero"},
    "last_age": {"open": "open", "closed": "closed"},
    "decimal": {".": ".", ",": ","},
    "period_totals": {name: name for name in ("events", "events and people", "none")},
    "sheets": {name: name for name in ("population", "sex", "birth_order")},
}


class RecipeError(InputError):
    """A fault in a recipe, which may show only when one of its files is read."""

    def __init__(self, recipe: str, fault: InputError) -> None:
        super().__init__(f"{recipe}, {fault}")
        self.fault = fault


@dataclass(frozen=True)
class RecipeTable:
    """One `[[table]]`, with the keys above the first one. Empty where there is no recipe."""

    values: dict[str, Any] = field(default_factory=dict)
    recipe: str = ""
    lines: tuple[tuple[int, str], ...] = ()  # its own first
    own_keys: tuple[str, ...] = ()  # those in the table itself

    def get(self, key: str, default: Any = None) -> Any:
        """Return the value of a key, or the default."""
        return self.values.get(key, default)

    def with_keys(self, more: dict[str, Any]) -> "RecipeTable":
        """Return the table as if the recipe had these keys too.

        Of pairs, the earlier wins, so the new ones go first.
        """
        joined = {key: pairs | self.get(key, {}) | pairs for key, pairs in more.items() if isinstance(pairs, dict)}
        meant = {key: CHOICES[key][value] for key, value in more.items() if key in CHOICES}
        return replace(self, values=self.values | more | joined | meant)

    def fault(self, cause: str, key: str, part: str = "") -> InputError:
        """Return an error at the line of a key, or of a part of its value."""
        start = next(
            (i for i, (_, text) in enumerate(self.lines) if re.match(rf'\s*(\[table\.)?"?{re.escape(key)}\b', text)), 0
        )
        lines = self.lines[start:]
        number = next((number for number, text in lines if part and part in text), lines[0][0] if lines else 1)
        return RecipeError(self.recipe, InputError(cause, number))

    def names(self, path: str, *, anywhere: bool) -> bool:
        """Return whether the table's `file` is this path; or, with `anywhere`, one of its name in any folder."""
        pattern = re.sub(r"^(\.\.?/)+", "", self.values["file"].replace("\\", "/").lower())
        pattern = pattern.rpartition("/")[2] if anywhere else pattern
        file = PurePosixPath(path.lower().removesuffix(".gz"))
        pattern = re.sub(r"\[", "[[]", pattern.removesuffix(".gz"))
        return bool(PurePosixPath(pattern).parts) and file.match(pattern)


@dataclass(frozen=True)
class Recipe:
    sha256: str
    path: PurePosixPath
    tables: list[RecipeTable]
    id: str = ""  # in a home's ledger

    @property
    def name(self) -> str:
        """Its key `name`, by which a home knows it wherever it lies."""
        return self.tables[0].get("name", "").strip()

    @property
    def downloads(self) -> dict[str, RecipeTable]:
        """The tables that have an address, one for each file."""
        return {recipe_table.get("file"): recipe_table for recipe_table in self.tables if recipe_table.get("url")}

    @property
    def is_official(self) -> bool:
        """Whether the recipe says that its tables are an office's official figures."""
        return self.tables[0].get("official", False)

    def counts_records_in(self, origin: str) -> bool:
        """Return whether the recipe reads a file as records, one for each event."""
        return any(recipe_table.get("records") for recipe_table in self.tables_for(origin))

    def tables_for(self, origin: str) -> list[RecipeTable]:
        """Return the tables that name a file, or the archive that holds it.

        A later export may lie in another folder.
        """
        for anywhere in (False, True):
            paths = origin.replace("\\", "/").split("!")
            found = [
                recipe_table
                for recipe_table in self.tables
                if any(recipe_table.names(path, anywhere=anywhere) for path in paths)
            ]
            if found and (not anywhere or len({recipe_table.values["file"] for recipe_table in found}) == 1):
                return found
        return []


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


def like(pattern: Any, text: str) -> list[str] | None:
    """Match a text to a pattern, whatever the case and spacing, and return it with what each `*` stands for.

    Return None if it does not match. `1` matches `1.0` too.
    """
    if str(pattern).isdecimal():
        return [text] if re.fullmatch(rf"{pattern}(?:[.,]00?)?", text.strip()) else None
    found = _backwards(str(pattern)).fullmatch(" ".join(text.split())[::-1])
    return found and [text, *(part[::-1] for part in reversed(found.groups()))]


def columns_like(pattern: Any, names: list[str], recipe_table: RecipeTable, key: str) -> list[str]:
    """Return the columns that a key names. One of exactly that name leaves out its twin in another case."""
    found = [name for name in names if name == pattern] or [name for name in names if like(pattern, name)]
    found = found or [name for name in names if like(f"{pattern}.", name)]  # a reserved name has gained a full stop
    if not found:
        shown = ", ".join(f"'{name}'" for name in names[:12]) + (" …" if len(names) > 12 else "")
        raise recipe_table.fault(f"there is no column '{pattern}'; the file has {shown}", key, str(pattern))
    return found


@lru_cache(maxsize=1000)
def _backwards(pattern: str) -> re.Pattern[str]:
    """Compile a pattern with stars to match reversed text.

    An earlier star takes all that it can. Read from the end, each piece is then simply found at its first place, and no
    search goes back on that: the time grows with the length of the text, however many stars there are.
    """
    last, *others = map(re.escape, " ".join(pattern.split())[::-1].split("*"))
    between = "".join(f"(?>(.*?){piece})" for piece in others[:-1])
    return re.compile(last + between + (f"(.*){others[-1]}" if others else ""), re.I | re.S)


def relabelled(text: str, pairs: dict[str, Any]) -> str:
    """Return a label as the first of `pairs` that fits renames it.

    A `*` in the new label takes the text of the one in the old.
    """
    for old, new in pairs.items():
        if not isinstance(new, dict) and (found := like(old, text)):
            parts = iter(found[1:])
            return re.sub(r"\*", lambda _, parts=parts: next(parts, ""), str(new)).strip()
    return text
