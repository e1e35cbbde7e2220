"""Chooses the commands to offer once a study has run. Only those that the database can answer are offered."""

import contextlib
import shlex
from pathlib import Path

from aerodb.estimation.view import View, open_view
from aerodb.exporting.jsbsim_aircraft.glide import chosen_glide
from aerodb.flight.answers import database_airframe, database_loading
from aerodb.study.study import AIRCRAFT_FORMAT
from aerodb.support.errors import InputError


def suggestions(folder: Path) -> list[tuple[str, str]]:
    """Give each command's name, and the words that follow the database."""
    view = open_view(folder)
    found = _flight_commands(view) if view.manifest.aircraft and view.has_model else []
    if not any(command == "export" for command, _ in found):
        found.append(("export", "--to table.csv" if view.manifest.has_cube else "--to tables.nc"))
    return found


def _flight_commands(view: View) -> list[tuple[str, str]]:
    found, aircraft = [], view.manifest.aircraft
    assert aircraft
    # The first step that is refused ends the list, since each needs all that the last did.
    with contextlib.suppress(InputError):
        airframe, loading = database_airframe(view), database_loading(view)
        state = airframe.neutral
        if airframe.known and airframe.envelope.allows(airframe.points(state)[None]).all():
            found.append(("derivatives", f"alpha={state['alpha']:g}"))
        glide = chosen_glide(airframe, loading, None, None)
        speed = f"speed={glide.speed:.4g} " if "pitch" in glide.balance.roles else ""
        found.append(("trim", f"{speed}altitude={glide.balance.air.altitude:g}"))
        loading.whole("A simulator")
        if not aircraft.unit_is_assumed:
            folder = f"sim/aircraft/{view.folder.resolve().stem}"
            found.append(("export", f"--to {shlex.quote(folder)} --format {AIRCRAFT_FORMAT}"))
    return found
