"""The home's Dagster history: opening it for the daemon, and adding to it what the command line has built."""

import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

import dagster as dg
import sqlalchemy
from dagster._core.events import StepMaterializationData
from dagster._core.instance import InstanceRef
from dagster._core.storage.event_log import EventLogStorage, SqlEventLogStorage, SqliteEventLogStorage
from filelock import FileLock

from ..warehouse.home import Home

RECORDED = {dg.DagsterEventType.ASSET_MATERIALIZATION, dg.DagsterEventType.ASSET_CHECK_EVALUATION}
_SECONDS_TO_WAIT = 0.5
_DATA_VERSION, _INPUT_VERSION = "dagster/data_version", "dagster/input_data_version/"
_INPUT_POINTER = "dagster/input_event_pointer/"
_NO_RUN = ""  # Dagster's ID for events outside any run


@contextmanager
def history_folder(home: Home) -> Iterator[Path]:
    """Yield the folder of Dagster's settings and history, making it if need be.

    Dagster puts the path into database URLs, so one with `?` or `%` is yielded as a temporary link.
    """
    home.dagster.mkdir(parents=True, exist_ok=True)
    if not (home.dagster / "dagster.yaml").exists():
        shutil.copy(Path(__file__).with_name("dagster.yaml"), home.dagster)
    if not {"?", "%"} & set(str(home.dagster)):
        yield home.dagster
        return
    with tempfile.TemporaryDirectory(prefix="tempo-atlas-") as scratch:
        link = Path(scratch) / home.dagster.name
        link.symlink_to(home.dagster, target_is_directory=True)
        yield link


def opening_lock(folder: Path, seconds: float = -1) -> FileLock:
    """Return the lock to hold while opening the databases. Two processes that make them at once can ruin them."""
    return FileLock(folder / ".lock", timeout=seconds)


class _OneTransaction(SqliteEventLogStorage):
    """Dagster's index of asset events, written through one connection. Its own class opens three for each event."""

    connection: sqlalchemy.Connection | None = None

    def index_connection(self) -> AbstractContextManager[sqlalchemy.Connection]:
        """Return the open connection, or Dagster's own while it sets the database up."""
        return nullcontext(self.connection) if self.connection else super().index_connection()

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[sqlalchemy.Connection]:
        """Return the index, since an event outside any run needs no run's own database."""
        return self.index_connection()

    def store_event(self, event: dg.EventLogEntry) -> None:
        """Store an event once, as Dagster does where all events share a database."""
        SqlEventLogStorage.store_event(self, event)


@contextmanager
def _event_storage(folder: Path) -> Iterator[EventLogStorage]:
    """Yield the history's events for writing, wherever its settings keep them."""
    settings = InstanceRef.from_dir(str(folder))
    events = folder / "history" / "runs"
    if not (settings.event_storage_data and str(events) in settings.event_storage_data.config_dict.get("base_dir", "")):
        with dg.DagsterInstance.from_ref(settings) as instance:
            yield instance.event_log_storage
        return
    storage = _OneTransaction(str(events))
    engine = sqlalchemy.create_engine(
        storage.conn_string_for_shard("index"),
        poolclass=sqlalchemy.NullPool,
        connect_args={"timeout": _SECONDS_TO_WAIT},
    )
    with engine.begin() as storage.connection:
        yield storage


def record_events(home: Home, events: Sequence[dg.EventLogEntry], confirmed: Sequence[str] = ()) -> None:
    """Add a run's materialisations and check results to the history, all or none.

    The assets named in `confirmed` were found to be current, so their last materialisation is repeated.
    """
    with history_folder(home) as folder, opening_lock(folder, _SECONDS_TO_WAIT), _event_storage(folder) as storage:
        latest = {
            record.asset_entry.asset_key.to_user_string(): record.asset_entry.last_materialization
            for record in storage.get_asset_records()
        }
        repeated = [event._replace(timestamp=time.time()) for name in confirmed if (event := latest.get(name))]
        for event in (*events, *repeated):
            if made := event.asset_materialization:
                event = latest[made.asset_key.to_user_string()] = _with_inputs_from(latest, event, made)
            storage.store_event(event._replace(run_id=_NO_RUN))


def _with_inputs_from(
    latest: dict[str, dg.EventLogEntry | None], event: dg.EventLogEntry, made: dg.AssetMaterialization
) -> dg.EventLogEntry:
    """Return a materialisation that names the history's versions of its upstream assets.

    Its own run knew nothing of earlier downloads, and the UI would call it out of date.
    """
    tags = dict(made.tags or {})
    for tag in tags:
        if tag.startswith(_INPUT_POINTER):
            tags[tag] = "NULL"
        elif (upstream := latest.get(tag.removeprefix(_INPUT_VERSION))) and upstream.asset_materialization:
            tags[tag] = (upstream.asset_materialization.tags or {}).get(_DATA_VERSION, tags[tag])
    content = StepMaterializationData(made._replace(tags=tags))
    return event._replace(dagster_event=event.get_dagster_event()._replace(event_specific_data=content))
