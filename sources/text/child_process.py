"""Running a parser that may abort, hang or eat memory in another process, so that a file can harm only itself."""

import atexit
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen
from typing import TypeVar

from ...schemas import limits
from ...schemas.errors import (
    AtlasError,
    InputError,
    InternalError,
    ShortageError,
    as_internal_error,
    is_bug,
    is_shortage,
)

T = TypeVar("T")
Child = Popen[bytes]

# Starting one takes longer than most files do, so each is used again.
_idle: list[Child] = []
# Every thread reserves memory, which counts against the limit.
_ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def parsed_apart(parse: Callable[[bytes], T], content: bytes) -> T:
    """Run `parse` on some bytes in a child process with limits, and return its result.

    It must be a module's own function, and may raise any AtlasError.
    """
    memory = limits.PARSER_BYTES + limits.PARSER_BYTES_A_BYTE * len(content)
    seconds = limits.PARSER_SECONDS + len(content) * limits.PARSER_SECONDS_A_BYTE
    child = _a_child()
    assert child.stdin and child.stdout
    timer = threading.Timer(seconds, child.kill)
    timer.daemon = True
    timer.start()
    try:
        pickle.dump((parse, content, memory), child.stdin)
        child.stdin.flush()
        result, error = pickle.load(child.stdout)
    except (OSError, EOFError, pickle.PickleError):
        with suppress(OSError, ValueError):
            child.communicate()
        raise _cause_of_death(child.wait(), memory) from None
    except BaseException:
        _stop(child)
        raise
    finally:
        timer.cancel()
    _idle.append(child)
    if isinstance(error, InternalError):
        error.add_note(error.trace)
    if error:
        raise error
    return result


def _a_child() -> Child:
    """Return an idle child process, or start one."""
    with suppress(IndexError):
        while True:
            if (child := _idle.pop()).poll() is None:
                return child
    environment = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        return Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment)
    except OSError as error:
        raise ShortageError(f"no process could be started to read it ({error.strerror}); try again") from error


_OUT_OF_MEMORY = 70


def _cause_of_death(status: int, memory: int) -> AtlasError:
    """Return the error for a child that died.

    It is the file's fault only if the parser had all the room that a sound file of its size can need.
    """
    is_own_end = status in (_OUT_OF_MEMORY, -signal.SIGABRT, -signal.SIGSEGV) or (os.name == "nt" and status > 255)
    if not is_own_end or _system_allows_less_than(memory):
        return ShortageError("there was not enough memory or time to read it, which need not be its fault; try again")
    return InputError(
        f"it is damaged, or takes more than the limit of {memory / 1e9:.0f} GB to unpack, as a workbook does that has "
        "a stray cell far from its table; save the table alone, as CSV"
    )


def _system_allows_less_than(memory: int) -> bool:
    """Return whether this process has a limit on memory below these bytes."""
    if sys.platform == "win32":
        return False
    import resource

    allowed = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return any(0 <= limit < memory for limit in allowed)


def _stop(child: Child) -> None:
    """Kill a child, and wait for it."""
    child.kill()
    with suppress(OSError, ValueError):
        child.communicate()


@atexit.register
def _stop_all() -> None:
    """Kill the idle children when the program ends."""
    while _idle:
        _stop(_idle.pop())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_idle.clear)


def _limit_memory(memory: int) -> None:
    """Limit this process's memory. Only Linux keeps to that."""
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        highest = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, (memory if highest < 0 else min(memory, highest), highest))


def serve() -> None:
    """Parse what comes on standard input, in the child, until the parent closes its end or dies."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while True:
        parse, content, memory = pickle.load(sys.stdin.buffer)
        _limit_memory(memory)
        try:
            answer = pickle.dumps((parse(content), None))
        except BaseException as error:  # the parent decides whom it concerns
            if is_shortage(error):
                os._exit(_OUT_OF_MEMORY)
            if not (is_bug(error) or isinstance(error, AtlasError)):
                raise
            answer = pickle.dumps((None, as_internal_error(error) if is_bug(error) else error))
        answers.write(answer)
        answers.flush()
        del answer, content
