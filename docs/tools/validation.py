"""Build homes from the reference data, write the figures in docs/validation.md, and fail if one falls short."""

import os
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cross_validation import Trial
    from published import Comparison

PAGE = Path(__file__).parent.parent / "validation.md"
HOMES = {"inputs": ["inputs"], "world": ["world/wpp", "world/hfc"], "whole world": ["inputs", "whole-world/inputs"]}
_END = "<!-- End of what `make validation` writes. -->"
_ON_SINGLE_FIGURES = (
    "These are printed in the papers, or come from a separate calculation on the same inputs. "
    "`tests/published.py` lists them all."
)


def with_part(page: str, name: str, lines: Iterable[str]) -> str:
    before, mark, rest = page.partition(f"<!-- `make validation` writes the {name}. -->")
    return "\n".join([before + mark, "", *lines, "", rest[rest.index(_END) :]])


def _table(title: str, comparisons: Sequence["Comparison"]) -> list[str]:
    rows = (f"| {c.what} | {c.ours:.4f} | {c.expected:g} ± {c.tolerance:g}{_mark(c)} |" for c in comparisons)
    return [f"## {title}", "", "| What | Ours | Expected |", "|---|---:|---:|", *rows, ""]


def _mark(comparison: "Comparison") -> str:
    return "" if comparison.holds else " **not met**"


def _single_figures(groups: dict[str, list["Comparison"]]) -> list[str]:
    """One row for each origin, with the figure that uses most of its tolerance."""
    lines = ["## Single figures", "", _ON_SINGLE_FIGURES, ""]
    lines += ["| From | Figures | The least well met | Ours | Expected |", "|---|---:|---|---:|---:|"]
    for title, group in groups.items():
        c = max(group, key=lambda case: abs(case.ours - case.expected) / case.tolerance)
        lines.append(
            f"| {title} | {len(group)} | {c.what} | {c.ours:.4f} | {c.expected:g} ± {c.tolerance:g}{_mark(c)} |"
        )
    return [*lines, ""]


def comparisons_in(home: Path, world_home: Path, data: Path) -> dict[str, list["Comparison"]]:
    """Those that `make test` asserts too."""
    from published import GROUPS, WORLD_GROUPS, compared

    return {title: compared(title, home if title in GROUPS else world_home, data) for title in WORLD_GROUPS | GROUPS}


def as_tables(groups: dict[str, list["Comparison"]]) -> list[str]:
    """Comparisons of whole series get a row each. Single figures are summed up by where they come from."""
    lines, single = [], defaultdict(list)
    for title, group in groups.items():
        for comparison in group:
            if comparison.origin:
                single[comparison.origin].append(comparison)
        if of_series := [comparison for comparison in group if not comparison.origin]:
            lines += _table(title, of_series)
    return [*lines, *(_single_figures(single) if single else [])][:-1]


def _error(trial: "Trial", column: str) -> str:
    error = trial.error(column)
    return "" if error is None else f"{error:.2f}" if "Deaths" in trial.method else f"{error:.3f}"


def _summary(trials: Sequence["Trial"]) -> Iterable[str]:
    yield "| Figure | Compared with | Error | Error without it | Range holds |"
    yield "|---|---|---:|---:|---:|"
    for t in trials:
        if t.is_main:
            holds = t.outcomes["published"].mean()
            yield f"| {t.method} | {t.against} | {_error(t, 'ours')} | {_error(t, 'without')} | {holds:.0%} |"


def _ranges(trials: Sequence["Trial"]) -> Iterable[str]:
    yield "| Figure | Compared with | Cases | Countries | As published | Its worst part | Left out | Its worst part |"
    yield "|---|---|" + "---:|" * 6
    for t in trials:
        shares = [f"{t.outcomes[name].mean():.0%} | {t.by_part[name].min():.0%}" for name in ("published", "left_out")]
        counts = f"{t.cases.height:,} | {t.countries.max() + 1}"
        yield f"| {t.method} | {t.against} | {counts} | {shares[0]} | {shares[1] if t.margins else '|'} |"


def validate(homes: dict[str, Path], data: Path) -> list[str]:
    """Write the page, and give what falls short."""
    from published import quotable, whole_world
    from range_trials import all_trials

    trials = all_trials(homes["whole world"], data / "published")
    of_world = {"The whole world": list(whole_world(homes["whole world"], data / "published"))}
    groups = comparisons_in(homes["inputs"], homes["world"], data)
    page = PAGE.read_text(encoding="utf-8")
    parts = {"summary": _summary(trials), "ranges": _ranges(trials), "world": as_tables(of_world)}
    counts = list(quotable(homes["whole world"]))
    parts["counts"] = ["| Figure | Populations | Share of the world's people |", "|---|---:|---:|"]
    parts["counts"] += (f"| {what} | {count} | {share:.0%} |" for what, count, share, _ in counts)
    for name, lines in (parts | {"comparisons": as_tables(groups)}).items():
        page = with_part(page, name, lines)
    PAGE.write_text(page, encoding="utf-8")
    missed = [str(c) for group in (of_world | groups).values() for c in group if not c.holds]
    missed += [f"{what}: only {count} populations" for what, count, _, fewest in counts if count < fewest]
    return missed + [shortfall for trial in trials for shortfall in trial.shortfalls()]


if __name__ == "__main__":
    from tempo_atlas.pipelines.cli import main

    sys.path.insert(0, str(PAGE.parent.parent / "tests"))
    reference = Path(os.environ.get("TEMPO_ATLAS_TEST_DATA") or sys.exit("Set TEMPO_ATLAS_TEST_DATA."))
    with tempfile.TemporaryDirectory() as scratch:
        homes = {name: Path(scratch, name) for name in HOMES}
        for name, folders in HOMES.items():
            if status := main(["refresh", "--home", str(homes[name]), *(f"--from={reference / f}" for f in folders)]):
                sys.exit(status)
        sys.exit("\n".join(f"Falls short: {fault}" for fault in validate(homes, reference)) or 0)
