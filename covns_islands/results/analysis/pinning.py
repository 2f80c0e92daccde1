"""Giving the communities of fixed nodes the user's own labels."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ids = NDArray[np.int32]
# Ids index arrays, so a larger number is treated as any other name.
_MOST_ID = 10**7


def pinned(
    tracked: Sequence[Ids], fixed: Sequence[Ids | None], labels: Sequence[Any]
) -> tuple[list[Ids], dict[int, Any]]:
    """New ids for each task's nodes, and the label of each id that is not itself the label.

    `fixed` numbers the `labels` of a task's fixed nodes. A label that is a small whole number is
    the id. A community keeps its label in the tasks where no node is fixed to that.
    """
    ids = np.array([_as_id(label) for label in labels], np.int32)
    _, firsts = np.unique(ids, return_index=True)
    unnumbered = np.flatnonzero((ids < 0) | ~np.isin(np.arange(len(ids)), firsts))
    ids[unnumbered] = ids.max(initial=-1) + 1 + np.arange(len(unnumbered))
    free = ids.max(initial=-1) + 1 + np.arange(max(each.max(initial=0) for each in tracked) + 1)
    pins = [
        (old[:0], ids[:0]) if own is None else (old[own >= 0], ids[own[own >= 0]])
        for old, own in zip(tracked, fixed, strict=True)
    ]
    renamed, latest = [], free.copy()
    for held, label in reversed(pins):
        latest[held] = label
    for old, (held, label) in zip(tracked, pins, strict=True):
        latest[held] = label
        present, place = np.unique(old, return_inverse=True)
        # Of two communities with a claim to one label, that with its fixed nodes has it.
        claims = np.isin(present, held, invert=True).argsort(kind="stable")
        winners = claims[np.unique(latest[present[claims]], return_index=True)[1]]
        new = free[present]
        new[winners] = latest[present[winners]]
        renamed.append(new[place].astype(np.int32))
    return renamed, {int(ids[at]): labels[at] for at in unnumbered.tolist()}


def _as_id(label: Any) -> int:
    if isinstance(label, str) and re.fullmatch(r"0|[1-9][0-9]{0,6}", label):
        return int(label)
    whole = isinstance(label, Integral) or (isinstance(label, float) and label.is_integer())
    return (
        int(label) if whole and not isinstance(label, bool) and 0 <= int(label) < _MOST_ID else -1
    )
