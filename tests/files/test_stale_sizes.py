"""--follow on a stand-in for NFS, which shows a file's old size until the file is opened again."""

import os
from contextlib import closing

import pytest

from streammerge.errors import InputError
from streammerge.files.alarm import Alarm
from streammerge.files.follow import Follow
from streammerge.files.raw_inputs import open_raw
from tests.stream.support import linux_only


@pytest.fixture(autouse=True)
def cached_sizes(monkeypatch):
    real_open, real_stat, real_fstat, real_preadv = os.open, os.stat, os.fstat, os.preadv
    sizes = {}

    def cached(status):
        return os.stat_result((*status[:6], sizes.get(status.st_ino, status.st_size), *status[7:]))

    def opening(*arguments, **more):
        descriptor = real_open(*arguments, **more)
        sizes[real_fstat(descriptor).st_ino] = real_fstat(descriptor).st_size
        return descriptor

    def reading(descriptor, buffers, at):
        return real_preadv(descriptor, [buffers[0][: max(os.fstat(descriptor).st_size - at, 0)]], at)

    monkeypatch.setattr(os, "open", opening)
    monkeypatch.setattr(os, "preadv", reading)
    monkeypatch.setattr(os, "fstat", lambda descriptor: cached(real_fstat(descriptor)))
    monkeypatch.setattr(os, "stat", lambda *arguments, **more: cached(real_stat(*arguments, **more)))


def read_all(raw):
    buffer, text = memoryview(bytearray(100)), b""
    with closing(Alarm()) as alarm:
        while count := raw.read_into(buffer, None, alarm):
            text += buffer[:count]
    return text


@pytest.fixture
def path(tmp_path):
    (tmp_path / "reads").write_bytes(b"first")
    return tmp_path / "reads"


@pytest.mark.parametrize("ending", ["until", "idle", pytest.param("renamed", marks=linux_only)])
def test_what_was_written_before_the_end_is_read(path, ending):
    done = path.with_name("done")
    with closing(open_raw(path, Follow([path], done, 0.05 if ending == "idle" else None))) as raw:
        path.write_bytes(b"first and last")
        if ending == "renamed":
            path.rename(done)
        elif ending == "until":
            done.touch()
        assert read_all(raw) == b"first and last"


def test_a_run_is_not_idle_while_any_file_grows_unseen(path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    follow = Follow([path], None, 10)
    with closing(open_raw(path, follow)):
        assert not follow.has_ended()
        path.write_bytes(b"first and more")
        now[0] = 11
        assert not follow.has_ended()
        now[0] = 22
        assert follow.has_ended()


def test_a_file_that_was_cut_unseen_is_refused(path):
    follow = Follow([path], path.with_name("done"), None)
    with closing(open_raw(path, follow)) as raw, closing(Alarm()) as alarm:
        assert raw.read_into(memoryview(bytearray(100)), None, alarm) == 5
        path.write_bytes(b"cut")
        path.with_name("done").touch()
        with pytest.raises(InputError, match="cut or replaced"):
            read_all(raw)
