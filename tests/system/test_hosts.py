"""One job across two hosts: network namespaces joined to each other and to nothing else."""

import secrets
from pathlib import Path

import pytest

from covns_islands.cli import main
from tests.launching import covns, environment, open_mpi, run, wait_until
from tests.runs import course, write_family

pytestmark = [pytest.mark.system, pytest.mark.mpi]

ADDRESSES = "10.77.0.1", "10.77.0.2"

# What mpirun calls in place of ssh. The host has its own name and shared memory, and unless it is
# the first, an empty folder where the input would be.
LOGIN = """#!/bin/bash
while [[ $1 == -* ]]; do shift; done
number=${{1##*.}}
shift
exec ip netns exec {prefix}$number unshare --uts --ipc --mount sh -ec "
    hostname host$number
    mount -t tmpfs none /dev/shm
    if [ $number != 1 ]; then mount -t tmpfs none '{folder}'; cd '{folder}'; fi
    "'eval "$0"' "$*"
"""


@pytest.fixture
def prefix():
    """The two namespaces are named by this and their number."""
    prefix = f"covns-{secrets.token_hex(3)}-"
    first, second = f"{prefix}1", f"{prefix}2"
    try:
        for name in (first, second):
            run(["ip", "netns", "add", name])
        run(f"ip -n {first} link add wire type veth peer name wire netns {second}".split())
        for name, address in zip((first, second), ADDRESSES, strict=True):
            for command in (
                f"address add {address}/24 dev wire",
                "link set wire up",
                "link set lo up",
            ):
                run(["ip", "-n", name, *command.split()])
        # A link takes up to a second to come up, and until then MPI passes it over.
        shown = [["ip", "-n", name, "link", "show", "wire"] for name in (first, second)]
        wait_until(lambda: all("state UP" in run(command).stdout for command in shown), pause=0.1)
        yield prefix
    finally:
        for name in (first, second):
            run(["ip", "netns", "delete", name], expect=None)


def test_a_job_spans_two_hosts_with_its_input_on_the_first_only(prefix, tmp_path, monkeypatch):
    folder, login = tmp_path / "private", tmp_path / "login"
    folder.mkdir()
    monkeypatch.chdir(folder)
    login.write_text(LOGIN.format(prefix=prefix, folder=folder))
    login.chmod(0o755)
    words = [str(write_family(folder / "in.csv", nodes=3000)), "--seed", "1", "--epochs", "4"]
    assert run([login, ADDRESSES[1], "ls", "-A", ".", folder]).stdout.split() == [
        ".:",
        f"{folder}:",
    ]

    hosts = ",".join(ADDRESSES)
    if open_mpi():
        spread = ["--prtemca", "plm_ssh_agent", login, "--host", hosts, "--map-by", "node"]
    else:
        spread = ["-launcher", "ssh", "-launcher-exec", login, "-hosts", hosts]
    mpirun, *job = covns(*words, "-o", "out.h5", ranks=2)
    env = environment(HYDRA_IFACE="wire", UCX_TLS="self,tcp", OMPI_MCA_btl="self,tcp")
    run([login, ADDRESSES[0], mpirun, *spread, *job], env=env)

    assert main([*words, "-o", "alone.h5"]) == 0
    assert course("out.h5") == course("alone.h5")
    crossed = run([login, ADDRESSES[1], "cat", "/sys/class/net/wire/statistics/rx_bytes"]).stdout
    assert int(crossed) > Path("in.csv").stat().st_size / 4
