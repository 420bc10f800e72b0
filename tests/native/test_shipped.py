"""A copy of the package with its kernels compiled, as a wheel installs it."""

import os
import shutil
import subprocess
import sys

import pytest

from streammerge.methods import METHODS
from streammerge.native import shipped
from tests.native.every_target import RUNNABLE_CPUS, code_for_every_target, may_compile
from tests.support import ROOT, run

pytestmark = may_compile

SMALL_UNIT = "kernels.counting.totals"


class Installation:
    def __init__(self, folder):
        self.home, self.package = folder / "home", folder / "site" / "streammerge"
        self.compiled = self.package / "native" / "compiled"
        self.home.mkdir()
        shutil.copytree(ROOT / "streammerge", self.package)
        shipped.write(self.package, code_for_every_target())

    def run(self, *arguments, **more):
        env = {"HOME": self.home, "TMPDIR": self.home, "PYTHONPATH": self.package.parent, **more}
        command = [sys.executable, "-m", "streammerge", *map(str, arguments)]
        return subprocess.run(command, env=env, cwd=self.home, capture_output=True, check=True)

    def cached_units(self):
        return [path.name.partition("-")[0] for path in self.home.rglob("*.o")]


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path)


@pytest.fixture(scope="module")
def expected(sample):
    return run(sample.interleaved, "-q").stdout


def test_no_method_compiles_or_writes_anything(installed, sample):
    for method in METHODS:
        done = installed.run(sample.interleaved, "--method", method, "-m", "128M")
        assert done.stdout == run(sample.interleaved, "-q", "--method", method).stdout
        assert b"compil" not in done.stderr
    assert b"nothing needs doing" in installed.run("compile").stderr
    assert os.listdir(installed.home) == []


@pytest.mark.parametrize("cpu", ["", *RUNNABLE_CPUS])
def test_the_best_or_the_named_target_is_the_one_read(installed, sample, expected, cpu):
    for folder in installed.compiled.iterdir():
        if folder.name != (cpu or RUNNABLE_CPUS[0]):
            shutil.rmtree(folder)
    assert installed.run(sample.interleaved, STREAMMERGE_CPU=cpu).stdout == expected
    assert os.listdir(installed.home) == []


def test_another_numba_and_files_that_others_can_write_change_nothing(installed, sample, expected):
    numba = installed.package.parent / "numba"
    numba.mkdir()
    (numba / "__init__.py").write_text("raise ImportError")
    (numba / "_version.py").write_text("version = '99'")
    for path in (installed.compiled, *installed.compiled.rglob("*")):
        path.chmod(0o777)
    assert installed.run(sample.interleaved).stdout == expected


def remove(path):
    path.unlink()


def damage(path):
    path.write_bytes(path.read_bytes()[:-100] + bytes(100))


def swap(path):
    shutil.copy(path.with_stem("kernels.driver"), path)


@pytest.mark.parametrize("harm", [remove, damage, swap])
def test_a_bad_file_is_compiled_again_with_one_message(installed, sample, expected, harm):
    harm(installed.compiled / RUNNABLE_CPUS[0] / f"{SMALL_UNIT}.bin")
    done = installed.run(sample.interleaved)
    assert (done.stdout, done.stderr.count(b"compiling")) == (expected, 1)
    assert installed.cached_units() == [SMALL_UNIT]


def test_changed_kernels_run_as_changed_and_are_all_compiled_with_one_message(installed, sample, expected):
    source = installed.package / "kernels" / "methods" / "ngmerge.py"
    head, _, _ = source.read_text().partition("@entry(Pair, Settings)")
    source.write_text(
        f"{head}@entry(Pair, Settings)\ndef decide(pair, settings):\n    return Outcome.NO_OVERLAP.value\n"
    )
    with (installed.package / "kernels" / "counting" / "totals.py").open("a") as file:
        file.write("# changed\n")

    done = installed.run(sample.interleaved)
    assert (done.stdout, done.stderr.count(b"compiling")) == (expected, 1)
    done = installed.run(sample.interleaved, "--method", "ngmerge")
    assert (done.stdout, done.stderr.count(b"compiling")) == (b"", 0)
    assert sorted(installed.cached_units()) == [SMALL_UNIT, "kernels.methods.ngmerge"]
