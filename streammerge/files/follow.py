"""When a run that follows growing files should end."""

import os
import time
from collections.abc import Callable, Sequence
from typing import Any

from streammerge.files import paths
from streammerge.files.markers import has_appeared


class Follow:
    """Decides when files that are still being written have ended."""

    def __init__(self, files: Sequence[Any], until: Any, idle_timeout: float | None) -> None:
        self._files, self._until, self._idle_timeout = files, until, idle_timeout
        self._sizes: dict[int, int] = {}  # the largest seen of each file, by its place in `files`
        self._is_idle = False  # the files were opened again, and had not grown
        self._last_growth = time.monotonic()
        self.stopped = False  # by the user, who may well have caught the writer in mid-record

    def note_growth(self) -> None:
        """For a reader to call when the sizes cannot show it, as of a pipe."""
        self._last_growth, self._is_idle = time.monotonic(), False

    def has_ended(self) -> bool:
        if self.stopped or has_appeared(self._until):
            return True
        if self._idle_timeout is None:
            return False
        self._watch_sizes(paths.status_of)
        if not self._is_idle and time.monotonic() - self._last_growth >= self._idle_timeout:
            self._watch_sizes(_fresh_status)
            self._is_idle = time.monotonic() - self._last_growth >= self._idle_timeout
        return self._is_idle

    def _watch_sizes(self, status_of: Callable[[Any], os.stat_result | None]) -> None:
        for place, status in enumerate(map(status_of, self._files)):
            if status and status.st_size > self._sizes.get(place, -1):
                self._sizes[place] = status.st_size
                self.note_growth()


def _fresh_status(file: Any) -> os.stat_result | None:
    descriptor = paths.open_again(file)
    if descriptor is None:
        return None
    try:
        return os.fstat(descriptor)
    except OSError:  # reading the file reports this
        return None
    finally:
        os.close(descriptor)
