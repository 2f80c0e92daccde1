"""What the environment says of the launcher, read without importing MPI."""

import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

OPEN_MPI = "Open MPI's mpirun"

# Rank, size and launcher. An mpirun inside a SLURM step inherits the step's variables, so those
# come last; a batch script has SLURM_PROCID too, but no step.
_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", OPEN_MPI),
    ("PMI_RANK", "PMI_SIZE", "a PMI launcher (MPICH's mpirun, or srun --mpi=pmi2)"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS", "srun"),
)
# The programs through which an mpirun forwards a rank's output.
_FORWARDERS = ("hydra_pmi_proxy", "mpirun", "mpiexec", "prterun", "orterun")


class Launch(NamedTuple):
    """This process is `rank` of the `size` that `launcher` started. Size 0 means not known."""

    rank: int = 0
    size: int = 1
    launcher: str | None = None


def launch() -> Launch:
    """How this process was started."""
    for rank_name, size_name, launcher in _VARIABLES:
        rank, size = os.environ.get(rank_name, ""), os.environ.get(size_name, "")
        if rank.isdigit() and size.isdigit():
            return Launch(int(rank), int(size), launcher)
    if (rank := os.environ.get("PMIX_RANK", "")).isdigit():
        return Launch(int(rank), 0, "a PMIx launcher")
    return Launch()


def forwards_to_terminal() -> bool:
    """Whether stderr is a pipe to an mpirun whose own stderr is a terminal. Only Linux tells."""
    with suppress(OSError):
        if stat.S_ISFIFO(os.fstat(2).st_mode):
            process = Path("/proc", str(os.getppid()))
            while (process / "comm").read_text().startswith(_FORWARDERS):
                if os.readlink(process / "fd/2").startswith(("/dev/pts/", "/dev/tty")):
                    return True
                parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
                process = Path("/proc", parent)
    return False
