"""Whole commands, each in a process of its own."""

import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import duckdb
import pyhmfd
from measuring import GIGABYTE, Result, best_of, process

_COMMAND = Path(sys.executable).with_name("tempo-atlas")
_QUERY = "select year, tfr, tfr_adj from fertility_period where source='hfd' and population='USA' and birth_order='all'"
_COPIES = 10


def compare(inputs: Path, scratch: Path, *, tenfold: bool) -> Iterator[Result]:
    def peer_reads() -> None:
        for name, read in (("hmd", pyhmfd.read_hmd), ("hfd", pyhmfd.read_hfd)):
            for path in (inputs / name).rglob("*.txt"):
                read(str(path))

    home = scratch / "home"

    def refresh(folder: Path, *, anew: bool) -> tuple[float, float]:
        if anew:
            shutil.rmtree(home, ignore_errors=True)
        return process(_COMMAND, "refresh", "--from", folder, "--home", home)

    whole, memory = min(refresh(inputs, anew=True) for _ in range(2))
    yield Result(
        "Whole refresh; `pyhmfd` reading its HMD and HFD files",
        whole,
        best_of(2, peer_reads),
        at_most=6,
        memory=memory,
        memory_limit=2 * GIGABYTE,
    )
    again, _ = min(refresh(inputs, anew=False) for _ in range(2))
    yield Result("Refresh with nothing changed; the whole refresh", again, whole, at_most=0.2)

    importing, _ = min(process(sys.executable, "-c", "import duckdb") for _ in range(7))
    for work, arguments in (("`sql` on one population", ["sql", _QUERY, "--home", home]), ("`--help`", ["--help"])):
        yield Result(
            f"{work}; `import duckdb`", min(process(_COMMAND, *arguments) for _ in range(7))[0], importing, at_most=3
        )

    if tenfold:
        populations = _populations(home)
        seconds, memory = refresh(_multiplied(inputs, scratch / "tenfold"), anew=True)
        if _populations(home) < _COPIES * populations:
            raise RuntimeError(f"the copies gave {_populations(home)} populations, fewer than {_COPIES * populations}")
        yield Result(
            "Ten times the populations; the whole refresh",
            seconds,
            whole,
            at_most=10,
            memory=memory,
            memory_limit=4 * GIGABYTE,
        )


def _populations(home: Path) -> int:
    with duckdb.connect(home / "atlas.duckdb", read_only=True) as db:
        return len(db.sql("FROM populations").fetchall())


def _multiplied(inputs: Path, target: Path) -> Path:
    """Ten copies of every file, each under population codes of its own. They are synthetic, and thrown away."""
    from tempo_atlas.sources.offers import offers_in
    from tempo_atlas.sources.readers import read

    target.mkdir()
    for number, offer in enumerate(offers_in(inputs)):
        reading = read(offer)
        code = next(iter(reading.names)).encode()
        for copy in range(_COPIES):
            prefix = b"COPY%d_" % copy
            if reading.source == "eurostat":
                # A renamed aggregate would pass for a population.
                content = re.sub(rb"(?m)^.*,(EU\w+|EA\d+|EEA\w+|EFTA)\t.*\n", b"", offer.content)
                content = re.sub(rb"(?m),(\w+)\t", rb"," + prefix + rb"\1\t", content)
            elif reading.source == "user" or len(reading.names) > 1:
                content = re.sub(rb"(?m)^(?=[A-Z_]{3,}[ ,])", prefix, offer.content)
            else:
                content = re.sub(
                    rb"^.*?(?=Death|Exposure|Population size|Live|Female|Period)",
                    prefix + code + b", ",
                    offer.content,
                    count=1,
                )
            (target / f"{copy}-{number}-{offer.path.name}").write_bytes(content)
    return target
