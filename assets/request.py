"""One refresh: what was asked for, and what came of it. Every asset gets this as its resource."""

from dataclasses import dataclass, field
from pathlib import Path

from ..warehouse.home import Home


@dataclass
class Outcome:
    read: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    rejected: list[tuple[str, str]] = field(default_factory=list)
    unreachable: list[tuple[str, str]] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)
    unusual: list[str] = field(default_factory=list)
    blocked: list[str] = field(default_factory=list)
    passed_gate: bool = False
    published: bool = False

    @property
    def problems(self) -> list[str]:
        return [f"{what}: {cause}" for what, cause in self.rejected + self.unreachable]


@dataclass
class Refresh:
    home: Home
    paths: list[Path] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    populations: list[str] = field(default_factory=list)
    inbox: bool = False
    strict: bool = False
    outcome: Outcome = field(default_factory=Outcome)

    @property
    def lexis_folder(self) -> Path:
        return self.home.work / "lexis"

    @property
    def lexis_files(self) -> list[Path]:
        return sorted(self.lexis_folder.glob("*/lexis.parquet"))

    @property
    def candidate(self) -> Path:
        return self.home.work / "candidate"
