"""The task that makes a mesh, which every case with the same geometry then shares."""

from typing import Any

from aerodb.solvers.base import Solver
from aerodb.study.envelope import Case
from aerodb.support.process import cancel
from aerodb.tasks.deferred import get_run_logger, task
from aerodb.tasks.run_logs import forward_aerodb_logs, named_by


def _name(parameters: dict[str, Any]) -> str:
    return f"mesh {parameters['solver'].mesh_name(parameters['case'])}"


def mesh_case(solver: Solver, case: Case, stop: Any) -> None:
    """Make the mesh that `case` needs, unless an earlier run has. Setting the event `stop` ends the work."""
    forward_aerodb_logs()
    cancel.set(stop)
    folder = solver.mesh(case)
    get_run_logger().info("The mesh is in %s.", folder)


# This is not a decorator, since Dask must find the function by its name to send it to a worker.
make_mesh = task(name="mesh", task_run_name=named_by(_name))(mesh_case)
