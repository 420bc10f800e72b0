"""Faults end the run promptly and cleanly."""

import contextlib
import functools
import os
import signal

import psutil
import pytest

from tests.stream.support import (
    COMPRESSORS,
    PATIENCE,
    both_start_methods,
    children_of,
    is_gone,
    linux_only,
    numbered_pairs,
    read_lines,
    shell,
    started,
    wait_until,
    with_own_mounts,
)
from tests.support import ROOT, fastq, interleaved, parse, run

ONE_PAIR = interleaved(numbered_pairs(1))


@pytest.fixture(params=["plain", "bgzf"])
def stalled_run(request, tmp_path):
    return functools.partial(_stalled_run, tmp_path, COMPRESSORS[request.param](ONE_PAIR))


@contextlib.contextmanager
def _stalled_run(tmp_path, content, start_method="fork"):
    """A run whose input has stalled. Afterwards, nothing of it may be left."""
    with started("-j", 2, env={"TMPDIR": tmp_path, "STREAMMERGE_START_METHOD": start_method}) as process:
        process.stdin.write(content)
        read_lines(process.stdout, 4)
        workers = children_of(process, 2)
        mapped = {part.path for part in psutil.Process(process.pid).memory_maps() if "streammerge" in part.path}
        shared = {path for path in mapped if path.startswith(("/dev/shm/", "/memfd:"))}
        assert shared and not any(map(os.path.exists, shared))
        yield process, workers
        wait_until(lambda: all(map(is_gone, workers)))
    assert not os.listdir(tmp_path)


@linux_only
@both_start_methods
def test_a_killed_worker(stalled_run, start_method):
    with stalled_run(start_method) as (process, workers):
        workers[1].kill()
        assert process.wait(PATIENCE) == 1
        (line,) = process.stderr.read().decode().splitlines()
        assert f"worker process {workers[1].pid} was killed" in line


@linux_only
@pytest.mark.parametrize(
    ("number", "start_method"),
    [(signal.SIGINT, "fork"), (signal.SIGINT, "spawn"), (signal.SIGTERM, "fork"), (signal.SIGHUP, "fork")],
)
def test_a_signal_while_input_is_stalled(stalled_run, number, start_method):
    with stalled_run(start_method) as (process, _):
        os.killpg(process.pid, number)
        assert process.wait(PATIENCE) == 128 + number
        assert process.stderr.read() == b""


@linux_only
@both_start_methods
def test_workers_die_with_a_killed_parent(stalled_run, start_method):
    with stalled_run(start_method) as (process, _):
        process.kill()
        assert process.stdout.read() == b""


@linux_only
def test_a_signal_does_not_wait_for_a_worker(tmp_path):
    with _stalled_run(tmp_path, ONE_PAIR) as (process, workers):
        for worker in workers:
            worker.suspend()
        before = psutil.Process(process.pid).io_counters().write_count
        process.stdin.write(ONE_PAIR)
        wait_until(lambda: psutil.Process(process.pid).io_counters().write_count > before)  # the job has gone out
        process.terminate()
        assert process.wait(PATIENCE) == 128 + signal.SIGTERM


@linux_only
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_while_output_is_stalled_leaves_no_file(sample, tmp_path, number):
    reads, outputs = tmp_path / "reads.fq", tmp_path / "outputs"
    reads.write_bytes(sample.interleaved.read_bytes() * 3)
    outputs.mkdir()
    with started(reads, "-u", outputs / "unmerged.fq") as process:
        process.stdout.read(1)
        process.send_signal(number)
        assert process.wait(PATIENCE) in (128 + number, -number)
    assert not os.listdir(outputs)


@pytest.fixture(params=["plain", "bgzf"])
def reads(request, sample, tmp_path):
    (tmp_path / "reads").write_bytes(COMPRESSORS[request.param](sample.interleaved.read_bytes()))
    return tmp_path / "reads"


def test_a_closed_pipe(reads):
    done = shell("while cat $1; do :; done | streammerge | head -n 4; echo ${PIPESTATUS[1]}", reads)
    assert done.stdout.splitlines()[4:] == [b"141"] and done.stderr == b""


def test_head_stops_reading_an_endless_stream(reads):
    done = shell("while cat $1; do :; done | streammerge -q --head 7000 -u /dev/null --min-length 1", reads)
    assert done.returncode == 0 and 5000 < len(parse(done.stdout)) < 7000


@linux_only
@both_start_methods
def test_a_small_or_missing_dev_shm(sample, expected, start_method):
    script = f"""
        export STREAMMERGE_START_METHOD={start_method}
        for options in size=16m size=64k ro; do
            mount -t tmpfs -o $options none /dev/shm && cat $1 | streammerge -q --memory 1G -j 2
        done"""
    assert with_own_mounts(script, sample.interleaved).stdout == expected * 3


