"""Cases that are known without being run, because they are mirror images of others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aerodb.sampling.base import History, untried
from aerodb.study.envelope import Envelope, row_numbers
from aerodb.support.arrays import Array
from aerodb.surrogates.mirror import Mirror


def images(points: Array, mirror: Mirror) -> Array:
    """Reflect cases, which are in the user's units."""
    return np.where(mirror.axes, 0.0 - points, points)  # This way a zero keeps its sign.


def with_images(history: History, mirror: Mirror | None) -> History:
    """Add to a history the image of each case, unless that was tried too."""
    if mirror is None:
        return history
    tried, converged = history.tried, images(history.converged, mirror)
    new = row_numbers(converged, tried) < 0
    new_failures = untried(images(history.failed, mirror), tried)
    seconds = history.seconds
    if seconds is not None:  # An image would take as long as its case did.
        own = seconds[: len(converged)]
        seconds = np.concatenate([own, own[new], seconds[len(own) :], np.full(len(new_failures), np.nan)])
    return History(
        np.vstack([history.converged, converged[new]]),
        np.vstack([history.outputs, history.outputs[new] * mirror.signs]),
        np.vstack([history.failed, new_failures]),
        np.vstack([history.pending, untried(images(history.pending, mirror), tried)]),
        None if history.noise is None else np.vstack([history.noise, history.noise[new]]),
        seconds=seconds,
    )


def unknown(points: Array, tried: Array, mirror: Mirror | None) -> Array:
    """Keep the points that neither repeat nor mirror a tried case or an earlier point."""
    points = untried(points, tried)
    if mirror is None:
        return points
    reflected = images(points, mirror)
    twins = row_numbers(reflected, points)
    return points[(row_numbers(reflected, tried) < 0) & ((twins < 0) | (twins >= np.arange(len(points))))]


def in_unit_box(mirror: Mirror, envelope: Envelope) -> Mirror:
    """Give the mirror with its plane where zero falls in the envelope's unit box, or beyond it."""
    plane = [axis.to_unit(0.0) if turns else 0.5 for axis, turns in zip(envelope.varying, mirror.axes)]
    return replace(mirror, plane=np.array(plane))
