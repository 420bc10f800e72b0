"""Runs in which the workers inflate BGZF: the same output however they are run, and no hang."""

import asyncio
import gzip
import io
import signal

import psutil
import pytest

from streammerge.options import Options
from streammerge.run.job import standard_job
from streammerge.run.resources import start_engine
from streammerge.run.sample import SampleRun
from streammerge.sizes import KIB
from streammerge.stream.engine import cancel
from tests.stream.support import (
    PATIENCE,
    bgzf,
    children_of,
    linux_only,
    numbered_pairs,
    read_lines,
    shell,
    started,
    wait_until,
)
from tests.stream.test_budget import assert_the_least_holds, named_budget
from tests.support import error_of, fastq, interleaved, parse, run

PAIRS = numbered_pairs(1500)


@pytest.fixture(scope="module")
def inputs(sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bgzf")
    for name, path in (("R1.gz", sample.r1), ("R2.gz", sample.r2)):
        (folder / name).write_bytes(bgzf(path.read_bytes(), 0xFF00) * 3)
    return folder / "R1.gz", folder / "R2.gz"


@pytest.mark.parametrize(("workers", "start_method"), [(1, "fork"), (2, "spawn"), (5, "fork")])
def test_any_workers(inputs, expected, workers, start_method):
    assert run(*inputs, "-j", workers, env={"STREAMMERGE_START_METHOD": start_method}).stdout == expected * 3


def test_the_smallest_ring(inputs, expected):
    least = named_budget(error_of(*inputs, "--memory", "1M", status=2))
    assert run(*inputs, "--memory", least).stdout == expected * 3


@linux_only
@pytest.mark.parametrize("level", [1, 9])
def test_the_least_budget_holds(inputs, tmp_path, level):
    assert_the_least_holds(*inputs, "-o", tmp_path / "merged.fq.gz", "--compression-level", level)


def test_pipes_of_which_one_is_far_ahead(inputs, expected, tmp_path):
    script = "mkfifo R1 R2; { cat $2 $2 > R2; cat $1 $1 > R1; } & streammerge -q R1 R2 --tmp-dir ."
    assert shell(script, *inputs, cwd=tmp_path).stdout == expected * 6


def test_orphans(tmp_path):
    firsts, seconds = zip(*PAIRS, strict=True)
    (tmp_path / "R1").write_bytes(bgzf(fastq(firsts)))
    (tmp_path / "R2").write_bytes(bgzf(fastq(seconds[:700] + seconds[701:])))
    assert len(parse(run("R1", "R2", "--orphans", "alone.fq", cwd=tmp_path).stdout)) == len(PAIRS) - 1
    assert parse((tmp_path / "alone.fq").read_bytes()) == [firsts[700]]


def test_a_batch_goes_on_after_a_damaged_sample(inputs, expected, tmp_path):
    (tmp_path / "in").mkdir()
    for name in "abcd":
        for mate, path in enumerate(inputs, 1):
            content = bytearray(path.read_bytes())
            content[len(content) // 2] ^= 0x55 if (name, mate) == ("a", 2) else 0
            (tmp_path / "in" / f"{name}_R{mate}.fq.gz").write_bytes(content)
    assert b"a_R2.fq.gz, record" in run("batch", "in", "-o", "out", "-j", 2, cwd=tmp_path, status=1).stderr
    outputs = {path.name[0]: path.read_bytes() for path in (tmp_path / "out").glob("*.merged.*")}
    assert sorted(outputs) == ["b", "c", "d"]
    assert all((text if text[:1] == b"@" else gzip.decompress(text)) == expected * 3 for text in outputs.values())


def test_a_followed_file_that_grows_by_parts_of_members(tmp_path):
    reads, marker, content = tmp_path / "reads", tmp_path / "done", bgzf(interleaved(PAIRS))
    reads.write_bytes(content + content[:9])
    with started(reads, "--follow", "--until", marker) as process:
        first = read_lines(process.stdout, 4 * len(PAIRS))
        with open(reads, "ab") as file:
            file.write(content[9:])
        marker.touch()
        assert process.stdout.read() == first and process.wait(PATIENCE) == 0


@linux_only
@pytest.mark.parametrize("is_killed", [False, True])
def test_a_fault_while_a_reader_waits_for_the_worker(tmp_path, is_killed):
    reads = tmp_path / "reads"
    reads.write_bytes(bgzf(interleaved(PAIRS[:1])))
    with started(reads, "--follow", "-j", 1) as process:
        read_lines(process.stdout, 4)
        (worker,) = children_of(process, 1)
        worker.suspend()
        more, parent = bgzf(interleaved(PAIRS), 0xFF00), psutil.Process(process.pid)
        before = parent.io_counters().read_chars
        with open(reads, "ab") as file:
            file.write(more)
        wait_until(lambda: parent.io_counters().read_chars > before + 64 * KIB)
        worker.kill() if is_killed else process.terminate()
        assert process.wait(PATIENCE) == (1 if is_killed else 128 + signal.SIGTERM)
        assert (b"was killed" in process.stderr.read()) == is_killed


def test_a_slot_is_not_reused_while_a_worker_may_still_inflate_into_it():
    """Another sample of a batch would find this one's reads among its own."""
    job = standard_job([(io.BytesIO(bgzf(interleaved(PAIRS))),)], io.BytesIO(), Options(workers=1))

    async def give_up_midway():
        async with start_engine([job], False, None) as engine, asyncio.timeout(PATIENCE):
            slots, worker = engine.ring.slots, psutil.Process(engine.pool.pids[0])
            worker.suspend()
            running = asyncio.ensure_future(SampleRun(job).run(engine))
            while not any(map(engine.pool.jobs_in, slots)):
                await asyncio.sleep(0.01)
            await cancel(running)
            (filling,) = filter(engine.pool.jobs_in, slots)
            assert filling.block.pairs == 0 and engine.free_slots.qsize() == len(slots) - 1
            worker.resume()
            assert {await engine.free_slots.get() for _ in slots} == set(slots)

    asyncio.run(give_up_midway())
