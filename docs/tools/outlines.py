"""Write reports/web/outlines.json from the package world-atlas, which holds Natural Earth's public-domain outlines.

Run `npm pack world-atlas`, unpack it, install pycountry, and give this script the unpacked folder.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pycountry

OUTLINES = Path(__file__).parents[2] / "reports/web/outlines.json"
_WIDTH = 2000
# Below this area on the map, a country gets a dot too.
_SMALL = 70
_WITHOUT_NUMBER = {"Kosovo": "XKX", "Somaliland": "SOM", "N. Cyprus": "CYP"}
# The UN lists these apart from the countries that Natural Earth draws them with. West, south, east and north:
_PARTS = {
    "GUF": ("FRA", -55, 1, -51, 7),
    "GLP": ("FRA", -62, 15.7, -60.9, 16.6),
    "MTQ": ("FRA", -61.4, 14.3, -60.7, 15),
    "REU": ("FRA", 55, -22, 56, -20),
    "MYT": ("FRA", 44.9, -13.1, 45.4, -12.5),
    "BES": ("NLD", -69, 11.9, -62, 18),
    "TKL": ("NZL", -173, -10, -171, -8),
}


def rings_in(path: Path) -> dict[str, list[np.ndarray]]:
    """Each country's rings of longitude and latitude."""
    topology = json.loads(path.read_text(encoding="utf-8"))
    scale, shift = (topology["transform"][name] for name in ("scale", "translate"))
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    rings = defaultdict(list)
    for shape in topology["objects"]["countries"]["geometries"]:
        country = pycountry.countries.get(numeric=shape.get("id", ""))
        code = country.alpha_3 if country else _WITHOUT_NUMBER.get(shape["properties"]["name"])
        for polygon in [shape["arcs"]] if shape["type"] == "Polygon" else shape["arcs"]:
            for indices in polygon:
                ring = np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in indices])
                rings[_owner(code, ring)].append(ring)
    return {code: own for code, own in rings.items() if code and code != "ATA"}


def _owner(code: str | None, ring: np.ndarray) -> str | None:
    x, y = ring.mean(axis=0)
    return next((part for part, (of, w, s, e, n) in _PARTS.items() if of == code and w < x < e and s < y < n), code)


def projected(ring: np.ndarray) -> np.ndarray:
    """Equal Earth (Šavrič, Patterson and Jenny 2018). A ring that crosses the date line stays on its eastern side."""
    longitude = np.where((np.ptp(ring[:, 0]) > 300) & (ring[:, 0] < 0), ring[:, 0] + 360, ring[:, 0])
    a1, a2, a3, a4 = 1.340264, -0.081106, 0.000893, 0.003796
    t = np.arcsin(np.sqrt(3) / 2 * np.sin(np.radians(ring[:, 1])))
    x = 2 / np.sqrt(3) * np.radians(longitude) * np.cos(t) / (a1 + 3 * a2 * t**2 + 7 * a3 * t**6 + 9 * a4 * t**8)
    y = a1 * t + a2 * t**3 + a3 * t**7 + a4 * t**9
    return np.column_stack([x + 2.72, 1.33 - y]) * _WIDTH / 5.44


def _area(ring: np.ndarray) -> float:
    x, y = ring.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def _path(ring: np.ndarray) -> str:
    points = np.round(ring).astype(int)
    steps = " ".join(f"{dx} {dy}" for dx, dy in np.diff(points, axis=0) if dx or dy)
    return f"M{points[0][0]} {points[0][1]}l{steps}z".replace(" -", "-") if steps else ""


def outlines(package: Path) -> dict[str, dict]:
    coarse, fine = (rings_in(package / f"countries-{scale}.json") for scale in ("110m", "10m"))
    shapes = {code: "".join(_path(projected(ring)) for ring in rings) for code, rings in sorted(coarse.items())}
    largest = {code: max(map(projected, rings), key=_area) for code, rings in sorted(fine.items())}
    dots = {
        code: np.round(ring.mean(axis=0)).astype(int).tolist()
        for code, ring in largest.items()
        if code not in shapes or _area(ring) < _SMALL
    }
    return {"shapes": shapes, "dots": dots}


if __name__ == "__main__":
    OUTLINES.write_text(json.dumps(outlines(Path(sys.argv[1])), separators=(",", ":")) + "\n", encoding="utf-8")
