"""What a Dask worker needs before it can run Prefect's tasks. Its environment is not the driver's."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from distributed import Client, WorkerPlugin

from aerodb.flows.prefect_server import lasting_server, proxies
from aerodb.support.errors import AerodbError


@contextlib.contextmanager
def prepared(client: Client) -> Iterator[None]:
    """Prepare the cluster's workers, and those that join it during the block."""
    name = f"aerodb-{uuid.uuid4()}"
    try:
        try:
            client.register_plugin(_Preparation(_api()), name)
        except ImportError as error:
            raise AerodbError(
                f"A Dask worker cannot load this version of aerodb ({error}). Install it there, and "
                "restart the worker."
            ) from None
        yield
    finally:
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # The scheduler may be what has failed.
            client.unregister_worker_plugin(name)


class _Preparation(WorkerPlugin):
    """Turns off each worker's analytics, and keeps its calls to loopback away from its proxy."""

    def __init__(self, api: str):
        self._api = api

    def setup(self, worker: Any) -> None:
        os.environ.update(lasting_server.NO_ANALYTICS)
        # This is not undone, since another run may be using the worker when this one ends.
        proxies.route_to(self._api)


def task_settings(scheduler: str) -> dict[Any, Any]:
    """Give the changes to the driver's Prefect settings, all of which a task takes along to its worker."""
    from prefect import settings

    # Another machine cannot reach a server on this one's loopback.
    changes: dict[Any, Any] = {settings.PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED: False}
    if lasting_server.is_at(_api()) and not proxies.is_loopback(urlsplit(scheduler).hostname or ""):
        # The network may be unencrypted, and on another machine the same port may be someone else's server.
        changes[settings.PREFECT_API_AUTH_STRING] = ""
    return changes


def _api() -> str:
    from prefect import settings  # A worker must load this module, and turn off analytics, before Prefect.

    return settings.get_current_settings().api.url or ""
