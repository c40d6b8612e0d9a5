"""Running a suite of Great Expectations, whose import takes seconds and would hold up every thread.

After `start_ahead`, another process imports it meanwhile and runs the suites. That process is this file as a script.
"""

import atexit
import gc
import os
import pickle
import sys
import threading
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen
from typing import Any, NamedTuple

_helpers: list[Popen[bytes]] = []
_one_suite_at_a_time = threading.Lock()


class RuleOutcome(NamedTuple):
    positions: list[int]
    unexpected: int | None
    exception: str


def start_ahead() -> None:
    """Start the helper process, unless one runs or this process has Great Expectations already."""
    if _helpers or "great_expectations" in sys.modules:
        return
    with suppress(OSError):
        _helpers.append(Popen([sys.executable, "-P", __file__], stdin=PIPE, stdout=PIPE, stderr=DEVNULL))
        atexit.register(_stop)


def outcomes_of(values: Any, suite: dict[str, Any]) -> dict[str, RuleOutcome]:
    """Run a suite on a pandas frame, and return each expectation's outcome by its description."""
    with _one_suite_at_a_time:
        return _outcomes_of(values, suite)


def _outcomes_of(values: Any, suite: dict[str, Any]) -> dict[str, RuleOutcome]:
    """Run a suite in the helper if there is one. What fails there is tried again here, where it can be told."""
    for helper in _helpers:
        if helper.stdin and helper.stdout and "great_expectations" not in sys.modules:
            try:
                helper.stdin.write(pickle.dumps((values, suite)))
                helper.stdin.flush()
                return {name: RuleOutcome(*outcome) for name, outcome in pickle.load(helper.stdout).items()}
            except (OSError, EOFError, pickle.PickleError):
                _stop()
            except BaseException:
                # Its late answer must not pass for the next question's.
                _stop()
                raise
    return {name: RuleOutcome(*outcome) for name, outcome in _run(values, suite).items()}


def _stop() -> None:
    """Kill the helper process, if there is one."""
    while _helpers:
        helper = _helpers.pop()
        helper.kill()
        with suppress(OSError, ValueError):
            helper.communicate()


def _context() -> Any:
    """Make a context of Great Expectations. Each suite needs a new one, since only the last that anybody made works."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    return context


def _run(values: Any, suite: dict[str, Any]) -> dict[str, tuple[list[int], int | None, str]]:
    """Run a suite in this process, and return the fields of each `RuleOutcome` by its description."""
    asset = _context().data_sources.add_pandas("release").add_dataframe_asset("rows")
    from great_expectations import ExpectationSuite

    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": values})
    return {
        outcome.expectation_config.description: (
            outcome.result.get("unexpected_index_list") or [],
            outcome.result.get("unexpected_count"),
            str(outcome.exception_info),
        )
        for outcome in batch.validate(ExpectationSuite(**suite), result_format="COMPLETE").results
    }


def _serve() -> None:
    """Run the suites that come on standard input, until the asking process closes its end or dies."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    gc.set_threshold(200_000)
    _context()
    while True:
        answers.write(pickle.dumps(_run(*pickle.load(sys.stdin.buffer))))
        answers.flush()


if __name__ == "__main__":
    _serve()
