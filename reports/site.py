"""The static site. It makes no outside request, and its data are scripts, which load from a folder too."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import polars as pl
from jinja2.utils import htmlsafe_json_dumps

from ..schemas.declarations import USUAL_WINDOW
from ..schemas.flag_meanings import FLAG_MEANINGS
from ..schemas.places import parts_of
from ..schemas.polars_io import read_table
from ..schemas.populations import CODE_OF_ISO3, ISO3, PEOPLE, REGIONS
from ..schemas.publishers import MODELLED_SOURCES, OWN_SOURCES, PUBLISHERS
from ..schemas.tables import POPULATIONS, TABLES
from . import charts, subjects
from .change_views import ALL_SOURCES
from .name_matching import search_terms
from .namesakes import better_namesakes
from .overview import packed_files
from .sentences import NO_ESTIMATE_ABOVE, WHY_POOR
from .subjects import SUBJECTS
from .views import Content, view_name

_WEB = Path(__file__).parent / "web"
_PAGE_DATA = re.compile(r'id="data">(.*?)</script>')
_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)\d")

# These differ between events only in their unit, which common.js fills in. That keeps a page's first load small.
_SHARED_CHARTS = {
    "series": charts.series_chart("{unit}"),
    "groups": charts.groups_chart("{unit}"),
    "cohortGroups": charts.groups_chart("{unit}", "cohort"),
    "ages": charts.groups_chart("years"),
    "timing": charts.timing_chart("{unit}"),
    "parts": charts.parts_chart("{unit}"),
    "scores": charts.scores_chart("{unit}"),
}
_CHILDLESS_CHARTS = {
    "childless": charts.series_chart("% childless"),
    "childlessGroups": charts.groups_chart("% childless", "cohort"),
}

# The months a year by which the reader of the methods page can move births later.
MODEL_PACES = [half / 2 for half in range(11)]

File = tuple[str, bytes]  # with its path under releases/


class Headlines(NamedTuple):
    years: pl.DataFrame
    cohorts: pl.DataFrame


def page_of(code: str) -> str:
    """Return the path of a population's page.

    Anything but a plain code gets a digest, so that two names cannot share a page.
    """
    if re.fullmatch(r"[A-Z0-9_]{1,60}", code) and not _WINDOWS_DEVICE.fullmatch(code):
        return f"populations/{code}.html"
    words = "-".join(re.findall(r"[a-z0-9]+", code.lower()))[:40] or "page"
    return f"populations/{words}-{hashlib.sha256(code.encode()).hexdigest()[:8]}.html"


def populations_in(release: Path) -> dict[str, str]:
    """Return the name of each population of a release, by its code."""
    return dict(read_table(release, POPULATIONS).select("population", "name").collect().iter_rows())


def events_in(release: Path, codes: list[str]) -> set[str]:
    """Return the events that these populations may have figures on."""
    events = read_table(release, POPULATIONS, codes).select("events").collect().to_series()
    return set(subjects.events_among(events))


def pages_of(release: Path) -> Iterator[str]:
    """Yield the paths of a release's pages, and of the views that each asks for.

    An earlier version may have written a page, so it is read to learn them.
    """
    yield "index.html"
    for code in populations_in(release):
        yield page_of(code)
        with suppress(OSError, ValueError):
            for data in _PAGE_DATA.findall((release.parent / page_of(code)).read_text(encoding="utf-8")):
                for series in json.loads(data).get("series", []):
                    event, sex, window = series["event"], series["sex"], series.get("within")
                    sources = [source for source, *_ in series["sources"]] + [ALL_SOURCES] * series.get(
                        "changes", False
                    )
                    yield from (_view_path(code, view_name(event, sex, source, window)) for source in sources)


def _view_path(code: str, name: str) -> str:
    """Return the path of the script that holds one view of a population."""
    return f"{page_of(code).removesuffix('html')}{name}.js"


def _data_file(path: str, text: str) -> File:
    """Wrap JSON in a script, which a page can load even from a folder."""
    return path, f"received({json.dumps(path)},{text});".encode()


def view_files(code: str, content: Content) -> Iterator[File]:
    """Yield the script of each of a population's views."""
    return (_data_file(_view_path(code, name), text) for name, text in content.views.items())


