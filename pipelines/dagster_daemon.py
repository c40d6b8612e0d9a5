"""Running Dagster's UI and daemon for one home."""

import os
import shutil
import signal
import socket
import subprocess
import sysconfig
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import dagster as dg

from ..schemas.errors import AtlasError, PortError, in_a_line
from ..warehouse.home import Home
from .dagster_history import history_folder, opening_lock
from .settings import cron

_SECONDS_TO_STOP = 30
_SECONDS_BETWEEN_LOOKS = 10
_LOAD_ERRORS = """{ workspaceOrError {
    ... on PythonError { message }
    ... on Workspace { locationEntries { locationOrLoadError { ... on PythonError { message } } } }
} }"""


def run_dagster(home: Home, port: int) -> int:
    """Run Dagster's UI and daemon until told to stop.

    If either ends by itself, end the other and fail, so that systemd starts anew.
    """
    _check_settings(port)
    home.inbox.mkdir(parents=True, exist_ok=True)
    print(
        f"Dagster is starting at http://127.0.0.1:{port}/; refresh at '{cron()}' (UTC); inbox {home.inbox}", flush=True
    )

    stop_signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: stop_signals.append(received))
    with ExitStack() as running:
        dagster_home = running.enter_context(history_folder(home))
        _open_history(dagster_home)
        environment = os.environ | {"DAGSTER_HOME": str(dagster_home), "TEMPO_ATLAS_HOME": str(home.root)}
        processes = {}
        for name, arguments in (("daemon", ["run"]), ("webserver", ["--host", "127.0.0.1", "--port", str(port)])):
            program = Path(sysconfig.get_path("scripts")) / f"dagster-{name}"
            command = [shutil.which(program) or program.name, *arguments, "-m", f"{__package__}.definitions"]
            processes[name] = subprocess.Popen(command, cwd=home.dagster, env=environment)
            running.callback(_stop, processes[name])
        looked = time.monotonic()
        while not stop_signals:
            for name, process in processes.items():
                if process.poll() is not None and not stop_signals:
                    raise AtlasError(
                        f"Dagster's {name} ended with status {process.returncode}, so the schedule has stopped."
                    )
            if time.monotonic() - looked > _SECONDS_BETWEEN_LOOKS:
                _check_definitions(port)
                looked = time.monotonic()
            time.sleep(0.2)
    return 0


def _check_definitions(port: int) -> None:
    """Raise an error if Dagster cannot load the definitions. It would otherwise stay up and do nothing."""
    import httpx

    try:
        reply = httpx.post(f"http://127.0.0.1:{port}/graphql", json={"query": _LOAD_ERRORS}, trust_env=False)
        workspace = reply.json()["data"]["workspaceOrError"]
    except (httpx.HTTPError, ValueError, KeyError, TypeError):
        return  # still starting
    for entry in [workspace, *(location["locationOrLoadError"] for location in workspace.get("locationEntries", []))]:
        if entry and (message := entry.get("message")):
            raise AtlasError(f"Dagster cannot load the pipeline, so the schedule has stopped: {message.strip()}")


def _open_history(folder: Path) -> None:
    """Create Dagster's databases before its two processes start, or raise an error if they are damaged."""
    try:
        with opening_lock(folder):
            dg.DagsterInstance.from_config(str(folder)).dispose()
    except Exception as error:
        raise AtlasError(
            f"Dagster cannot open {folder.resolve()} ({in_a_line(error)}). "
            "That folder holds only its settings and its history of runs; move it away to start afresh."
        ) from error


def _stop(process: subprocess.Popen[bytes]) -> None:
    """Ask a process to end, and kill it if it has not in time."""
    process.terminate()
    with suppress(subprocess.TimeoutExpired):
        process.wait(_SECONDS_TO_STOP)
    process.kill()
    process.wait()


def _check_settings(port: int) -> None:
    """Raise an error if the schedule is no cron expression, or if the port is taken."""
    try:
        dg.ScheduleDefinition(job_name="refresh", cron_schedule=cron())
    except dg.DagsterInvalidDefinitionError:
        raise AtlasError(f"TEMPO_ATLAS_CRON is '{cron()}', which is no cron schedule; try '0 6 * * 1'.") from None
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise PortError(port, error) from error
