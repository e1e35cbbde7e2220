"""These routes change a database, and so are refused unless the service has a token."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator

import numpy as np
from fastapi import APIRouter, Depends, Request, Response

from aerodb.assessment.summary import shared_summary
from aerodb.campaign.on_demand import OnDemand
from aerodb.estimation.fitting import fit_database
from aerodb.importing.importer import import_measurements, import_tables
from aerodb.sampling.trust_region import FollowingBox
from aerodb.service import schemas
from aerodb.service.read_routes import Served
from aerodb.storage.manifest import IMPORTED
from aerodb.storage.sharing import shared_reasons
from aerodb.study.study import ImportOptions
from aerodb.support.errors import AerodbError, InputError

routes = APIRouter(prefix="/models")

_turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)


async def _turn(name: str) -> AsyncIterator[None]:
    """Clients take turns at a database, and hold no thread while they wait. Another process gives a 409."""
    async with _turns[name.removesuffix(".aerodb")]:
        yield


IN_TURN = [Depends(_turn)]


@routes.post("", status_code=201)
def create(body: schemas.NewModel, catalog: Served) -> Response:
    """Create a database from columns of inputs and outputs, and fit it."""
    table = body.table()
    with catalog.creating(body.name) as path:
        import_tables({"posted": table}, path, ImportOptions(as_is=True))
        return schemas.json_response(shared_summary(catalog.open(body.name, latest_runs=True)), 201)


@routes.post("/{name}/points", dependencies=IN_TURN)
def add_points(name: str, body: schemas.Results, catalog: Served, measured: bool = False) -> Response:
    """Stores new points and fits again. Those outside a study's envelope are stored, but `not_fitted`.

    With `measured`, they are measurements to anchor the solver to. Otherwise they count as its own runs.
    """
    before = catalog.open(name, latest_runs=True)
    tables = {"posted": body.table(before.manifest)}
    if measured and before.manifest.setup != IMPORTED:
        used = len(before.measurements)
        added = import_measurements(tables, catalog.path(name), ImportOptions(), {})
        unused = max(0, used + added - len(catalog.open(name, latest_runs=True).measurements))
    else:
        added, unused = import_tables(tables, catalog.path(name), ImportOptions())
    summary = shared_summary(catalog.open(name, latest_runs=True))
    return schemas.json_response({"added": added, "not_fitted": unused, **summary})


@routes.post("/{name}/rebuild", dependencies=IN_TURN)
def rebuild(name: str, catalog: Served, body: schemas.Rebuild | None = None) -> Response:
    """Fit the database again, with another model if one is named."""
    fit_database(catalog.path(name), body.model if body else None)
    return schemas.json_response(shared_summary(catalog.open(name, latest_runs=True)))


@routes.post("/{name}/solve", dependencies=IN_TURN)
def solve(name: str, body: schemas.Demand, request: Request, catalog: Served) -> Response:
    """Runs the database's own solver where the data is too thin or the error bar too wide, then answers."""
    path, manifest = catalog.path(name), catalog.open(name).manifest
    body.check(manifest)
    envelope = manifest.envelope
    box = body.box and request.app.state.boxes.setdefault((path, envelope), FollowingBox(envelope))
    try:
        with OnDemand(path, body.spacing, body.max_std, box) as database:
            found = (database.solve if body.bypass else database.predict)(**body.points)
    except InputError as error:  # The request is sound, so this is about the study, and may quote it.
        raise AerodbError(str(error)) from None
    if body.bypass:
        told = shared_reasons(np.ravel(found["reason"]).tolist(), manifest)
        found["reason"] = np.vectorize(told.get, [object])(found["reason"])
    columns = {name: np.asarray(values).tolist() for name, values in found.items()}
    return schemas.json_response({**columns, "solver_runs": database.solver_runs})


@routes.delete("/{name}", dependencies=IN_TURN)
def delete(name: str, catalog: Served) -> Response:
    """Stops serving it. The database is moved, whole, to .deleted in the served folder."""
    return schemas.json_response({"moved_to": catalog.set_aside(name)})
