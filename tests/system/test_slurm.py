"""The scripts under slurm/, submitted to a real, private SLURM."""

import json
import os
import select
import shlex
import shutil
import signal
import subprocess
import termios
import time
from contextlib import suppress
from pathlib import Path

import pytest

import covns_islands as ci
from covns_islands.cli import main
from tests.launching import PATIENCE, ROOT, Process, has_ended, run, wait_until
from tests.runs import course, version_of

pytestmark = [pytest.mark.system, pytest.mark.usefixtures("scratch")]

ENDED = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL", "OUT_OF_MEMORY"}


class Slurm:
    def __init__(self, env):
        self.env = env

    def __call__(self, *command, **options):
        return run(command, env=self.env, **options)

    def submit(self, script, *words, options=()):
        command = "sbatch", "--parsable", "--output=job.log", *options, ROOT / "slurm" / script
        return self(*command, *words).stdout.strip()

    def show(self, job):
        fields = self("scontrol", "--oneliner", "show", "job", job).stdout.split()
        return dict(field.partition("=")[::2] for field in fields)

    def wait_for(self, job, state):
        """The job's fields once it is in this state. To end in another is a failure."""

        def reached():
            fields = self.show(job)
            assert fields["JobState"] not in ENDED - {state}, Path("job.log").read_text()
            return fields["JobState"] == state and fields

        return wait_until(reached, pause=0.3)

    def hasten(self, job):
        """A requeued job would wait two minutes to start."""
        # The node takes a job that starts within the second of its last end for the old one.
        time.sleep(2)
        self("scontrol", "update", f"JobId={job}", "TimeLimit=60", "StartTime=now")

    def start_saving(self, words):
        """Submit a run on two ranks, and wait for its first checkpoint. Gives rank 1's id too."""
        job = self.submit("run.sbatch", *words, options=["--ntasks=2"])
        pid = wait_until(lambda: self.wait_for(job, "RUNNING") and self.pid_of(job, 1), pause=0.1)
        wait_until(lambda: version_of("out.h5.checkpoint") or has_ended(pid))
        assert not has_ended(pid), Path("job.log").read_text()
        return job, pid

    def pid_of(self, job, rank):
        listing = self("scontrol", "listpids", f"{job}.0", expect=None).stdout
        rows = [line.split() for line in listing.splitlines()[1:]]
        # A task that has not started yet is listed with the id -1.
        pids = (int(row[0]) for row in rows if row[-1] == str(rank))
        return next((pid for pid in pids if pid > 0), None)


@pytest.fixture(scope="module")
def slurm(tmp_path_factory, shell_environment):
    note = tmp_path_factory.mktemp("slurm") / "conf"
    hold = 'echo "$SLURM_CONF" >"$0.new" && mv "$0.new" "$0" && cat'
    command = [ROOT / "scripts/private_slurm.sh", "sh", "-c", hold, note]
    with Process(command, stdin=subprocess.PIPE) as cluster:
        cluster.wait_until(note.exists, pause=0.2)
        conf = note.read_text().strip()
        yield Slurm({**shell_environment, "SLURM_CONF": conf, "COVNS_SLURM_DIR": f"{ROOT}/slurm"})
        with suppress(BrokenPipeError):
            cluster.popen.communicate(timeout=PATIENCE)


def test_a_job_that_is_warned_of_its_time_limit_requeues_and_loses_nothing(slurm, unbroken):
    job, pid = slurm.start_saving(unbroken.words)
    # SLURM looks at time limits twice a minute. Hold the run still until it sends its warning,
    # which it precedes with SIGCONT.
    os.kill(pid, signal.SIGSTOP)
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=2")
    assert slurm.wait_for(job, "PENDING")["Restarts"] == "1"
    assert ci.load("out.h5").stop_reason == "signal"
    slurm.hasten(job)
    assert slurm.wait_for(job, "COMPLETED")["Restarts"] == "1"
    assert course("out.h5") == unbroken.course
    assert len(ci.load("out.h5").rank_times) == 2
    log = Path("job.log").read_text()
    assert log.index("starting") < log.index("back in the queue") < log.index("resuming")
    assert not Path("out.h5.checkpoint").exists()


def test_a_cancelled_job_saves_and_stays_cancelled(slurm, unbroken):
    job, _ = slurm.start_saving(unbroken.words)
    slurm("scancel", job)
    assert slurm.wait_for(job, "CANCELLED")["Restarts"] == "0"
    assert ci.load("out.h5").stop_reason == "signal"


def test_a_job_that_loses_a_rank_fails_and_can_be_requeued(slurm, unbroken):
    job, pid = slurm.start_saving(unbroken.words)
    os.kill(pid, signal.SIGKILL)
    assert slurm.wait_for(job, "FAILED")["Restarts"] == "0"
    slurm("scontrol", "requeue", job)
    slurm.wait_for(job, "PENDING")
    slurm.hasten(job)
    slurm.wait_for(job, "COMPLETED")
    assert "resuming" in Path("job.log").read_text()
    assert course("out.h5") == unbroken.course


def test_a_job_with_bad_input_fails_with_one_message(slurm):
    job = slurm.submit("run.sbatch", "absent.csv", "-o", "out.h5", options=["--ntasks=2"])
    assert slurm.wait_for(job, "FAILED")["ExitCode"] == "2:0"
    assert Path("job.log").read_text().count("covns: error") == 1


