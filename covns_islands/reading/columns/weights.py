"""The check that makes numbers weights."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from covns_islands.graphs.graph import first_unfit
from covns_islands.reading.account import Account
from covns_islands.reading.options import Options

Place = Callable[[int], str | int]


def check_weights(
    values: NDArray[np.float64], place: Place, options: Options, account: Account
) -> None:
    row = first_unfit(values, options.signed or options.drop_negative)
    if row is None:
        return
    if np.isfinite(values[row]):
        raise account.error(
            f"the weight {values[row]:g} is negative, which modularity does not allow; correct it, "
            "or pass --drop-negative, or keep it with --objective signed",
            place(row),
        )
    name = "NaN" if np.isnan(values[row]) else "infinite"
    raise account.error(f"the weight is {name}; correct it or remove the arc", place(row))
