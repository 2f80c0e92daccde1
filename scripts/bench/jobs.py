"""What the benchmarks of whole jobs share: timing a command, alone or under mpirun."""

import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COVNS = ("-m", "covns_islands")


def timed(*words: object, ranks: int | None = None, **variables: object) -> tuple[float, str]:
    """Run this Python on the checkout. Gives the seconds of the whole command, and its stdout."""
    environment = {
        **os.environ,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": ROOT,
        # An installed package has its bytecode.
        "PYTHONDONTWRITEBYTECODE": "",
        **variables,
    }
    launcher = [] if ranks is None else ["mpirun", "-n", ranks]
    start = time.perf_counter()
    ended = subprocess.run(
        list(map(str, [*launcher, sys.executable, *words])),
        env={name: str(value) for name, value in environment.items()},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if ended.returncode:
        sys.exit(f"{' '.join(ended.args)} failed:\n{ended.stderr}")
    return time.perf_counter() - start, ended.stdout
