"""A parsed recipe and its tables, and the patterns by which they name files, columns and labels."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import PurePosixPath
from typing import Any

from ...schemas.errors import InputError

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
    """A parsed recipe, with its checksum and its path."""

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