@linux_only
def test_a_read_only_install_and_home(sample, expected):
    script = """
        for folder in "$2" "$HOME" "${STREAMMERGE_CACHE_DIR:-$HOME}"; do
            mount --rbind "$folder" "$folder" && mount -o remount,bind,ro "$folder" || exit
        done
        streammerge -q $1"""
    done = with_own_mounts(script, sample.interleaved, ROOT)
    assert (done.stdout, done.stderr) == (expected, b"")


@pytest.mark.parametrize("order", ["3>R1 4>R2", "4>R2 3>R1"])
def test_two_fifos_fed_by_one_producer(sample, expected, tmp_path, order):
    script = f"""
        mkfifo R1 R2
        awk '{{ print > ((NR - 1) % 8 < 4 ? "/dev/fd/3" : "/dev/fd/4") }}' $1 {order} &
        streammerge R1 R2"""
    assert shell(script, sample.interleaved, cwd=tmp_path).stdout == expected


def test_a_fifo_far_ahead_of_its_mate_is_spooled(sample, expected, tmp_path):
    script = "mkfifo R1 R2; { cat $2 $2 $2 $2 > R2; cat $1 $1 $1 $1 > R1; } & streammerge -q R1 R2 --tmp-dir ."
    done = shell(script, sample.r1, sample.r2, cwd=tmp_path)
    assert done.stdout == expected * 4 and b"R2 is far ahead" in done.stderr
    assert sorted(os.listdir(tmp_path)) == ["R1", "R2"]


def test_a_fifo_whose_writer_has_left(tmp_path):
    (tmp_path / "pair.fq").write_bytes(ONE_PAIR)
    done = shell("mkfifo fifo; cat pair.fq > fifo & exec < fifo; wait; streammerge /dev/stdin", cwd=tmp_path)
    assert len(parse(done.stdout)) == 1


@pytest.mark.parametrize("order", ["3<merged 4<unmerged", "4<unmerged 3<merged"])
def test_two_output_fifos_read_by_one_consumer(tmp_path, order):
    """The consumer comes late, and nothing is ever written to one of the two."""
    (tmp_path / "pair.fq").write_bytes(ONE_PAIR)
    script = f"""
        mkfifo merged unmerged
        streammerge pair.fq -o merged -u unmerged --details >(head -c 1 > begun; cat > /dev/null) &
        for _ in $(seq 200); do [ -s begun ] || sleep 0.05; done
        cat /dev/null {order} - <&3"""
    assert len(parse(shell(script, cwd=tmp_path).stdout)) == 1


def test_a_bad_input_does_not_wait_for_its_stalled_mate(tmp_path):
    (tmp_path / "R2.fq").write_bytes(b"junk\n")
    with started("-", tmp_path / "R2.fq") as process:
        assert process.wait(PATIENCE) == 1


def test_closed_standard_streams(sample, expected):
    assert shell("streammerge $1 <&- 2>&-", sample.interleaved).stdout == expected
    for script in ("streammerge $1 >&-", "streammerge - <&-"):
        done = shell(script, sample.interleaved)
        assert done.returncode in (1, 2) and done.stderr.count(b"\n") == 1


@pytest.mark.parametrize(
    ("options", "start_method"),
    [(["-j", 1, "--memory", "112M"], "fork"), (["-j", 2], "spawn"), (["-j", 5, "--memory", "2G"], "fork")],
)
def test_the_output_is_the_same_however_it_is_run(sample, options, start_method, tmp_path):
    """Reads of very unequal size make the two inputs fill their regions at different rates."""
    pairs = sample.pairs[:2000] + numbered_pairs(30, 10_000, 15_000) + sample.pairs[2000:]
    firsts, seconds = zip(*pairs, strict=True)
    (tmp_path / "R2.fq").write_bytes(fastq(read._replace(name=read.name + b" note" * 200) for read in seconds))
    plainly = run("-", tmp_path / "R2.fq", "-u", tmp_path / "plainly.fq", stdin=fastq(firsts))
    (tmp_path / "both.fq").write_bytes(interleaved(zip(firsts, parse((tmp_path / "R2.fq").read_bytes()), strict=True)))
    env = {"STREAMMERGE_START_METHOD": start_method}
    assert run(tmp_path / "both.fq", "-u", tmp_path / "u.fq", *options, env=env).stdout == plainly.stdout
    assert (tmp_path / "u.fq").read_bytes() == (tmp_path / "plainly.fq").read_bytes()
