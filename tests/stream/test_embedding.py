"""In somebody else's process and event loop, runs leave nothing behind, however they end."""

import asyncio
import concurrent.futures
import contextlib
import gc
import io
import os
import threading

import psutil
import pytest

from streammerge.errors import InputError, OutputClosedError
from streammerge.options import Options
from streammerge.run.job import standard_job
from streammerge.run.resources import start_engine
from streammerge.run.sample import SampleRun
from tests.stream.support import linux_only, numbered_pairs, wait_until
from tests.support import interleaved, parse

pytestmark = linux_only


def holdings():
    process = psutil.Process()
    with open("/proc/self/maps") as maps:
        shared_mappings = sum("/dev/shm/" in line or "memfd:" in line for line in maps)
    return process.num_fds(), threading.active_count(), len(process.children()), shared_mappings


@pytest.fixture(autouse=True)
def nothing_is_left():
    """Not even until the next collection of garbage, or while the caller keeps an exception."""
    asyncio.run(merged(io.BytesIO(), io.BytesIO()))
    gc.collect()
    gc.disable()
    before = holdings()
    yield
    gc.enable()
    assert holdings() == before


def job_for(source, sink):
    return standard_job([(source,)], sink, Options(workers=1))


async def merged(source, sink):
    job = job_for(source, sink)
    async with start_engine([job], False, None) as engine:
        return await SampleRun(job).run(engine)


@contextlib.contextmanager
def pipe():
    reading, writing = os.pipe()
    with open(reading, "rb") as reader, open(writing, "wb") as writer:
        yield reader, writer


async def cancelled(work, turns):
    """Cancel at every turn of the loop from the given one on, as some libraries do."""
    task = asyncio.ensure_future(work)
    await turns
    while task.cancel():
        await asyncio.sleep(0)
    assert task.cancelled()


async def once(condition):
    while not condition():
        await asyncio.sleep(0.005)


def test_runs_in_threads(sample, expected):
    sinks = [io.BytesIO() for _ in range(3)]
    with concurrent.futures.ThreadPoolExecutor() as threads:
        list(threads.map(lambda sink: asyncio.run(merged(sample.interleaved, sink)), sinks))
    assert [sink.getvalue() for sink in sinks] == [expected] * 3


def test_failures(sample, tmp_path):
    with pytest.raises(InputError) as damaged:
        asyncio.run(merged(io.BytesIO(b"\x1f\x8b" + b"junk" * 9), tmp_path / "merged.fq"))
    with pipe() as (reader, writer), pytest.raises(OutputClosedError) as closed:
        reader.close()
        asyncio.run(merged(sample.interleaved, writer))
    test_failures.kept = damaged, closed


def test_cancelled_behind_a_stalled_input():
    sink, text = io.BytesIO(), interleaved(numbered_pairs(3))
    with pipe() as (reader, writer):
        writer.write(b"the caller's own line\n" + text)
        writer.flush()
        reader.readline()
        asyncio.run(cancelled(merged(reader, sink), once(sink.getvalue)))
        assert os.get_blocking(reader.fileno())
    assert len(parse(sink.getvalue())) == 3


def test_cancelled_behind_a_stalled_output(sample):
    source = io.BytesIO(sample.interleaved.read_bytes() * 3)
    with pipe() as (reader, writer):
        asyncio.run(cancelled(merged(source, writer), asyncio.to_thread(reader.read, 1)))


def test_a_thread_stuck_in_the_callers_object_ends_when_that_returns():
    entered, released = threading.Event(), threading.Event()

    class Stuck:
        def read(self, size):
            entered.set()
            released.wait()
            return b"@" * size

    threads = threading.active_count()
    asyncio.run(cancelled(merged(Stuck(), io.BytesIO()), once(entered.is_set)))
    released.set()
    wait_until(lambda: threading.active_count() == threads)


def test_an_engine_serves_on_after_cancellations_at_any_moment(sample, expected):
    async def turns(count):
        for _ in range(count):
            await asyncio.sleep(0.0002 if count > 12 else 0)

    async def main():
        async with start_engine([job_for(sample.interleaved, io.BytesIO())], False, None) as engine:
            for count in range(1, 40):
                task = asyncio.ensure_future(SampleRun(job_for(sample.interleaved, io.BytesIO())).run(engine))
                await turns(count)
                while task.cancel():
                    await asyncio.sleep(0)
                assert task.cancelled() or task.result()
            sink = io.BytesIO()
            await SampleRun(job_for(sample.interleaved, sink)).run(engine)
            assert sink.getvalue() == expected
            assert engine.free_slots.qsize() == engine.plan.slots and len(asyncio.all_tasks()) == 1

    asyncio.run(main())
