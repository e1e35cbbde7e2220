"""Every use of Prefect's internals. Each only saves time, and `aerodb server` does without them.

Run as a script, this is a Prefect server for one run, on the listening socket that is its standard input.
"""

import logging
import socket
import sys
from collections.abc import Callable
from concurrent import futures
from typing import Any

DRAIN_SECONDS = 5
MAX_CANCELS = 10


def serve(database: str) -> None:
    """Serve Prefect's API from a new SQLite file, with no web page and no background services."""
    import sqlalchemy
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database.orm_models import Base

    # Prefect would replay every migration it has ever had, which takes most of its start-up.
    with sqlalchemy.create_engine(f"sqlite:///{database}").begin() as connection:
        connection.exec_driver_sql("PRAGMA synchronous = OFF")
        for table in Base.metadata.tables.values():
            connection.execute(sqlalchemy.schema.CreateTable(table))
            for index in table.indexes:  # Some are declared twice, which stops create_all.
                connection.execute(sqlalchemy.schema.CreateIndex(index, if_not_exists=True))
    config = uvicorn.Config(create_app(ephemeral=True, final=True), lifespan="off", log_level="error")
    uvicorn.Server(config).run([socket.socket(fileno=0)])


def send_last_events(is_hopeless: Callable[[], bool]) -> None:
    """Send Prefect's queued events and logs, and give up on the rest if `is_hopeless` says so.

    At exit Prefect would try each unsent event for several seconds, however dead the server, and it has
    no public way to give up on them.
    """
    try:
        from prefect.events.worker import EventsWorker

        # The register holds the sender of logs too.
        register = EventsWorker._instances  # type: ignore[misc]
        senders = [worker._task for worker in list(register.values()) if worker._task]
        drained: Any = EventsWorker.drain_all(timeout=DRAIN_SECONDS)
        if not drained.not_done or not is_hopeless():
            return
        for _ in range(MAX_CANCELS):  # A cancelled sender tries once more as it closes.
            for sender in senders:
                sender.get_loop().call_soon_threadsafe(sender.cancel)
            if not futures.wait(drained.not_done, 0.5).not_done:
                break
    except (ImportError, AttributeError, TypeError) as error:
        logging.getLogger(__name__).warning(
            "Prefect is left to send its last events itself, which may delay the exit (%s).", error
        )


if __name__ == "__main__":
    serve(sys.argv[1])
