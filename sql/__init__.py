"""The SQL files, one statement each."""

from pathlib import Path


def statement(name: str) -> str:
    """Return the text of one file, such as `gate/drift`."""
    return (Path(__file__).parent / f"{name}.sql").read_text(encoding="utf-8")


def names_in(folder: str) -> list[str]:
    """Return the names of a folder's statements in sorted order, which is the order they run in."""
    return sorted(f"{folder}/{path.stem}" for path in (Path(__file__).parent / folder).glob("*.sql"))
