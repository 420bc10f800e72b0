"""A run that `ulimit` leaves no room for ends with one line, whose remedy works."""

import errno
import gzip
import os
import re
import subprocess
import sys

import pytest

from streammerge.errors import InputError
from streammerge.limits import NO_PROCESSES, shortage_behind
from tests.stream.support import both_start_methods, linux_only, numbered_pairs, shell
from tests.support import environment, fastq, parse

pytestmark = linux_only

PAIRS = 50
COMMANDS = {
    "merge": ("in/A_R1.fq.gz in/A_R2.fq.gz -q -j 2 -o m.fq --json r.json --html r.html", "m.fq"),
    "batch": ("batch in -q -j 2 -o out", "out/B.merged.fastq"),
    "pear": ("pear -f in/A_R1.fq.gz -r in/A_R2.fq.gz -j 2 -o p", "p.assembled.fastq"),
}
each_command = pytest.mark.parametrize(("command", "output"), COMMANDS.values(), ids=list(COMMANDS))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for mate, reads in enumerate(zip(*numbered_pairs(PAIRS), strict=True), 1):
        for name in "AB":
            (tmp_path / f"in/{name}_R{mate}.fq.gz").write_bytes(gzip.compress(fastq(reads)))
    return tmp_path


def line_of(done):
    (line,) = done.stderr.decode().splitlines()
    assert done.returncode == 1
    return line.removeprefix("streammerge: error: ")


def with_fault(fault, command, folder):
    script = f"import os, threading\n{fault}\nfrom streammerge.cli.main import run\nrun()"
    words = [sys.executable, "-c", script, *command.split()]
    return subprocess.run(words, cwd=folder, env=environment(), capture_output=True, timeout=60)


@both_start_methods
@each_command
@pytest.mark.parametrize(("flag", "limit"), [("-n", 12), ("-v", 80_000)])
def test_the_value_that_the_error_gives_is_enough(folder, command, output, flag, limit, start_method):
    script = f"export STREAMMERGE_START_METHOD={start_method}; ulimit {flag} $1; streammerge {command}"
    line = line_of(shell(script, limit, cwd=folder))
    enough = re.fullmatch(rf"the limit of {limit} .* is too low for this run. Raise 'ulimit {flag}' to (\d+)\.", line)
    assert shell(script, enough[1], cwd=folder).returncode == 0
    assert len(parse((folder / output).read_bytes())) == PAIRS


def test_a_soft_limit_on_open_files_is_raised(folder):
    assert shell(f"ulimit -Sn 12; streammerge {COMMANDS['merge'][0]}", cwd=folder).returncode == 0
    assert len(parse((folder / "m.fq").read_bytes())) == PAIRS


# These faults are injected, because `ulimit -u` does not bind root and counts all of a user's other programs.
NO_FORK = "def fork(): raise BlockingIOError(11, os.strerror(11))\nos.fork = fork"
NO_THREAD = """
from streammerge.reading import input_group
input_group.is_quick = lambda *_: False
def start(thread, parent=os.getpid(), original=threading.Thread.start):
    if os.getpid() {} parent:
        raise RuntimeError("can't start new thread")
    original(thread)
threading.Thread.start = start
"""


@pytest.mark.parametrize("name", ["merge", "batch"])
@pytest.mark.parametrize(
    "fault", [NO_FORK, NO_THREAD.format("=="), NO_THREAD.format("!=")], ids=["fork", "reader", "worker"]
)
def test_no_more_processes_or_threads(folder, name, fault):
    assert line_of(with_fault(fault, COMMANDS[name][0], folder)) == NO_PROCESSES


@each_command
def test_a_shortage_that_the_check_missed_is_not_blamed_on_a_file(folder, command, output):
    fault = """
from streammerge.files.atomic import AtomicFile
def no_file(*_): raise OSError(24, os.strerror(24))
AtomicFile._open_in = no_file"""
    assert line_of(with_fault(fault, command, folder)) == "the limit on open files is reached. Raise 'ulimit -n'."
    assert not (folder / output).exists()


def test_a_files_name_is_no_sign_of_a_shortage():
    error = InputError("cannot open MemoryError.fq")
    error.__cause__ = OSError(errno.ENOENT, os.strerror(errno.ENOENT), "MemoryError.fq")
    assert shortage_behind(error) is None
