"""Reading and checking finished releases."""

import re
from pathlib import Path
from typing import Any

from ...schemas.errors import AtlasError
from ..files import read_json, sha256_of, write_json
from ..home import FORMAT_VERSION, Home, check_format

PACKAGE, CHECKSUMS, INDEX = "datapackage.json", "SHA256SUMS", "index.json"
# A release is one flat folder, so no name in it has a reason to hold a slash or start with a dot.
_FILE_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}")

Package = dict[str, Any]


def package_of(release: Path) -> Package:
    package = read_json(release / PACKAGE)
    check_format(package.get("format_version") if isinstance(package, dict) else None, f"Release {release.name}")
    return package


def is_synthetic(package: Package) -> bool:
    return any(entry["source"] == "demo" for entry in package["sources"])


def checksums_of(release: Path) -> dict[str, str]:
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
    """Every way in which a release differs from its own checksums."""
    if not (release / CHECKSUMS).exists():
        return [f"{CHECKSUMS} is missing"]
    checksums = checksums_of(release)
    faults = [
        f"{name} {'does not match its checksum' if (release / name).exists() else 'is missing'}"
        for name, digest in checksums.items()
        if not (release / name).exists() or sha256_of(release / name) != digest
    ]
    if faults or PACKAGE not in checksums:
        return faults or [f"{CHECKSUMS} does not list {PACKAGE}"]
    return [
        f"{PACKAGE} names {resource['path']!r}, which {CHECKSUMS} does not vouch for"
        for resource in package_of(release)["resources"]
        if resource["hash"] != f"sha256:{checksums.get(resource['path'])}"
    ]


def listing(home: Home) -> list[dict[str, Any]]:
    entries = []
    for name in home.release_names():
        package = package_of(home.releases / name)
        entries.append(
            {
                "version": name,
                "created": package["created"],
                "populations": package["populations"],
                "inputs": len(package["sources"]),
                "synthetic": is_synthetic(package),
                "checksums_sha256": sha256_of(home.releases / name / CHECKSUMS),
            }
        )
    return entries


def write_index(home: Home) -> None:
    entries = listing(home)
    write_json(
        home.releases / INDEX, {"format_version": FORMAT_VERSION, "latest": entries[-1]["version"], "releases": entries}
    )
