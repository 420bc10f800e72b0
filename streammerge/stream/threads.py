"""Blocking I/O beside the event loop. Each stream has a thread, and every wait in it can be interrupted."""

import asyncio
import contextlib
import queue
import threading
from collections.abc import Callable, Coroutine, Iterable
from typing import Any

from streammerge.errors import StreamMergeError, printable

_JOIN_TIMEOUT = 1.0  # seconds to wait for a thread that is blocked in a caller's file object


class StreamThread:
    """Runs one stream's calls in order. Unlike an executor's thread, it cannot keep the process from exiting."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None

    def call(self, function: Callable[..., Any], *arguments: Any) -> asyncio.Future[Any]:
        if self._thread is None:
            thread = threading.Thread(target=self._serve, name="streammerge", daemon=True)
            thread.start()
            self._thread = thread
        future = self._loop.create_future()
        self._calls.put((future, function, arguments))
        return future

    def has_calls(self) -> bool:
        """Whether any are waiting behind the one that is running."""
        return not self._calls.empty()

    @staticmethod
    async def finish(threads: Iterable["StreamThread"]) -> None:
        """End the threads after the calls made so far. One that is stuck is left to end when its call does."""
        ending = {}
        for each in threads:
            if each._thread:
                ending[each.call(int)] = each._thread
                each._calls.put(None)
                each._thread = None
        if ending:
            drained, _ = await asyncio.wait(ending, timeout=_JOIN_TIMEOUT)
            for future in drained:
                ending[future].join()

    def _serve(self) -> None:
        while self._run_one(self._calls.get()):
            pass

    def _run_one(self, call: Any) -> bool:
        if call is None:
            return False
        future, function, arguments = call
        outcome = _outcome_of(function, arguments)
        with contextlib.suppress(RuntimeError):  # the loop has closed, and left this thread behind
            self._loop.call_soon_threadsafe(_settle, future, *outcome)
        return True


class InLoop(StreamThread):
    """Makes its calls in the event loop itself: for calls that never block, and are quicker than waking a thread."""

    def call(self, function: Callable[..., Any], *arguments: Any) -> asyncio.Future[Any]:
        future = self._loop.create_future()
        _settle(future, *_outcome_of(function, arguments))
        return future


def _outcome_of(function: Callable[..., Any], arguments: Iterable[Any]) -> tuple[Any, Exception | None]:
    try:
        return function(*arguments), None
    except Exception as error:
        return None, error
    except BaseException as error:  # from a caller's own file or generator; in a task it would end the loop
        failure = StreamMergeError(f"an input or output stopped the run with {printable(repr(error))}")
        failure.__cause__ = error
        return None, failure


async def despite_cancellation(cleaning: Coroutine[Any, Any, None]) -> None:
    """Finish cleaning up, and only then raise a cancellation that came meanwhile."""
    task, was_cancelled = asyncio.ensure_future(cleaning), False
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            was_cancelled = True
    task.result()
    if was_cancelled:
        raise asyncio.CancelledError


def _settle(future: asyncio.Future[Any], result: Any, error: BaseException | None) -> None:
    if future.done():
        return
    if error is None:
        future.set_result(result)
    else:
        future.set_exception(error)
        future.exception()  # nobody awaits a call that a failed run has given up; that is not worth a warning
