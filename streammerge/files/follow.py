"""When a run that follows growing files should end."""

import os
import time
from collections.abc import Sequence
from typing import Any

from streammerge.files import paths


class Follow:
    """Decides when files that are still being written have ended."""

    def __init__(self, files: Sequence[Any], until: Any, idle_timeout: float | None) -> None:
        self._files, self._until, self._idle_timeout = files, until, idle_timeout
        self._sizes: list[int] = []
        self._last_growth = time.monotonic()
        self.stopped = False  # by the user, who may well have caught the writer in mid-record

    def note_growth(self) -> None:
        """A pipe has no size to watch."""
        self._last_growth = time.monotonic()

    def has_ended(self) -> bool:
        if self.stopped or (self._until is not None and os.path.exists(self._until)):
            return True
        if self._idle_timeout is None:
            return False
        sizes = [status.st_size for status in map(paths.status_of, self._files) if status]
        if sizes != self._sizes:
            self._sizes, self._last_growth = sizes, time.monotonic()
        return time.monotonic() - self._last_growth >= self._idle_timeout
