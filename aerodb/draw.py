"""One plausible table of a database, as a user's program sees it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from aerodb.estimation import answers
from aerodb.estimation.query import Outside
from aerodb.estimation.view import View

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike


class Draw:
    """A whole table that the real vehicle might have, for Monte Carlo work. `Database.draw` gives one.

    Parameters
    ----------
    view : View
        The drawn table. aerodb calls the constructor.

    Attributes
    ----------
    seed : int
        The same seed gives the same table, as does ``export(draw=seed)``.

    Examples
    --------
    >>> import aerodb
    >>> aerodb.open("wing.aerodb").draw(7)
    <Draw 7 of wing>
    """

    def __init__(self, view: View):
        self._view, self.seed = view, view.seed
        self._one_point = answers.point_lookup(view)

    def __repr__(self) -> str:
        return f"<Draw {self.seed} of {self._view.name}>"

    @property
    def cube(self) -> xr.Dataset:
        """The table, laid out as `Database.cube` is."""
        return answers.users_cube(self._view)

    def lookup(self, *, outside: Outside = "raise", **inputs: ArrayLike) -> dict[str, Any]:
        """Interpolate the table, as `Database.lookup` does.

        Parameters
        ----------
        outside : {"raise", "clamp", "extrapolate"}, default "raise"
            What to do with a point outside the envelope.
        **inputs : float or array-like
            A value for each of the database's inputs, in degrees and SI units. Arrays broadcast together.

        Returns
        -------
        dict of str to float or ndarray
            Each output, in the shape that the inputs broadcast to.

        Examples
        --------
        >>> draw = aerodb.open("wing.aerodb").draw(7)
        >>> print(f"{draw.lookup(alpha=5, reynolds=5e5)['cl']:.1f}")
        0.7
        """
        return (outside == "raise" and self._one_point(inputs)) or answers.lookup(self._view, inputs, outside)
