"""The files that make a folder of tables a citable release: CSV, datapackage.json, CITATION.cff."""

from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.declarations import Table
from ...schemas.polars_io import as_csv, scan_files
from ...schemas.tables import RELEASED
from ..building.stored_tables import table_path
from ..building.verdict import Verdict
from ..code_version import code_version, data_code_version
from ..files import sha256_of, write_json
from ..home import RELEASE_FORMAT
from ..manifest import PACKAGE
from .citation import DESCRIPTION, Imprint, citation_file, terms_of


def write_package(folder: Path, version: str, created: datetime, verdict: Verdict, imprint: Imprint) -> None:
    """Add the CSV files, datapackage.json and CITATION.cff to a folder of tables."""
    resources = []
    for table in RELEASED:
        resources.append(_resource(table, table_path(folder, table.name)))
        if table.summary:
            (folder / f"{table.name}.csv").write_bytes(as_csv(scan_files(table_path(folder, table.name)).collect()))
            resources.append(_resource(table, folder / f"{table.name}.csv"))
    title = _title({entry["source"] for entry in verdict.citations})
    package = {
        "name": "tempo-atlas",
        "title": title,
        "description": DESCRIPTION,
        "version": version,
        "created": created.isoformat(timespec="seconds"),
        **imprint.fields(title, version, created.date()),
        "format_version": RELEASE_FORMAT,
        "code_version": code_version(),
        "data_code_version": data_code_version(),
        "populations": scan_files(table_path(folder, "populations"))
        .select(pl.col("population").n_unique())
        .collect()
        .item(),
        "terms": terms_of(verdict.citations),
        "sources": verdict.citations,
        "held": verdict.held,
        "losses_accepted": verdict.accepted,
        "overlaps": verdict.overlaps,
        "fingerprints": verdict.fingerprints,
        "resources": resources,
    }
    write_json(folder / PACKAGE, package)
    citation = citation_file(imprint, title, version, created.date(), verdict.citations)
    (folder / "CITATION.cff").write_text(citation, encoding="utf-8", newline="\n")


def _title(sources: set[str]) -> str:
    """Return a release's title, which says if any of it is synthetic."""
    if sources == {"demo"}:
        return "Tempo Atlas (synthetic demo, not real data)"
    return "Tempo Atlas (demo, partly synthetic)" if "demo" in sources else "Tempo Atlas"


def _resource(table: Table, path: Path) -> dict[str, Any]:
    """Describe one file of a table as a Frictionless resource."""
    is_csv = path.suffix == ".csv"
    fields = [
        {"name": c.name, "type": c.type, "description": c.meaning}
        | {key: value for key, value in {"unit": c.unit, "formula": c.formula, "paper": c.paper}.items() if value}
        for c in table.columns
    ]
    return {
        "name": f"{table.name}_csv" if is_csv else table.name,
        "type": "table",
        "description": table.meaning,
        "path": path.name,
        "format": path.suffix[1:],
        **({"encoding": "utf-8", "bytes": path.stat().st_size} if is_csv else {}),
        # R's frictionless reads no resource without it.
        **({"profile": "tabular-data-resource"} if is_csv else {}),
        "hash": f"sha256:{sha256_of(path)}",
        # Frictionless reads Parquet through pandas, where a null integer turns into NaN.
        "schema": {"fields": fields, "primaryKey": table.key_names, "missingValues": [""] if is_csv else ["nan"]},
    }
