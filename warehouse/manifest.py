"""Reading and checking finished releases."""

import re
from pathlib import Path
from typing import Any

from ..schemas.errors import AtlasError
from ..schemas.places import Place
from ..schemas.publishers import OWN_SOURCES, PUBLISHERS
from .files import matches, read_json, sha256_of
from .home import RELEASE_FORMAT, Home, check_format
from .inputs.records import RECIPE, Input

PACKAGE, CHECKSUMS, INDEX = "datapackage.json", "SHA256SUMS", "index.json"
# A release is one flat folder, so no name in it has a reason to hold a slash or start with a dot.
_FILE_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}")

Package = dict[str, Any]


def package_of(release: Path) -> Package:
    """Return a release's datapackage.json, or raise an error if its format is newer than this program's."""
    package = read_json(release / PACKAGE)
    check_format(
        package.get("format_version") if isinstance(package, dict) else None, RELEASE_FORMAT, f"Release {release.name}"
    )
    return package


def is_synthetic(package: Package) -> bool:
    """Return whether a release has any synthetic population."""
    return any(entry["source"] == "demo" for entry in package["sources"])


def citation_of(record: Input) -> dict[str, Any]:
    """Return an input as the data package lists it."""
    publisher = PUBLISHERS[record.source]
    # By these years a later run on another machine can tell that one of several own tables is missing.
    is_own = record.source in OWN_SOURCES and record.kind != RECIPE
    measured = {"measured": {code: part.measured or {} for code, part in record.used.items()}} if is_own else {}
    return {
        "title": record.name,
        "source": record.source,
        "kind": record.kind,
        "sha256": record.sha256,
        "id": record.id,
        "key": record.key,
        "bytes": record.size,
        "vintage": record.vintage,
        "taken_in": record.taken_in,
        "credit": record.credit or publisher.credit,
        "licence": record.licence or publisher.licence,
        "recipe": record.recipe[:12] or None,
        "populations": list(record.used),
    } | measured


def changed_places(package: Package, fingerprints: dict[Place, str] | None) -> set[Place] | None:
    """Return the places whose rows can differ from a release's, or None if any can, for lack of fingerprints."""
    known = package.get("fingerprints")
    if known is None or fingerprints is None:
        return None
    return {place for place in known | fingerprints if not known.get(place) or known[place] != fingerprints.get(place)}


def checksums_of(release: Path) -> dict[str, str]:
    """Return each file's checksum from a release's SHA256SUMS, or raise an error at a line that is not one."""
    checksums = {}
    for number, line in enumerate((release / CHECKSUMS).read_text(encoding="utf-8", errors="replace").splitlines(), 1):
        digest, _, name = line.partition("  ")
        if not (re.fullmatch(r"[0-9a-f]{64}", digest) and _FILE_NAME.fullmatch(name)) or name == CHECKSUMS:
            raise AtlasError(
                f"{CHECKSUMS}, line {number}: not a checksum and a file inside the release: {line[:150]!r}"
            )
        checksums[name] = digest
    return checksums


def faults_of(release: Path) -> list[str]:
    """Return every way in which a release differs from its own checksums."""
    if not (release / CHECKSUMS).exists():
        return [f"{CHECKSUMS} is missing"]
    checksums = checksums_of(release)
    faults = [
        f"{name} {'does not match its checksum' if (release / name).exists() else 'is missing'}"
        for name, digest in checksums.items()
        if not matches(release / name, digest)
    ]
    if faults or PACKAGE not in checksums:
        return faults or [f"{CHECKSUMS} does not list {PACKAGE}"]
    return [
        f"{PACKAGE} names {resource['path']!r}, which {CHECKSUMS} does not vouch for"
        for resource in package_of(release)["resources"]
        if resource["hash"] != f"sha256:{checksums.get(resource['path'])}"
    ]


def listing(home: Home) -> list[dict[str, Any]]:
    """Return an entry of index.json for each of a home's releases that is not damaged."""
    entries = []
    for name in home.release_names():
        try:
            package, checksum = package_of(home.releases / name), sha256_of(home.releases / name / CHECKSUMS)
        except (AtlasError, FileNotFoundError):
            continue  # one damaged release, which `verify` names, must not stop the later ones
        entries.append(
            {
                "version": name,
                "created": package["created"],
                "populations": package["populations"],
                "inputs": len(package["sources"]),
                "synthetic": is_synthetic(package),
                "checksums_sha256": checksum,
            }
        )
    return entries


def index_of(home: Home) -> dict[str, Any]:
    """Return the content of index.json for a home that has releases."""
    entries = listing(home)
    return {"format_version": RELEASE_FORMAT, "latest": entries[-1]["version"], "releases": entries}
