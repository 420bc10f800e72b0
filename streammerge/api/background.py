"""An event loop in a thread of its own, so that a blocking call works even where a loop is already running."""

import asyncio
import concurrent.futures
import os
import sys
import threading
from collections.abc import Coroutine
from typing import Any, TypeVar

Returned = TypeVar("Returned")


class BackgroundLoop:
    def __init__(self) -> None:
        import uvloop

        self._loop = uvloop.new_event_loop()
        self._started: set[asyncio.Task[Any]] = set()
        self._thread = threading.Thread(target=self._serve, name="streammerge", daemon=True)
        self._thread.start()
        self._process = os.getpid()
        self.is_closed = False

    def start(self, work: Coroutine[Any, Any, Returned]) -> concurrent.futures.Future[Returned]:
        return asyncio.run_coroutine_threadsafe(self._track(work), self._loop)

    async def _track(self, work: Coroutine[Any, Any, Returned]) -> Returned:
        """Only these tasks are cancelled from outside: they stop their own children in the right order."""
        task = asyncio.current_task()
        assert task
        self._started.add(task)
        try:
            return await work
        finally:
            self._started.discard(task)

    def close(self) -> None:
        """Cancel what is still running, and wait until it has cleaned up."""
        # The thread does not exist in a forked child, and never runs again once the interpreter is finalizing.
        if self.is_closed or self._process != os.getpid() or sys.is_finalizing():
            return
        self.is_closed = True
        self._loop.call_soon_threadsafe(self._loop.stop)
        if threading.current_thread() is not self._thread:  # the garbage collector may close an iterator from anywhere
            self._thread.join()

    def _serve(self) -> None:
        self._loop.run_forever()
        self._loop.run_until_complete(self._wind_up())
        self._loop.close()

    async def _wind_up(self) -> None:
        for task in self._started:
            task.cancel()
        await asyncio.gather(*self._started, return_exceptions=True)
