"""What the assets of one run return, for the command line's summary."""

from dataclasses import dataclass, field

from ..schemas.faults import Fault
from ..warehouse.building.verdict import Verdict
from ..warehouse.inputs.records import Input
from ..warehouse.intake.receipt import Message, Receipt
from ..warehouse.releases.website import Site


@dataclass(frozen=True)
class StoredInputFaults:
    """What is wrong with inputs that the home has stored."""

    unreadable: dict[str, Fault] = field(default_factory=dict)  # by ID and name
    warnings: list[Message] = field(default_factory=list)


@dataclass(frozen=True)
class NewRelease:
    version: str


@dataclass
class RunResults:
    """The value of each asset that has one. A field keeps its default where its asset did not run."""

    receipt: Receipt | None = None
    stored: StoredInputFaults = field(default_factory=StoredInputFaults)
    verdict: Verdict | None = None
    new_release: NewRelease | None = None
    site_problem: str = ""
    was_up_to_date: bool = False  # so the assets after the intake did not have to run
    missing: list[Input] = field(default_factory=list)  # inputs of published figures that have left their folder
    history_problem: str = ""  # why Dagster's UI will not show this run

    def add(self, value: object) -> None:
        """Keep an asset's value in the field of its type."""
        match value:
            case Receipt():
                self.receipt = value
            case StoredInputFaults():
                self.stored = value
            case Verdict():
                self.verdict = value
            case NewRelease():
                self.new_release = value
            case Site():
                self.site_problem = value.problem

    def is_blocked(self, *, strict: bool) -> bool:
        """Return whether a blocking check has failed, so that nothing may be published."""
        is_refused = bool(self.receipt and (self.receipt.refused or (strict and self.receipt.problems)))
        return is_refused or bool(self.verdict and self.verdict.blocks(strict=strict))
