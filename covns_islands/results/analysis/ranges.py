"""Over which resolutions each partition of a sweep is the best of those found (after CHAMP).

A partition's quality is a straight line in the resolution, so the best form an upper envelope.
"""

from collections.abc import Sequence

import numpy as np

# From, and up to; None for no end.
Range = tuple[float, float | None]
_SAME = 1e-12


def best_ranges(insides: Sequence[float], expectations: Sequence[float]) -> list[Range | None]:
    """For each line `inside - resolution * expected`, its range from 0 up, if it has one."""
    ranges: list[Range | None] = []
    for inside, expected in zip(insides, expectations, strict=True):
        lead, slope = inside - np.array(insides), expected - np.array(expectations)
        steeper, flatter = slope > _SAME, slope < -_SAME
        low = float((lead[flatter] / slope[flatter]).max(initial=0.0))
        high = float((lead[steeper] / slope[steeper]).min(initial=np.inf))
        beaten = low > high or bool((lead[~steeper & ~flatter] < -_SAME).any())
        ranges.append(None if beaten else (low + 0.0, None if high == np.inf else high))
    return ranges
