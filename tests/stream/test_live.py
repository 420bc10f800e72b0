"""Pairs come out as they arrive. How soon is measured by `python -m benchmarks latency`."""

import gzip
import itertools
import json
import signal
import time
import zlib

import psutil
import pytest

from tests.stream.support import PATIENCE, bgzf, numbered_pairs, read_lines, started, wait_until
from tests.support import fastq, interleaved, parse

PAIRS = numbered_pairs(5)


def flushing():
    compressor = zlib.compressobj(wbits=31)
    return lambda text: compressor.compress(text) + compressor.flush(zlib.Z_SYNC_FLUSH)


PACKERS = {
    "plain": lambda: bytes,
    "flushed gzip": flushing,
    "gzip members": lambda: gzip.compress,
    "bgzf": lambda: bgzf,
}


def append(path, data):
    with open(path, "ab") as file:
        file.write(data)


def next_name(process):
    (read,) = parse(read_lines(process.stdout, 4))
    return read.name


@pytest.mark.parametrize("form", PACKERS)
def test_a_pair_is_written_though_nothing_follows(form):
    pack = PACKERS[form]()
    with started() as process:
        for pair in PAIRS:
            process.stdin.write(pack(fastq(pair)))
            assert next_name(process) == pair[0].name


def test_compressed_output_is_live_too():
    with started("-z") as process:
        process.stdin.write(fastq(PAIRS[0]))
        assert len(parse(gzip.decompress(process.stdout.read(1 << 16)))) == 1


@pytest.mark.parametrize("following", [False, True])
def test_an_idle_run_does_not_spin(tmp_path, following):
    """One mate has come, and waits for the other."""
    (tmp_path / "R2.fq").write_bytes(fastq([PAIRS[0][1], PAIRS[1][1]]))
    with started("-", tmp_path / "R2.fq", *["--follow"] * following) as process:
        process.stdin.write(fastq([PAIRS[0][0]]))
        next_name(process)
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children()]
        before = sum(sum(member.cpu_times()[:2]) for member in family)
        time.sleep(1)
        assert sum(sum(member.cpu_times()[:2]) for member in family) - before < 0.1


@pytest.mark.parametrize("form", ["plain", "gzip members", "bgzf"])
def test_follow_waits_for_files_and_records_until_the_marker(tmp_path, form):
    pack, paths, marker = PACKERS[form](), [tmp_path / "R1", tmp_path / "R2"], tmp_path / "done"
    with started(*paths, "--follow", "--until", marker) as process:
        rests = [b"", b""]
        for pair, following in itertools.pairwise(PAIRS):
            for side, path in enumerate(paths):
                coming = pack(fastq([following[side]]))
                append(path, (rests[side] or pack(fastq([pair[side]]))) + coming[:30])
                rests[side] = coming[30:]
            assert next_name(process) == pair[0].name
        for path, rest in zip(paths, rests, strict=True):
            append(path, rest)
        marker.touch()
        assert next_name(process) == PAIRS[-1][0].name
        assert process.wait(PATIENCE) == 0


@pytest.mark.parametrize("is_pipe", [False, True])
@pytest.mark.parametrize(("rest", "status"), [(b"", 0), (b"@half a record\nAC", 1)])
def test_follow_ends_when_idle(tmp_path, is_pipe, rest, status):
    text = interleaved(PAIRS) + rest
    (tmp_path / "reads.fq").write_bytes(text)
    with started("-" if is_pipe else tmp_path / "reads.fq", "--follow", "--idle-timeout", 0.2) as process:
        process.stdin.write(text)
        assert process.wait(PATIENCE) == status
        assert len(parse(process.stdout.read())) == len(PAIRS)


@pytest.mark.parametrize("form", ["plain", "flushed gzip", "bgzf"])
def test_follow_shows_its_progress_and_ends_cleanly_on_ctrl_c(tmp_path, form):
    reads, merged, report = tmp_path / "reads", tmp_path / "merged.fq.gz", tmp_path / "run.json"
    reads.write_bytes(PACKERS[form]()(interleaved(PAIRS) + fastq([PAIRS[0][0]]) + b"@half a record\nAC"))
    with started(reads, "--follow", "-o", merged, "--json", report) as process:
        wait_until(lambda: report.exists() and json.loads(report.read_text())["pairs"] == len(PAIRS))
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    assert len(parse(gzip.decompress(merged.read_bytes()))) == json.loads(report.read_text())["merged"] == len(PAIRS)
    assert not any("not read to its end" in notice for notice in json.loads(report.read_text())["notices"])


def test_ctrl_c_before_follow_has_caught_up_gets_a_notice(tmp_path):
    reads = tmp_path / "reads.fq"
    reads.write_bytes(interleaved(PAIRS[:1]) * 200_000)
    with started(reads, "--follow", "-j", 1) as process:
        assert process.stdout.read(1)  # the run then waits for its output to be read
        process.send_signal(signal.SIGINT)
        assert b"reads.fq was not read to its end" in process.communicate(timeout=PATIENCE)[1]


@pytest.mark.parametrize("change", ["cut", "replaced"])
def test_follow_refuses_a_file_that_changes_under_it(tmp_path, change):
    reads, other = tmp_path / "reads.fq", tmp_path / "other.fq"
    reads.write_bytes(fastq(PAIRS[0]))
    other.write_bytes(interleaved(PAIRS))
    with started(reads, "--follow") as process:
        next_name(process)
        reads.write_bytes(b"") if change == "cut" else other.replace(reads)
        assert process.wait(PATIENCE) == 1
        assert b"cut or replaced" in process.stderr.read()
