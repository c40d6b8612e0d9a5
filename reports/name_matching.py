"""Matching what a person types to populations. web/finder.js follows the same rules, and a test holds the two equal."""

import re
import unicodedata
from typing import NamedTuple

from ..schemas.populations import ISO3, NAMES, OTHER_NAMES, PEOPLE, REGIONS

# Names for searching only: they are too loose to say whose data a file holds.
_EVERYDAY_NAMES = {
    "ARE": ["UAE", "Emirates"],
    "BIH": ["Bosnia"],
    "CAF": ["CAR"],
    "CHN": ["PRC", "Mainland China"],
    "COD": ["DRC", "Congo-Kinshasa", "Zaire"],
    "COG": ["Congo-Brazzaville"],
    "DEUTE": ["GDR"],
    "DEUTNP": ["Deutschland"],
    "FSM": ["Micronesia"],
    "GBR_NP": ["Britain", "Great Britain", "GB"],
    "GBRTENW": ["England", "Wales"],
    "MKD": ["Macedonia"],
    "NLD": ["Holland"],
    "NZL_NP": ["NZ", "Aotearoa"],
    "PRK": ["DPRK"],
    "PSE": ["Gaza", "West Bank"],
    "USA": ["US", "America"],
    "VIR": ["US Virgin Islands"],
}
_CONTINENTS = {
    "Latin America": ["Caribbean", "Central America", "South America"],
    "North America": ["Northern America"],
    "Oceania": ["Australia and New Zealand", "Melanesia", "Micronesia", "Polynesia"],
}
# How well a text fits, best first.
EXACT, START, CODE, WORD, INSIDE, REGION = range(6)
_SHORTEST_INSIDE = 3
_PUNCTUATION = str.maketrans({"&": " and ", ".": "", "'": "", "’": ""})


class SearchTerms(NamedTuple):
    """What a population can be found by, `simplified`."""

    names: list[str]
    codes: list[str]
    regions: list[str]


def simplified(text: str) -> str:
    """Return a text's words in lower case, without accents, punctuation or "the", and with "St" as "saint"."""
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", text) if unicodedata.category(c)[0] != "M")
    words = re.findall(r"[^\W_]+", re.sub(r"\bst\.", "st ", unaccented.lower()).translate(_PUNCTUATION))
    return " ".join("saint" if word == "st" else word for word in words if word != "the")


def search_terms(code: str, name: str) -> SearchTerms:
    """Return the names, codes and regions by which a population can be found."""
    names = [name, NAMES.get(code, name), *OTHER_NAMES.get(code, []), *_EVERYDAY_NAMES.get(code, [])]
    regions = [REGIONS.get(code, ""), *(wider for wider, parts in _CONTINENTS.items() if REGIONS.get(code) in parts)]
    groups = names, [code, ISO3.get(code, "")], regions
    return SearchTerms(*(list(dict.fromkeys(filter(None, map(simplified, texts)))) for texts in groups))


def fit_of(typed: str, code: str, terms: SearchTerms) -> int | None:
    """Return how well a typed text fits a population, or None if it does not."""
    wanted = simplified(typed)
    if not wanted:
        return EXACT if typed.strip() == code else None
    fits = {
        EXACT: typed.strip() == code or wanted in terms.names,
        START: any(name.startswith(wanted) for name in terms.names[:1]),
        CODE: wanted in terms.codes,
        WORD: any(f" {wanted}" in f" {name}" for name in terms.names),
        INSIDE: len(wanted) >= _SHORTEST_INSIDE and any(wanted in name for name in terms.names),
        REGION: any(f" {wanted}" in f" {region}" for region in terms.regions),
    }
    return next((fit for fit, holds in fits.items() if holds), None)


def matches(typed: str, names: dict[str, str]) -> dict[str, int]:
    """Return the fit of each population that a text finds, among `names` by code. The best and largest come first."""
    fits = {code: fit_of(typed, code, search_terms(code, name)) for code, name in names.items()}
    found = {code: fit for code, fit in fits.items() if fit is not None}
    return dict(sorted(found.items(), key=lambda pair: (pair[1], -PEOPLE.get(pair[0], 0))))
