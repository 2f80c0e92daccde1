"""With BENCH_TINY=1 a benchmark only shows that it runs, in seconds. Its figures mean nothing."""

import os
from typing import TypeVar

Size = TypeVar("Size")


def sized(full: Size, *, tiny: Size) -> Size:
    return tiny if os.environ.get("BENCH_TINY") else full
