"""Turning faults and the gate's findings into the results of Dagster's checks. Each reports only what it found."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import dagster as dg

from ..schemas.expectations import RULES
from ..schemas.faults import SAMPLE_ROWS, CheckName, Fault
from ..schemas.places import Place, in_words, parts_of
from ..warehouse.building.verdict import Offence

_MEANINGS: dict[CheckName, str] = {
    "fits_its_model": "Pandera: types, nullability, categories, finite numbers, and one row for each key.",
    "counts_are_conserved": "Each year has as many events in the Lexis table as in the cells.",
    "cells_are_possible": "No count or population is one that cannot be true.",
}
_BLOCKING = {rule.statement for rule in RULES if rule.blocking}


def check_result(
    key: dg.AssetCheckKey, faults: Sequence[str], *, blocks: bool = False, **metadata: Any
) -> dg.AssetCheckResult:
    """Return a check's result, which fails if there are faults and lists them.

    Unless it `blocks`, a failure only warns, and the other populations go on.
    """
    return dg.AssetCheckResult(
        passed=not faults,
        asset_key=key.asset_key,
        check_name=key.name,
        severity=dg.AssetCheckSeverity.ERROR if blocks else dg.AssetCheckSeverity.WARN,
        metadata={"faults": list(faults), **metadata},
    )


def result_on_places(
    key: dg.AssetCheckKey, faults: Sequence[tuple[Place, str]], sample: Sequence[dict[str, Any]] = (), **options: Any
) -> dg.AssetCheckResult:
    """Return a check's result with the offending populations, and a sample of rows if there is one."""
    records = [
        dg.TableRecord({name: _shown(value) for name, value in row.items()}) for row in sample[: 4 * SAMPLE_ROWS]
    ]
    return check_result(
        key,
        [f"{in_words(place)}: {why}" for place, why in faults],
        populations=list(dict.fromkeys(in_words(place) for place, _ in faults)),
        **({"sample": dg.MetadataValue.table(records)} if records else {}),
        **options,
    )


def _shown(value: Any) -> Any:
    """Return a value as the UI can show it. Its JSON has no NaN and no infinity."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def table_check(table: str, check: CheckName, name: str = "") -> dg.AssetCheckSpec:
    """Describe one check on a table's own rows."""
    return dg.AssetCheckSpec(
        name or check, asset=table, description=f"{_MEANINGS[check]} A population that fails is held."
    )


def table_check_result(key: dg.AssetCheckKey, check: CheckName, faults: dict[Place, Fault]) -> dg.AssetCheckResult:
    """Return the result of one check on one table, leaving out the faults that other checks and tables found."""
    own = [
        (place, violation)
        for place, fault in sorted(faults.items())
        for violation in fault.violations
        if (violation["table"], violation["check"]) == (key.asset_key.to_user_string(), check)
    ]
    sample = [row for _, violation in own for row in violation["rows"]]
    sample = sample or [_place_columns(place) | {"found": violation["rule"]} for place, violation in own]
    return result_on_places(key, [(place, violation["rule"]) for place, violation in own], sample)


def _place_columns(place: Place) -> dict[str, str]:
    """Return a place as the first two columns of a row."""
    return dict(zip(("source", "population"), parts_of(place), strict=True))


def _only_warns(query: str) -> bool:
    """Return whether no expectation of a suite holds a population."""
    return not any(rule.blocking for rule in RULES if rule.query == query)


def suite_check(asset: str, query: str) -> dg.AssetCheckSpec:
    """Describe the check that is one suite of Great Expectations."""
    outcome = (
        "It warns of unusual values, which hold no population."
        if _only_warns(query)
        else "It fails if a population breaks a blocking expectation, and is held. Unusual values are only listed."
    )
    statements = [f"- {rule.statement}{'' if rule.blocking else ' (usually)'}" for rule in RULES if rule.query == query]
    description = "\n".join([f"Great Expectations' suite `{query}`. {outcome}", "", *statements])
    return dg.AssetCheckSpec(f"{query}_suite", asset=asset, description=description)


def suite_result(asset: str, query: str, offences: Iterable[Offence]) -> dg.AssetCheckResult:
    """Return the result of one suite, from the offences against all suites."""
    statements = {rule.statement for rule in RULES if rule.query == query}
    own = [offence for offence in offences if offence["rule"] in statements]
    failing = [offence for offence in own if offence["rule"] in _BLOCKING or _only_warns(query)]
    sample = [
        _place_columns(offence["place"]) | {"expectation": offence["rule"], "row": example}
        for offence in failing
        for example in offence["examples"][:SAMPLE_ROWS]
    ]
    unusual: dict[str, list[str]] = {}
    for offence in (offence for offence in own if offence["rule"] not in _BLOCKING):
        unusual.setdefault(offence["rule"], []).append(in_words(offence["place"]))
    faults = [(offence["place"], offence["rule"]) for offence in failing]
    return result_on_places(suite_check(asset, query).key, faults, sample, unusual=unusual)
