"""A synthetic statistics office with a PxWeb API, and a recipe for it."""

import json

from models import births

BIRTHS, WOMEN = "/px/v1/en/births", "/files/women.csv"
QUERY = {
    "query": [{"code": "Order", "selection": {"filter": "all", "values": ["*"]}}],
    "response": {"format": "json-stat2"},
}
YEARS = range(2018, 2026)


def serve_office(publishers, years=YEARS, pace=0.2):
    """True quantum 2. The births come as JSON-stat by POST, and the women as CSV by GET."""
    rows = births(years=YEARS, pace=pace).filter(births(years=YEARS)["year"].is_in(years))
    rows = rows.sort("birth_order", "age", "year")
    labels = {"Birth order": "birth_order", "Age of mother": "age", "Year": "year"}
    indexes = {label: [str(code) for code in rows[name].unique(maintain_order=True)] for label, name in labels.items()}
    cube = {"version": "2.0", "class": "dataset", "label": "Live births", "id": list(indexes)}
    cube["size"], cube["value"] = [len(index) for index in indexes.values()], rows["events"].to_list()
    cube["dimension"] = {label: {"label": label, "category": {"index": index}} for label, index in indexes.items()}
    women = rows.filter(birth_order="1").select("year", "age", women="exposure")
    publishers.files |= {BIRTHS: json.dumps(cube), WOMEN: women.write_csv()}


def write_recipe(path, url, population="Namibia", credit="Synthetic Statistics Agency", official="true"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        f"""population = "{population}"
credit = "{credit}"
licence = "CC BY 4.0"
official = {official}

[[table]]
url = "{url}{BIRTHS}"
query = '{json.dumps(QUERY)}'

[[table]]
url = "{url}{WOMEN}"
counted = "mid-year"
""",
        encoding="utf-8",
    )
    return path
