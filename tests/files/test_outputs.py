"""Outputs never overwrite an input, and a failed run leaves older files as they were."""

import gzip
import os
import socket
import stat
import subprocess

import pytest

from streammerge.errors import OutputError, UsageError
from streammerge.files.alarm import Alarm
from streammerge.files.paths import refuse_clashes
from streammerge.files.sinks import Sink, write_whole
from tests.stream.support import PATIENCE, linux_only, numbered_pairs, shell, started, with_own_mounts
from tests.support import error_of, fastq, interleaved, parse, run


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "reads").write_bytes(b"older")
    (tmp_path / "soft").symlink_to("reads")
    (tmp_path / "dangling").symlink_to("new")
    return tmp_path


@pytest.fixture(params=["unnamed", "named"])
def with_and_without_unnamed_files(request, monkeypatch):
    if request.param == "named":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)


@pytest.mark.parametrize("other", ["reads", "./reads", "soft", "hard"])
def test_names_of_one_file_clash(folder, other):
    os.link("reads", "hard")
    with pytest.raises(UsageError, match="are the same file: give R1 and R2"):
        refuse_clashes([("reads", other)], [], [])
    with pytest.raises(UsageError, match="would overwrite the input"):
        refuse_clashes([("reads",)], [], [other])
    with pytest.raises(UsageError, match="give each its own name"):
        refuse_clashes([], [], ["reads", other])


def test_outputs_that_do_not_exist_yet_can_clash_but_devices_cannot(folder):
    with pytest.raises(UsageError, match="same file"):
        refuse_clashes([], [], ["new", "dangling"])
    refuse_clashes([], [], [os.devnull, os.devnull])


def test_clashes_are_refused_before_anything_is_written(folder):
    assert "same file" in error_of("-", "-", "-o", "new", status=2)
    assert "overwrite" in error_of("reads", "-o", "new", "--json", "soft", status=2)
    assert shell("streammerge reads >> reads").returncode == 2
    assert sorted(os.listdir()) == ["dangling", "reads", "soft"] and (folder / "reads").read_bytes() == b"older"


@pytest.mark.parametrize("commit", [False, True])
def test_a_file_changes_only_when_it_is_complete(folder, with_and_without_unnamed_files, commit):
    os.chmod("reads", 0o640)
    before, sink, alarm = sorted(os.listdir()), Sink("soft", atomic=True), Alarm()
    sink.write(b"newer", alarm)
    sink.finish()
    assert (folder / "reads").read_bytes() == b"older"
    if commit:
        sink.commit()
    sink.close()
    alarm.close()
    assert (folder / "reads").read_bytes() == (b"newer" if commit else b"older")
    assert sorted(os.listdir()) == before and os.path.islink("soft")
    assert stat.S_IMODE(os.stat("reads").st_mode) == 0o640


def test_links_are_written_through(folder, with_and_without_unnamed_files):
    os.link("reads", "hard")
    for name, target in (("dangling", "new"), ("hard", "reads")):
        write_whole(name, b"ok")
        assert (folder / target).read_bytes() == b"ok"
    assert sorted(os.listdir()) == ["dangling", "hard", "new", "reads", "soft"]


@pytest.mark.parametrize("name", ["", ".", "results/", "missing/merged.fq", "reads/merged.fq", "n" * 300, "nul\0"])
def test_an_impossible_name_is_refused_at_once(folder, name):
    with pytest.raises(OutputError, match="cannot write"):
        Sink(name, atomic=True)


def test_a_failed_run_leaves_older_files(folder, sample):
    (folder / "bad.fq").write_bytes(sample.interleaved.read_bytes()[:-50])
    before = sorted(os.listdir())
    error_of("bad.fq", "-o", "reads", "-u", "unmerged.fq.gz", "--json", "run.json")
    assert (folder / "reads").read_bytes() == b"older" and sorted(os.listdir()) == before


def test_devices_and_fifos_are_written_through(folder, sample, expected):
    os.mkfifo("fifo")
    os.symlink(os.devnull, "nothing")
    assert shell("streammerge $1 -o fifo -u nothing & cat fifo; wait $!", sample.interleaved).stdout == expected
    assert stat.S_ISFIFO(os.lstat("fifo").st_mode) and os.path.islink("nothing")


def test_a_name_for_standard_output_adds_to_it(folder, sample, expected):
    os.symlink("/dev/stdout", "out")
    shell("{ echo before; streammerge $1 -o out; echo after; } > new", sample.interleaved)
    assert (folder / "new").read_bytes() == b"before\n" + expected + b"after\n"


def test_names_for_standard_streams_work_on_sockets():
    near, far = socket.socketpair()
    with near, far, started("/dev/stdin", "-o", "/dev/stdout", stdin=far, stdout=far) as process:
        near.sendall(interleaved(numbered_pairs(1)))
        near.shutdown(socket.SHUT_WR)
        assert process.wait(PATIENCE) == 0 and len(parse(near.recv(1000))) == 1


def test_standard_streams_are_left_blocking(sample):
    reading, writing = os.pipe()
    with started(sample.interleaved, "--head", 1, stdin=subprocess.DEVNULL, stdout=writing) as process:
        assert process.wait(PATIENCE) == 0 and os.get_blocking(writing)
    os.close(reading), os.close(writing)


@pytest.mark.parametrize("bad", [b"@a\nACGT\n+\nFF", b"@a\nA!GT\n+\nFFFF\n" * 2 + fastq(numbered_pairs(1)[0]) * 5000])
def test_a_stream_keeps_every_pair_before_the_bad_one(folder, sample, expected, bad):
    assert "record 10001" in error_of("-o", "m.gz", "-u", "u.fq", stdin=sample.interleaved.read_bytes() + bad)
    assert gzip.decompress((folder / "m.gz").read_bytes()) == expected
    assert len(parse(expected)) + len(parse((folder / "u.fq").read_bytes())) // 2 == len(sample.pairs)


def test_a_truncated_gzip_stream_keeps_every_pair_that_it_held():
    packed = gzip.compress(interleaved(numbered_pairs(3000)))[:-8]
    assert len(parse(run(stdin=packed, status=1).stdout)) == 3000


@linux_only
def test_a_full_disk(tmp_path, sample, expected):
    script = """
        mount -t tmpfs -o size=256k none $1 && cd $1 && echo older > m.fq
        streammerge $2 -o m.fq; echo $? $(ls -A) $(cat m.fq)
        cat $2 | streammerge -j 1 --memory 112M -o m.fq; echo $?; cat m.fq"""
    done = with_own_mounts(script, tmp_path, sample.interleaved)
    from_file, from_stream, kept = done.stdout.split(b"\n", 2)
    assert (from_file, from_stream) == (b"1 m.fq older", b"1")
    assert parse(kept) == parse(expected)[: len(parse(kept))]
    complaint = "streammerge: error: cannot write m.fq: No space left on device. Free some space"
    assert [line[: len(complaint)] for line in done.stderr.decode().splitlines()] == [complaint] * 2


@linux_only
def test_a_limit_on_file_size(folder, sample, expected):
    done = shell("ulimit -f 100; streammerge $1 -o new; streammerge -q $1", sample.interleaved)
    assert b"cannot write new: File too large" in done.stderr and not os.path.exists("new")
    assert done.stdout == expected


@linux_only
def test_a_file_that_cannot_be_replaced_is_written_into(folder, sample, expected):
    with_own_mounts("touch mounted; mount --bind reads mounted; streammerge $1 -o mounted", sample.interleaved)
    assert (folder / "reads").read_bytes() == expected
    assert sorted(os.listdir()) == ["dangling", "mounted", "reads", "soft"]
