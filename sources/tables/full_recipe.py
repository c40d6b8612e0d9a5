"""All that the reader needs to know about one table. It is stored with the input, so its fields are a format."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl


@dataclass(frozen=True)
class Block:
    """Numbers of one meaning: a column, in the rows that have the labels in `where`."""

    column: str
    quantity: str
    labels: dict[str, str] = field(default_factory=dict)  # by role; they win over a column's
    scale: float = 1
    where: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Selection:
    """By column: the rows to keep and to drop under the file's own labels, and then the labels to change."""

    keep: dict[str, list[str]] = field(default_factory=dict)
    drop: dict[str, list[str]] = field(default_factory=dict)
    labels: dict[str, dict[str, str]] = field(default_factory=dict)

    def of(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Return the rows that are selected, with their labels changed."""
        kept = (pl.col(name).is_in(texts).fill_null(False) for name, texts in self.keep.items())
        dropped = (~pl.col(name).is_in(texts).fill_null(False) for name, texts in self.drop.items())
        rows = rows.filter(*kept, *dropped) if self.keep or self.drop else rows
        return rows.with_columns(pl.col(name).cast(pl.String).replace(new) for name, new in self.labels.items())


@dataclass(frozen=True)
class FullRecipe:
    sheet: str
    header_line: int
    header_rows: int
    selection: Selection
    roles: dict[str, str]  # the column of each role
    constants: dict[str, str]  # the label of each role that has no column
    blocks: list[Block]
    summed: list[str]  # columns over whose labels the numbers are added up
    summed_people: str  # what becomes of the people then: `sum` or `mean`
    total_marks: str  # a column that says `Total` on the rows of totals, and nothing on others
    periods: dict[str, list[int]]  # for a label of several years: the first, and how many
    options: dict[str, Any]  # the keys of a recipe that the reader takes as they are, such as `decimal`
    is_tidy: bool = False
    is_guessed: bool = False

    @staticmethod
    def from_json(fields: dict[str, Any]) -> "FullRecipe":
        """Rebuild a full recipe from the fields that a home has stored."""
        parts = {
            "selection": Selection(**fields["selection"]),
            "blocks": [Block(**block) for block in fields["blocks"]],
        }
        return FullRecipe(**fields | parts)
