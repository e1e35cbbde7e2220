"""The routes that need the token. The guard has checked it; here it is only declared, for the docs."""

import threading
from collections import defaultdict
from pathlib import Path

import numpy as np
from fastapi import APIRouter, Request, Response, Security
from fastapi.security import HTTPBearer

from aerodb.flows.demand import OnDemand
from aerodb.formats.importing import import_tables
from aerodb.report.summary import summarise
from aerodb.sampling.box import FollowingBox
from aerodb.service import messages
from aerodb.service.reading import Served
from aerodb.storage.fitting import fit_database

routes = APIRouter(prefix="/models", dependencies=[Security(HTTPBearer(auto_error=False))])

# Clients of one service take turns at a database. Another process that holds it gives a 409.
_turns: dict[Path, threading.Lock] = defaultdict(threading.Lock)


@routes.post("", status_code=201)
def create(body: messages.NewModel, shelf: Served) -> Response:
    table = body.table()
    with shelf.creating(body.name) as path:
        import_tables({"posted": table}, path)
        return messages.json_response(summarise(shelf.open(body.name, latest_runs=True)), 201)


@routes.post("/{name}/points")
def add_points(name: str, body: messages.Results, shelf: Served) -> Response:
    """Stores them and fits again. Points that are already there are not added twice."""
    with _turns[path := shelf.path(name)]:
        added = import_tables({"posted": body.table()}, path)
    return messages.json_response({"added": added, **summarise(shelf.open(name, latest_runs=True))})


@routes.post("/{name}/rebuild")
def rebuild(name: str, shelf: Served, body: messages.Rebuild | None = None) -> Response:
    with _turns[path := shelf.path(name)]:
        fit_database(path, body.model if body else None)
    return messages.json_response(summarise(shelf.open(name, latest_runs=True)))


@routes.post("/{name}/solve")
def solve(name: str, body: messages.Demand, request: Request, shelf: Served) -> Response:
    """Runs the database's own solver where the data is too thin or the error bar too wide, then answers."""
    messages.point_count(body.points, messages.MAX_SOLVED)
    with _turns[path := shelf.path(name)]:
        envelope = shelf.open(name).manifest.envelope
        box = (
            request.app.state.boxes.setdefault((path, envelope), FollowingBox(envelope)) if body.box else None
        )
        with OnDemand(path, body.spacing, body.max_std, box) as database:
            found = (database.solve if body.bypass else database.predict)(**body.points)
    columns = {name: np.asarray(values).tolist() for name, values in found.items()}
    return messages.json_response({**columns, "solver_runs": database.solver_runs})


@routes.delete("/{name}")
def delete(name: str, shelf: Served) -> Response:
    """Stops serving it. The database is moved, whole, to .deleted in the served folder."""
    with _turns[shelf.path(name)]:
        return messages.json_response({"moved_to": shelf.set_aside(name)})
