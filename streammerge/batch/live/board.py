"""Keeps the summary and the terminal's line current while a folder is followed."""

import contextlib
import time
from collections.abc import Callable, Sequence

from streammerge.batch.jobs import BatchOptions
from streammerge.batch.live.listing import UNLISTED
from streammerge.batch.summary_page import Stage, write_summary
from streammerge.batch.summary_table import Row
from streammerge.errors import OutputError
from streammerge.messages import code_of
from streammerge.options import Options

_HEARTBEAT = 5.0  # seconds. A page that is not written for much longer says that the run has stopped
_PAUSE_FACTOR = 10  # with thousands of samples writing is slow, so it takes this small a share of the time at most


class Board:
    """`content` gives the rows and notices, and `show` is told of the rows, and of a notice that cannot wait."""

    def __init__(
        self,
        options: Options,
        batch: BatchOptions,
        warnings: Sequence[str],
        show: Callable[[Sequence[Row], Sequence[str]], None],
    ) -> None:
        self.content: Callable[[], tuple[Sequence[Row], Sequence[str]]] = lambda: ([], [])
        self._options, self._batch, self._warnings, self._show = options, batch, warnings, show
        self._written: object = None
        self._written_at = self._next_at = 0.0

    def refresh(self, least_age: float = 0.0) -> None:
        """Write the summary if it has changed and is so many seconds old, or is about to look forsaken."""
        now, started = time.monotonic(), time.thread_time()
        if now < max(self._next_at, self._written_at + least_age):
            return
        content = self.content()
        if content != self._written or now >= self._written_at + _HEARTBEAT:
            self._write(Stage.FOLLOWING, *content)
            self._written, self._written_at = content, now
            self._show(content[0], [notice for notice in content[1] if code_of(notice) == UNLISTED])
        self._next_at = now + min(_PAUSE_FACTOR * (time.thread_time() - started), _HEARTBEAT)

    def note_stop(self) -> None:
        """Leave a summary that does not claim to be current."""
        self._write(Stage.STOPPED, *self.content())

    def _write(self, stage: Stage, rows: Sequence[Row], notices: Sequence[str]) -> None:
        with contextlib.suppress(OutputError):  # a failed refresh must not stop the run
            write_summary(self._batch, rows, [*self._warnings, *notices], self._options, stage)
