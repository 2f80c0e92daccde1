"""The package as a user gets it: in a new environment, with only what it declares."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest

import covns_islands as ci
from tests.launching import ROOT, environment, run

pytestmark = pytest.mark.system

MAIN_JOB = ["--seed", "1", "--json"]


class Install:
    """A new environment, and a git repository of the working tree to install from."""

    def __init__(self, folder):
        self.source, self.bin = folder / "source", folder / "venv/bin"
        # The search path has no other mpirun, and MPI4PY_LIBMPI keeps a system's library away.
        self.env = environment(
            PYTHONPATH=None, PATH=f"{self.bin}:/usr/bin:/bin", MPI4PY_LIBMPI=folder / "venv/lib"
        )
        run([sys.executable, "-m", "venv", "--without-pip", folder / "venv"])
        listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        for name in run(listing, cwd=ROOT).stdout.split("\0"):
            if (ROOT / name).is_file():
                (self.source / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, self.source / name)
        commit = "-c user.name=test -c user.email=test@localhost commit --quiet --message=test"
        for command in ("init --quiet", "add --all", commit):
            run(["git", *command.split()], cwd=self.source)

    def pip(self, *words):
        run([sys.executable, "-m", "pip", "--python", self.bin / "python", *words], env=self.env)

    def __call__(self, *command, expect=0, **variables):
        return run(command, env={**self.env, **variables}, expect=expect)


@pytest.fixture(scope="module")
def install(tmp_path_factory):
    return Install(tmp_path_factory.mktemp("package"))


def scores(ended):
    tasks = json.loads(ended.stdout)["tasks"]
    assert len(tasks) == 11
    assert all(task["modularity"] >= task["planted_modularity"] - 1e-9 for task in tasks)
    return [task["modularity"] for task in tasks]


def test_the_run_script_does_the_main_job_on_eleven_ranks_in_the_callers_folder(scratch):
    env = environment(PYTHONPATH=None, PATH=os.environ["PATH"])
    ended = run([ROOT / "scripts/run.sh", *MAIN_JOB, "-o", "out.h5"], env=env)
    result = ci.load("out.h5")
    assert scores(ended) == [task.modularity for task in result.tasks]
    assert len(result.rank_times) == 11


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_install_runs_the_main_job_without_mpi_and_with_it(install, origin, scratch):
    install.pip("uninstall", "--yes", "covns-islands", "mpich")
    if origin == "wheel":
        install.pip("wheel", "--no-deps", "--wheel-dir", "dist", install.source)
        (wheel,) = Path("dist").iterdir()
        url = wheel.resolve().as_uri()
    else:
        url = f"git+file://localhost{install.source}"

    install.pip("install", "--no-compile", f"covns-islands @ {url}")
    alone = scores(install("covns", *MAIN_JOB, "-o", "out.h5"))
    launched = install("covns", PMI_RANK="0", PMI_SIZE="2", expect=2)
    assert "no MPI library loads" in launched.stderr
    if origin == "wheel":
        # The page's templates, styles and scripts are the only files that are not Python.
        install("covns", "report", "out.h5", "-o", "report.html")

    install.pip("install", "--no-compile", f"covns-islands[mpich] @ {url}")
    together = install("mpirun", "-n", 2, "python", "-m", "covns_islands", *MAIN_JOB)
    assert "ranks 2" in together.stderr
    assert scores(together) == alone
