"""Why a population has no results, and which check of which table found it."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

SAMPLE_ROWS = 5
CheckName = Literal["fits_its_model", "counts_are_conserved", "cells_are_possible"]


class Violation(TypedDict):
    """One broken rule of one table."""

    table: str
    check: CheckName
    rule: str
    rows: list[dict[str, Any]]  # a sample of those that break it


@dataclass(frozen=True)
class Fault:
    """Why one population has no results. It has `violations` if a check found it, and a `trace` if it is our bug."""

    reason: str
    violations: list[Violation] = field(default_factory=list)
    trace: str = ""

    @classmethod
    def found_by(cls, table: str, check: CheckName, reason: str) -> "Fault":
        """Return the fault that a check found, where the reason itself names the offending cell."""
        return cls(reason, [Violation(table=table, check=check, rule=reason, rows=[])])


def faults_to_json(faults: dict[str, Fault]) -> dict[str, dict[str, Any]]:
    """Return faults by place in a form that JSON can hold."""
    return {place: vars(fault) for place, fault in faults.items()}


def faults_from_json(saved: dict[str, dict[str, Any]]) -> dict[str, Fault]:
    """Return the faults that `faults_to_json` saved."""
    return {place: Fault(**fields) for place, fields in saved.items()}
