"""JSON-stat and PC-Axis, which list each dimension's labels and then all values, as a row for each value."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ...schemas import limits
from ...schemas.errors import InputError, NotUsedError, in_a_line
from .pc_axis import parse_pc_axis

_JSON = re.compile(rb'\s*+\[?\s*+\{\s*+["}]')
_PC_AXIS = re.compile(rb"\s*+[A-Z_-]++(\[\w+\])?\s*+=[^\n]*;\s*+[A-Z_-]++(\[\w+\])?\s*+=")


@dataclass(frozen=True)
class Cube:
    title: str
    rows: pl.DataFrame


def _unfolded(dimensions: dict[str, list[str]], positions: Any) -> pl.DataFrame:
    """Return the labels at some positions; the last dimension runs fastest."""
    indexes = np.unravel_index(positions, [len(labels) for labels in dimensions.values()])
    return pl.DataFrame(
        pl.Series(name, labels, pl.String)[at] for (name, labels), at in zip(dimensions.items(), indexes, strict=True)
    )


def _all_positions(dimensions: dict[str, list[str]], values: int, line: int | None) -> Any:
    """Return the position of every value, or raise InputError if their number does not fit the dimensions."""
    expected = math.prod(map(len, dimensions.values()))
    if values != expected or values > limits.ROWS:
        raise InputError(f"it has {values:,} values where its dimensions make {expected:,}; it may be cut off", line)
    return np.arange(values)


def is_cube(text: bytes) -> bool:
    """Return whether text starts as JSON or PC-Axis does."""
    return bool(_JSON.match(text) or _PC_AXIS.match(text))


def cube_in(text: bytes) -> Cube:
    """Parse JSON-stat or PC-Axis into a title and a row for each value."""
    return _json_stat(text) if _JSON.match(text) else _pc_axis(text)


def _json_stat(text: bytes) -> Cube:
    """Parse a JSON-stat file, or raise an error if it is damaged or is other JSON."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"the JSON is cut off or damaged ({error.msg})", error.lineno) from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"the JSON is damaged ({in_a_line(error)})") from None
    bundle = [document, *document.values()] if isinstance(document, dict) else []
    dataset = next((part for part in bundle if isinstance(part, dict) and {"dimension", "value"} <= part.keys()), None)
    if dataset is None:
        raise NotUsedError("JSON that is no JSON-stat dataset")
    from .json_stat_shape import check_shape

    check_shape(dataset)
    return _json_cube(dataset)


def _json_cube(dataset: dict[str, Any]) -> Cube:
    """Unfold a JSON-stat dataset. Eurostat's goes by codes and has its SDMX columns; any other goes by labels."""
    is_eurostat = str(dataset.get("source")).upper() in ("ESTAT", "EUROSTAT")
    dimensions, units = {}, {}
    for name in dataset.get("id") or dataset["dimension"]["id"]:
        dimension = dataset["dimension"][name]
        labels = dimension["category"].get("label", {})
        index = dimension["category"].get("index", list(labels))
        codes = sorted(index, key=lambda code: int(index[code])) if isinstance(index, dict) else index
        title = name if is_eurostat else dimension.get("label") or name
        title = f"{title} ({name})" if title in (*dimensions, "value") else title
        dimensions[title] = codes if is_eurostat else [labels.get(code, code) for code in codes]
        for code, unit in dimension["category"].get("unit", {}).items():
            units.setdefault(title, {})[labels.get(code, code)] = str(unit.get("label") or unit.get("base") or "")
    values = dataset["value"]
    if isinstance(values, dict):
        positions, values = np.array(list(map(int, values)), np.int64), values.values()
        if positions.size and positions.max() >= (size := math.prod(map(len, dimensions.values()))):
            raise InputError(f"the JSON-stat dataset is incomplete (value: its dimensions have room for only {size})")
    else:
        positions = _all_positions(dimensions, len(values), None)
    rows = _unfolded(dimensions, positions).with_columns(
        value=pl.Series([v if v is None else str(v) for v in values], dtype=pl.String)
    )
    if not is_eurostat:
        for title, own in units.items():
            rows = _with_units(rows, title, own)
        return Cube(str(dataset.get("label") or ""), rows)
    status = dataset.get("status") or {}
    if isinstance(status, str) or (isinstance(status, list) and len(status) == 1):  # one for all cells
        status = dict.fromkeys(positions.tolist(), status if isinstance(status, str) else status[0])
    flags = dict(enumerate(status)) if isinstance(status, list) else {int(at): flag for at, flag in status.items()}
    about = {"dataflow": dataset.get("extension", {}).get("id"), "last update": dataset.get("updated")}
    stated = (pl.lit(str(text)).alias(name) for name, text in about.items() if text)
    return Cube(
        "",
        rows.with_columns(*stated, obs_flag=pl.Series([flags.get(at) for at in positions.tolist()], dtype=pl.String)),
    )


def _pc_axis(text: bytes) -> Cube:
    """Unfold a PC-Axis file."""
    file, last_line = parse_pc_axis(text.decode()), text.rstrip().count(b"\n") + 1
    stub, heading = ({name: file.labels(name) for name in file.texts(side)} for side in ("STUB", "HEADING"))
    if not (dimensions := stub | heading):
        raise InputError("the PC-Axis file has neither STUB nor HEADING")
    # Some offices end every row with a semicolon.
    values = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^\s";,]+)', file.data)]
    if keys := [codes for name in stub if (codes := file.keyed_by(name))]:
        positions, values = _keyed(keys, math.prod(map(len, heading.values())), values, last_line)
    else:
        positions = _all_positions(dimensions, len(values), last_line)
    rows = _unfolded(dimensions, positions).with_columns(value=pl.Series(values, dtype=pl.String))
    for name in set(file.texts("CONTVARIABLE")) & dimensions.keys():
        rows = _with_units(rows, name, {label: " ".join(file.texts("UNITS", label)) for label in dimensions[name]})
    return Cube(" ".join([*(file.texts("TITLE") or file.texts("CONTENTS")), *file.texts("UNITS")]), rows)


def _keyed(keys: list[list[str]], width: int, fields: list[str], line: int) -> tuple[Any, list[str]]:
    """Return the positions and values of DATA whose rows each start with their keys."""
    rows = [fields[start : start + len(keys) + width] for start in range(0, len(fields), len(keys) + width)]
    indexes = [{key: at for at, key in enumerate(codes)} for codes in keys]
    found = [[index.get(key.strip()) for index, key in zip(indexes, row, strict=False)] for row in rows]
    if not rows or len(rows[-1]) < len(keys) + width or any(None in row for row in found):
        raise InputError("a row of the PC-Axis file's DATA does not fit its KEYS; it may be cut off", line)
    starts = np.ravel_multi_index(tuple(np.array(found).T), [len(codes) for codes in keys]) * width
    return np.add.outer(starts, np.arange(width)).ravel(), [value for row in rows for value in row[len(keys) :]]


def _with_units(rows: pl.DataFrame, measure: str, units: dict[str, str]) -> pl.DataFrame:
    """Add a column of units, where the measures have units of their own."""
    return rows.with_columns(Unit=pl.col(measure).replace_strict(units, default=None)) if any(units.values()) else rows