def page_fields(code: str, content: Content) -> dict[str, str]:
    """Return what a population's page holds itself. That does not depend on the release's version."""
    return {
        "sentence": content.series[0]["sentence"] if content.series else "",
        "first_births": next(
            (series["first_births"] for series in content.series if series["event"] == "first_birth"), ""
        ),
        "script": htmlsafe_json_dumps({"code": code, "series": content.series}, separators=(",", ":")),
    }


def site_files(
    release: Path,
    package: dict[str, Any],
    releases: list[dict[str, Any]],
    headlines: Headlines,
    pages: dict[str, dict[str, str]],
    model: pl.DataFrame,
) -> Iterator[File]:
    """Yield every file of the site but the views and the chart library. index.html comes last."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_WEB), autoescape=True, undefined=jinja2.StrictUndefined
    )
    names = dict(sorted(populations_in(release).items(), key=lambda pair: pair[1].casefold()))
    populations = {
        code: {"name": name, "page": page_of(code), "terms": search_terms(code, name)} for code, name in names.items()
    }
    held: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for place, reason in package.get("held", {}).items():
        source, code = parts_of(place)
        held[code].append((PUBLISHERS[source].title, reason))
    shared = {"package": package, "demo": _demo_in(package), "version": release.name, "root": ""}

    yield from (
        (f"site/{path.name}", path.read_bytes()) for path in sorted(_WEB.iterdir()) if path.suffix in (".js", ".css")
    )
    atlas = _shared_data(package, populations, better_namesakes(headlines.years))
    yield "site/atlas.js", f"const ATLAS = {json.dumps(atlas, separators=(',', ':'))};".encode()
    yield _data_file("site/outlines.js", (_WEB / "outlines.json").read_text(encoding="utf-8"))
    packed = packed_files(*headlines)
    yield from (_data_file(f"site/headline.{name}.js", text) for name, text in packed.items())
    page = templates.get_template("population.html")
    for code, population in populations.items():
        text = page.render(
            shared | pages[code], root="../", code=code, name=population["name"], held=held.get(code, [])
        )
        yield population["page"], text.encode()
    own_fields = {
        "methods.html": {
            "script": htmlsafe_json_dumps({"model": model.to_dict(as_series=False)}, separators=(",", ":"))
        },
        "tables.html": {"tables": TABLES.values(), "flags": FLAG_MEANINGS},
    }
    yield from ((name, templates.get_template(name).render(shared | own).encode()) for name, own in own_fields.items())
    series = [
        dict(zip(("event", "sex"), name.split("."), strict=True))
        | {"years": name in packed, "ages": f"{name}.age" in packed, "cohorts": f"{name}.cohort" in packed}
        for name in dict.fromkeys(".".join(file.split(".")[:2]) for file in packed)
    ]
    front = {
        "places": populations,
        "releases": releases,
        "held": held,
        "script": htmlsafe_json_dumps({"series": series}),
    }
    yield "index.html", templates.get_template("overview.html").render(shared | front).encode()


class Demo(NamedTuple):
    """What the banner of a release with synthetic populations says."""

    synthetic: set[str]
    has_real_data: bool
    un_revisions: list[str]


def _demo_in(package: dict[str, Any]) -> Demo | None:
    """Return what the banner needs to say of a release with synthetic populations, or None for any other."""
    entries = package["sources"]
    synthetic = {code for entry in entries if entry["source"] == "demo" for code in entry["populations"]}
    revisions = {entry["vintage"][:4] for entry in entries if entry["source"] == "wpp"}
    has_real_data = any(entry["source"] != "demo" for entry in entries)
    return Demo(synthetic, has_real_data, sorted(revisions)) if synthetic else None


def _shared_data(
    package: dict[str, Any], populations: dict[str, dict[str, Any]], better: dict[str, dict[str, str]]
) -> dict[str, Any]:
    """Return what every page's script needs: populations, sources, credits, flags and subjects."""
    # Where two populations share a country and are as good, the map takes the one with the UN's borders.
    known = {
        code: population
        | {
            "iso3": ISO3.get(code),
            "region": REGIONS[code],
            "people": PEOPLE.get(code),
            "yields": code not in CODE_OF_ISO3.values(),
        }
        for code, population in populations.items()
        if code in REGIONS
    }
    credits = credits_in(package)
    return {
        "version": package["version"],
        "places": [[code, population] for code, population in (populations | known).items()],
        "sources": {
            source: {"title": PUBLISHERS[source].title, "credit": credit} for source, credit in credits.items()
        },
        "ownCredits": list(_own_credits(package, credits).items()),
        "ownSources": list(OWN_SOURCES),
        "modelledSources": MODELLED_SOURCES,
        "usualWindow": USUAL_WINDOW,
        "namesakes": better,
        "measured": subjects.MEASURED_METHODS,
        "flags": {name: flag.meaning for name, flag in FLAG_MEANINGS.items()},
        "whyPoor": WHY_POOR,
        "noEstimateAbove": NO_ESTIMATE_ABOVE,
        "subjects": _subjects(),
        "charts": _SHARED_CHARTS,
    }


