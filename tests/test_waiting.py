"""Waiting for pipes, with a stand-in for the `poll` of macOS, which never reports the end of a FIFO."""

import fcntl
import os
import resource
import subprocess
import sys
from contextlib import closing

import pytest

from streammerge.files.alarm import Alarm
from tests.stream.support import PATIENCE, numbered_pairs, read_lines, started
from tests.support import environment, interleaved

DEAF_POLL = """
import select, time
real_poll = select.poll

class DeafPoll:
    def __init__(self):
        self.real = real_poll()
        self.register = self.real.register

    def poll(self, timeout=None):
        while not (ready := [each for each in self.real.poll(timeout) if each[1] & (select.POLLIN | select.POLLOUT)]):
            if timeout is not None:
                break
            time.sleep(0.05)
        return ready

select.poll = DeafPoll
"""


def test_a_run_ends_with_its_fifo(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    command = [sys.executable, "-c", DEAF_POLL + "from streammerge.cli.main import run; run()"]
    with started(tmp_path / "fifo", command=command) as process:
        (tmp_path / "fifo").write_bytes(interleaved(numbered_pairs(3)))
        read_lines(process.stdout, 12)
        assert process.wait(PATIENCE) == 0


def test_a_child_ends_with_its_parent():
    script = DEAF_POLL + "from streammerge.subprocesses import exit_with_parent; exit_with_parent(1); time.sleep(99)"
    read_end, write_end = os.pipe()
    os.close(read_end)
    done = subprocess.run([sys.executable, "-c", script], stdout=write_end, stderr=subprocess.PIPE, env=environment(),
                          timeout=PATIENCE)  # fmt: skip
    os.close(write_end)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.fixture
def high_fifo(tmp_path):
    """A descriptor that is beyond `select`."""
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= limits[1] < 2000:
        pytest.skip("too few files may be open")
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2000), limits[1]))
    os.mkfifo(tmp_path / "fifo")
    with open(tmp_path / "fifo", "r+b", buffering=0) as fifo:
        descriptor = fcntl.fcntl(fifo, fcntl.F_DUPFD, 1500)
    yield descriptor
    os.close(descriptor)
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_a_program_with_many_open_files_can_wait(high_fifo, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    with closing(Alarm()) as alarm:
        assert alarm.wait(None, high_fifo, writing=True) and not alarm.wait(0.01, high_fifo)
        os.write(high_fifo, b"!")
        assert alarm.wait(None, high_fifo)


def test_on_macos_it_is_refused_rather_than_left_to_hang(high_fifo, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    with closing(Alarm()) as alarm, pytest.raises(OSError, match="1024 files open"):
        alarm.wait(0, high_fifo)
