"""Vega's JavaScript engine, which bundles the site's chart library and draws `plot`'s pictures.

The engine reserves many gigabytes of addresses, and aborts its process where it cannot. So it runs in a child, which is
this file as a script.
"""

import json
import os
import subprocess
import sys
import threading
from functools import cache
from typing import Any, Literal

_bundling = threading.Lock()


class EngineError(Exception):
    """The engine gave no result. The message says why, and what to do."""


def chart_library() -> str:
    """Return Vega, Vega-Lite and their embedder as one script. It is bundled once, whichever thread asks first."""
    with _bundling:
        return _bundle()


@cache
def _bundle() -> str:
    return _run_engine("javascript_bundle").decode()


def picture_of(spec: dict[str, Any], form: Literal["png", "svg", "pdf"]) -> bytes:
    """Draw a Vega-Lite chart, and return the bytes of its file."""
    return _run_engine(f"vegalite_to_{form}", vl_spec=spec, **({"scale": 2} if form == "png" else {}))


def _run_engine(function: str, **arguments: Any) -> bytes:
    """Call a function of vl_convert in a child process, and return its result or raise EngineError."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", __file__, function],
            input=json.dumps(arguments).encode(),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    except OSError as error:
        raise EngineError(f"no process could be started for Vega's JavaScript engine ({error.strerror})") from error
    if child.returncode == 0:
        return child.stdout
    if limit := _limit_on_addresses():
        raise EngineError(
            f"Vega's JavaScript engine cannot run under this limit on virtual memory (ulimit -v {limit // 1024}); "
            "run the command again without the limit"
        )
    last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
    cause = last_words if child.returncode == 1 else f"it ended with status {child.returncode}"
    raise EngineError(f"Vega's JavaScript engine failed ({cause})")


def _limit_on_addresses() -> int | None:
    """Return this process's limit on virtual memory in bytes, or None if it has none."""
    if sys.platform == "win32":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


def _serve(function: str) -> None:
    """Call one function of vl_convert, in the child, from standard input to standard output."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # an abort must leave no core file behind
    import vl_convert

    result = getattr(vl_convert, function)(**json.load(sys.stdin.buffer))
    sys.stdout.buffer.write(result.encode() if isinstance(result, str) else result)


if __name__ == "__main__":
    _serve(sys.argv[1])
