"""Population codes, and the names under which publishers list them."""

import csv
import re
import unicodedata
from pathlib import Path

with Path(__file__).with_suffix(".csv").open(encoding="utf-8", newline="") as _file:
    _PLACES = list(csv.DictReader(_file))


def _words(name: str) -> list[str]:
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", unaccented.replace("&", " and "))


def _spelling(name: str) -> str:
    """What is left of a name without punctuation, case and the words that publishers vary."""
    filler = {"the", "total", "national", "population"}
    return "".join(word for word in _words(name.casefold()) if word not in filler)


def _names(place: dict[str, str]) -> list[str]:
    return [name for name in (place["name"], *place["other_names"].split("|")) if name]


NAMES = {place["code"]: place["name"] for place in _PLACES}
CODE_OF_GEO = {place["geo"]: place["code"] for place in _PLACES if place["geo"]}
_CODE_OF_NAME = {_spelling(name): place["code"] for place in _PLACES for name in _names(place)}
_GEO_OF_LABEL = {
    _spelling(label): place["geo"]
    for place in _PLACES
    if place["geo"]
    for label in (place["geo_labels"].split("|") if place["geo_labels"] else _names(place))
}


def made_up_code(name: str) -> str:
    return "_".join(_words(name)).upper()


def known_code(code_or_name: str) -> str | None:
    code = code_or_name.upper()
    return code if code in NAMES else _CODE_OF_NAME.get(_spelling(code_or_name))


def geo_of_label(label: str) -> str | None:
    """Eurostat's own code for a label; its "France" and "Germany" are not HMD's."""
    return _GEO_OF_LABEL.get(_spelling(label))
