"""Positions of nodes from their attributes: x and y, or longitude and latitude."""

import numpy as np

from covns_islands.graphs.attributes import NodeAttributes
from covns_islands.results.figures.force_layout import FloatArray


def given_positions(attributes: NodeAttributes) -> FloatArray | None:
    """Each node's position, or NaN if it has no coordinates. None unless half the nodes have.

    Like those of the force layout, the positions are centred, at a mean distance of 1 from the
    centre, and with y pointing down.
    """
    if not attributes.coordinate_titles:
        return None
    positions = attributes.coordinates.copy()
    known = ~np.isnan(positions).any(axis=1)
    if not known.any() or 2 * np.count_nonzero(known) < len(positions):
        return None
    x, y = positions[known].T
    if attributes.is_geographic and np.abs(y).max() <= 90:
        # An equirectangular map, true to scale at the median latitude.
        x = _unwrapped(x) * np.cos(np.radians(np.median(y)))
    points = np.column_stack([x - x.mean(), y.mean() - y])
    if not np.ptp(points, axis=0).any():
        return None
    positions[known], positions[~known] = points / np.hypot(*points.T).mean(), np.nan
    return positions


def below_the_rest(positions: FloatArray, spacing: float) -> FloatArray:
    """The positions, with those that are NaN set out in rows below the others."""
    missing = np.isnan(positions[:, 0])
    low, high = positions[~missing].min(0, initial=-1), positions[~missing].max(0, initial=0)
    per_row = int((high - low)[0] / spacing) + 1
    rows, columns = np.divmod(np.arange(np.count_nonzero(missing)), per_row)
    placed = positions.copy()
    placed[missing] = np.column_stack([low[0] + spacing * columns, high[1] + spacing * (rows + 2)])
    return placed


def _unwrapped(longitudes: FloatArray) -> FloatArray:
    """Degrees east of the map's edge. That is at 180 degrees, unless that would cut a region."""
    ordered = np.sort(longitudes % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    edge = ordered[gaps.argmax()] + gaps.max() / 2 if gaps.max() > 120 else 180
    return (longitudes - edge) % 360
