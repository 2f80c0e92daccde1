"""Timing another checkout of the package, turn about with this one, in a process of its own."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import covns_islands as ci

_SERVE = """
import pickle, sys, time
import covns_islands as ci
matrix, directed, settings = pickle.load(sys.stdin.buffer)
graph = ci.Graph.from_scipy(matrix, directed=directed)
for seed in sys.stdin.buffer:
    start = time.perf_counter()
    ci.solve(graph, seed=int(seed), workers=1, **settings)
    print(time.perf_counter() - start, flush=True)
"""


@contextmanager
def timer_of(
    checkout: Path | None, graph: ci.Graph, settings: dict[str, object]
) -> Iterator[Callable[[int], float]]:
    """From a seed to the seconds that `checkout` takes on one thread, or 0 if there is none."""
    if checkout is None:
        yield lambda seed: 0.0
        return
    if not (checkout / "covns_islands").is_dir():
        sys.exit(f"{checkout} is not a checkout of covns-islands")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", _SERVE], cwd=checkout, **pipes) as process:

        def seconds(seed: int) -> float:
            process.stdin.write(b"%d\n" % seed)
            process.stdin.flush()
            return float(process.stdout.readline())

        pickle.dump((graph.to_scipy(), graph.directed, settings), process.stdin)
        seconds(0)  # Compiles.
        yield seconds
