"""The static site: an overview and a page for each population. It makes no outside request."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import vl_convert

from . import charts
from .chart_data import read
from .subjects import SUBJECTS, variant_in_words
from .views import View, overview_of, views_of

_WEB = Path(__file__).parent / "web"
_POPULATIONS_AT_ONCE = 60


def page_of(code: str) -> str:
    """A safe file name. Anything but a plain code gets a digest, so that two names cannot share a page."""
    if re.fullmatch(r"[A-Z0-9_]{1,60}", code):
        return f"populations/{code}.html"
    words = "-".join(re.findall(r"[a-z0-9]+", code.lower()))[:40] or "page"
    return f"populations/{words}-{hashlib.sha256(code.encode()).hexdigest()[:8]}.html"


def site_files(release: Path, package: dict[str, Any], releases: list[dict[str, Any]]) -> Iterator[tuple[str, bytes]]:
    """Each file with its path under releases/; index.html comes last."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_WEB), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    names = dict(read(release, "populations").select("population", "name").collect().iter_rows())
    places = {
        code: {"name": names[code], "page": page_of(code)}
        for code in sorted(names, key=lambda code: names[code].casefold())
    }
    shared = {"package": package, "synthetic": releases[-1]["synthetic"], "version": release.name}

    for name in ("style.css", "common.js", "overview.js", "population.js"):
        yield f"site/{name}", (_WEB / name).read_bytes()
    yield "site/vega.js", vl_convert.javascript_bundle().encode()  # pyright: ignore[reportCallIssue]
    yield (
        "site/atlas.js",
        f"const ATLAS = {json.dumps({'version': release.name, 'places': places, 'subjects': _subjects()})};".encode(),
    )

    overview = []
    codes = sorted(places)
    for start in range(0, len(codes), _POPULATIONS_AT_ONCE):
        batch = codes[start : start + _POPULATIONS_AT_ONCE]
        views: dict[str, list[View]] = defaultdict(list)
        for view in views_of(release, batch):
            views[view["population"]].append(view)
            overview.append(overview_of(view))
        for code in batch:
            page = templates.get_template("population.html").render(
                shared, root="../", name=names[code], data={"code": code, "views": views[code]}
            )
            yield places[code]["page"], page.encode()

    variants = {view["variant"]: variant_in_words(view["variant"]) for view in overview}
    data = {"views": overview, "variants": variants}
    yield (
        "index.html",
        templates.get_template("overview.html")
        .render(shared, root="", places=places, releases=releases, data=data)
        .encode(),
    )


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
