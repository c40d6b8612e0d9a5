"""PC-Axis files: statements of the form KEYWORD[language]("variable")="text",…; and then the DATA."""

import re
from dataclasses import dataclass

from ...schemas.errors import InputError

_STATEMENT = re.compile(r'(?:"[^"]*+"|[^";])*+;')
_KEYWORD = re.compile(r'\s*+([A-Z_-]++)(\[\w+\])?\s*+(?:\(\s*+"([^"]*+)"[^=]*\))?\s*+=')
_LONGEST_RANGE = 1000


@dataclass(frozen=True)
class PcAxis:
    """A PC-Axis file's statements and data. Texts come in English, where the file has it."""

    statements: dict[tuple[str, str, str], str]  # by keyword, language and variable
    data: str

    def texts(self, keyword: str, variable: str = "") -> list[str]:
        """Return the texts of a statement. A long text goes on in new quotes, with no comma between."""
        language = "[en]" if any(key[:2] == ("VALUES", "[en]") for key in self.statements) else ""
        found = self.statements.get((keyword, language, variable), "")
        return ["".join(re.findall(r'"([^"]*)"', item)).strip() for item in re.findall(r'(?:"[^"]*+"\s*+)++', found)]

    def _in_any_language(self, keyword: str, variable: str) -> str | None:
        """Return the raw text of the first statement with this keyword on a variable."""
        found = (text for (word, _, about), text in self.statements.items() if (word, about) == (keyword, variable))
        return next(found, None)

    def labels(self, variable: str) -> list[str]:
        """Return a variable's VALUES, or the years that TIMEVAL gives in their place."""
        if values := self.texts("VALUES", variable):
            return values
        times = self.texts("TIMEVAL", variable)
        timeval = self._in_any_language("TIMEVAL", variable) or ""
        if span := re.search(r'A1\s*,\s*"(\d{4})"?\s*-\s*"?(\d{4})"', timeval):
            times = [str(year) for year in range(int(span[1]), int(span[2]) + 1)][:_LONGEST_RANGE]
        if not times:
            raise InputError(f"the PC-Axis file has no VALUES for '{variable}'")
        return times

    def keyed_by(self, variable: str) -> list[str] | None:
        """Return the keys by which the rows of DATA name a variable's labels, or None if they do not."""
        keys = self._in_any_language("KEYS", variable)
        if keys is None:
            return None
        return self.texts("CODES", variable) if "CODES" in keys else self.labels(variable)


def parse_pc_axis(text: str) -> PcAxis:
    """Split a PC-Axis file into its statements and its data, or raise InputError if it is cut off."""
    statements, at = {}, 0
    last_line = text.rstrip().count("\n") + 1
    while not ((keyword := _KEYWORD.match(text, at)) and keyword[1] == "DATA"):
        statement = _STATEMENT.match(text, at)
        if statement is None:
            raise InputError("the PC-Axis file ends before its DATA; it is cut off", last_line)
        # What has no keyword is a further paragraph of a note.
        if keyword:
            key = keyword[1], keyword[2] or "", (keyword[3] or "").strip()
            statements[key] = text[keyword.end() : statement.end()]
        at = statement.end()
    data = text[keyword.end() :]
    if not (data.rstrip().endswith(";") or data.endswith("\n")):
        raise InputError("the PC-Axis file's DATA do not end; it is cut off", last_line)
    return PcAxis(statements, data)
