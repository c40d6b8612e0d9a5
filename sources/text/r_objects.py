"""The objects in one of R's files, by the package rdata.

It parses and converts each string on its own, which takes minutes on a long column of a few labels. These subclasses
do that once for each distinct string. If a later rdata renames what they override, they are merely slow again.
"""

import re
from typing import Any

import pandas as pd
from rdata import conversion, parser
from rdata.parser._xdr import ParserXDR

_USUAL_START = re.compile(rb"(RDX[23]\n)?X\n")
_STRING_TYPE = bytes([parser.RObjectType.CHAR.value])


class _Parser(ParserXDR):
    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> list[parser.RObject]:
        """Parse a vector's items, each distinct string only once."""
        file, known, items = self.file, {}, []
        for _ in range(self.parse_int()):
            start, head = file.tell(), file.read(8)  # an object's flags and type, and a string's length
            is_string = head[3:4] == _STRING_TYPE
            saved = head + file.read(max(0, int.from_bytes(head[4:], signed=True))) if is_string else start
            if saved not in known:
                file.seek(start)
                known[saved] = self.parse_R_object(reference_list, bytecode_rep_list)
            items.append(known[saved])
        return items


class _Converter(conversion.SimpleConverter):
    def __init__(self) -> None:
        super().__init__({**conversion.DEFAULT_CLASS_MAP, "Date": lambda days, _: pd.to_datetime(days, unit="D")})
        self._strings: dict[int, Any] = {}

    def _convert_next(self, data: Any) -> Any:
        """Convert one object, each distinct string only once."""
        if id(data) in self._strings:
            return self._strings[id(data)]
        value = super()._convert_next(data)
        if isinstance(data, parser.RObject) and data.info.type == parser.RObjectType.CHAR:
            self._strings[id(data)] = value
        return value


def objects_in(content: bytes) -> Any:
    """Return what an unpacked .rds file holds, or a dictionary of what an .RData file does."""
    if start := _USUAL_START.match(content):
        body = memoryview(content)[start.end() :]
        parsed = _Parser(body, expand_altrep=True, altrep_constructor_dict=parser.DEFAULT_ALTREP_MAP).parse_all()
    else:
        parsed = parser.parse_data(content)
    return _Converter().convert(parsed)