def credits_in(package: dict[str, Any], codes: Iterable[str] | None = None) -> dict[str, str]:
    """Return each source's credit for a picture: the publisher's name, or whom these populations' recipes credit."""
    wanted = None if codes is None else set(codes)
    return _credits(
        e for e in package["sources"] if wanted is None or wanted.intersection(e.get("populations", wanted))
    )


def _credits(entries: Iterable[dict[str, Any]]) -> dict[str, str]:
    """Join the credits of some cited inputs by source. An office comes before the publisher whose people it borrows."""
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for entry in sorted(entries, key=lambda entry: entry.get("kind") in ("people", "recipe")):
        publisher = PUBLISHERS[entry["source"]]
        names[entry["source"]][publisher.title if entry["credit"] == publisher.credit else entry["credit"]] = None
    return {source: "; ".join(own) for source, own in names.items()}


def _own_credits(package: dict[str, Any], of_all: dict[str, str]) -> dict[str, dict[str, str]]:
    """Return the credits of each population whose tables come from only some of those who stand behind its source."""
    entries: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for entry in package["sources"]:
        if entry["source"] in OWN_SOURCES:
            for code in entry["populations"]:
                entries[code].append(entry)
    credits = {code: _credits(own) for code, own in entries.items()}
    return {code: own for code, own in credits.items() if not own.items() <= of_all.items()}


@cache
def _subjects() -> dict[str, Any]:
    """Return each event's words, settings and charts, as the site's scripts take them."""
    return {
        event: {
            **{
                name: getattr(subject, name)
                for name in ("title", "measure", "unit", "events", "caveat", "dispute", "gaps", "digits")
            },
            "inSentence": subject.measure_in_a_sentence,
            "turnsAt": subject.turns_at,
            "meanAge": subject.mean_age,
            "methods": subjects.methods_in_words(event),
            "spoilsObserved": sorted(subjects.spoils_observed(event)),
            "ofCohorts": subject.cohort_measure,
            "usualSex": subject.usual_sex,
            "sexes": {sex: subjects.sex_in_words(event, sex) for sex in ("total", "female", "male")},
            "firstAge": subject.ages[0],
            "charts": {
                **(_CHILDLESS_CHARTS if event == "first_birth" else {}),
                "rates": charts.heat_map(
                    "years of marriage" if event == "divorce" else "age", logarithmic=event == "death"
                ),
            },
        }
        for event, subject in SUBJECTS.items()
    }
