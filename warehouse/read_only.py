"""Running a user's query so that it can read any file and change none.

DuckDB has no such setting, and lets a COPY stand inside a SELECT. So the query is judged by DuckDB's own parse of it.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import duckdb

from ..schemas.errors import AtlasError

# Functions that write or change settings, or that run a statement which is hidden in a value.
NOT_READING = re.compile(
    r"(en|dis)able_\w+|(force_)?checkpoint|write_log|truncate_\w+|query|json_execute_serialized_sql"
    r"|\w+_grammar_extension|(create|destroy|(de)?register)_external_resource\w*"
)
_READING_NODES = {"SELECT_NODE", "SET_OPERATION_NODE", "CTE_NODE", "RECURSIVE_CTE_NODE"}
_REFUSAL = "`sql` is read-only and runs one query, such as SELECT, DESCRIBE or SHOW TABLES."
_AFTER_PIVOT_COLUMN = {",", ")", ";", "using", "group", "order", "limit", "offset", "union", "except", "intersect"}


def run_read_only(db: duckdb.DuckDBPyConnection, query: str, spill: str) -> duckdb.DuckDBPyConnection:
    """Run a query if it only reads, else raise an error. DuckDB may overflow into the folder `spill`."""
    statement = _checked(db, query)
    db.execute("SET temp_directory = $spill", {"spill": spill}).fetchall()
    return db.execute(statement)


def _checked(db: duckdb.DuckDBPyConnection, query: str) -> duckdb.Statement:
    """Return a query's one statement, or raise an error if any part of it could write."""
    statements = db.extract_statements(query)
    if len(statements) != 1:
        raise AtlasError(_REFUSAL)
    text = statements[0].query
    # DuckDB makes several steps of a PIVOT that finds its values itself, and will not show their parse.
    text = _with_pivot_values(text) if statements[0].type.name == "MULTI" else text
    parse = json.loads(db.execute("SELECT json_serialize_sql(?)", [text]).fetchall()[0][0])
    if parse["error"]:
        raise AtlasError(_REFUSAL)
    for node in _nodes(parse):
        kind, function = str(node.get("type")), str(node.get("function_name")).lower()
        if kind.endswith("_NODE") and kind not in _READING_NODES:
            raise AtlasError(_REFUSAL)
        if function == "query" and (inner := _only_text_in(node)):
            _checked(db, inner)
        elif NOT_READING.fullmatch(function):
            raise AtlasError(f"{_REFUSAL} It does not run {function}().")
    return statements[0]


def _nodes(parse: Any) -> Iterator[dict[str, Any]]:
    """Yield every object in DuckDB's parse of a query."""
    waiting = [parse]
    while waiting:
        if isinstance(node := waiting.pop(), dict):
            yield node
            waiting += node.values()
        elif isinstance(node, list):
            waiting += node


def _only_text_in(function: dict[str, Any]) -> str | None:
    """Return a function's argument if it has only one, and that is a string literal."""
    match function.get("arguments"):
        case [{"expression": {"literal": {"kind": "STRING", "text": str(text)}}}]:
            return text
    return None


@dataclass
class _Brackets:
    """How far a PIVOT has come within one pair of them."""

    awaits_on: bool = False
    column_at: int | None = None  # the token with which the present column starts
    has_values: bool = False


def _with_pivot_values(query: str) -> str:
    """Add `(column) IN (NULL)` for each column of a PIVOT that lists no values. That hides nothing from the parse."""
    text = query.encode() + b"\n;"
    starts = [start for start, _ in duckdb.tokenize(text.decode())]
    tokens, nested = [text[start:end].decode() for start, end in pairwise([*starts, len(text)])], [_Brackets()]
    for at, word in enumerate([re.findall(r"^\w+|.", token.lower(), re.S)[0] for token in tokens]):
        here = nested[-1]
        if here.column_at is not None and word in _AFTER_PIVOT_COLUMN:
            if not here.has_values:
                tokens[here.column_at], tokens[at] = f"({tokens[here.column_at]}", f") IN (NULL) {tokens[at]}"
            nested[-1] = _Brackets(column_at=at + 1 if word == "," else None)
        elif word in ("pivot", "pivot_wider") or (word == "on" and here.awaits_on):
            nested[-1] = _Brackets(column_at=at + 1) if word == "on" else _Brackets(awaits_on=True)
        here.has_values |= word == "in"
        if word in ("(", "[", "{", "case"):
            nested.append(_Brackets())
        elif word in (")", "]", "}", "end") and len(nested) > 1:
            nested.pop()
    return "".join(tokens)
