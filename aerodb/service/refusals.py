"""Words an error for a client, who is told no folder, command or machine. The terminal is told it all."""

import logging

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError

from aerodb.service.catalog import DatabaseCatalog
from aerodb.service.schemas import json_response
from aerodb.storage.file_names import without_folders
from aerodb.storage.lock import Busy
from aerodb.storage.plain_words import plain_opening, words_of
from aerodb.support.errors import InputError

BUSY = "The database is being written by another process. Wait for it to finish."
SEE_TERMINAL = "The service's terminal has the whole message."


def refuse(request: Request, error: Exception) -> Response:
    """Answer an error with 422 if the request was wrong, or else 409."""
    if isinstance(error, RequestValidationError):
        lines = (f"{'.'.join(map(str, found['loc']))}: {found['msg']}" for found in error.errors()[:10])
        error = InputError("\n".join(lines))
    detail = detail_of(error, request.app.state.catalog)
    return json_response({"detail": detail}, 422 if isinstance(error, InputError) else 409)


def detail_of(error: Exception, catalog: DatabaseCatalog) -> str:
    """Give as much of an error's message as a client may read."""
    message = catalog.without_root(str(error)).encode(errors="replace").decode()
    if isinstance(error, InputError):
        return without_folders(message)
    if isinstance(error, Busy):  # Its message names the writer's machine.
        return BUSY
    # Any other may quote a solver, a plug-in or the system.
    served = " ".join(f"{name} {path.name}" for name, path in catalog.paths().items())
    detail = plain_opening(message, words_of(served))
    if detail == message:
        return detail
    logging.getLogger(__name__).warning("%s", error)
    return f"{detail} {SEE_TERMINAL}"
