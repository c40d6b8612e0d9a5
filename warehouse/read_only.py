"""Running a user's query so that it can read any file and change none.

DuckDB has no such setting, and lets a COPY stand inside a SELECT. So the query's words are checked first.
"""

import re
from itertools import pairwise

import duckdb

from ..schemas.errors import AtlasError

# Functions that write or change settings, or that run a statement which is hidden in a value.
NOT_READING = re.compile(
    r"(en|dis)able_\w+|(force_)?checkpoint|write_log|truncate_\w+|query|json_execute_serialized_sql"
    r"|\w+_grammar_extension|(create|destroy|(de)?register)_external_resource\w*"
)
_REFUSAL = "`sql` is read-only and runs one query, such as SELECT, DESCRIBE or SHOW TABLES."


def run_read_only(db: duckdb.DuckDBPyConnection, query: str, spill: str) -> duckdb.DuckDBPyConnection:
    _check_words(query)
    statements = db.extract_statements(query)
    # DuckDB turns a PIVOT into several steps, and then does not call it a SELECT.
    if len(statements) != 1 or statements[0].type.name not in ("SELECT", "MULTI") or not _opens_as_a_query(query):
        raise AtlasError(_REFUSAL)
    db.execute("SET temp_directory = $spill", {"spill": spill}).fetchall()
    return db.execute(statements[0])


def _words(query: str) -> list[tuple[str, str]]:
    """Each token's kind and text, without comments."""
    text = query.encode()
    tokens = pairwise([*duckdb.tokenize(query), (len(text), None)])
    found = [(kind.name, text[start:end].decode().strip()) for (start, kind), (end, _) in tokens if kind is not None]
    return [(kind, word) for kind, word in found if kind != "comment"]


def _opens_as_a_query(query: str) -> bool:
    opening = next((word.lower() for kind, word in _words(query) if kind == "keyword"), "")
    return not opening.startswith(("create", "alter", "insert", "update", "delete", "merge", "explain", "call", "set"))


def _check_words(query: str) -> None:
    words = [("", ""), *_words(query), ("", ""), ("", ""), ("", "")]
    for at, (kind, word) in enumerate(words[1:-3], 1):
        name, following = word.strip('"').lower(), [text for _, text in words[at + 1 : at + 4]]
        is_a_name = words[at - 1][1].lower() in ("as", ".") or following[0][:1] in tuple(",).=<>+-*/")
        if word.lower() in ("copy", "export", "attach", "install") and kind == "keyword" and not is_a_name:
            raise AtlasError(f'{_REFUSAL} If {word} is a name, put it in "quotes".')
        if kind != "string_const" and NOT_READING.fullmatch(name) and following[0].startswith("("):
            if name != "query" or not re.fullmatch(r"'([^']|'')*'", following[1]) or not following[2].startswith(")"):
                raise AtlasError(f"{_REFUSAL} It does not run {name}().")
            _check_words(following[1][1:-1].replace("''", "'"))