def test_an_array_with_one_element_requeued_merges_into_the_study_of_one_process(slurm, capsys):
    words = ["--scenario", "oi", "--seed", "1", "--runs", "3", "--evaluations", "2000"]
    array = slurm.submit("study.sbatch", "parts", *words, options=["--array=1-2"])
    merge = slurm.submit(
        "merge.sbatch",
        "parts",
        options=[f"--dependency=afterok:{array}", "--kill-on-invalid-dep=yes"],
    )
    first, last = f"{array}_1", f"{array}_2"
    os.kill(wait_until(lambda: slurm.pid_of(array, 0), pause=0.1), signal.SIGUSR1)
    slurm.wait_for(last, "PENDING")
    assert slurm.show(first)["Restarts"] == "0"
    slurm.hasten(last)
    slurm.wait_for(merge, "COMPLETED")
    assert any(Path("parts/tables").iterdir())
    summaries = []
    for command in (["merge", "parts/study.h5"], ["study", *words]):
        assert main([*command, "--json"]) == 0
        summaries.append(json.loads(capsys.readouterr().out))
    merged, whole = summaries
    assert all(merged[key] == whole[key] for key in ("mean", "ranks", "holm"))


def test_srun_with_the_wrong_plugin_is_explained_before_anything_is_written(slurm):
    ended = slurm("srun", "--mpi=none", "--ntasks=3", "covns", "-o", "out.h5", expect=2)
    assert ended.stderr.count("srun started 3 processes, but each would be rank 0 of 1") == 1
    assert not list(Path().iterdir())


def test_an_exclusive_job_gets_its_node_and_the_site_file_none_of_its_arguments(slurm):
    shutil.copytree(ROOT / "slurm", "site")
    Path("activate").write_text('echo "activated with $# arguments"\n')
    with open("site/site.sh", "a") as site:
        site.write("source ./activate\n")
    options = ["--exclusive", "--ntasks=2", f"--export=ALL,COVNS_SLURM_DIR={Path.cwd()}/site"]
    job = slurm.submit("run.sbatch", "--epochs", 1, "-o", "out.h5", options=options)
    slurm.wait_for(job, "COMPLETED")
    log = Path("job.log").read_text()
    assert "activated with 0 arguments" in log
    assert f"ranks 2, threads {min(12 // 2, len(os.sched_getaffinity(0)))}" in log


# Runs a command with a /proc of its own, in which slurmstepd is hidden as from an ordinary user.
HIDING_PROCESSES = """#!/bin/sh
exec unshare --mount sh -ec '
    mount -t proc -o hidepid=2,gid=65534 proc /proc
    exec setpriv --bounding-set=-all --inh-caps=-all sh -ec "test ! -e /proc/$PPID; exec $*"
' sh "$@"
"""


@pytest.mark.parametrize("wrapper", ["env", "./hiding"])
def test_an_interactive_shell_runs_alone_and_can_start_a_step(slurm, wrapper):
    Path("hiding").write_text(HIDING_PROCESSES)
    Path("hiding").chmod(0o755)
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 200))
    with open(ours, "w") as keyboard, open(theirs):
        command = ["srun", "--mpi=pmi2", "--ntasks=4", "--pty", wrapper, "sh"]
        with Process(command, env=slurm.env, stdin=theirs, stdout=theirs) as shell:
            shell.wait_until(lambda: select.select([ours], [], [], 0)[0])
            step = f"srun --overlap --mpi=pmi2 --ntasks=2 {wrapper}"
            job = "covns --effort fast --quiet -o"
            print(f"{job} alone.h5; {step} {job} step.h5; exit", file=keyboard, flush=True)
            shell.finish()
    assert [len(ci.load(name).rank_times) for name in ("alone.h5", "step.h5")] == [1, 2]


def test_a_farm_of_scripts_exports_on_each_task_and_a_plain_srun_once(slurm):
    assert main(["--effort", "fast", "-o", "out.h5"]) == 0
    slurm("srun", "--ntasks=2", "sh", "-c", "covns export out.h5 -o $SLURM_PROCID.csv; exit $?")
    ended = slurm("srun", "--ntasks=2", "covns", "export", "out.h5", "-o", "once.csv")
    assert sorted(map(str, Path().glob("*.csv"))) == ["0.csv", "1.csv", "once.csv"]
    assert "rank 1 leaves 'export' to rank 0" in ended.stderr


def test_a_job_that_exports_only_some_variables_still_gets_those_of_the_site_file(slurm):
    shutil.copytree(ROOT / "slurm", "slurm")
    with open("slurm/site.sh", "a") as site:
        for name in ("PATH", "PYTHONPATH", "UCX_TLS", "COVNS_CACHE_DIR"):
            if name in slurm.env:
                print(f"export {name}={shlex.quote(slurm.env[name])}", file=site)
    options = ["--ntasks=2", "--export=SLURM_CONF"]
    job = slurm.submit("run.sbatch", "--effort", "fast", "-o", "out.h5", options=options)
    slurm.wait_for(job, "COMPLETED")
    assert len(ci.load("out.h5").rank_times) == 2


@pytest.mark.parametrize("options", [["-c1"], []])
def test_a_batch_job_of_one_unbound_cpu_uses_one_thread(slurm, options):
    command = "--wrap=covns --effort fast -o out.h5"
    slurm("sbatch", "--wait", "--output=job.log", *options, command)
    assert "ranks 1, threads 1" in Path("job.log").read_text()
