"""The kernel cache, tried on the unit that compiles fastest."""

import contextlib
import os
import platform
import shutil
import subprocess
import sys
import time

import psutil
import pytest

from tests.stream.support import PATIENCE, children_of, is_gone, started, wait_until
from tests.support import environment

LOAD = """
import sys
from streammerge.native import loader
loader.all_units = lambda: [sys.argv[1]]
loader.kernels().load([sys.argv[1]], print)
"""
LOADER = [sys.executable, "-c", LOAD]
SMALL_UNIT = "kernels.counting.totals"


def load(cache, **more):
    env = environment(STREAMMERGE_CACHE_DIR=cache, **more)
    return subprocess.run([*LOADER, SMALL_UNIT], env=env, capture_output=True, check=True).stdout


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory):
    """A cache that twenty first runs filled at once, and what they said."""
    folder = tmp_path_factory.mktemp("first")
    env = {"STREAMMERGE_CACHE_DIR": folder / "cache", "TMPDIR": folder}
    with contextlib.ExitStack() as stack:
        runs = [stack.enter_context(started(SMALL_UNIT, command=LOADER, env=env)) for _ in range(20)]
        assert [run.wait(3 * PATIENCE) for run in runs] == [0] * 20
        return folder / "cache", b"".join(run.stdout.read() for run in runs)


def test_twenty_first_runs_compile_once(first_runs):
    cache, said = first_runs
    assert said.count(b"may exceed --memory") == len(os.listdir(cache)) == 1
    assert load(cache) == b""


def test_a_damaged_cache_is_rebuilt(first_runs, tmp_path):
    cache = shutil.copytree(first_runs[0], tmp_path / "cache")
    (entry,) = cache.iterdir()
    entry.write_bytes(entry.read_bytes()[:-100] + bytes(100))
    assert b"compiling" in load(cache, TMPDIR=tmp_path)
    assert load(cache, TMPDIR=tmp_path) == b""


def test_a_cache_that_others_can_write_gives_way_to_a_private_one(first_runs, tmp_path):
    cache = shutil.copytree(first_runs[0], tmp_path / "cache")
    cache.chmod(0o777)
    assert b"compiling" in load(cache, TMPDIR=tmp_path)
    assert load("/dev/null/unwritable", TMPDIR=tmp_path) == b""


def test_a_cpu_that_is_not_shipped_is_compiled_for(first_runs, tmp_path):
    cache = shutil.copytree(first_runs[0], tmp_path / "cache")
    other_cpu = "nehalem" if platform.machine() == "x86_64" else "cortex-a53"
    assert b"compiling" in load(cache, TMPDIR=tmp_path, STREAMMERGE_CPU=other_cpu)
    assert len(os.listdir(cache)) == 2


@pytest.mark.timeout(2 * PATIENCE)
def test_the_compiler_dies_with_a_killed_parent(tmp_path):
    env = {"STREAMMERGE_CACHE_DIR": tmp_path, "TMPDIR": tmp_path}
    with started("kernels.driver", command=LOADER, env=env) as process:
        (compiler,) = children_of(process, 1)
        wait_until(lambda: compiler.num_threads() > 1)
        process.kill()
        at_the_kill = cpu_time_of(compiler)
        while not is_gone(compiler):
            assert cpu_time_of(compiler) < at_the_kill + 1, "it is still compiling"
            time.sleep(0.01)


def cpu_time_of(process):
    try:
        return process.cpu_times().user
    except psutil.NoSuchProcess:
        return 0
