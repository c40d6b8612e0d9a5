"""How a release and its sources are to be cited: in words, in datapackage.json and in CITATION.cff."""

import json
import os
import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any, Self
from urllib.parse import urlsplit

from ...schemas.errors import AtlasError
from ...schemas.publishers import PUBLISHERS
from ..home import Home

DESCRIPTION = "Period, cohort and tempo-adjusted indicators of births, first marriages, divorces and deaths."
SITE_URL, AUTHORS, DOI = (f"TEMPO_ATLAS_{name}" for name in ("SITE_URL", "AUTHORS", "DOI"))
_USUAL_AUTHOR = "The Tempo Atlas contributors"
_EUROSTAT_DOI = "10.2908/{}"

Entry = dict[str, Any]  # an input, as datapackage.json lists it


def site_address(text: str) -> str:
    """Return a web address without any account or query, or "" if the text is no web address."""
    try:
        parts = urlsplit(text.strip())
    except ValueError:
        return ""
    is_web = parts.scheme in ("http", "https") and parts.netloc
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}" if is_web else ""


@dataclass(frozen=True)
class Imprint:
    """Who publishes a home's releases, and where."""

    authors: list[str]  # "Family, Given" for a person, and any other name for an organisation
    doi: str
    address: str

    @classmethod
    def of(cls, home: Home) -> Self:
        """Read the settings, or raise an error if one is malformed. The address may be known from `--after`."""
        authors, doi, address = (os.environ.get(name, "").strip() for name in (AUTHORS, DOI, SITE_URL))
        doi = re.sub(r"^(https?://(dx\.)?doi\.org/|doi:\s*)", "", doi, flags=re.I)
        if doi and not re.fullmatch(r"10\.\d{4,9}(\.\d+)?/[\w:/;.()\[\]\\-]+", doi, re.ASCII):
            raise AtlasError(f"{DOI} must be a DOI such as 10.5281/zenodo.1234, and is '{doi}'.")
        if address and not site_address(address):
            raise AtlasError(f"{SITE_URL} must be an address that starts with https:// or http://.")
        names = list(dict.fromkeys(filter(None, map(str.strip, authors.split(";")))))
        return cls(names or [_USUAL_AUTHOR], doi, site_address(address) or home.state().get("site_address", ""))

    def fields(self, title: str, version: str, released: date) -> dict[str, Any]:
        """Return what datapackage.json says of a release's publisher, with a citation that can be pasted."""
        link = f"https://doi.org/{self.doi}" if self.doi else self.address
        citation = f"{'; '.join(self.authors)} ({released.year}). {title}, version {version} [Data set]. {link}"
        return {
            "citation": citation.strip(),
            "contributors": [{"title": name, "role": "author"} for name in self.authors],
            **({"id": link} if self.doi else {}),
            **({"homepage": self.address} if self.address else {}),
        }


def _by_terms(entries: list[Entry]) -> list[tuple[tuple[str, str, str], list[Entry]]]:
    """Group the cited inputs by their source, credit and licence."""
    groups = defaultdict(list)
    for entry in entries:
        groups[entry["source"], entry["credit"], entry["licence"]].append(entry)
    return sorted(groups.items())


def _revisions(source: str, entries: list[Entry]) -> str:
    """Name the UN's revisions among a source's inputs, or return "" for any other source."""
    years = sorted({entry["vintage"][:4] for entry in entries if source == "wpp" and entry["vintage"]})
    return f", revision of {' and '.join(years)}" if years else ""


def _accessed(entries: list[Entry]) -> str:
    """Return the date on which the last of some inputs was taken in."""
    return max(entry["taken_in"][:10] for entry in entries)


def _eurostat_datasets(entries: list[Entry]) -> dict[str, str]:
    """Return the DOI of each of Eurostat's datasets among some inputs, with its date of access."""
    codes = sorted({entry["kind"] for entry in entries if entry["source"] == "eurostat" and "_" in entry["kind"]})
    return {_EUROSTAT_DOI.format(code.upper()): _accessed([e for e in entries if e["kind"] == code]) for code in codes}


def terms_of(entries: list[Entry]) -> list[str]:
    """Return each source's credit and licence in words, with their addresses and any notice that it asks for."""
    terms = []
    for (source, credit, licence), own in _by_terms(entries):
        publisher = PUBLISHERS[source]
        where = f". Available at {publisher.address} (accessed {_accessed(own)})" if publisher.address else ""
        of_licence = f" ({publisher.licence_address})" if publisher.licence_address else ""
        terms.append(f"{credit}{_revisions(source, own)}{where}. {licence}{of_licence}.")
        if datasets := _eurostat_datasets(own):
            listed = ", ".join(f"https://doi.org/{doi} (accessed {day})" for doi, day in datasets.items())
            terms[-1] += (
                " The data were modified: Tempo Atlas computed these figures from them, and Eurostat is not "
                f"responsible for the result. Datasets: {listed}."
            )
    return terms


def _author(name: str) -> dict[str, str]:
    """Return an author as CITATION.cff has a person or an organisation."""
    family, _, given = map(str.strip, name.partition(","))
    return {"family-names": family, "given-names": given} if given and "," not in given else {"name": name}


def citation_file(imprint: Imprint, title: str, version: str, released: date, entries: list[Entry]) -> str:
    """Return the text of CITATION.cff. YAML takes JSON's values as they are."""
    references = []
    for (source, credit, _), own in _by_terms(entries):
        publisher, authors = PUBLISHERS[source], [{"name": credit}]
        links = {"url": publisher.address, "license-url": publisher.licence_address}
        references.append(
            {"type": "database", "title": publisher.title + _revisions(source, own), "authors": authors} | links
        )
        references += (
            {
                "type": "data",
                "title": doi.partition("/")[2].lower(),
                "authors": authors,
                "doi": doi,
                "date-accessed": day,
            }
            for doi, day in _eurostat_datasets(own).items()
        )
    fields = {
        "cff-version": "1.2.0",
        "message": "Cite this release by its version, and the databases that it builds on.",
        "type": "dataset",
        "title": title,
        "abstract": DESCRIPTION,
        "version": version,
        "date-released": str(released),
        "doi": imprint.doi,
        "url": imprint.address,
        "authors": [_author(name) for name in imprint.authors],
        "references": references,
    }
    return "".join(f"{line}\n" for line in _as_yaml(fields))


def _as_yaml(fields: dict[str, Any]) -> list[str]:
    """Write the fields that are not empty as lines of YAML. Each is a text, or a list of further fields."""
    lines = []
    for name, value in fields.items():
        if value and isinstance(value, list):
            lines.append(f"{name}:")
            lines += (f"  {' ' if at else '-'} {line}" for item in value for at, line in enumerate(_as_yaml(item)))
        elif value:
            lines.append(f"{name}: {json.dumps(value, ensure_ascii=False)}")
    return lines
