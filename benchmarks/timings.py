"""Timing, and a line of the results table."""

import math
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

GIGABYTE = 1e9
# A child starts out with its parent's peak memory, so a small go-between starts the command and reports on it.
# The system knows each process's own peak. What a command and its helpers take together must be sampled.
_GO_BETWEEN = """
import contextlib, resource, subprocess, sys, threading, time, psutil

def watch():
    while True:
        time.sleep(0.25)
        with contextlib.suppress(psutil.Error):
            sums.append(sum(child.memory_info().rss for child in psutil.Process().children(recursive=True)))

sums = []
threading.Thread(target=watch, daemon=True).start()
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
seconds = time.perf_counter() - start
largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(seconds, max([largest, *sums]))
"""


@dataclass(frozen=True)
class Result:
    work: str
    ours: float
    baseline: float
    faster_by: float | None = None
    at_most: float | None = None
    memory: float | None = None
    memory_limit: float | None = None
    also: tuple[str, bool] = ("", True)  # a further target, and whether it is met

    @property
    def met(self) -> bool:
        allowed = self.at_most or (1 / self.faster_by if self.faster_by else math.inf)
        in_time = self.ours <= self.baseline * allowed
        return in_time and self.also[1] and (self.memory or 0) <= (self.memory_limit or 0)

    def __str__(self) -> str:
        if self.faster_by:
            ratio, target = f"{self.baseline / self.ours:.1f} × as fast", f"{self.faster_by:g} × as fast"
        else:
            ratio, target = (
                f"{self.ours / self.baseline:.2f} × the time",
                self.at_most and f"at most {self.at_most:g} ×",
            )
        memory = f", {self.memory / GIGABYTE:.2f} GB" if self.memory else ""
        limit = f"under {self.memory_limit / GIGABYTE:g} GB" if self.memory_limit else ""
        cells = [
            self.work,
            f"{self.ours:.3g} s{memory}",
            f"{self.baseline:.3g} s",
            ratio,
            "; ".join(filter(None, [target, limit, self.also[0]])),
        ]
        return f"| {' | '.join(cells)} | {'yes' if self.met else 'NO'} |"


def best_of(times: int, work: Callable[[], object]) -> float:
    """Return the shortest of some runs, which is the one least disturbed by whatever else the machine does."""

    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(times))


def process(*command: object) -> tuple[float, float]:
    """Seconds and peak bytes of one command with its child processes, start-up included."""
    report = subprocess.check_output([sys.executable, "-c", _GO_BETWEEN, *map(str, command)], encoding="utf-8")
    seconds, peak = map(float, report.split())
    return seconds, peak


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text(encoding="utf-8")) if info.exists() else None
    name = model[1] if model else platform.machine()
    return f"{name}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"
