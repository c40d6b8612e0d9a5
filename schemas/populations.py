"""Population codes, the names under which publishers list them, and the UN's subregions."""

import csv
import re
import unicodedata
from pathlib import Path

with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as _file:
    _ROWS = list(csv.DictReader(_file))


def _words(name: str) -> list[str]:
    """Split a name into its words, without accents."""
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", unaccented.replace("&", " and "))


def spelling(name: str) -> str:
    """Return what is left of a name without punctuation, case and the words that publishers vary."""
    filler = {"the", "total", "national", "population"}
    return "".join(word for word in _words(name.casefold()) if word not in filler)


def _names(row: dict[str, str]) -> list[str]:
    """Return a population's name, and then its other names."""
    return [name for name in (row["name"], *row["other_names"].split("|")) if name]


NAMES = {row["code"]: row["name"] for row in _ROWS}
ISO3 = {row["code"]: row["iso3"] for row in _ROWS if row["iso3"]}
REGIONS = {row["code"]: row["region"] for row in _ROWS}
# In 2021, to two digits, from the UN's World Population Prospects 2022.
PEOPLE = {row["code"]: int(row["people"]) for row in _ROWS if row["people"]}
# The UN's France is metropolitan, so FRATNP takes the ISO code from FRA, which stands before it.
CODE_OF_ISO3 = {iso3: code for code, iso3 in ISO3.items()}
# The only ones looked for in a path, where `ben` or `mac` is seldom a country.
IN_FILE_NAMES = [row["code"] for row in _ROWS if row["in_file_names"]]
OTHER_NAMES = {row["code"]: _names(row)[1:] for row in _ROWS}
CODE_OF_GEO = {row["geo"]: row["code"] for row in _ROWS if row["geo"]}
_CODE_OF_NAME = {spelling(name): row["code"] for row in _ROWS for name in _names(row)}
_GEO_OF_LABEL = {
    spelling(label): row["geo"]
    for row in _ROWS
    if row["geo"]
    for label in (row["geo_labels"].split("|") if row["geo_labels"] else _names(row))
}


def made_up_code(name: str) -> str:
    """Make a code from the words of a name, as `NEW_SOUTH_WALES`."""
    return "_".join(_words(name)).upper()


def known_code(code_or_name: str) -> str | None:
    """Return our code for a country's code or name, or None if it is not known."""
    code = code_or_name.upper()
    return code if code in NAMES else CODE_OF_ISO3.get(code) or _CODE_OF_NAME.get(spelling(code_or_name))


def geo_of_label(label: str) -> str | None:
    """Return Eurostat's own code for a label. Its "France" and "Germany" are not HMD's."""
    return _GEO_OF_LABEL.get(spelling(label))
