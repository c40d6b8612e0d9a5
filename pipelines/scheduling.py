"""Starting Dagster's UI and daemon for one home."""

import os
import shutil
import socket
import sys
import sysconfig
from pathlib import Path
from typing import NoReturn

from ..schemas.errors import AtlasError, PortError
from ..warehouse.home import Home
from .settings import cron


def become_dagster(home: Home, port: int) -> NoReturn:
    """Replace this process, so that a signal from a terminal or systemd reaches Dagster itself."""
    import dagster as dg

    try:
        dg.ScheduleDefinition(job_name="refresh", cron_schedule=cron())
    except dg.DagsterInvalidDefinitionError:
        raise AtlasError(f"TEMPO_ATLAS_CRON is '{cron()}', which is no cron schedule; try '0 6 * * 1'.") from None
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise PortError(port, error) from error

    storage = home.root / "dagster"
    for folder in (storage, home.inbox):
        folder.mkdir(parents=True, exist_ok=True)
    if not (storage / "dagster.yaml").exists():
        shutil.copy(Path(__file__).with_name("dagster.yaml"), storage)
    print(
        f"Dagster is starting at http://127.0.0.1:{port}/; refresh at '{cron()}' (UTC); inbox {home.inbox}", flush=True
    )
    environment = os.environ | {
        "DAGSTER_HOME": str(storage),
        "TEMPO_ATLAS_HOME": str(home.root),
        "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ.get("PATH", ""),
    }
    os.chdir(storage)
    module = f"{__package__}.definitions"
    command = [sys.executable, "-m", "dagster", "dev", "-m", module, "--host", "127.0.0.1", "--port", str(port)]
    os.execve(sys.executable, command, environment)
