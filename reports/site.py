"""The static site: an overview and a page for each population. It makes no outside request."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import vl_convert
from jinja2.utils import htmlsafe_json_dumps

from ..schemas.places import parts_of
from ..schemas.publishers import PUBLISHERS
from . import charts
from .chart_data import read
from .subjects import SUBJECTS, variant_in_words
from .views import View, overview_of, views_of

_WEB = Path(__file__).parent / "web"
_POPULATIONS_AT_ONCE = 60
_WINDOWS_DEVICE = re.compile(r"CON|PRN|AUX|NUL|(COM|LPT)\d")

Content = dict[str, Any]


def page_of(code: str) -> str:
    """A safe file name. Anything but a plain code gets a digest, so that two names cannot share a page."""
    if re.fullmatch(r"[A-Z0-9_]{1,60}", code) and not _WINDOWS_DEVICE.fullmatch(code):
        return f"populations/{code}.html"
    words = "-".join(re.findall(r"[a-z0-9]+", code.lower()))[:40] or "page"
    return f"populations/{words}-{hashlib.sha256(code.encode()).hexdigest()[:8]}.html"


def populations_in(release: Path) -> dict[str, str]:
    """Each code with its name."""
    return dict(read(release, "populations").select("population", "name").collect().iter_rows())


def pages_of(release: Path) -> list[str]:
    return ["index.html", *map(page_of, populations_in(release))]


def _as_script(data: Any) -> str:
    return htmlsafe_json_dumps(data, separators=(",", ":"))


def page_contents(release: Path, codes: list[str]) -> dict[str, Content]:
    """All that the site shows of these populations' rows."""
    contents = {}
    for start in range(0, len(codes), _POPULATIONS_AT_ONCE):
        views: dict[str, list[View]] = {code: [] for code in codes[start : start + _POPULATIONS_AT_ONCE]}
        for view in views_of(release, list(views)):
            views[view["population"]].append(view)
        for code, own in views.items():
            contents[code] = {
                "sentence": own[0]["sentence"] if own else "",
                "script": _as_script({"code": code, "views": own}),
                "overview": [overview_of(view) for view in own],
            }
    return contents


def site_files(
    release: Path, package: dict[str, Any], releases: list[dict[str, Any]], contents: dict[str, Content]
) -> Iterator[tuple[str, bytes]]:
    """Each file with its path under releases/; index.html comes last."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_WEB), autoescape=True, undefined=jinja2.StrictUndefined
    )
    names = populations_in(release)
    places = {
        code: {"name": names[code], "page": page_of(code)} for code in sorted(names, key=lambda c: names[c].casefold())
    }
    held: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for place, reason in package.get("held", {}).items():
        source, code = parts_of(place)
        held[code].append((PUBLISHERS[source].title, reason))
    shared = {"package": package, "synthetic": releases[-1]["synthetic"], "version": release.name}

    yield from _scripts_and_styles(release.name, places)
    page = templates.get_template("population.html")
    for code, place in places.items():
        text = page.render(shared | contents[code], root="../", name=place["name"], held=held.get(code, []))
        yield place["page"], text.encode()

    views = [view for code in sorted(places) for view in contents[code]["overview"]]
    script = _as_script({"views": views, "variants": {v["variant"]: variant_in_words(v["variant"]) for v in views}})
    page = templates.get_template("overview.html")
    yield (
        "index.html",
        page.render(shared, root="", places=places, releases=releases, held=held, script=script).encode(),
    )


@cache
def chart_library() -> bytes:
    """Takes seconds to bundle, and depends on the code alone."""
    return vl_convert.javascript_bundle().encode()  # pyright: ignore[reportCallIssue]


def _scripts_and_styles(version: str, places: dict[str, dict[str, str]]) -> Iterator[tuple[str, bytes]]:
    for name in ("style.css", "common.js", "overview.js", "population.js"):
        yield f"site/{name}", (_WEB / name).read_bytes()
    atlas = json.dumps({"version": version, "places": places, "subjects": _subjects()})
    yield "site/atlas.js", f"const ATLAS = {atlas};".encode()


@cache
def _subjects() -> dict[str, Any]:
    return {
        event: {
            "title": subject.title,
            "measure": subject.measure,
            "caveat": subject.caveat,
            "usualVariant": subject.usual_variant,
            "firstAge": subject.ages[0],
            "charts": {
                "lines": charts.series_chart(subject.unit),
                "orders": charts.lines_chart(subject.unit, "order", zero=True),
                "rates": charts.heat_map(
                    "years of marriage" if event == "divorce" else "age", logarithmic=event == "death"
                ),
                "scores": charts.scores_chart(subject.unit),
                "ranking": charts.ranking_chart(subject.unit),
                "comparison": charts.lines_chart(subject.unit, "name", zero=False),
            },
        }
        for event, subject in SUBJECTS.items()
    }
