import logging
import shlex
import sys

import pytest

pytest.register_assert_rewrite("tests.launching", "tests.runs")

from tests import launching, runs  # noqa: E402


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def shell_environment(tmp_path_factory):
    """What a user's shell has: `covns` and `mpirun` on PATH, both those under test."""
    program = tmp_path_factory.mktemp("bin") / "covns"
    program.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m covns_islands "$@"\n')
    program.chmod(0o755)
    return launching.environment(PATH=f"{program.parent}:{launching.environment()['PATH']}")


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """A run that lasts long enough to be interrupted, and what it gives when it is not."""
    return runs.Unbroken(tmp_path_factory.mktemp("unbroken"))


@pytest.fixture
def notes(caplog, monkeypatch):
    """What the package logs. The command line reroutes its logger, so this puts it back."""
    monkeypatch.setattr(logging.getLogger("covns_islands"), "propagate", True)
    caplog.set_level(logging.INFO, "covns_islands")
    return caplog
