"""The command `inputs`: a home's ledger and its overlaps, as text."""

import sys
import tempfile

from ..warehouse.building.overlaps import overlaps_among
from ..warehouse.home import Home
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.intake.transaction import drop
from .output_formats import print_table


def show_inputs(home: Home) -> None:
    """Print a home's inputs as a table, and their overlaps on standard error."""
    store = RawStore(home)
    inputs, sources = store.in_use(), store.ledger.recipe_sources().values()
    notes = dict.fromkeys((record.key for record in (*inputs, *store.ledger.current_recipes().values())), "")
    notes |= dict.fromkeys((version.key for version in sources), "a source")
    rows = [
        (
            record.id,
            record.source,
            record.kind,
            len(record.used),
            record.vintage,
            record.taken_in[:10],
            record.origin,
            notes.get(record.key, "superseded"),
        )
        for record in store.ledger.kept()
    ]
    print_table(["id", "source", "kind", "populations", "vintage", "taken in", "origin", "note"], rows)
    with tempfile.TemporaryDirectory(prefix="tempo-atlas-") as scratch:
        overlaps = overlaps_among(store, inputs, Home(scratch))
    # Scripts read the table, so nothing else goes to standard output.
    sys.stdout.flush()
    for overlap in overlaps:
        remedies = ";\n  or ".join(overlap.remedies())
        lines = (
            f"Overlap: two inputs hold {overlap.what()}.",
            f"{overlap.outcome()}.",
            f"To have the other, {remedies}.",
        )
        print("\n" + "\n  ".join(lines), file=sys.stderr)


def drop_inputs(home: Home, identifiers: list[str]) -> None:
    """Drop the inputs with these IDs, and print what went and which earlier editions came back."""
    with home.writing():
        store = RawStore(home)
        superseded = {record.key for record in store.ledger.kept() if not record.used}
        for record in drop(store, identifiers):
            print(f"Dropped {record.id} ({record.name}). The next refresh publishes without it.")
    for record in store.in_use():
        if record.key in superseded:
            print(f"The edition before, {record.id} of {record.taken_in[:10]}, is in use again.")
