"""Each piece of work beside its peer, in one run on one machine. Exits 1 if a target is missed."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import commands
import functions
import inspections
import records
import world
from timings import Result, hardware


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("TEMPO_ATLAS_TEST_DATA", "../shared/data"),
        help="holds inputs/hmd and inputs/hfd",
    )
    parser.add_argument(
        "--quick", action="store_true", help="leave out the three largest runs, and count a tenth of the records"
    )
    options = parser.parse_args()
    inputs = options.data.absolute() / "inputs"
    if not (inputs / "hmd").is_dir():
        parser.error(f"there is no {inputs / 'hmd'}; set TEMPO_ATLAS_TEST_DATA")

    print(f"{hardware()}\n\n| Work | Ours | Baseline | Ratio | Target | Met |\n|---|---:|---:|---:|---|---|")
    results: list[Result] = []
    with tempfile.TemporaryDirectory() as scratch:
        for group in (
            functions.compare(inputs),
            [] if options.quick else world.compare(Path(scratch)),
            records.compare(Path(scratch), records.FULL_SIZE // (10 if options.quick else 1)),
            inspections.compare(Path(scratch)),
            commands.compare(inputs, Path(scratch), tenfold=not options.quick),
        ):
            for result in group:
                print(result, flush=True)
                results.append(result)
    return 0 if all(result.met for result in results) else 1


if __name__ == "__main__":
    sys.exit(main())
