"""Starts the workers, hands them slots, and notices at once when one dies."""

import asyncio
import contextlib
import gc
import os
import signal
import subprocess
import sys
import threading
from typing import Any

from streammerge.errors import ShortageError, StreamMergeError, UsageError, printable
from streammerge.limits import NO_PROCESSES
from streammerge.messages import Message
from streammerge.stream import worker
from streammerge.stream.ring import Mailbox, Ring, Slot
from streammerge.subprocesses import python_command

_KILLED = Message("worker_died", "was killed, perhaps for want of memory. Lower {memory} or {workers}, and run again.")


def should_fork(owns_process: bool) -> bool:
    """Forked workers share memory and start at once, but forking is safe only on Linux, with one thread."""
    chosen = os.environ.get("STREAMMERGE_START_METHOD")
    if chosen not in (None, "", "fork", "spawn"):
        raise UsageError(f"STREAMMERGE_START_METHOD must be fork or spawn, not '{printable(chosen or '')}'")
    if chosen:
        return chosen == "fork"
    return owns_process and sys.platform == "linux" and threading.active_count() == 1


class Pool:
    def __init__(self, ring: Ring) -> None:
        self.pids: list[int] = []
        self._ring = ring
        self._numbers = {slot: number for number, slot in enumerate(ring.slots)}
        self._jobs_out, self._jobs = os.pipe()
        self._answers: dict[int, int] = {}  # descriptor: pid
        self._spawned: dict[int, subprocess.Popen[bytes]] = {}
        self._waiting: dict[tuple[int, int, int], asyncio.Future[bool]] = {}  # by slot, mailbox and place
        self._loop: asyncio.AbstractEventLoop | None = None
        self.broken: asyncio.Future[Any]  # gives the error

    def start(self, workers: int, forked: bool) -> None:
        for _ in range(workers):
            try:
                self._start_one(forked)
            except BlockingIOError:
                raise ShortageError(NO_PROCESSES) from None
            except OSError as error:
                refusal = "cannot start a worker: {cause}. Try fewer with {workers}."
                raise StreamMergeError(Message("no_worker", refusal, cause=error.strerror)) from None

    def _start_one(self, forked: bool) -> None:
        answers, answers_in = os.pipe()
        self._answers[answers] = 0
        try:
            self._answers[answers] = pid = self._fork(answers_in) if forked else self._spawn(answers_in)
            self.pids.append(pid)
        finally:
            os.close(answers_in)

    def _fork(self, answers: int) -> int:
        gc.freeze()  # a collection in the child would write to, and so copy, every page of objects
        pid = os.fork()
        if pid:
            gc.unfreeze()
            return pid
        try:
            signal.set_wakeup_fd(-1)
            _keep_only(self._jobs_out, answers)
            worker.serve(self._ring, self._jobs_out, answers)
        finally:
            os._exit(0)

    def _spawn(self, answers: int) -> int:
        import json

        assert self._ring.memory.descriptor is not None
        inherited = (self._ring.memory.descriptor, self._jobs_out, answers)
        process = subprocess.Popen(
            python_command("streammerge.stream.worker", *inherited, json.dumps(self._ring.dimensions)),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=inherited,
            process_group=0,  # Ctrl-C must not catch it before it can ignore that
        )
        self._spawned[process.pid] = process
        return process.pid

    def listen(self) -> None:
        """Join the running event loop."""
        self._loop = asyncio.get_running_loop()
        self.broken = self._loop.create_future()
        for descriptor in self._answers:
            self._loop.add_reader(descriptor, self._read_answers, descriptor)

    def submit(self, slot: Slot, mailbox: Mailbox, at: int = 0, size: int = 0) -> asyncio.Future[bool]:
        """A job, as in `worker.MESSAGE`. It never completes if the pool breaks, so wait for `broken` beside it."""
        assert self._loop
        number = self._numbers[slot]
        self._waiting[number, mailbox.number, at] = future = self._loop.create_future()
        os.write(self._jobs, worker.MESSAGE.pack(number, mailbox.number, at, size))
        return future

    def jobs_in(self, slot: Slot) -> list[asyncio.Future[bool]]:
        """Those that the workers have yet to finish."""
        return [future for (number, _, _), future in self._waiting.items() if number == self._numbers[slot]]

    async def finish_with(self, mailbox: Mailbox) -> None:
        for future in [future for (_, number, _), future in self._waiting.items() if number == mailbox.number]:
            await asyncio.wait([future, self.broken], return_when=asyncio.FIRST_COMPLETED)

    def _read_answers(self, descriptor: int) -> None:
        answers = os.read(descriptor, 512 * worker.MESSAGE.size)
        if not answers:
            self._break(descriptor, _KILLED)
        for at in range(0, len(answers), worker.MESSAGE.size):
            number, mailbox, place, went_well = worker.MESSAGE.unpack_from(answers, at)
            if number == worker.FAILED:
                self._break(
                    descriptor, f"failed with {printable(answers[at + worker.MESSAGE.size :])}. Please report this."
                )
                break
            future = self._waiting.pop((number, mailbox, place))
            if not future.done():
                future.set_result(bool(went_well))

    def _break(self, descriptor: int, what_happened: str) -> None:
        assert self._loop
        self._loop.remove_reader(descriptor)
        if not self.broken.done():
            death = Message(
                "worker_died", "worker process {pid} {how}", pid=self._answers[descriptor], how=what_happened
            )
            self.broken.set_result(StreamMergeError(death))

    def close(self) -> None:
        for descriptor in self._answers:
            if self._loop and not self._loop.is_closed():
                self._loop.remove_reader(descriptor)
        for descriptor in (self._jobs, self._jobs_out, *self._answers):
            os.close(descriptor)
        for pid in self.pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        for pid in self.pids:
            with contextlib.suppress(ChildProcessError):
                self._spawned[pid].wait() if pid in self._spawned else os.waitpid(pid, 0)


def _keep_only(*kept: int) -> None:
    """Let go of the parent's files, so that its pipes end when it does."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in {0, 1, 2} - set(kept):
        os.dup2(nothing, descriptor)
    start = 3
    for descriptor in (*sorted(kept), min(os.sysconf("SC_OPEN_MAX"), 1 << 16)):
        os.closerange(start, descriptor)
        start = max(start, descriptor + 1)
