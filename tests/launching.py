"""Starting real processes, with or without mpirun, and ending exactly those."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# Reached only by a hang, however busy the machine is.
PATIENCE = 240

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="finds its ranks through /proc")


def environment(**changes):
    """The checkout's package, this interpreter's MPI, and no traffic beyond loopback."""
    variables = {
        **os.environ,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
        "PYTHONDONTWRITEBYTECODE": None,
        "HYDRA_IFACE": "lo" if sys.platform == "linux" else "lo0",
        "UCX_TLS": "self,sm",
        "OMPI_MCA_pml": "ob1",
        "OMPI_MCA_btl": "self,sm",
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "PRTE_MCA_hwloc_default_binding_policy": "none",
        **changes,
    }
    return {name: str(value) for name, value in variables.items() if value is not None}


def python(*words, ranks=None):
    """The command for this interpreter, under mpirun if there are `ranks`."""
    launcher = [] if ranks is None else ["mpirun", "-n", ranks]
    return [*launcher, sys.executable, *words]


def covns(*words, ranks=None):
    return python("-m", "covns_islands", *words, ranks=ranks)


def open_mpi():
    return "Open MPI" in run(["mpirun", "--version"]).stdout


def run(command, *, expect=0, **options):
    """Run a command to its end, and check its exit code unless `expect` is None."""
    with Process(command, **options) as process:
        return process.finish(expect)


def wait_until(condition, pause=0.01):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(pause)
    return value


def status_of(pid):
    """The fields of /proc/PID/status, or none if the process has gone."""
    with suppress(OSError):
        lines = Path(f"/proc/{pid}/status").read_text().splitlines()
        return {name: value.strip() for name, _, value in (line.partition(":") for line in lines)}
    return {}


def has_ended(pid):
    return status_of(pid).get("State", "Z").startswith("Z")


class Process:
    """A command in the background. Leaving the `with` block ends whatever remains of it."""

    def __init__(self, command, *, env=None, **options):
        self._outputs = {name: tempfile.TemporaryFile() for name in ("stdout", "stderr")}  # noqa: SIM115
        self.popen = subprocess.Popen(
            list(map(str, command)),
            env=env or environment(),
            **{"stdin": subprocess.DEVNULL, **self._outputs, **options},
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.popen.poll() is None:
            self.kill_all()
        for file in self._outputs.values():
            file.close()

    def finish(self, expect=0):
        code = self.popen.wait(PATIENCE)
        assert expect in (None, code), f"exit code {code}, not {expect}:\n{self._read('stderr')}"
        return subprocess.CompletedProcess(self.popen.args, code, *map(self._read, self._outputs))

    def wait_until(self, condition, pause=0.01):
        def met():
            assert self.popen.poll() is None, f"it ended too soon:\n{self._read('stderr')}"
            return condition()

        return wait_until(met, pause)

    def family(self):
        """This process's id and those of its descendants, parents first."""
        parents = {
            int(entry.name): int(status_of(entry.name).get("PPid", 0))
            for entry in Path("/proc").glob("[0-9]*")
        }
        family = [self.popen.pid]
        for member in family:
            family += [pid for pid, parent in parents.items() if parent == member]
        return family

    def pid_of(self, rank):
        wanted = {f"{name}={rank}".encode() for name in ("PMI_RANK", "OMPI_COMM_WORLD_RANK")}
        return next(
            pid
            for pid in self.family()
            if wanted & set(Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"))
        )

    def kill_all(self):
        family = self.family()
        for pid in family:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.popen.wait()
        wait_until(lambda: all(map(has_ended, family)))

    def _read(self, name):
        descriptor = self._outputs[name].fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")
