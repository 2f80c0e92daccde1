"""The kernel cache: shared when that is sound, never stale, and never in the way."""

import shutil
from pathlib import Path

import pytest

import covns_islands as ci
from covns_islands.engine.launcher import machine
from tests.launching import ROOT, environment, python, run

pytestmark = pytest.mark.usefixtures("scratch")

CALLEE = """
from covns_islands.compiling.jit import inner
@inner
def answer():
    return {}
"""
CALLER = """
import os, sys, time
import numpy as np
from covns_islands.compiling import jit
from covns_islands.compiling.sharing import WarmUp, expecting
from covns_islands.kernels.callee import answer
@jit.kernel
def ask():
    return answer()
@jit.kernel
def halved(values):
    return values[0] / 2
@jit.kernel
def ask_twice():
    return ask() + ask()
def show_halves(*dtypes):
    results = [halved(np.full(1, 3, dtype)) for dtype in dtypes]
    print(*results, len(halved.stats.cache_hits), "loaded")
def call():
    ask()
def call_or_die():
    if "sharing.main" in " ".join(sys.orig_argv):
        ask._compiler.compile = lambda *_: (time.sleep(0.2), os._exit(1))
    ask()
def wait_for_helper():
    # Until the helper process has the kernel's lock, so that it is met while it compiles.
    while not any(jit.cache_folder().glob("*.ask.*.lock")):
        time.sleep(0.01)
    time.sleep(0.05)
def show(*functions):
    jit.prepare(*map(WarmUp, functions or [call]))
    print(ask(), "loaded" if ask.stats.cache_hits else "compiled")
def show_expected():
    with expecting(lambda: [WarmUp(wait_for_helper), WarmUp(call)]):
        jit.prepare(WarmUp(wait_for_helper))
        show()
"""


def ask(install, answer, before="", arguments="", call="show", **variables):
    """Call a kernel, in a copy of the package, whose answer comes from another file."""
    kernels = Path(install, "covns_islands/kernels")
    shutil.copytree(
        ROOT / "covns_islands",
        kernels.parent,
        copy_function=shutil.copyfile,
        ignore=shutil.ignore_patterns("__pycache__"),
        dirs_exist_ok=True,
    )
    (kernels / "callee.py").write_text(CALLEE.format(answer))
    (kernels / "caller.py").write_text(CALLER)
    env = environment(**{"PYTHONPATH": install, "COVNS_CACHE_DIR": "cache", **variables})
    code = f"{before}\nfrom covns_islands.kernels.caller import *; {call}({arguments})"
    return run(python("-c", code), env=env)


def test_equal_installs_share_a_build_and_an_edit_to_a_callee_is_noticed():
    assert ask("here", 1).stdout == "1 compiled\n"
    assert ask("there", 1).stdout == "1 loaded\n"
    assert ask("here", 22).stdout == "22 compiled\n"


def test_a_cached_kernel_finds_the_kernel_that_it_calls_even_if_that_was_compiled_again():
    assert ask("here", 4, arguments="ask_twice()", call="print").stdout == "8\n"
    (callee,) = Path("cache").rglob("*.ask.*.code")
    callee.unlink()
    # numba numbers what it compiles, so after another kernel the callee gets another symbol.
    values = "halved(np.ones(1)), ask_twice(), len(ask_twice.stats.cache_hits)"
    assert ask("here", 4, arguments=values, call="print").stdout == "0.5 8 1\n"


@pytest.mark.skipif(machine().cpus < 2, reason="one CPU gets no helper process")
def test_a_helper_process_compiles_a_kernel_before_it_is_needed():
    assert ask("here", 1, call="show_expected").stdout == "1 loaded\n"


def test_a_helper_process_that_cannot_start_changes_nothing():
    ended = ask("here", 1, "import sys; sys.executable = 'gone/python'", "call, call_or_die")
    assert (ended.stdout, ended.stderr) == ("1 compiled\n", "")


@pytest.mark.skipif(machine().cpus < 2, reason="one CPU gets no helper process")
def test_a_helper_process_that_dies_holding_a_lock_changes_nothing():
    ended = ask("here", 1, arguments="wait_for_helper, call_or_die")
    assert (ended.stdout, ended.stderr) == ("1 compiled\n", "")


def test_without_our_pipelines_the_kernels_give_the_same_labels():
    # numba's own compiler, as after a release that has renamed a method which we override.
    code = """
import sys
import covns_islands as ci
from numba.core import codegen
real, codegen.JITCodeLibrary = codegen.JITCodeLibrary, type("Renamed", (), {})
import covns_islands.kernels.random
codegen.JITCodeLibrary = real
graph = ci.generate("oi", seed=1)["OI_100_8"]
print(ci.solve(graph, seed=1, effort="fast", workers=1)[0].labels.tolist())
assert "covns_islands.compiling.linking" not in sys.modules
"""
    ended = run(python("-c", code), env=environment(COVNS_CACHE_DIR="cache"))
    usual = ci.solve(ci.generate("oi", seed=1)["OI_100_8"], seed=1, effort="fast")
    assert (ended.stdout, ended.stderr) == (f"{usual[0].labels.tolist()}\n", "")


def test_with_nowhere_to_write_kernels_still_run_after_one_warning(scratch):
    # A file where a folder should be stops root too.
    Path("file").touch()
    Path("covns-islands-someone").touch()
    places = dict.fromkeys(["COVNS_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], "file/cache")
    ended = ask("here", 1, TMPDIR=scratch, LOGNAME="someone", **places)
    assert ended.stdout == "1 compiled\n"
    assert ended.stderr.count("no writable cache folder") == 1


def test_eleven_ranks_on_a_cold_cache_compile_a_kernel_once():
    # The paper's method has the fewest kernels. Each rank notes how often it had to compile one.
    code = """
import os, pathlib, sys
from covns_islands.cli import main
from covns_islands.kernels.successors import try_successors
main(sys.argv[1:])
pathlib.Path(f"{os.getpid()}.compiled").write_text(str(len(try_successors.stats.cache_misses)))
"""
    command = python("-c", code, "--method=covns", "--epochs=2", "-o", "out.h5", ranks=11)
    ended = run(command, env=environment(COVNS_CACHE_DIR="cache"))
    assert sorted(path.read_text() for path in Path().glob("*.compiled")) == ["0"] * 10 + ["1"]
    assert ended.stderr.count("compiling the search kernels") == 1
    assert len(ci.load("out.h5")) == 11


def test_an_empty_file_in_the_cache_is_written_again():
    ask("here", 1)
    (damaged,) = Path("cache").rglob("*.code")
    damaged.write_bytes(b"")
    assert [ask("here", 1).stdout for _ in range(2)] == ["1 compiled\n", "1 loaded\n"]


def test_each_signature_is_loaded_whatever_order_they_were_compiled_in():
    assert ask("here", 1, "", "int, float", "show_halves").stdout == "1.5 1.5 0 loaded\n"
    assert ask("here", 1, "", "float, int", "show_halves").stdout == "1.5 1.5 2 loaded\n"


@pytest.mark.parametrize(
    ("before", "cause"),
    [
        ("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (900, 900))", "too large"),
        ("import numba.core.ccallback; del numba.core.caching.NullCache", "does not fit"),
    ],
    ids=["over quota", "another numba"],
)
def test_a_cache_that_cannot_be_used_costs_one_warning(before, cause):
    ended = ask("here", 1, before, PYTHONDONTWRITEBYTECODE=1)
    (warning,) = ended.stderr.splitlines()
    assert (ended.stdout, cause in warning) == ("1 compiled\n", True)
