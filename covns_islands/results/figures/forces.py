"""Placing points in the plane, with numpy alone. The same input gives the same places."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from covns_islands.results.analysis.overlap import Integers

Floats = NDArray[np.float64]

_STEPS, _SAMPLE = 400, 160
_MOMENTUM, _GRAVITY = 0.8, 0.012
# Attraction starts this many times too strong, which lets groups pass through one another.
_FIRST_PULL, _LAST_PULL = 12.0, 1.2
_HORIZON, _ASPECT = 2.0, 1.35
_PUSHES = 120


def embed(affinity: Any) -> Floats:
    """A place for each row of a symmetric sparse matrix, by the forces of t-SNE.

    Each step estimates the repulsion from a sample of the points, so its cost is linear. The
    places are centred, lie widest along x, and are at a mean distance of 1 from the centre.
    """
    count, random = affinity.shape[0], np.random.default_rng(0)
    if count < 2:
        return np.zeros((count, 2))
    pulls = sparse.csr_array(affinity, dtype=np.float32, copy=True)
    weights, degrees = pulls.data.copy(), np.diff(pulls.indptr)
    mass = np.maximum(pulls.sum(axis=1), 1)[:, None]
    places = random.normal(0, 0.1, (count, 2)).astype(np.float32)
    velocity = np.zeros_like(places)
    for done in np.linspace(0, 1, _STEPS).tolist():
        pull = _FIRST_PULL * (_LAST_PULL / _FIRST_PULL) ** min(1.5 * done, 1)
        points = places.view(np.complex64)[:, 0]
        apart = points.repeat(degrees) - points[pulls.indices]
        pulls.data = weights / (1 + apart.real**2 + apart.imag**2)
        attraction = pulls @ places - pulls.sum(axis=1)[:, None] * places
        # Without gravity, the parts that nothing holds would leave the rest a speck.
        gravity = _GRAVITY * places / (1 + np.mean(places**2))
        force = pull * attraction + _repulsion(places, random) - gravity
        velocity = _MOMENTUM * velocity + min(1, 4 * (1 - done)) / pull * force / mass
        places += velocity
        places -= places.mean(axis=0)
        # While attraction has the upper hand all shrinks, and rounding would merge the points.
        places *= max(1, 0.1 / places.std())
    turned = places @ np.linalg.eigh(np.cov(places.T))[1][:, ::-1]
    # Outliers are drawn in, so that the crowd gets the room.
    radii = np.hypot(*turned.T)[:, None] + 1e-9
    turned *= np.tanh(radii / (_HORIZON * np.median(radii))) / radii
    # A stretch to the shape of a screen, which a chain or a pair gets only in part.
    across, down = turned.std(axis=0)
    turned[:, 1] *= min(across / _ASPECT / max(down, 1e-9), 2)
    return turned / np.hypot(*turned.T).mean()


def _repulsion(places: NDArray[np.float32], random: np.random.Generator) -> NDArray[np.float32]:
    chosen = random.permutation(len(places))[:_SAMPLE]
    others = places[chosen]
    nearness = np.square(places[:, :1] - others[:, 0])
    nearness += np.square(places[:, 1:] - others[:, 1])
    nearness += 1
    np.reciprocal(nearness, out=nearness)
    nearness[chosen, np.arange(len(chosen))] = 0
    scale = len(places) / nearness.sum()
    nearness *= nearness
    return scale * (
        nearness.sum(axis=1)[:, None] * places - np.einsum("ij,kj->ik", nearness, others.T.copy())
    )


def separate(
    places: Floats, reach: float, clearance: Callable[[Integers, Integers], Floats]
) -> Floats:
    """Push pairs of points apart, toward their `clearance`, which is at most `reach`."""
    # Points that coincide would have no direction to part in.
    points = places @ [1, 1j] + 1e-3 * reach * np.exp(2.4j * np.arange(len(places)))
    for push in range(_PUSHES if len(places) > 1 else 0):
        if push % 6 == 0:
            tree = KDTree(np.column_stack([points.real, points.imag]))
            one, other = tree.query_pairs(1.3 * reach, output_type="ndarray").T
            needed = clearance(one, other)
            near = np.abs(points[one] - points[other]) < 1.5 * needed
            one, other, needed = one[near], other[near], needed[near]
        apart = points[one] - points[other]
        shift = 0.4 * apart * np.maximum(needed / np.abs(apart) - 1, 0)
        np.add.at(points, one, shift)
        np.subtract.at(points, other, shift)
    return np.column_stack([points.real, points.imag])
