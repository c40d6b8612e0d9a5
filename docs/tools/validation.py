"""Build a home from the reference data, and write the figures in docs/validation.md from it."""

import os
import sys
import tempfile
from pathlib import Path

PAGE = Path(__file__).parent.parent / "validation.md"
MARK = "<!-- `make validation` writes everything below this line. -->\n"


def render(home: Path, world_home: Path, data: Path) -> str:
    from published import GROUPS, WORLD_GROUPS, compared

    lines = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    for title in WORLD_GROUPS | GROUPS:
        lines += [f"## {title}", "", "| What | Ours | Expected | Tolerance | Holds |", "|---|---:|---:|---:|---|"]
        lines += [
            f"| {c.what} | {c.ours:.4f} | {c.expected:g} | {c.tolerance:g} | {'yes' if c.holds else 'NO'} |"
            for c in compared(title, world_home if title in WORLD_GROUPS else home, data)
        ]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    from tempo_atlas.pipelines.cli import main

    # The comparisons are the ones that the tests assert.
    sys.path.insert(0, str(PAGE.parent.parent / "tests"))
    reference = Path(os.environ.get("TEMPO_ATLAS_TEST_DATA") or sys.exit("Set TEMPO_ATLAS_TEST_DATA."))
    with tempfile.TemporaryDirectory() as scratch:
        homes = {Path(scratch, "inputs"): ["inputs"], Path(scratch, "world"): ["world/wpp", "world/hfc"]}
        for home, folders in homes.items():
            if status := main(["refresh", "--home", str(home), *(f"--from={reference / name}" for name in folders)]):
                sys.exit(status)
        PAGE.write_text(render(*homes, reference), encoding="utf-8")
